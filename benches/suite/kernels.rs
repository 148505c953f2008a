//! Each kernel by SIMD path, element type and dimension. Throughput counts pairs of vectors.

use std::cell::LazyCell;
use std::hint::black_box;

use airship_benches::Random;
use airship_distance::{Element, Metric, Query, Simd, Vectors, f16};
use criterion::{BatchSize, Criterion, Throughput};

use crate::size;

/// The dimensions of well-known data sets and embedding models.
const DIMS: [usize; 6] = [96, 100, 128, 384, 784, 1536];
/// What fits the first-level data cache of any current processor, with room to spare.
const L1_BYTES: usize = 24 << 10;
/// The rows that one call scores.
const BATCH: usize = 64;

pub(crate) fn distances(criterion: &mut Criterion) {
    // `gather` picks rows from more memory than the caches hold, as a graph walk does.
    for (group, bytes) in [("cache", L1_BYTES), ("gather", size(1 << 30, 1 << 20))] {
        score(criterion, group, bytes, "f32", f32::from);
        score(criterion, group, bytes, "f16", f16::from);
        score(criterion, group, bytes, "u8", |byte| byte);
        score(criterion, group, bytes, "i8", u8::cast_signed);
    }
}

/// Times `Query::score` on rows drawn at random from about `bytes` bytes of them.
fn score<T: Element>(
    criterion: &mut Criterion,
    group: &str,
    bytes: usize,
    element: &str,
    from_byte: fn(u8) -> T,
) {
    let (mut group, mut random) = (criterion.benchmark_group(group), Random::new(1));
    group.throughput(Throughput::Elements(BATCH as u64));
    for dim in DIMS {
        let row = Vec::from_iter((0..dim).map(|_| from_byte(random.below(256) as u8)));
        let rows = bytes / size_of_val(&row[..]);
        // Copies of one row are much faster to make than distinct rows, and cost as much to score.
        let vectors = LazyCell::new(|| Vectors::new(&row.repeat(rows), dim).unwrap());
        for simd in Simd::available() {
            for metric in [Metric::L2, Metric::InnerProduct] {
                let name = format!("{}/{metric}/{element}/{dim}", simd.path());
                group.bench_function(name, |bencher| {
                    let (vectors, mut query) = (vectors.view(), Query::new(simd));
                    let mut distances = [0.0; BATCH];
                    query.set(&row, vectors, metric).unwrap();
                    bencher.iter_batched_ref(
                        || random.many_below(rows as u32, BATCH),
                        |picked| query.score(vectors, picked, black_box(&mut distances)),
                        BatchSize::SmallInput,
                    );
                });
            }
        }
    }
}

pub(crate) fn hamming(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("hamming");
    for bits in [64, 256, 768, 1536] {
        let bytes =
            Vec::from_iter(Random::new(1).many_below(256, bits / 4).into_iter().map(|it| it as u8));
        let (a, b) = bytes.split_at(bits / 8);
        for simd in Simd::available() {
            group.bench_function(format!("{}/{bits}", simd.path()), |bencher| {
                bencher.iter(|| simd.hamming(black_box(a), black_box(b)));
            });
        }
    }
}

/// The many-to-many kernels. Throughput counts multiply-adds, to compare with the processor's peak.
pub(crate) fn tiles(criterion: &mut Criterion) {
    matrix(criterion, "f32", f32::from);
    matrix(criterion, "u8", |byte| byte);
}

fn matrix<T: Element>(criterion: &mut Criterion, element: &str, from_byte: fn(u8) -> T) {
    let (mut group, mut random, count) =
        (criterion.benchmark_group("tile"), Random::new(1), size(512, 8));
    for dim in [128, 768] {
        let [queries, rows] = [(); 2]
            .map(|()| Vec::from_iter((0..count * dim).map(|_| from_byte(random.below(256) as u8))));
        let mut out = vec![T::Sum::default(); count * count];
        group.throughput(Throughput::Elements((count * count * dim) as u64));
        for simd in Simd::available() {
            group.bench_function(format!("{}/{element}/{dim}", simd.path()), |bencher| {
                bencher.iter(|| simd.dot_matrix(&queries, &rows, dim, black_box(&mut out)));
            });
        }
    }
}
