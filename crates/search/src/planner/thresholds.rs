//! The numbers that the planner decides by, but for the weights of doubt.
//! Each was chosen on real data of several kinds.

/// Scan if there are no more rows than this many pools: any other method would score most of them.
pub(super) const SMALL_SPACE_POOLS: usize = 8;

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
/// Score a whole list of up to this many pools and a row a group: ranking would not pay.
pub(super) const SHORT_LIST_POOLS: usize = 8;

/// The cells whose rows show how the filter looks near the query. They also seed the walk.
pub(super) const FIRST_CELLS: usize = 2;
/// Walk first if this share of their rows match: the matches then form a graph of their own.
pub(super) const DENSE: f32 = 0.7;
/// Even then, test a cell for this much effort. Its rows lie side by side and so are cheap, and
/// they include some that few edges lead to.
pub(super) const EFFORT_A_CELL: usize = 4;
/// Stop after that walk if this share of the rows on its way matched, and so few paths were cut.
pub(super) const PAYING: f32 = 0.6;

/// A query lies among its matches if they are this many times denser near it than on the whole.
pub(super) const AMONG_MATCHES: f32 = 3.0;
/// The weights of a scan's patience. A query among its matches has an easier time than one apart.
pub(super) const PATIENCE_AMONG: f32 = 0.5;
pub(super) const PATIENCE_APART: f32 = 1.0;
/// With no walk to follow, the cells must find the last rows themselves.
pub(super) const PATIENCE_ALONE: f32 = 1.6;
/// A list is taken by whole groups, which overshoots a little anyway.
pub(super) const PATIENCE_LISTED: f32 = 0.9;

/// After the cells, a walk of this share of the effort shows how often edges lead to matches.
pub(super) const TRIAL_WALK_ONE_IN: usize = 4;
/// It goes on at full width if this share of them do, and otherwise in proportion.
pub(super) const WELL_LINKED: f32 = 0.25;

/// Without block marks, look for a way out of empty cells after this many rows for each `ef`.
pub(super) const BLIND_ROWS: f32 = 400.0;
/// The matches lie far off if the whole is this many times richer in them than the near cells.
pub(super) const FAR_RICHER: f32 = 1.5;
/// So many of the sample's matches tell that well enough.
pub(super) const FAR_SAMPLE: usize = 16;
/// They form a cluster, which a walk can follow, if this share of their edges lead to matches.
pub(super) const CLUSTERED: f32 = 0.6;
/// The nearest few matches lie on their cluster's edge, where fewer neighbours match.
pub(super) const EDGE_ROWS: usize = 8;
pub(super) const CLUSTERED_AT_EDGE: f32 = 0.15;
/// A walk that meets a cluster from outside needs this many more times the effort.
pub(super) const FAR_WIDTH: f32 = 3.0;

/// On a caller's own graph, what expanding a node costs in rows of the scan: it scores some 20,
/// each several times slower.
pub(super) const HOP_IN_ROWS: f32 = 60.0;
/// There, alternate only if matches are this clustered. Otherwise it stops short of too many.
pub(super) const ALTERNATES_WELL: f32 = 0.9;
/// The edges of each match that this is judged by, whatever k is.
pub(super) const JUDGED_EDGES: usize = 10;

/// With less effort than this, a round has too few rows to judge itself by.
pub(super) const LEAST_EFFORT: usize = 12;
/// The first round's share of the effort that the index measured, for the walk and for the cells.
/// Most rounds below it would only be followed by another.
pub(super) const FIRST_WALK: f32 = 0.3;
pub(super) const FIRST_CELLS_EFFORT: f32 = 0.6;
/// A measure above this says more of some rows than of most queries.
pub(super) const MOST_TRUSTED: u32 = 96;
/// To miss n times fewer rows takes about n to this power times the effort.
pub(super) const WALK_GROWTH: f32 = 0.6;
pub(super) const CELLS_GROWTH: f32 = 0.3;

