//! Lists inside one field.

/// One element of a list. `None` is null.
pub(super) type Item = Option<String>;

/// What stands in a list.
#[derive(Default)]
pub(super) struct List {
    pub(super) items: Vec<Item>,
    pub(super) has_quoted: bool,
    pub(super) has_bare: bool,
}

/// A list as JSON, Python, NumPy or DuckDB writes it: `["a", null]`, `['a', None]`, `['a' 'b']`
/// or `[a, NULL]`.
pub(super) fn bracketed(text: &str) -> Option<List> {
    parse(text.strip_prefix('[')?.strip_suffix(']')?)
}

/// What stands between a list's brackets.
fn parse(inside: &str) -> Option<List> {
    let (mut rest, mut list) = (inside.trim(), List::default());
    let is_spaced = rest.split_whitespace().all(|item| item.parse::<i64>().is_ok());
    let is_end = |c: char| c == ',' || (is_spaced && c.is_whitespace());
    while !rest.is_empty() {
        let item;
        if rest.starts_with(['"', '\'']) {
            (item, rest) = quoted(rest)?;
            list.has_quoted = true;
            list.items.push(Some(item));
        } else {
            let bare;
            (bare, rest) = rest.split_at(rest.find(is_end).unwrap_or(rest.len()));
            let item =
                Some(bare.trim()).filter(|bare| !["null", "NULL", "None", "NaN"].contains(bare));
            if bare.is_empty() || bare.contains(['[', '{']) {
                return None;
            }
            list.has_bare |= item.is_some();
            list.items.push(item.map(str::to_owned));
        }
        let next = rest.trim_start();
        rest = match next.strip_prefix(',') {
            Some(next) => next.trim_start(),
            None if next.is_empty() || is_spaced => next,
            None if next.len() < rest.len() && next.starts_with(['"', '\'']) => next,
            None => return None,
        };
    }
    Some(list)
}

/// The string that starts `text`, and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut chars = text.chars();
    let quote = chars.next()?;
    // Respelled as JSON, whose parser knows the escapes.
    let mut json = String::from('"');
    loop {
        match chars.next()? {
            c if c == quote => break,
            '\\' => match chars.next()? {
                '\'' => json.push('\''),
                'x' => json.push_str("\\u00"),
                c => json.extend(['\\', c]),
            },
            '"' => json.push_str("\\\""),
            c => json.push(c),
        }
    }
    json.push('"');
    Some((serde_json::from_str(&json).ok()?, chars.as_str()))
}

/// The items of a column that is known to hold lists, where Postgres's `{a,b}`, Python's
/// `('a', 'b')`, `a;b`, `a|b` and `a,b` are lists too.
pub(super) fn items(text: &str) -> Option<Vec<Item>> {
    if text.starts_with('[') {
        return bracketed(text).map(|list| list.items);
    }
    if let Some(inside) = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
        return parse(inside).map(|list| list.items);
    }
    // Other text may start and end with a remark in brackets.
    let tuple = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let is_tuple = |inside: &&str| {
        inside.is_empty()
            || inside.starts_with(['"', '\''])
            || (inside.contains(',') && !inside.contains(')'))
    };
    if let Some(list) = tuple.filter(is_tuple).and_then(parse) {
        return Some(list.items);
    }
    let mark = [';', '|'].into_iter().find(|&mark| text.contains(mark)).unwrap_or(',');
    let items = text.split(mark).map(str::trim).filter(|item| !item.is_empty());
    Some(items.map(|item| Some(item.to_owned())).collect())
}
