//! Searching vectors and a graph that the caller made.

use airship_distance::{Metric, VectorsView};
use airship_filter::All;
use airship_graph::{Graph, GraphView};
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
        // The scan is right on any graph, so the others must not have left the work to it.
        let report = scratch.report();
        let scans = matches!(strategy, Strategy::Scan | Strategy::Cells);
        assert_eq!(report.plan().contains(&Strategy::Scan), scans, "{strategy}: {report}");
        // Post-filtering is several searches, of which any scan alone would score every row.
        let most = if strategy == Strategy::PostFilter { ROWS - 1 } else { ROWS / 4 };
        assert_eq!(report.distances > most.into(), scans, "{strategy}: {report}");
    }
    scratch.search(&space, &[5.0f32], &All, 3).unwrap();
    assert_eq!(scratch.report().plan(), [Strategy::Airship]);
    scratch.search(&space, &[5.0f32], &|row: u32| row.is_multiple_of(97), 3).unwrap();
    assert_eq!(scratch.report().plan(), [Strategy::Scan]);
}

#[test]
fn borrowed_csr_arrays_are_searched_as_an_owned_graph_is() {
    let (values, graph) = line();
    let (mut offsets, mut neighbours) = (vec![0], Vec::new());
    for node in 0..ROWS {
        neighbours.extend_from_slice(GraphView::from(&graph).neighbours(node));
        offsets.push(neighbours.len());
    }
    let vectors = VectorsView::new(&values, 1).unwrap();
    for &strategy in Strategy::ALL {
        let search = |graph: GraphView<'_>| {
            let (space, mut scratch) =
                (Space::new(vectors, graph, Metric::L2).unwrap(), Scratch::default());
            let options = Options::new(5).strategy(strategy);
            let hits = scratch
                .search(&space, &[90.2f32], &|row: u32| row % 3 != 1, options)
                .unwrap()
                .to_vec();
            (hits, *scratch.report())
        };
        let borrowed = GraphView::from_csr(&offsets, &neighbours).unwrap();
        assert_eq!(search(borrowed), search((&graph).into()), "{strategy}");
    }
}

#[test]
fn a_poor_graph_is_searched_harder_when_no_effort_is_given() {
    // Scattered points, each linked to its five nearest among the 400 rows after it.
    let value = |at: u32| (at.wrapping_mul(at).wrapping_mul(0x9E37_79B1) >> 22) as f32;
    let values: Vec<f32> = (0..(ROWS + 50) * 6).map(value).collect();
    let row = |row: u32| &values[row as usize * 6..][..6];
    let gap =
        |a: u32, b: u32| row(a).iter().zip(row(b)).map(|(a, b)| (a - b) * (a - b)).sum::<f32>();
    let nearest = |from: u32, among: &mut dyn Iterator<Item = u32>, count: usize| {
        let mut edges: Vec<(u32, f32)> = among.map(|to| (to, gap(from, to))).collect();
        edges.select_nth_unstable_by(count, |a, b| a.1.total_cmp(&b.1));
        edges[..count].to_vec()
    };
    let lists = (0..ROWS).map(|from| nearest(from, &mut (1..400).map(|to| (from + to) % ROWS), 5));
    let graph = Graph::from_edges(lists).unwrap();
    let vectors = VectorsView::new(&values[..ROWS as usize * 6], 6).unwrap();
    let (space, mut scratch) =
        (Space::new(vectors, &graph, Metric::L2).unwrap(), Scratch::default());
    // The recall, the queries that ended in the scan, and the nodes expanded.
    let mut measure = |options: Options| {
        let (mut right, mut scans, mut hops) = (0, 0, 0);
        for query in ROWS..ROWS + 50 {
            let truth = nearest(query, &mut (0..ROWS), 10);
            let hits = scratch.search(&space, row(query), &All, options).unwrap();
            right += hits.iter().filter(|hit| truth.iter().any(|near| near.0 == hit.row)).count();
            scans += usize::from(scratch.report().plan().contains(&Strategy::Scan));
            hops += scratch.report().hops;
        }
        (right as f64 / 500.0, scans, hops)
    };
    let (fixed, stated) = (measure(Options::new(10).ef(96)), measure(Options::new(10)));
    // It walks farther, and only then leaves a query to the scan, if it still finds new rows.
    assert!(fixed.1 == 0 && stated.1 < 50 && stated.2 > fixed.2, "{fixed:?} {stated:?}");
    // The promise does not hold here, as `docs/recall.md` says: no edge leads to some rows.
    assert!(fixed.0 < 0.6 && stated.0 > 0.85, "{fixed:?} {stated:?}");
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
