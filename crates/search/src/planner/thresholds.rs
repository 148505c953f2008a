//! The numbers that the planner decides by, but for the fitted ones in `weights.rs`.
//! Each was chosen on real data of several kinds.

/// Rows are few if they would fill no more than this many pools: any method would score most.
pub(super) const FEW_POOLS: usize = 8;
/// For a recall, also scan a list of under this many rows and bytes. Estimating them would save
/// about what it costs to prepare the query for the codes.
pub(super) const EXACT_LIST: usize = 512;
pub(super) const EXACT_LIST_BYTES: usize = 512 << 10;

/// Work from a list of at most one row in this many. With under about one match a cell, ranking
/// cells costs more than scoring their matches.
pub(super) const LISTED_ONE_IN: usize = 48;
/// Past this many matches for each group, it is quicker to test the few groups that are needed
/// than to read the whole list. That takes a filter in stored order.
pub(super) const LISTED_A_GROUP: usize = 16;

/// The cells whose rows show how the filter looks near the query. They also seed the walk.
pub(super) const FIRST_CELLS: usize = 2;
/// Where this share of the rows match, they form a graph of their own, and a walk is enough.
pub(super) const DENSE: f32 = 0.65;
/// Even then, test a cell for this much effort. Its rows lie side by side and so are cheap, and
/// they include some that few edges lead to.
pub(super) const EFFORT_A_CELL: usize = 4;
/// Where this share of edges lead to matches, a walk is worth its full width.
pub(super) const WELL_LINKED: f32 = 0.25;

/// Without block marks, look for a way out of empty cells after this many rows for each `ef`.
pub(super) const BLIND_ROWS: f32 = 400.0;
/// A walk that meets a cluster from outside needs this many more times the effort.
pub(super) const FAR_WIDTH: f32 = 3.0;

/// On a caller's own graph, what expanding a node costs in rows of the scan: it scores some 20,
/// each several times slower.
pub(super) const HOP_IN_ROWS: f32 = 60.0;
/// There, alternate only if matches are this clustered. Otherwise it stops short of too many.
pub(super) const ALTERNATES_WELL: f32 = 0.9;
/// There, walks of doubling width must agree on this many rows at least.
pub(super) const COMPARED_ROWS: usize = 32;

/// Fewer rows than this are too few to judge anything by, whatever k is.
pub(super) const JUDGED: usize = 10;
/// To miss n times fewer rows takes about n to this power times the effort.
pub(super) const EFFORT_GROWTH: f32 = 0.6;
/// A calibration may allow this much more doubt when e times more rows may be missed than at 0.99.
pub(super) const LENIENCE: f32 = 2.8;
/// For the cells that shrinks, to nothing if this share of the best rows were found late.
pub(super) const UNSETTLED: f32 = 0.3;
/// A search within a radius asks for this many times more rows each time.
pub(super) const WITHIN_GROWTH: usize = 4;

/// Rerank the rows within this many deviations of error from the answer, and more with effort.
pub(super) const LEAST_DEVIATIONS: f64 = 1.5;
/// At the default recall, rerank over this many rows for each one wanted only while that pays.
pub(super) const RERANKED_A_ROW: f32 = 6.0;
/// The codes' errors leave no doubt once the pool reaches this many deviations past the answer.
pub(super) const CLEAR_DEVIATIONS: f32 = 3.3;
/// Codes cannot order rows if they err by this many deviations of those rows' true distances. On
/// ordinary data they err by under one.
pub(super) const COARSE: f64 = 3.0;
/// A query is foreign to the codes if they drop this many times more of it than of most rows,
pub(super) const UNUSUAL_LOSS: f32 = 2.5;
/// unless what they drop is under this share of the distances that matter.
pub(super) const SLIGHT_LOSS: f32 = 0.05;
/// Dropping this share of the k-th distance can hide a row, even from a search of every code.
pub(super) const HIDING_LOSS: f32 = 0.4;

/// The cost of scoring or listing a row in a run, and of each byte that is read or waited for.
pub(super) const ROW_COST: f32 = 3.0;
pub(super) const BYTE_COST: f32 = 0.025;
/// The further cost of each row that a walk meets.
pub(super) const MEET_COST: f32 = 8.0;
/// The cost of testing a row in the filter's own order, and out of it.
pub(super) const ORDERLY_TEST_COST: f32 = 0.3;
pub(super) const SCATTERED_TEST_COST: f32 = 1.3;
/// Cells score about this many matches for each unit of effort.
pub(super) const MATCHES_AN_EFFORT: f32 = 40.0;
/// However near the end seems, score every match once this share of that cost has been spent.
pub(super) const MOST_SPENT: f32 = 0.6;
