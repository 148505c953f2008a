//! Adds the few edges needed for every node to reach every other.

use airship_search::internal::Visited;

use super::DEGREE;
use super::lists::Lists;
use super::worker::Worker;

const NONE: u32 = u32::MAX;

pub(super) fn connect(lists: &mut Lists, worker: &mut Worker<'_>, entry: u32) {
    let parents = reach_all(lists, worker, entry);
    lead_back(lists, &parents, entry);
}

/// Makes every node reachable from `entry`. Returns a tree that proves it, as each node's parent.
fn reach_all(lists: &mut Lists, worker: &mut Worker<'_>, entry: u32) -> Vec<u32> {
    let mut parents = vec![NONE; lists.nodes()];
    let mut leaf = grow(lists, &mut parents, entry, entry);
    for node in 0..lists.nodes() as u32 {
        if parents[node as usize] == NONE {
            let near = worker.search(lists, entry, node).iter().map(|candidate| candidate.row());
            let near = near.filter(|&from| parents[from as usize] != NONE);
            // A leaf has no tree edges, so it always has a place.
            let parent = near.chain([leaf]).find(|&from| link(lists, &parents, from, node));
            leaf = grow(lists, &mut parents, parent.unwrap_or(leaf), node);
        }
    }
    parents
}

/// Adds all that `root` newly reaches to the tree, and returns a leaf.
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

/// Adds an edge, if need be in place of one that the tree does not use. Returns whether it could.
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
    // Nodes met by a breadth-first search, each with the place of the node that led to it.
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
            // A closed set of nodes holds a leaf of the tree, so one of them has a place.
            at = queue.iter().position(|&(from, _)| link(lists, parents, from, entry)).unwrap_or(0);
        }
        leads_back[start as usize] = true;
        while at != 0 {
            leads_back[queue[at].0 as usize] = true;
            at = queue[at].1;
        }
    }
}
