//! Graphs and bundles, as a user of the core crates gets them.

use airship_build::{Builder, Error};
use airship_distance::{Metric, VectorsView};
use airship_filter::{All, Bitmap};
use airship_search::{Options, Scratch, Space, Strategy};

const ROWS: u32 = 5000;

/// Row `i` lies at this point of a line. Rows are shuffled, so slots differ from row ids.
fn x(row: u32) -> f32 {
    (row * 1657 % ROWS) as f32
}

fn values() -> Vec<f32> {
    (0..ROWS).flat_map(|row| [x(row), 0.5]).collect()
}

#[test]
fn a_graph_numbers_its_nodes_as_the_input_and_sorts_their_edges() {
    let values = values();
    let vectors = VectorsView::new(&values, 2).unwrap();
    let graph = Builder::new(vectors).graph().unwrap();
    assert_eq!(graph.view().reachable_from(17), ROWS as usize);
    assert_eq!(Builder::new(vectors).bundle().unwrap().graph(), graph);
    for row in 0..ROWS {
        let edges = graph.view().neighbours(row);
        let lengths: Vec<f32> = edges.iter().map(|&to| (x(to) - x(row)).abs()).collect();
        assert!(lengths.is_sorted() && lengths[0] <= 4.0, "{row}: {lengths:?}");
    }
    let (space, mut scratch) =
        (Space::new(vectors, &graph, Metric::L2).unwrap(), Scratch::default());
    assert_eq!(x(scratch.search(&space, &[77.2f32, 0.0], &All, 1).unwrap()[0].row), 77.0);
    assert_eq!(scratch.report().plan(), [Strategy::Airship]);
}

#[test]
fn a_bundle_counts_rows_as_the_caller_does() {
    let values = values();
    let bundle = Builder::new(VectorsView::new(&values, 2).unwrap()).bundle().unwrap();
    let (space, mut scratch) = (bundle.space(), Scratch::default());
    let far = |row: u32| x(row) >= 3000.0;
    let few = Bitmap::from_predicate(ROWS as usize, &|row: u32| (3000.0..3010.0).contains(&x(row)));
    for &strategy in Strategy::ALL {
        for filter in [&far as &dyn airship_filter::Predicate, &few] {
            let options = Options::new(3).strategy(strategy);
            let hits = scratch.search(&space, &[0.0f32, 0.5], filter, options).unwrap();
            let found: Vec<_> = hits.iter().map(|hit| (x(hit.row), hit.distance.sqrt())).collect();
            assert_eq!(found, [(3000.0, 3000.0), (3001.0, 3001.0), (3002.0, 3002.0)], "{strategy}");
        }
    }
    // A walk that starts from the only match has no need of the scan.
    let options = Options::new(1).strategy(Strategy::Start).ef(1);
    let space = space.with_sample(&[9]).unwrap();
    scratch.search(&space, &[x(9), 0.5], &|row: u32| row == 9, options).unwrap();
    assert_eq!(scratch.report().plan(), [Strategy::Start]);
}

#[test]
fn unusable_input_is_an_error() {
    let builder = |values| Builder::new(VectorsView::new::<f32>(values, 1).unwrap());
    assert_eq!(builder(&[]).graph().unwrap_err(), Error::Empty);
    let error = builder(&[1.0, 0.0]).metric(Metric::Cosine).bundle().unwrap_err();
    assert!(error.to_string().starts_with("row 1 "), "{error}");
}
