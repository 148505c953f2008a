//! Makes the graph strongly connected, as the last step of its construction.
//!
//! Pruning can leave nodes unreachable. As in NSG, a spanning tree is grown from the entry point,
//! and each node outside it gets an edge from a near node inside. A second sweep gives every node a
//! path back. Tree edges are never evicted, so neither sweep undoes the other.

use airship_search::internal::Visited;

use super::DEGREE;
use super::lists::Lists;
use super::worker::Worker;

const NONE: u32 = u32::MAX;

pub(super) fn connect(lists: &mut Lists, worker: &mut Worker<'_>, entry: u32) {
    let parents = reach_all(lists, worker, entry);
    lead_back(lists, &parents, entry);
}

/// Makes every node reachable from `entry`. Returns the spanning tree, as each node's parent.
fn reach_all(lists: &mut Lists, worker: &mut Worker<'_>, entry: u32) -> Vec<u32> {
    let mut parents = vec![NONE; lists.nodes()];
    let mut leaf = grow(lists, &mut parents, entry, entry);
    for node in 0..lists.nodes() as u32 {
        if parents[node as usize] == NONE {
            let near = worker.search(lists, entry, node).iter().map(|candidate| candidate.row());
            let near = near.filter(|&from| parents[from as usize] != NONE);
            // A leaf has no outgoing tree edges, so it can always take another edge.
            let parent = near.chain([leaf]).find(|&from| link(lists, &parents, from, node));
            leaf = grow(lists, &mut parents, parent.unwrap_or(leaf), node);
        }
    }
    parents
}

/// Adds `root` and every node that it newly reaches to the tree, and returns a leaf.
fn grow(lists: &Lists, parents: &mut [u32], parent: u32, root: u32) -> u32 {
    parents[root as usize] = parent;
    let (mut queue, mut next) = (vec![root], 0);
    while let Some(&node) = queue.get(next) {
        next += 1;
        for &to in lists[node].edges() {
            if parents[to as usize] == NONE {
                parents[to as usize] = node;
                queue.push(to);
            }
        }
    }
    queue[next - 1]
}

/// Adds an edge, evicting one outside the spanning tree if the list is full. Returns `false` if the
/// list is full of tree edges.
fn link(lists: &mut Lists, parents: &[u32], from: u32, to: u32) -> bool {
    let list = &mut lists[from];
    if list.edges().len() == DEGREE {
        let spare = list.edges().iter().rposition(|&end| parents[end as usize] != from);
        let Some(spare) = spare else { return false };
        list.remove(spare);
    }
    list.push(to);
    true
}

/// Makes `entry` reachable from every node.
fn lead_back(lists: &mut Lists, parents: &[u32], entry: u32) {
    let mut leads_back = vec![false; lists.nodes()];
    leads_back[entry as usize] = true;
    let mut visited = Visited::default();
    // The nodes of a breadth-first search, each with its predecessor's index in this queue.
    let mut queue: Vec<(u32, usize)> = Vec::new();
    for start in 0..lists.nodes() as u32 {
        visited.reset(lists.nodes());
        visited.insert(start);
        queue.clear();
        queue.push((start, 0));
        let mut at = 0;
        while at < queue.len() && !leads_back[queue[at].0 as usize] {
            let fresh = lists[queue[at].0].edges().iter().filter(|&&to| visited.insert(to));
            queue.extend(fresh.map(|&to| (to, at)));
            at += 1;
        }
        if at == queue.len() {
            // No edge leaves these nodes, so they include a leaf of the tree, which can take an
            // edge.
            at = queue.iter().position(|&(from, _)| link(lists, parents, from, entry)).unwrap_or(0);
        }
        leads_back[start as usize] = true;
        while at != 0 {
            leads_back[queue[at].0 as usize] = true;
            at = queue[at].1;
        }
    }
}
