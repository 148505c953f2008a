//! The termination features of a search, and the two linear models that turn them into a miss risk.
//!
//! Index files store thresholds on these risks, so no weight can change without a new kind of
//! calibration. `docs/recall.md` says how they were fitted.

/// The rise in a threshold when e times as many rows may be missed.
pub(super) const SLOPE: f32 = 1.4;
/// The least [ratio](RerankedFeatures::ratio) that ends an outlier's walk, at the default recall. It is nearly
/// twice what the hardest real queries that were measured need.
const SAFE_RATIO: f32 = 0.35;

/// Measured after each pass, from the estimates alone. Each feature of a model is a ratio within one
/// search, and so does not depend on the data's scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StopFeatures {
    /// How much farther than the k-th row the rows of the search's later half are, as a share of the k-th
    /// distance. A walk that meets only far rows has left the answer behind.
    pub contrast: f32,
    /// The share of the rows that the walk met which match. A low one means many detours.
    pub selectivity: f32,
    /// When the best rows were found on average, from 0 for the search's start to 1 for its end.
    pub found_at: f32,
    /// How much farther than the k-th row the next cell is, in units of the `contrast`.
    pub next_cell: f32,
    /// How much nearer than the k-th row the first is, as a share of the k-th distance. Under exclusions the
    /// answer is a thin shell, with many rows just outside it.
    pub thickness: f32,
    /// The distance of the last row that was asked for, over the k-th's. It is 1 unless that was
    /// under ten rows.
    pub lead: f32,
    /// The ef so far as at k = 10, in two ways: less 1.5 times k, and divided by what k demands.
    pub ef: f32,
    /// See `ef`.
    pub depth: f32,
    /// 0 up to k = 10, 1 at k = 100, and 2 from k = 1,000.
    pub size: f32,
    /// Whether the codes serve the query so badly that the search refines their estimates.
    pub refines: bool,
    /// Whether the walk does most of the finding.
    pub walks: bool,
    /// The distance of the tenth row. It depends on scale, so it only chooses the query class.
    pub distance: f32,
    /// Whether most of the walk's steps were detours, so that the filter explains a great `distance`.
    pub is_detouring: bool,
    /// All 0 unless the pass was reranked.
    pub reranked: RerankedFeatures,
}

/// The features that need the codes' error, or cost more to measure. They judge the queries that a
/// calibration cannot speak for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RerankedFeatures {
    /// The share of the best rows that were found in the later half of the search.
    pub late: f32,
    /// How much nearer than the k-th row the next cell's rows may be, in standard deviations of the
    /// later half's distances.
    pub frontier: f32,
    /// For a walk, the number of edges from the answer's last rows into the shortlist: few suggest
    /// missed neighbours. For an IVF scan, the share of the shortlist in distinct blocks, times the
    /// share at distinct distances, so that duplicates count as one find.
    pub support: f32,
    /// How much farther than the k-th row a walk's next node is, as a share of the k-th distance.
    pub ratio: f32,
    /// The failing rows that the walk has passed through, for each row of the answer.
    pub detours: f32,
}

/// Which features an index's thresholds are on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RiskModel {
    /// The estimates alone, so that only the last pass is reranked. It needs a calibration.
    Estimates,
    /// The [`RerankedFeatures`]. It serves data too varied to calibrate on, and earlier releases' indexes.
    Reranked,
}

impl StopFeatures {
    /// The ef as at k = 10, in the way that this `model` counts it.
    pub fn effort(&self, model: RiskModel) -> f32 {
        if model == RiskModel::Estimates { self.depth } else { self.ef }
    }

    /// The miss risk to compare with the index's calibrated threshold.
    pub fn miss_risk(&self, model: RiskModel) -> f32 {
        let depth = (self.depth / 30.0).ln();
        let by_route = match (model, self.walks) {
            (RiskModel::Reranked, walks) => {
                // `frontier` predicts well within one index and poorly across indexes, so it weighs more here.
                let weight = if walks { 4.72 } else { 1.16 };
                return self.default_miss_risk(model) + weight * self.reranked.frontier.asinh();
            }
            // Deep in a walk the contrast grows ever more slowly, as in the thin shell that exclusions leave, while
            // the misses still fall. So there the depth counts for more.
            (RiskModel::Estimates, true) => {
                -5.9 * self.contrast.clamp(0.01, 3.0).ln() + 5.2 * self.selectivity.ln()
                    - (1.1 + 0.2 * depth.max(0.0)) * depth
            }
            (RiskModel::Estimates, false) => {
                let thickness = (self.thickness / 0.3).clamp(0.03, 1.0).ln();
                3.8 * (self.found_at + 0.05).ln()
                    - 0.4 * self.next_cell.clamp(-5.0, 5.0).asinh()
                    - 2.0 * (self.contrast / 0.4).clamp(0.25, 1.0).ln()
                    - (0.5 * thickness + 0.4 * (thickness + 1.0).min(0.0))
                    - 1.4 * depth
            }
        };
        // A row that is much nearer than the tenth is seldom beaten later.
        by_route + if self.walks { 6.0 } else { 2.5 } * self.lead.clamp(0.3, 1.0).ln()
    }

    /// The miss risk to compare with the default threshold, which is safe without calibration.
    pub(super) fn default_miss_risk(&self, model: RiskModel) -> f32 {
        let RerankedFeatures { late, frontier, support, ratio, detours } = self.reranked;
        // These weights were fitted up to k = 100. Only beside a calibration do they follow k further.
        let (ef, size) = match model {
            RiskModel::Estimates => (self.ef.max(self.depth * (self.size - 1.0)), self.size),
            RiskModel::Reranked => (self.ef, self.size.min(1.0)),
        };
        match (model, self.walks) {
            // Distance-adaptive beam search (Al-Jazzazi et al.). A wider walk needs a little less of a
            // ratio, which also bounds the work where all distances are nearly equal.
            (RiskModel::Estimates, true) => {
                let width = 0.15 * (ef / 30.0).ln() + 0.8 * size + 0.2 * detours.ln_1p();
                -3.0 * ((ratio / SAFE_RATIO).ln() + width)
            }
            (RiskModel::Reranked, true) => {
                0.32 * late.ln() + 0.01 * frontier.asinh() - 4.03 * support.ln()
                    + 1.37 * size
                    + 19.06
            }
            (_, false) => {
                0.84 * late.ln() + 0.45 * frontier.asinh()
                    - 1.49 * support.ln()
                    - 2.36 * ef.ln()
                    - 1.75 * size
                    + 11.11
            }
        }
    }
}
