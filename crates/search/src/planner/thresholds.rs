//! The planner's constants, each chosen on real data of several kinds. The stop rule's are in
//! `crate::recall`.

/// Rows are few if they would fill no more than this many shortlists: any method would score most.
pub(super) const FEW_SHORTLISTS: usize = 8;
/// With a recall target, matches are scanned exactly if they are under this many rows and bytes.
/// Their codes would save about what it costs to project the query.
pub(super) const EXACT_LIST: usize = 512;
pub(super) const EXACT_LIST_BYTES: usize = 512 << 10;
/// An index that no calibration speaks for is scanned exactly if it has under this many bytes for each row of the
/// answer. A short row counts as this long, since keeping the best costs as much as scoring it.
pub(super) const SCANNED_BYTES_PER_HIT: usize = 32 << 10;
pub(super) const LEAST_SCANNED_BYTES: usize = 256;
/// Under this k, a search that finds its rows early stops long before that.
pub(super) const LEAST_SCANNED_K: usize = 200;

/// The cluster scan serves a filter that lists at most one row in this many. With under about one
/// match a cell, ranking cells costs more than scoring their matches.
pub(super) const LISTED_ONE_IN: usize = 48;
/// Past this many matches a cluster, testing the few clusters that are needed beats reading the
/// whole list, if the predicate takes slots.
pub(super) const LISTED_PER_CLUSTER: usize = 16;

/// The cells that measure the selectivity near the query. Their matches also seed the walk.
pub(super) const FIRST_CELLS: usize = 2;
/// At this selectivity the matches form a connected subgraph, and a walk is enough.
pub(super) const DENSE: f32 = 0.65;
/// Even then, one cell is scanned for each this many units of ef. A cell's rows are contiguous and
/// so cheap, and they include some that few edges lead to.
pub(super) const EF_PER_CELL: usize = 2;
/// Where this share of edges lead to matches, a walk is worth its full width.
pub(super) const WELL_LINKED: f32 = 0.25;

/// Without a skip mask, the IVF scan considers the far walk after this many rows for each unit of
/// ef.
pub(super) const BLIND_ROWS: f32 = 400.0;
/// A walk that enters a cluster of matches from outside is wider by this many times the ef.
pub(super) const FAR_WIDTH: f32 = 3.0;

/// On a caller's own graph, what expanding a node costs in rows of the scan: it scores some 20,
/// each several times slower.
pub(super) const HOP_IN_ROWS: f32 = 60.0;
/// On such a graph, AIRSHIP alternates only from this `alter_ratio` up. Below it, recall suffers.
pub(super) const ALTERNATES_WELL: f32 = 0.9;
/// On such a graph, walks of doubling width are compared on at least this many rows.
pub(super) const COMPARED_ROWS: usize = 32;

/// A search within a radius asks for this many times more rows each time.
pub(super) const WITHIN_GROWTH: usize = 4;

/// Reranking covers at least this many standard deviations of error past the k-th hit: at a fixed
/// ef, and at the default recall.
pub(super) const LEAST_DEVIATIONS: f64 = 1.5;
pub(super) const USUAL_DEVIATIONS: f64 = 2.4;
/// From k = 1,000 up, reranking covers this many fewer.
pub(super) const LARGE_K_DEVIATIONS: f64 = 1.2;
/// Reranking covers up to this many shortlists. Past that, the search refines estimates as it goes.
pub(super) const DEEPEST_RERANK: usize = 4;
/// A loss to PCA is negligible under this share of the query's energy or of the k-th distance, and can decide the whole
/// order from this many times that distance.
pub(super) const SLIGHT_LOSS: f32 = 0.05;
pub(super) const DECISIVE_LOSS: f64 = 1.1;
/// A query is out of distribution if it loses this many times what most rows do, or this share.
pub(super) const UNUSUAL_LOSS: f32 = 2.5;
pub(super) const GREAT_LOSS: f32 = 0.3;

/// The cost in rough nanoseconds of scoring or listing a row in a run.
pub(super) const ROW_COST: f32 = 3.0;
/// The cost of reading a byte from the last level of cache, and from memory, and the bytes of that cache
/// that one array may count on. No machine is asked, so that builds and answers repeat.
pub(super) const CACHED_BYTE_COST: f32 = 0.03;
pub(super) const UNCACHED_BYTE_COST: f32 = 0.09;
pub(super) const CACHE_BYTES: f32 = 16e6;
/// The further cost of each dimension of a code.
pub(super) const VALUE_COST: f32 = 0.008;
/// The cost of fetching a vector to rerank, from memory or from disk, besides its bytes.
pub(super) const FETCH_COST: f32 = 25.0;
pub(super) const DISK_COST: f32 = 5000.0;
/// The further cost of each row that a walk meets.
pub(super) const MEET_COST: f32 = 8.0;
/// The cost of testing a row in the filter's own order, and out of it.
pub(super) const ORDERLY_TEST_COST: f32 = 0.3;
pub(super) const SCATTERED_TEST_COST: f32 = 1.3;
/// The IVF scan scores about this many matches for each unit of ef.
pub(super) const MATCHES_PER_EF: f32 = 40.0;
/// A search that has spent this share of the cost of scoring every match does that instead.
pub(super) const MOST_SPENT: f32 = 0.6;
/// A whole search, with its centroids and edges, costs about this many times what scoring the matches of its
/// first pass does.
pub(super) const USUAL_PASSES_COST: f32 = 1.8;
/// A search that costs this much may test the sample first, which can take a thousand scattered reads.
pub(super) const AFFORDS_SAMPLE: f32 = 50e3;
