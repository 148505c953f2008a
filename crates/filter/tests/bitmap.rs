//! Bitmaps against `BTreeSet`.

use std::cell::Cell;
use std::collections::BTreeSet;

use airship_filter::{All, Bitmap, BitmapView, Predicate, Run};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

fn check(bitmap: &Bitmap, set: &BTreeSet<u32>) {
    let mut listed = Vec::new();
    bitmap.list(&mut listed);
    assert_eq!(listed, set.iter().copied().collect::<Vec<_>>());
    assert_eq!(bitmap.list_bound(), Some(set.len()));
    for row in 0..300 {
        assert_eq!(bitmap.matches(row), set.contains(&row));
        assert_eq!(bitmap.view().matches(row), set.contains(&row));
    }
}

#[test]
fn set_algebra_agrees_with_a_tree_set() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..200 {
        let [(a, a_set), (b, b_set)] = [(); 2].map(|()| {
            let rows = rng.next_u32() % 260;
            let set: BTreeSet<u32> = (0..rows).filter(|_| rng.next_u32() % 3 == 0).collect();
            (Bitmap::from_rows(rows as usize, set.iter().copied()).unwrap(), set)
        });
        let changed = |change: &dyn Fn(&mut Bitmap)| {
            let mut copy = a.clone();
            change(&mut copy);
            copy
        };
        check(&changed(&|a| a.intersect_with(&b)), &(&a_set & &b_set));
        check(&changed(&|a| a.union_with(&b)), &(&a_set | &b_set));
        check(&changed(&|a| a.difference_with(b.view())), &(&a_set - &b_set));
        check(&changed(&Bitmap::invert), &(&(0..a.rows() as u32).collect() - &a_set));
    }
}

#[test]
fn operators_agree_with_a_tree_set_at_any_two_lengths() {
    const LENGTHS: [u32; 10] = [0, 1, 31, 63, 64, 65, 127, 128, 129, 290];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for case in 0..1000 {
        let (a_rows, b_rows) = (LENGTHS[case % 10], LENGTHS[case / 10 % 10]);
        let [(a, a_set), (b, b_set)] = [a_rows, b_rows].map(|rows| {
            // From empty to full.
            let quarters = rng.next_u32() % 5;
            let set: BTreeSet<u32> = (0..rows).filter(|_| rng.next_u32() % 4 < quarters).collect();
            (Bitmap::from_rows(rows as usize, set.iter().copied()).unwrap(), set)
        });
        let assigned = |assign: fn(&mut Bitmap, &Bitmap)| {
            let mut copy = a.clone();
            assign(&mut copy, &b);
            copy
        };
        let longer = a_rows.max(b_rows);
        for (result, in_place, set, rows) in [
            (&a & &b, assigned(|a, b| *a &= b), &a_set & &b_set, a_rows),
            (&a - &b, assigned(|a, b| *a -= b), &a_set - &b_set, a_rows),
            (&a | &b, assigned(|a, b| *a |= b), &a_set | &b_set, longer),
            (&a ^ &b, assigned(|a, b| *a ^= b), &a_set ^ &b_set, longer),
            (!&a, !a.clone(), &(0..a_rows).collect() - &a_set, a_rows),
        ] {
            check(&result, &set);
            assert_eq!(result, in_place, "case {case}");
            assert_eq!(result, Bitmap::from_rows(rows as usize, set).unwrap(), "case {case}");
        }
    }
}

#[test]
fn a_collected_bitmap_ends_at_its_highest_row() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for count in 0..200 {
        let rows: Vec<u32> = (0..count).map(|_| rng.next_u32() % 290).collect();
        let bitmap: Bitmap = rows.iter().copied().collect();
        let set = BTreeSet::from_iter(rows);
        check(&bitmap, &set);
        let length = set.last().map_or(0, |&last| last as usize + 1);
        assert_eq!(bitmap, Bitmap::from_rows(length, set).unwrap());
    }
}

#[test]
fn materialising_tests_each_row_once() {
    let calls = Cell::new(0);
    let bitmap = Bitmap::from_predicate(131, &|row: u32| {
        calls.set(calls.get() + 1);
        row.is_multiple_of(65)
    });
    check(&bitmap, &[0, 65, 130].into());
    assert_eq!(calls.get(), 131);
    assert_eq!(Bitmap::from_predicate(131, &All).count(), 131);
}

#[test]
fn a_view_ignores_bits_past_its_rows() {
    let view = BitmapView::new(&[usize::MAX, usize::MAX], 3).unwrap();
    assert_eq!(view.count(), 3);
    assert!(!view.contains(3));
    check(&view.into(), &[0, 1, 2].into());
}

#[test]
fn rows_out_of_range_are_errors() {
    let error = Bitmap::from_rows(4, [4]).unwrap_err();
    assert!(error.to_string().starts_with("row 4 is outside a bitmap of 4 rows"));
    assert!(BitmapView::new(&[0], 65).is_err());
}

#[test]
fn batches_answer_bit_by_bit() {
    let odd = |row: u32| row % 2 == 1;
    assert_eq!(odd.matches_each(&[7, 2, 9]), 0b101);
    let mut masks = [9; 3];
    odd.matches_runs(&[Run::new(3, 4), Run::new(5, 0), Run::new(0, 99)], &mut masks);
    assert_eq!(masks, [0b0101, 0, 0xAAAA_AAAA_AAAA_AAAA]);
    assert_eq!(Run::new(u32::MAX - 1, 64).mask(), 1);
}
