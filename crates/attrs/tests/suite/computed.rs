//! Conditions that are computed for each row: what the indexes still answer of them, and that it loses no match.

use crate::common::Blob;
use airship_attrs::{Column, Constants, Params, Sql};
use airship_distance::Simd;
use airship_filter::Predicate;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

fn blob(columns: &[Column], rows: u32) -> Blob {
    Blob::new(columns, &Vec::from_iter(0..rows))
}

fn matches(filter: &Sql<'_>, rows: u32) -> Vec<u32> {
    (0..rows).filter(|&row| filter.matches(row)).collect()
}

/// From the chord between the points in space.
fn metres(a: [f64; 2], b: [f64; 2]) -> f64 {
    let in_space = |angles: [f64; 2]| {
        let [latitude, longitude] = angles.map(f64::to_radians);
        [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()]
    };
    let squares = in_space(a).into_iter().zip(in_space(b)).map(|(a, b)| (a - b) * (a - b));
    2.0 * 6_371_008.8 * (squares.sum::<f64>().sqrt() / 2.0).asin()
}

#[test]
fn a_radius_is_right_at_the_poles_and_the_date_line_and_uses_its_box() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut unit = || (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
    // Longitudes run from -180 to 360, as both conventions have them.
    let points =
        Vec::from_iter((0..20_000).map(|_| [180.0 * unit() - 90.0, 540.0 * unit() - 180.0]));
    let blob = blob(
        &[0, 1].map(|at| Column::floats(["lat", "lon"][at], points.iter().map(|it| it[at]))),
        20_000,
    );
    let centres = [
        [90.0, 0.0],
        [-89.0, 40.0],
        [84.0, 179.0],
        [0.0, 180.0],
        [-20.0, -179.5],
        [51.5, -0.1],
        [3.0, 359.0],
    ];
    for (centre, radius) in
        centres.into_iter().flat_map(|it| [3e5, 9e5, 1.2e7].map(|radius| (it, radius)))
    {
        let params = Params::new().set("lat", centre[0]).set("lon", centre[1]).set("r", radius);
        let due = Vec::from_iter(
            (0..20_000).filter(|&row| metres(points[row as usize], centre) < radius),
        );
        for sql in [
            "geo_distance(lat, lon, $lat, $lon) < $r",
            "NOT $r <= geo_distance($lat, $lon, lat, lon)",
        ] {
            let filter = blob.table().compile_with(sql, &params, Simd::best()).unwrap();
            assert_eq!(matches(&filter, 20_000), due, "{centre:?} {radius}");
            let (approximation, mut listed) = (filter.approximation().unwrap(), Vec::new());
            approximation.list(&mut listed);
            listed.sort_unstable();
            assert!(
                approximation.list_bound().is_none() || listed == matches(approximation, 20_000)
            );
            let in_box = matches(approximation, 20_000).len();
            assert!(
                due.len() <= in_box && (radius > 1e6 || in_box < 3 * due.len()),
                "{centre:?} {radius}"
            );
        }
    }
}

#[test]
fn long_texts_are_tested_for_each_row_unless_matches_are_rare() {
    let word = |row: u32| {
        if row.is_multiple_of(10) {
            "ZeBrA"
        } else if row == 777 {
            "\u{212a}oala"
        } else {
            "zebu"
        }
    };
    let text =
        |row: u32| format!("{row} {} {} é", "ab zebr ".repeat(30 + row as usize % 40), word(row));
    let blob =
        blob(&[Column::texts("t", (0..3000).map(text)), Column::integers("n", 0..3000)], 3000);
    type Due = fn(u32) -> bool;
    let cases: [(&str, bool, Due); 6] = [
        ("t ILIKE '%zebra%'", true, |row| row.is_multiple_of(10)),
        ("lower(t) NOT LIKE '%zebra _'", true, |row| !row.is_multiple_of(10)),
        ("n < 95 AND t LIKE '%ZeB%' OR n = 7", true, |row| {
            row < 95 && row.is_multiple_of(10) || row == 7
        }),
        // The Kelvin sign's lower case is ASCII.
        ("t ILIKE '%koala%'", false, |row| row == 777),
        ("t LIKE '%zebra%'", false, |_| false),
        ("t LIKE '12 %zebu%'", false, |row| row == 12),
    ];
    for (sql, is_lazy, due) in cases {
        let filter = blob.table().compile(sql, Simd::best()).unwrap();
        assert_eq!(
            matches(&filter, 3000),
            Vec::from_iter((0..3000).filter(|&row| due(row))),
            "{sql}"
        );
        assert_eq!([!filter.cost().is_zero(), !filter.is_cheap()], [is_lazy; 2], "{sql}");
        assert!(
            filter
                .approximation()
                .is_none_or(|it| (0..3000).all(|row| it.matches(row) || !due(row)))
        );
    }
}

#[test]
fn constants_are_folded_so_that_the_index_answers() {
    let blob = blob(&[Column::integers("n", 0..100)], 100);
    let filter =
        blob.table().compile("n < abs(-2) * 2.6 + coalesce(NULL, 1)", Simd::best()).unwrap();
    assert_eq!((filter.list_bound(), filter.is_cheap()), (Some(7), true));
}

#[test]
fn a_parameter_without_a_type_takes_the_one_that_its_expression_needs() {
    let blob = blob(&[Column::integers("n", 0..9), Column::dates("d", 0..9)], 9);
    for (sql, value) in [
        ("n < coalesce($p, 0)", "2"),
        ("n * $p < 1", "0.5"),
        ("d < $p - 7", "1970-01-10"),
        ("d - $p < 0", "1970-01-03"),
    ] {
        let mut constant = Constants::default();
        constant.push_untyped(value);
        let filter = blob.table().compile_with(
            sql,
            &Params::new().bind("p", Some(constant), None),
            Simd::best(),
        );
        assert_eq!(matches(&filter.unwrap(), 9), [0, 1], "{sql}");
    }
}
