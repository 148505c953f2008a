//! The steps of a build, in order.

use airship_distance::internal::{Codec, Line, padded_stride};
use airship_distance::{ElementType, Metric, Simd, Vectors, VectorsView};
use airship_search::internal;

use crate::arrange::{Arranged, Sorted, Start};
use crate::cells::{self, Clustering, Groups};
use crate::codes::{self, Coding};
use crate::geometry::Flat;
use crate::graph::Draft;
use crate::random::{Random, numbers};
use crate::sketch::Sketch;

/// Who is told how a build is going.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Told how many more rows have been linked.
    pub linked: &'a (dyn Fn(usize) + Sync),
    /// Told what the build is doing.
    pub phase: &'a (dyn Fn(&'static str) + Sync),
}

/// Everything that an index derives from its vectors, in stored order.
#[allow(missing_docs)]
pub struct Parts {
    /// The narrowest type that holds the vectors.
    pub element: ElementType,
    pub clustering: Clustering,
    /// [`DEGREE`](crate::graph::DEGREE) edges a row, padded with `u32::MAX`.
    pub edges: Vec<Line>,
    pub sample: Vec<u32>,
    pub centres: Centres,
    pub regions: Regions,
    pub coding: Option<Coding>,
    pub codes: Vec<Line>,
}

/// The arrays of [`Regions`](airship_search::internal::Regions).
#[allow(missing_docs)]
pub struct Regions {
    pub groups: Vec<u32>,
    pub centres: Centres,
    pub radii: Vec<f32>,
}

/// The centres of some balls, in the form that the rows are scored in.
#[allow(missing_docs)]
pub enum Centres {
    Coded(Vec<Line>),
    Plain(Vectors),
}

impl Centres {
    fn new(simd: Simd, codec: Option<Codec<'_>>, centres: Vectors) -> Self {
        let Some(codec) = codec else { return Self::Plain(centres) };
        let flat = Flat::new(simd, centres.view(), Metric::L2);
        Self::Coded(codes::encode(&codec, flat, &numbers(flat.vectors.rows())))
    }

    pub(crate) fn view(&self) -> internal::Centres<'_> {
        match self {
            Self::Coded(lines) => internal::Centres::Coded(lines),
            Self::Plain(vectors) => internal::Centres::Plain(vectors.view()),
        }
    }

    /// As they are stored.
    pub fn into_lines(self) -> Vec<Line> {
        match self {
            Self::Coded(lines) => lines,
            Self::Plain(vectors) => vectors.into_lines(),
        }
    }
}

impl Parts {
    /// Builds on the current rayon pool, from at least one row, all of which pass
    /// [`VectorsView::check`].
    pub fn build(
        simd: Simd,
        input: VectorsView<'_>,
        metric: Metric,
        seed: u64,
        watch: Watch<'_>,
    ) -> Self {
        let (random, element) = (&mut Random::new(seed), input.narrowest());
        let narrowed =
            (element != input.element()).then(|| input.gather(&numbers(input.rows()), element));
        let flat = Flat::new(simd, narrowed.as_ref().map_or(input, Vectors::view), metric);
        (watch.phase)("choosing codes");
        let coding = codes::choose(flat, metric, padded_stride(element, input.dim()), &[], random);
        let codec = coding.as_ref().and_then(|coding| coding.codec(metric));

        let sketch = codec.and_then(|codec| Sketch::new(flat, metric, &codec, random));
        let start = &Fresh(simd, watch);
        let arranged = Sorted::new(flat, sketch, start, random).link(flat, metric, start, random);
        (watch.phase)("coding");
        let codes =
            codec.map_or(Vec::new(), |it| codes::encode(&it, flat, &arranged.clustering.order));
        Self::new(flat, metric, arranged, coding, codes)
    }

    /// The clustering's order counts the rows of `flat`.
    pub(crate) fn new(
        flat: Flat<'_>,
        metric: Metric,
        Arranged { clustering, centres, regions: groups, graph }: Arranged,
        coding: Option<Coding>,
        codes: Vec<Line>,
    ) -> Self {
        let (simd, codec) = (flat.simd, coding.as_ref().and_then(|coding| coding.codec(metric)));
        let centres = Centres::new(simd, codec, centres);
        let rows = groups.windows(2).map(|ends| clustering.rows_of(ends[0], ends[1]));
        let (means, radii) = flat.means(&Vec::from_iter(rows));
        let regions = Regions { groups, centres: Centres::new(simd, codec, means), radii };
        Self {
            element: flat.vectors.element(),
            clustering,
            edges: graph.edges,
            sample: graph.sample,
            centres,
            regions,
            coding,
            codes,
        }
    }
}

/// The start of a build.
struct Fresh<'a>(Simd, Watch<'a>);

impl Start for Fresh<'_> {
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Groups, Vec<u32>) {
        cells::build(self.0, vectors, random, self.1)
    }

    fn graph<'a>(&self, vectors: VectorsView<'a>, _: &[u32], random: &mut Random) -> Draft<'a> {
        (self.1.phase)("linking");
        Draft::new(self.0, vectors, random, self.1.linked)
    }
}
