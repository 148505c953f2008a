//! Every kernel, on every path, against naive sums in `f64`.

use airship_distance::internal::{CodeQuery, Codec, Line, Shape};
use airship_distance::{Element, Metric, Query, Simd, SimdPath, Vectors, VectorsView, f16};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

fn lengths() -> impl Iterator<Item = usize> {
    (0..=300).chain([511, 784, 1536, 4099, 32_768, 32_769, 100_003])
}

fn terms<A: Element, B: Element>(a: &[A], b: &[B], term: fn(f64, f64) -> f64) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| term(f64::from(a.into()), f64::from(b.into()))).sum()
}

fn l2<A: Element, B: Element>(a: &[A], b: &[B]) -> f64 {
    terms(a, b, |a, b| (a - b) * (a - b))
}

fn dot<A: Element, B: Element>(a: &[A], b: &[B]) -> f64 {
    terms(a, b, |a, b| a * b)
}

fn unit(rng: &mut Xoshiro256PlusPlus) -> f32 {
    (rng.next_u32() >> 8) as f32 / (1 << 23) as f32 - 1.0
}

/// `AIRSHIP_EXPECT_SIMD` lists the paths that a run is meant to cover, so a skipped one fails.
#[test]
fn the_expected_paths_are_the_available_ones() {
    let available: Vec<_> = Simd::available().map(|simd| simd.path().name()).collect();
    assert_eq!(available.last(), Some(&"portable"));
    assert_eq!(Simd::best().path().name(), available[0]);
    if let Ok(expected) = std::env::var("AIRSHIP_EXPECT_SIMD") {
        assert_eq!(available.join(","), expected);
    }
    let foreign = if cfg!(target_arch = "aarch64") { SimdPath::Avx2 } else { SimdPath::Neon };
    assert!(Simd::new(foreign).unwrap_err().to_string().contains(foreign.name()));
}

fn check_kernels<T: Element>(
    extremes: [T; 2],
    tolerance: f64,
    random: fn(&mut Xoshiro256PlusPlus) -> T,
    widen: fn(T::Sum) -> f64,
) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for len in lengths() {
        let noise: Vec<T> = (0..3 * len + 8).map(|_| random(&mut rng)).collect();
        let [low, high] = extremes.map(|value| vec![value; 2 * len]);
        let shifted = (&noise[1 + len % 3..][..len], &noise[len + 5..][..2 * len]);
        for (a, rows) in [shifted, (&low[..len], &high), (&high[..len], &high), (&low[..len], &low)]
        {
            let b = &rows[len..];
            let slack = tolerance * (dot(a, a) + dot(b, b));
            for simd in Simd::available() {
                let (mut l2s, mut dots) = ([T::Sum::default(); 2], [T::Sum::default(); 2]);
                simd.l2_many(a, rows, &mut l2s).unwrap();
                simd.dot_many(a, rows, &mut dots).unwrap();
                assert_eq!((simd.l2(a, b), simd.dot(a, b)), (Ok(l2s[1]), Ok(dots[1])));
                assert!((widen(l2s[1]) - l2(a, b)).abs() <= slack, "l2 {simd:?} {len}");
                assert!((widen(dots[1]) - dot(a, b)).abs() <= slack, "dot {simd:?} {len}");
            }
        }
    }
}

#[test]
fn unsigned_kernels_are_exact() {
    check_kernels([0u8, 255], 0.0, |rng| rng.next_u32() as u8, |sum| sum as f64);
}

#[test]
fn signed_kernels_are_exact() {
    check_kernels([-128i8, 127], 0.0, |rng| rng.next_u32() as i8, |sum| sum as f64);
}

#[test]
fn float_kernels_are_close() {
    check_kernels([-1e16f32, 1e16], 1e-4, unit, f64::from);
}

#[test]
fn half_kernels_are_close() {
    check_kernels([f16::MIN, f16::MAX], 1e-4, |rng| f16::from_f32(unit(rng)), f64::from);
}

