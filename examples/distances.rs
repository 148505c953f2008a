//! The distance kernels alone.

use airship_distance::{Error, Metric, Query, Simd, Vectors};

fn main() -> Result<(), Error> {
    // One pair, on each path that this processor has. On bytes they all agree exactly.
    let (a, b) = ([3u8; 100], [5u8; 100]);
    for simd in Simd::available() {
        let (l2, dot) = (simd.l2(&a, &b)?, simd.dot(&a, &b)?);
        println!("{:12} squared distance {l2}, inner product {dot}", simd.path());
        assert_eq!((l2, dot), (400, 1500));
    }

    // One query against chosen rows, which are fetched ahead while earlier ones are scored.
    let vectors = Vectors::new(&[1.0f32, 0.0, 0.0, 2.0, -3.0, 0.0], 2)?;
    let mut query = Query::new(Simd::best());
    query.set(&[4.0f32, 0.0], vectors.view(), Metric::Cosine)?;
    let mut distances = [0.0; 3];
    query.score(vectors.view(), &[2, 1, 0], &mut distances);
    println!("cosine distances to rows 2, 1 and 0: {distances:?}");
    assert_eq!(distances, [2.0, 1.0, 0.0]);
    Ok(())
}
