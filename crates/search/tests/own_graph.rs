//! Searching vectors and a graph that the caller made.

use airship_distance::{Metric, VectorsView};
use airship_filter::All;
use airship_graph::Graph;
use airship_search::{Options, Scratch, Space, Strategy};

const ROWS: u32 = 20_000;

/// The points 0, 1, 2, ... with edges to those 1, 2, 4, ... away on either side.
fn line() -> (Vec<f32>, Graph) {
    let edges = |x: u32| {
        let steps = (0..15).flat_map(move |power| [x.wrapping_sub(1 << power), x + (1 << power)]);
        steps.filter(|&to| to < ROWS).map(move |to| (to, x.abs_diff(to) as f32))
    };
    ((0..ROWS).map(|x| x as f32).collect(), Graph::from_edges((0..ROWS).map(edges)).unwrap())
}

#[test]
fn every_strategy_works_without_cells_or_codes() {
    let (values, graph) = line();
    let space = Space::new(VectorsView::new(&values, 1).unwrap(), &graph, Metric::L2).unwrap();
    let mut scratch = Scratch::default();
    for &strategy in Strategy::ALL {
        let hits = scratch.search(
            &space,
            &[90.2f32],
            &|row: u32| row >= 100,
            Options::new(3).strategy(strategy),
        );
        assert_eq!(hits.unwrap().iter().map(|hit| hit.row).collect::<Vec<_>>(), [100, 101, 102]);
    }
    scratch.search(&space, &[5.0f32], &All, 3).unwrap();
    assert_eq!(scratch.report().plan(), [Strategy::Airship]);
    scratch.search(&space, &[5.0f32], &|row: u32| row.is_multiple_of(97), 3).unwrap();
    assert_eq!(scratch.report().plan(), [Strategy::Scan]);
}

#[test]
fn mistakes_are_errors() {
    let (values, graph) = line();
    let short = Space::new(VectorsView::new(&values[1..], 1).unwrap(), &graph, Metric::L2);
    assert!(short.unwrap_err().to_string().contains("20000 nodes but there are 19999 vectors"));
    let space = Space::new(VectorsView::new(&values, 1).unwrap(), &graph, Metric::L2).unwrap();
    assert!(space.with_sample(&[ROWS]).is_err());
    for ratio in [0.0, 1.5, f32::NAN] {
        let options = Options::new(1).alter_ratio(ratio);
        assert!(Scratch::default().search(&space, &[0.0f32], &All, options).is_err());
    }
    assert!("hnsw".parse::<Strategy>().unwrap_err().to_string().contains("auto, airship"));
}