#[test]
fn every_half_is_widened_exactly() {
    let halves = Vec::from_iter((0..=u16::MAX).map(f16::from_bits));
    let (view, mut floats) = (VectorsView::new(&halves, 64).unwrap(), [0.0; 64]);
    for (row, halves) in halves.chunks(64).enumerate() {
        view.read(row, &mut floats);
        for (at, (&half, read)) in halves.iter().zip(floats).enumerate() {
            assert!(read.to_bits() == half.to_f32().to_bits() || read.is_nan() && half.is_nan());
            let (mut alone, mut one) = ([f16::ZERO; 64], [f16::ZERO; 64]);
            (alone[at], one[at]) = (half, f16::ONE);
            for simd in Simd::available().filter(|_| half.is_finite()) {
                assert_eq!(simd.dot(&alone, &one), Ok(half.to_f32()), "{simd:?}");
            }
        }
    }
}

#[test]
fn hamming_counts_the_bits_that_differ() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for dim in (1..=130).chain([784, 32_768]) {
        let bytes: Vec<u8> = (0..2 * dim + 1).map(|_| rng.next_u32() as u8).collect();
        let (a, b) = bytes[1..].split_at(dim);
        let due =
            (0..8 * dim).filter(|bit| (a[bit / 8] ^ b[bit / 8]) >> (bit % 8) & 1 == 1).count();
        let rows = Vectors::new(b, dim).unwrap();
        for simd in Simd::available() {
            assert_eq!(simd.hamming(a, b), Ok(due as u64));
            let (mut query, mut out) = (Query::new(simd), [0.0; 2]);
            query.set(a, rows.view(), Metric::Hamming).unwrap();
            query.score(rows.view(), &[0, 1], &mut out);
            assert_eq!(out, [due as f32, f32::INFINITY]);
        }
    }
    let (mut query, floats) = (Query::new(Simd::best()), VectorsView::new(&[1.0f32], 1).unwrap());
    assert!(query.set(&[1u8], floats, Metric::Hamming).is_err());
    assert!(Simd::best().hamming(&[1], &[]).is_err());
}

fn check_scores<Q: Element, T: Element>(query: &[Q], values: &[T], tolerance: f64) {
    let dim = query.len();
    let (padded, row) = (Vectors::new(values, dim).unwrap(), &values[dim..]);
    let (lengths, product) = (dot(query, query) + dot(row, row), dot(query, row));
    let cosine = 1.0 - product / (dot(query, query) * dot(row, row)).sqrt();
    for (metric, expected, slack) in [
        (Metric::L2, l2(query, row), tolerance * lengths),
        (Metric::InnerProduct, -product, tolerance * lengths),
        (Metric::Cosine, cosine, 1e-5),
    ] {
        for simd in Simd::available() {
            for view in [padded.view(), VectorsView::new(values, dim).unwrap()] {
                let (mut prepared, mut out) = (Query::new(simd), [0.0; 2]);
                prepared.set(query, view, metric).unwrap();
                prepared.score_exact(view, &[1, 2], &mut out);
                assert!((out[0] - expected).abs() <= slack, "{metric} {simd:?} {dim}");
                assert_eq!(out[1], f64::INFINITY);
            }
        }
    }
}

#[test]
fn any_query_type_scores_any_row_type() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for dim in (1..=300).chain([784, 4099]) {
        let bytes: Vec<u8> = (0..3 * dim).map(|_| rng.next_u32() as u8 | 1).collect();
        let signed: Vec<i8> = bytes.iter().map(|&byte| byte as i8).collect();
        let floats: Vec<f32> = (0..3 * dim).map(|_| 200.0 * unit(&mut rng)).collect();
        let whole: Vec<f32> = bytes[..dim].iter().map(|&byte| byte.into()).collect();
        check_scores(&whole, &bytes[dim..], 0.0);
        check_scores(&signed[..dim], &signed[dim..], 0.0);
        check_scores(&floats[..dim], &bytes[dim..], 1e-5);
        check_scores(&bytes[..dim], &signed[dim..], 1e-5);
        check_scores(&floats[..dim], &floats[dim..], 1e-5);
        let halves: Vec<f16> = floats.iter().map(|&float| f16::from_f32(float)).collect();
        check_scores(&floats[..dim], &halves[dim..], 1e-5);
        check_scores(&halves[..dim], &bytes[dim..], 1e-5);
    }
}

