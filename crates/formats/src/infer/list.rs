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

/// A list as JSON, Python or DuckDB writes it: `["a", null]`, `['a', None]` or `[a, NULL]`.
pub(super) fn bracketed(text: &str) -> Option<List> {
    let mut rest = text.strip_prefix('[')?.strip_suffix(']')?.trim();
    let mut list = List::default();
    while !rest.is_empty() {
        let item;
        if rest.starts_with(['"', '\'']) {
            (item, rest) = quoted(rest)?;
            list.has_quoted = true;
            list.items.push(Some(item));
        } else {
            let bare;
            (bare, rest) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
            let item = Some(bare.trim()).filter(|bare| !["null", "NULL", "None"].contains(bare));
            if bare.is_empty() || bare.contains(['[', '{']) {
                return None;
            }
            list.has_bare |= item.is_some();
            list.items.push(item.map(str::to_owned));
        }
        rest = rest.trim_start();
        if !rest.is_empty() {
            rest = rest.strip_prefix(',')?.trim_start();
        }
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

/// The items of a column that is known to hold lists, where `a;b`, `a|b` and `a,b` are lists too.
pub(super) fn items(text: &str) -> Option<Vec<Item>> {
    if text.starts_with('[') {
        return bracketed(text).map(|list| list.items);
    }
    let mark = [';', '|'].into_iter().find(|&mark| text.contains(mark)).unwrap_or(',');
    let items = text.split(mark).map(str::trim).filter(|item| !item.is_empty());
    Some(items.map(|item| Some(item.to_owned())).collect())
}
