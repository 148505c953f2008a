//! The functions on lists.

use crate::sql::operator::Relation;

#[derive(Clone, Copy)]
pub(super) enum ListFunction {
    Contains,
    Relates(Relation),
}

const FUNCTIONS: [(&str, ListFunction); 4] = [
    ("contains", ListFunction::Contains),
    ("has", ListFunction::Contains),
    ("has_any", ListFunction::Relates(Relation::Overlaps)),
    ("has_all", ListFunction::Relates(Relation::Covers)),
];

impl ListFunction {
    pub(super) fn named(name: &str) -> Option<Self> {
        let rest = ["list_", "array_"].into_iter().find_map(|prefix| {
            let (start, rest) = name.split_at_checked(prefix.len())?;
            start.eq_ignore_ascii_case(prefix).then_some(rest)
        })?;
        FUNCTIONS.iter().find(|(known, _)| rest.eq_ignore_ascii_case(known)).map(|found| found.1)
    }
}
