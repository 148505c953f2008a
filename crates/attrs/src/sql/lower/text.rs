//! Tests of text that the dictionary's order cannot answer: `ILIKE`, `lower`, `upper` and a leading wildcard.
//!
//! Either every distinct text is tested now, which gives a set of codes as any other condition does, or each row is
//! tested when a search meets it.

use super::side::Lowering;
use super::want::Want;
use crate::sql::case::Case;
use crate::sql::formula::{Formula, Test};
use crate::sql::logic::{Logic, Ranges, push_code};
use crate::sql::scalar::Scalar;
use crate::store::Stored;

/// A dictionary that takes under this many nanoseconds is always read, since that serves every later search.
const SMALL_DICTIONARY_COST: f32 = 300e3;
/// So is one whose texts each stand in over this many rows, which a count or a rare match would all test.
const MOST_REPEATS: usize = 16;
/// A search meets about this many matches, and spends this many nanoseconds on finding each row that it tests.
const MATCHES_MET: f32 = 100.0;
const FINDING_COST: f32 = 200.0;
/// So many matches in a sample show that they are common enough.
const SAMPLED_MATCHES: usize = 4;

impl<'a> Lowering<'_, 'a> {
    /// The rows whose text in `column`, once it is in `case`, gives the wanted answer to a `test` of constants.
    pub(super) fn test_text(
        &self,
        column: Stored<'a>,
        case: Case,
        test: Test<'a>,
        want: Want,
    ) -> Logic<'a> {
        let (prefix, is_enough) = match (&test, case) {
            (Test::Like(pattern), Case::Unchanged) => pattern.prefix(),
            _ => Default::default(),
        };
        let prefix = prefix.as_bytes();
        let start = column.partition_text(|text| text < prefix);
        let codes = start..column.partition_text(|text| text < prefix || text.starts_with(prefix));
        if is_enough {
            return want.member(column, vec![codes]);
        }
        let condition = want.condition(Formula::column(column, case), test);
        let (rows, reading) = (self.table.rows(), codes.len() as f32 * condition.cost);
        if reading > SMALL_DICTIONARY_COST && rows <= MOST_REPEATS * codes.len() {
            // The most rows that a search may test for each match, and still beat the dictionary.
            let rarest = reading / (MATCHES_MET * (condition.cost + FINDING_COST));
            let sampled = (SAMPLED_MATCHES as f32 * rarest) as u64;
            // Stepping by the golden ratio spreads any part of the sample over all rows.
            let positions =
                (0..sampled).map(|at| (u64::from((at * 0x9E37_79B9) as u32) * rows as u64) >> 32);
            if positions
                .filter(|&at| condition.matches(at as u32))
                .nth(SAMPLED_MATCHES - 1)
                .is_some()
            {
                return Logic::Computed(Box::new(condition));
            }
        }
        let (dictionary, mut ranges) = (column.dictionary(), Ranges::new());
        for code in codes {
            let text = str::from_utf8(dictionary.bytes(code)).unwrap_or_default();
            if condition.test.of(Some(Scalar::Text(text, case)), 0) == Some(true) {
                push_code(&mut ranges, code);
            }
        }
        want.member(column, ranges)
    }
}