/// Fewer rows than this would not show how the estimates err.
pub(super) const LEAST_RERANKED: usize = 10;
/// Rerank the rows within this many deviations of error from the answer, and more with effort.
pub(super) const LEAST_DEVIATIONS: f64 = 1.5;
/// Codes cannot order rows if they err by this many deviations of those rows' true distances. On
/// ordinary data they err by under one.
pub(super) const COARSE: f64 = 3.0;
/// Nor can they serve a recall if this many pools of rows are within so many deviations of error
/// from the answer: reranking those would cost about as much as using the vectors throughout.
pub(super) const MOST_CROWD: f32 = 4.0;
pub(super) const CROWD_DEVIATIONS: f64 = 2.0;
/// A query is foreign to the codes if they drop this many times more of it than of most rows,
pub(super) const UNUSUAL_LOSS: f32 = 2.5;
/// unless what they drop is under this share of the distances that matter.
pub(super) const SLIGHT_LOSS: f32 = 0.05;
/// Dropping this share of the k-th distance can hide a row, even from a search of every code.
pub(super) const HIDING_LOSS: f64 = 0.4;
/// Errors are judged well enough if the reranking stopped within this share of the pool.
pub(super) const HORIZON_WITHIN: f32 = 0.9;
/// Past one match in this many, reranking scattered rows costs as much as scoring them all.
pub(super) const RERANKED_ONE_IN: usize = 8;

/// The cost of scoring a row in a run: this much, and this much more for each byte.
pub(super) const ROW_COST: f32 = 3.0;
pub(super) const BYTE_COST: f32 = 0.025;
/// The further cost of each row that a walk meets, and of each byte that it waits for.
pub(super) const MEET_COST: f32 = 8.0;
pub(super) const SCATTERED_BYTE_COST: f32 = 0.04;
/// The cost of testing a row of a cell: in stored order, in a bitmap of the caller's, by a closure.
pub(super) const DIRECT_TEST_COST: f32 = 0.2;
pub(super) const SCATTERED_TEST_COST: f32 = 1.0;
pub(super) const CLOSURE_TEST_COST: f32 = 2.0;
/// The cost of a closure's test when rows come in the caller's order, and of listing a match.
pub(super) const ORDERLY_TEST_COST: f32 = 0.5;
pub(super) const LIST_COST: f32 = 2.5;
/// Cells score about this many matches for each unit of effort.
pub(super) const MATCHES_AN_EFFORT: f32 = 40.0;
/// A closure that matches this share of the nearest rows is never worth asking about all.
pub(super) const WORTH_SAMPLING: f32 = 0.15;
/// Working off this much doubt multiplies the cost of a walk, or of cells, by e; up to a limit.
pub(super) const WALK_FOLD: f32 = 2.0;
pub(super) const CELLS_FOLD: f32 = 5.0;
pub(super) const MOST_GROWTH: f32 = 5.0;
/// However near the end seems, score every match once this share of that cost has been spent.
pub(super) const MOST_SPENT: f32 = 0.6;
/// Without codes that is the exact scan, and all that was spent comes on top of it. So with this
/// much doubt left, give up at this share.
pub(super) const DIRE_DOUBT: f32 = 1.5;
pub(super) const MOST_SPENT_IF_DIRE: f32 = 0.15;

/// On a caller's own graph, walks of doubling width must agree on this many rows at least.
pub(super) const COMPARED_ROWS: usize = 32;

/// A search within a radius first asks for this many rows, and then for this many times more.
pub(super) const FIRST_WITHIN: usize = 16;
pub(super) const WITHIN_GROWTH: usize = 4;

/// A space that holds this share of an answer is searched as hard as if it held all of it. One
/// with n times less may miss n times more of its own, which costs the answer as many rows,
pub(super) const FULL_STAKE: f32 = 0.5;
/// down to this share, since a stake is only a guess.
pub(super) const LEAST_STAKE: f32 = 0.01;
/// The doubt that is written off when e times more rows may be missed. The weights say 1.2 to 2.8.
pub(super) const RELIEF: f32 = 1.2;
