//! The spellings of true, false and nothing.

const BOOLEANS: [(&str, &str); 10] = [
    ("true", "false"),
    ("yes", "no"),
    ("on", "off"),
    ("wahr", "falsch"),
    ("vrai", "faux"),
    ("verdadero", "falso"),
    ("ja", "nein"),
    ("oui", "non"),
    ("t", "f"),
    ("y", "n"),
];

pub(super) fn boolean(text: &str) -> Option<bool> {
    BOOLEANS.iter().find_map(|(yes, no)| {
        let is_yes = text.eq_ignore_ascii_case(yes);
        (is_yes || text.eq_ignore_ascii_case(no)).then_some(is_yes)
    })
}

/// Whether a column is boolean. A column of nothing but `F`, `ON` or `ja` is more likely a code.
pub(super) fn are_booleans<'a>(values: impl Iterator<Item = &'a str>) -> bool {
    let (mut seen, mut is_clear) = ([false; 2], false);
    for text in values {
        let Some(value) = boolean(text) else { return false };
        seen[usize::from(value)] = true;
        is_clear |= text.len() > 2 || text == "no" || text == "No";
    }
    is_clear || seen == [true; 2]
}

/// Whether this stands for null in a column that is not text.
pub(crate) fn is_missing(text: &str) -> bool {
    matches!(
        text,
        "" | "-" | "–" | "—" | "?" | "NA" | "N/A" | "n/a" | "#N/A" | "<NA>" | "NaT" | "\\N"
    ) || matches!(text, "null" | "Null" | "NULL" | "None")
}

/// pandas writes this for a missing value of any type.
pub(super) fn is_nan(text: &str) -> bool {
    text.strip_prefix(['-', '+']).unwrap_or(text).eq_ignore_ascii_case("nan")
}
