//! Every number that the planner decides by. Each was chosen on real data of several kinds.

/// Scan if there are no more rows than this many pools: any other method would score most of them.
pub(super) const SMALL_SPACE_POOLS: usize = 8;

/// Work from a list of at most one row in this many. With under about one match a cell, ranking
/// cells costs more than scoring their matches.
pub(super) const LISTED_ONE_IN: usize = 48;
/// Nor may the list be longer than this for each group, since all of it is read.
pub(super) const LISTED_A_GROUP: usize = 32;
/// Score a whole list of up to this many pools and a row a group: ranking would not pay.
pub(super) const SHORT_LIST_POOLS: usize = 8;

/// The cells whose rows show how the filter looks near the query. They also seed the walk.
pub(super) const FIRST_CELLS: usize = 2;
/// Walk first if this share of their rows match: the matches then form a graph of their own.
pub(super) const DENSE: f32 = 0.7;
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
