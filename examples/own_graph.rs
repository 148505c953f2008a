//! The paper's search, over a graph that comes from elsewhere.

use airship_distance::{Metric, Vectors};
use airship_graph::Graph;
use airship_search::{Options, Scratch, Space, Strategy};

const SIDE: u32 = 200;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The points of a square grid, each linked to the four beside it.
    let point = |row: u32| [row % SIDE, row / SIDE];
    let values: Vec<f32> = (0..SIDE * SIDE).flat_map(point).map(|at| at as f32).collect();
    let edges = |row: u32| {
        let [x, y] = point(row);
        let beside = [[x.wrapping_sub(1), y], [x + 1, y], [x, y.wrapping_sub(1)], [x, y + 1]];
        let inside = beside.into_iter().filter(|&[x, y]| x < SIDE && y < SIDE);
        inside.map(|[x, y]| (y * SIDE + x, 1.0))
    };
    let vectors = Vectors::new(&values, 2)?;
    let graph = Graph::from_edges((0..SIDE * SIDE).map(edges))?;
    let space = Space::new(&vectors, &graph, Metric::L2)?;

    // The query is in the west, and only the east may answer.
    let in_the_east = |row: u32| point(row)[0] >= 150;
    let mut scratch = Scratch::default();
    for strategy in [Strategy::Vanilla, Strategy::Airship] {
        let options = Options::new(1).strategy(strategy);
        let nearest =
            point(scratch.search(&space, &[10.0f32, 70.0], &in_the_east, options)?[0].row);
        println!("{nearest:?} by {}", scratch.report());
        assert_eq!(nearest, [150, 70]);
    }
    Ok(())
}
