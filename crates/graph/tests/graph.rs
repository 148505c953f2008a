//! The layout and contents of graphs made from edge lists and from CSR arrays.

use airship_graph::{Error, Graph, GraphView};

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

#[test]
fn csr_arrays_are_borrowed_as_they_are() {
    // Lists of 0 to 39 ids, unsorted, with repeats and loops.
    let list = |node: u32| (0..node * 7 % 40).map(move |at| (node + at * at) % 40);
    let (mut offsets, mut neighbours) = (vec![0], Vec::new());
    for node in 0..40 {
        neighbours.extend(list(node));
        offsets.push(neighbours.len());
    }
    let view = GraphView::from_csr(&offsets, &neighbours).unwrap();
    let copy = Graph::from_edges((0..40).map(|node| list(node).map(|to| (to, 0.0)))).unwrap();
    assert_eq!((view.nodes(), view.width()), (40, 39));
    for (node, span) in (0..).zip(offsets.windows(2)) {
        view.prefetch(node);
        assert!(std::ptr::eq(view.neighbours(node), &neighbours[span[0]..span[1]]));
        assert_eq!(view.reachable_from(node), copy.view().reachable_from(node));
    }
    for missing in [40, u32::MAX] {
        view.prefetch(missing);
        assert!(view.neighbours(missing).is_empty());
    }
}

#[test]
fn csr_arrays_may_have_no_nodes_or_no_edges() {
    assert_eq!(GraphView::from_csr(&[0], &[]).unwrap().nodes(), 0);
    let isolated = GraphView::from_csr(&[0, 0, 0], &[]).unwrap();
    assert_eq!((isolated.nodes(), isolated.reachable_from(1)), (2, 1));
}

#[test]
fn bad_csr_arrays_are_named() {
    let error = |offsets, neighbours| GraphView::from_csr(offsets, neighbours).unwrap_err();
    assert_eq!(error(&[], &[]), Error::NoOffsets);
    assert!(matches!(error(&[1, 1], &[0]), Error::OffsetRange { first: 1, .. }));
    assert!(matches!(error(&[0, 1], &[0, 0]), Error::OffsetRange { last: 1, edges: 2, .. }));
    assert!(matches!(error(&[0, 3], &[0, 0]), Error::OffsetRange { last: 3, edges: 2, .. }));
    // The middle offset is also out of bounds.
    assert_eq!(
        error(&[0, 9, 2], &[0, 1]).to_string(),
        "node 1's list starts at 9 but ends at 2; offsets must not decrease"
    );
    assert!(matches!(error(&[0, 1, 2], &[1, 2]), Error::NoSuchNode { node: 1, to: 2, .. }));
    assert!(matches!(error(&[0, 1], &[u32::MAX]), Error::NoSuchNode { to: u32::MAX, .. }));
}
