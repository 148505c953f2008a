//! The functions on lists.

use crate::sql::operator::Relation;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Contains,
    Relates(Relation),
}

const FUNCTIONS: [(&str, Function); 4] = [
    ("contains", Function::Contains),
    ("has", Function::Contains),
    ("has_any", Function::Relates(Relation::Overlaps)),
    ("has_all", Function::Relates(Relation::Covers)),
];

impl Function {
    pub(super) fn named(name: &str) -> Option<Self> {
        let rest = ["list_", "array_"].into_iter().find_map(|prefix| {
            let (start, rest) = name.split_at_checked(prefix.len())?;
            start.eq_ignore_ascii_case(prefix).then_some(rest)
        })?;
        FUNCTIONS.iter().find(|(known, _)| rest.eq_ignore_ascii_case(known)).map(|found| found.1)
    }
}
