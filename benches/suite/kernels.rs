//! Each kernel by SIMD path, element type and dimension. Throughput counts pairs of vectors.

use std::cell::LazyCell;
use std::hint::black_box;

use crate::timed_kernels::{Cached, Engine, Kernel, Pool, shapes};
use airship_benches::Random;
use airship_distance::Simd;
use criterion::{Criterion, Throughput};

use crate::size;

/// Each path with each kernel and engine. numkong picks its own path, so it appears once.
fn cases() -> impl Iterator<Item = (Simd, Kernel, Engine)> {
    let has_paths = |engine| matches!(engine, Engine::Ours | Engine::OursMany | Engine::Plain);
    Simd::available()
        .flat_map(|simd| Kernel::ALL.map(|kernel| (simd, kernel)))
        .flat_map(|(simd, kernel)| Engine::ALL.iter().map(move |&engine| (simd, kernel, engine)))
        .filter(move |&(simd, _, engine)| has_paths(engine) || simd == Simd::best())
}

pub(crate) fn in_cache(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("cache");
    for (element, dim) in shapes() {
        let cached = Cached::new(element, dim);
        group.throughput(Throughput::Elements(cached.rows() as u64));
        for (simd, kernel, engine) in cases() {
            let name = format!("{}/{kernel}/{element}/{dim}/{engine}", simd.path());
            group.bench_function(name, |bencher| {
                cached.check(simd, kernel).unwrap();
                bencher.iter_custom(|passes| cached.time(simd, kernel, engine, passes).unwrap());
            });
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

pub(crate) fn from_memory(criterion: &mut Criterion) {
    const ROWS: usize = 64;
    let (mut group, mut random) = (criterion.benchmark_group("gather"), Random::new(1));
    group.throughput(Throughput::Elements(ROWS as u64));
    // Waiting for memory hides the path, except in `Query::score`, which prefetches.
    let matters = |&(simd, _, engine): &_| engine == Engine::OursMany || simd == Simd::best();
    for (element, dim) in shapes() {
        let pool = LazyCell::new(|| Pool::new(element, dim, size(1 << 30, 1 << 20)).unwrap());
        for (simd, kernel, engine) in cases().filter(matters) {
            let name = format!("{}/{kernel}/{element}/{dim}/{engine}", simd.path());
            group.bench_function(name, |bencher| {
                pool.check(simd, kernel).unwrap();
                bencher.iter_custom(|passes| {
                    pool.time(simd, kernel, engine, passes as usize * ROWS, &mut random).unwrap()
                });
            });
        }
    }
}
