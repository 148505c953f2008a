//! Names the SQL that filters lack, and says what to write in its place.

use super::function::ListFunction;
use crate::error::quote;

const ARITHMETIC: &str = "there are only + - * / // and %";
const CAST: &str = "write a value of the column's type, such as DATE '2024-01-31'";
const PATTERN: &str = "use LIKE or ILIKE";

/// A symbol, what it is, and the remedy. A symbol comes before any that it starts with.
const SYMBOLS: [(&str, &str, &str); 13] = [
    ("&&", "the operator", "write AND, or list_has_any(column, ['a', 'b']) for lists"),
    ("||", "the operator", "write OR, or join the texts beforehand"),
    ("::", "a cast with", CAST),
    ("->", "the operator", "write a nested name with dots, such as metadata.source"),
    ("!~", "the operator", PATTERN),
    ("~", "the operator", PATTERN),
    ("^@", "the operator", PATTERN),
    ("!", "the operator", "write NOT"),
    ("&", "the operator", "write AND"),
    ("|", "the operator", "write OR"),
    ("**", "arithmetic with", ARITHMETIC),
    ("^", "arithmetic with", ARITHMETIC),
    ("`", "a name in", "put the name in double quotes"),
];

const KEYWORDS: [(&str, &str); 12] = [
    ("SELECT", "write the subquery's values in a list"),
    ("EXISTS", "write the subquery's values in a list"),
    ("CASE", "combine the conditions with AND and OR"),
    ("CAST", CAST),
    ("TRY_CAST", CAST),
    ("INTERVAL", "write the date or time itself"),
    ("ANY", "write value IN column, or column IN (1, 2)"),
    ("ALL", "write a condition for each value, or use list_has_all"),
    ("COLLATE", "use ILIKE or lower to ignore case"),
    ("SIMILAR", PATTERN),
    ("REGEXP", PATTERN),
    ("GLOB", PATTERN),
];

pub(super) fn of_function(name: &str) -> String {
    if ListFunction::named(name).is_some() {
        return format!("{name} is a condition and not a value; write it alone, or after NOT");
    }
    of_keyword(name).unwrap_or_else(|| {
        format!(
            "the function {} is not supported; there are only abs, coalesce, geo_distance, length, lower, upper, list_contains, list_has_any and list_has_all",
            quote(name)
        )
    })
}

/// For an unexpected `token` at `at`, if it shows what was meant.
pub(super) fn of_token(sql: &str, at: usize, token: &str) -> Option<String> {
    let (before, rest) = sql.split_at(at);
    // The first of the two characters has been read as a comparison.
    let shift =
        ["<<", ">>"].into_iter().find(|shift| sql.get(at.wrapping_sub(1)..=at) == Some(shift));
    let shift = shift.map(|shift| (shift, "arithmetic with", ARITHMETIC));
    let symbol = SYMBOLS.into_iter().find(|(symbol, ..)| rest.starts_with(symbol));
    if let Some((symbol, what, remedy)) = shift.or(symbol).filter(|_| token != "!=") {
        return Some(format!("{what} {symbol} is not supported; {remedy}"));
    }
    // Such a keyword is read as a column's name, so the fault shows only at the next token.
    let previous = before.trim_end().rsplit(|c: char| !c.is_alphanumeric() && c != '_').next();
    of_keyword(previous.unwrap_or_default()).or_else(|| of_keyword(token))
}

fn of_keyword(word: &str) -> Option<String> {
    let (keyword, remedy) = KEYWORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known))?;
    Some(format!("{keyword} is not supported; {remedy}"))
}