#[test]
fn codes_estimate_distances_alike_on_every_path() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for (dim, bits, lines, slack) in [
        (7, 8, 1, 0.01),
        (200, 8, 4, 0.01),
        (119, 4, 1, 0.04),
        (248, 4, 2, 0.04),
        (300, 4, 3, 0.04),
        (237, 2, 1, 0.1),
        (496, 2, 2, 0.1),
        (700, 2, 3, 0.1),
    ] {
        let centre = vec![1000.0; dim];
        let codec = Codec::new(Shape { bits, lines }, Metric::L2, &centre, &[]).unwrap();
        let mut values: Vec<f32> = (0..8 * dim).map(|_| 1000.0 + unit(&mut rng)).collect();
        // One huge row must not blunt the others.
        values[dim] = 1e12;
        let rows: Vec<&[f32]> = values.chunks(dim).collect();
        let (mut codes, mut query) = (Line::zeros(8 * lines * 64), CodeQuery::new(Simd::best()));
        for (row, code) in rows.iter().zip(codes.chunks_mut(lines)) {
            query.encode(&codec, row, code);
        }
        for wanted in (1..8).map(|count| (8 - count..8).collect::<Vec<u32>>()) {
            let estimates = Simd::available().map(|simd| {
                let (mut query, mut out) = (CodeQuery::new(simd), vec![0.0; wanted.len()]);
                query.set(&codec, rows[0]);
                query.score(&codes, &wanted, &mut out);
                out
            });
            let estimates: Vec<Vec<f32>> = estimates.collect();
            assert!(estimates.iter().all(|out| *out == estimates[0]));
            for (&row, &estimate) in wanted.iter().zip(&estimates[0]) {
                let ratio = f64::from(estimate) / l2(rows[0], rows[row as usize]);
                assert!(
                    (ratio - 1.0).abs() < if row == 1 { 3.0 } else { slack },
                    "{dim} {row} {ratio}"
                );
            }
        }
    }
}

#[test]
fn unusable_vectors_are_named() {
    let message = |values: &[f32], metric| {
        VectorsView::new(values, 2).unwrap().check(metric).unwrap_err().to_string()
    };
    assert!(
        message(&[1.0, 1.0, 1.0, f32::NAN], Metric::L2)
            .starts_with("row 1 has NaN or infinity in dimension 1")
    );
    assert!(message(&[f32::INFINITY, 1.0], Metric::InnerProduct).starts_with("row 0 has NaN"));
    assert!(message(&[1.0, 1.0, 1e19, 0.0], Metric::L2).starts_with("row 1 is so long"));
    assert!(message(&[1.0, 1.0, 0.0, 0.0], Metric::Cosine).starts_with("row 1 is zero"));
    assert!(VectorsView::new(&[1u8; 5], 2).is_err());
    assert!(VectorsView::new(&[1u8; 5], 0).is_err());
    assert!(VectorsView::new(&[1u8; 32_769], 32_769).unwrap_err().to_string().contains("32768"));
    assert!(Simd::best().l2(&[1u8], &[1, 2]).is_err());
    assert!(Simd::best().cosine(&[0u8], &[1]).is_err());
    assert_eq!(Simd::best().cosine(&[0u8, 3], &[2, 0]), Ok(1.0));
}

#[test]
fn cosine_keeps_its_relative_precision_near_zero() {
    for (dim, gap) in
        [3, 50, 384].into_iter().flat_map(|dim| [1e-1, 1e-3, 1e-5, 1e-6].map(|gap| (dim, gap)))
    {
        let a: Vec<f32> = (0..dim).map(|at| (at as f32 + 1.0).sin()).collect();
        let b: Vec<f32> =
            (0..dim).map(|at| 37.3 * (a[at] + gap * (at as f32 * 2.7).cos())).collect();
        // Half the squared distance between the unit vectors, which does not cancel.
        let unit = |values: &[f32]| -> Vec<f64> {
            let length = values.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().sqrt();
            values.iter().map(|&x| f64::from(x) / length).collect()
        };
        let due: f64 = unit(&a).iter().zip(unit(&b)).map(|(a, b)| (a - b).powi(2) / 2.0).sum();
        let doubled: Vec<f32> = a.iter().map(|x| 2.0 * x).collect();
        let rows = Vectors::new(&[&b[..], &doubled].concat(), dim).unwrap();
        for simd in Simd::available() {
            let (mut query, mut found) = (Query::new(simd), [1.0; 2]);
            query.set(&a, rows.view(), Metric::Cosine).unwrap();
            query.score(rows.view(), &[0, 1], &mut found);
            assert_eq!(found[1], 0.0);
            for found in [found[0], simd.cosine(&a, &b).unwrap()] {
                assert!((f64::from(found) / due - 1.0).abs() < 1e-5, "{dim} {gap}: {found} {due}");
            }
        }
    }
}

