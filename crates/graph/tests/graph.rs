//! The layout and contents of graphs made from edge lists.

use airship_graph::Graph;

#[test]
fn lists_are_sorted_and_start_on_cache_lines() {
    for degree in [|node: u32| node, |_| 20] {
        let lists = (0..40).map(|node| (0..degree(node)).map(|to| (to, -(to as f32))));
        let graph = Graph::from_edges(lists).unwrap();
        for node in 0..40 {
            graph.view().prefetch(node);
            let neighbours = graph.view().neighbours(node);
            assert_eq!(neighbours, (0..degree(node)).rev().collect::<Vec<_>>());
            assert_eq!(neighbours.as_ptr() as usize % 64, 0);
        }
        graph.view().prefetch(u32::MAX);
        assert!(graph.view().neighbours(40).is_empty());
    }
}

#[test]
fn ties_go_to_the_lower_node_and_repeats_are_dropped() {
    let graph = Graph::from_edges([vec![(2, 1.0), (1, 5.0), (1, 1.0)], vec![], vec![]]).unwrap();
    assert_eq!(graph.view().neighbours(0), [1, 2]);
    assert_eq!([0, 1, 9].map(|start| graph.view().reachable_from(start)), [3, 1, 0]);
}

#[test]
fn bad_edges_are_named() {
    let message = |edge| Graph::from_edges([vec![], vec![edge]]).unwrap_err().to_string();
    assert!(message((2, 1.0)).starts_with("node 1 has an edge to 2, but there are 2 nodes"));
    assert!(message((0, f32::NAN)).starts_with("the edge from node 1 to 0 has a distance of NaN"));
    assert_eq!(Graph::from_edges(Vec::<Vec<_>>::new()).unwrap().view().nodes(), 0);
}