#[test]
fn cosine_and_checked_scoring_name_what_is_wrong() {
    let simd = Simd::best();
    let message = simd.cosine(&[1.0, 2.0], &[1.0, f32::NAN]).unwrap_err().to_string();
    assert!(message.contains("NaN or infinity in dimension 1"), "{message}");
    assert!(simd.cosine(&[1e30f32], &[1.0]).unwrap_err().to_string().contains("overflow"));

    let (vectors, mut query) = (VectorsView::new(&[1.0f32, 3.0], 1).unwrap(), Query::new(simd));
    query.set(&[0.0f32], vectors, Metric::L2).unwrap();
    let mut out = [0.0; 2];
    query.try_score(vectors, &[1, 0], &mut out).unwrap();
    assert_eq!(out, [9.0, 1.0]);
    let mut refusal =
        |vectors, rows| query.try_score(vectors, rows, &mut out).unwrap_err().to_string();
    assert!(refusal(vectors, &[1, 0, 1]).contains("expected 3 values but got 2"));
    assert!(refusal(vectors, &[0, 2]).contains("no row 2"));
    assert!(refusal(VectorsView::new(&[1.0f32, 3.0], 2).unwrap(), &[0, 0]).contains("dimensions"));
}

fn check_matrices<T: Element>(
    extremes: [T; 2],
    tolerance: f64,
    random: fn(&mut Xoshiro256PlusPlus) -> T,
    widen: fn(T::Sum) -> f64,
) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    // Past the edges of a register, a panel, a block and a batch of columns.
    for (queries, rows, dim) in
        [(0, 3, 2), (3, 0, 2), (1, 1, 1), (7, 33, 5), (101, 65, 18), (2, 530, 3), (2, 2, 32_768)]
    {
        let mut draw = |count: usize| match dim {
            32_768 => Vec::from_iter(extremes.into_iter().flat_map(|it| vec![it; dim])),
            _ => Vec::from_iter((0..count * dim).map(|_| random(&mut rng))),
        };
        let (a, b) = (draw(queries), draw(rows));
        for simd in Simd::available() {
            let [mut dots, mut l2s] = [(); 2].map(|()| vec![T::Sum::default(); queries * rows]);
            simd.dot_matrix(&a, &b, dim, &mut dots).unwrap();
            simd.l2_matrix(&a, &b, dim, &mut l2s).unwrap();
            for (at, (a, b)) in
                a.chunks(dim).flat_map(|a| b.chunks(dim).map(move |b| (a, b))).enumerate()
            {
                let slack = tolerance * (dot(a, a) + dot(b, b));
                assert!((widen(dots[at]) - dot(a, b)).abs() <= slack, "{simd:?} {dim} {at}");
                assert!((widen(l2s[at]) - l2(a, b)).abs() <= 2.0 * slack, "{simd:?} {dim} {at}");
            }
            dots.push(T::Sum::default());
            assert!(simd.dot_matrix(&a, &b, dim, &mut dots).is_err());
        }
    }
}

#[test]
fn the_many_to_many_kernels_agree_with_naive_sums() {
    check_matrices([-1.0, 1.0], 1e-6, unit, f64::from);
    check_matrices([f16::NEG_ONE, f16::ONE], 1e-6, |rng| f16::from_f32(unit(rng)), f64::from);
    check_matrices([0, 255], 0.0, |rng| rng.next_u32() as u8, |sum| sum as f64);
    check_matrices([-128, 127], 0.0, |rng| rng.next_u32() as i8, |sum| sum as f64);
}
