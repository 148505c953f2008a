//! Notices a footer that is as wide as its table.

use super::record::Record;
use crate::error::{Quoted, Result, fault};
use crate::infer::is_value;

/// Refuses a last row that may sum up or sign the table. `rows` counts it.
pub(super) fn refuse(last: &Record, follows_gap: bool, rows: usize) -> Result<()> {
    let text = last.filled().next().unwrap_or("");
    let label = text.trim_end_matches(':').to_lowercase();
    let is_total = ["total", "totals", "grand total", "subtotal", "sum"].contains(&label.as_str());
    let is_remark = ["#", "source:", "note:", "total:", "generated ", "exported ", "end of "]
        .iter()
        .any(|start| label.starts_with(start) && label.contains(' '));
    let is_count = label.starts_with(['(', '['])
        && (label.ends_with(" rows)") || label.ends_with(" rows affected)"));
    let stands_alone = last.filled().count() == 1;
    let is_set_apart = follows_gap && last.len() > 1 && !is_value(text);
    if rows > 1 && (is_total || (stands_alone && (is_remark || is_count || is_set_apart))) {
        return Err(fault!(
            Ambiguous,
            "the last row, {}, looks like a footer; drop it with --limit {}, or keep it with \
             --limit {rows}",
            Quoted(text),
            rows - 1
        )
        .on_line(last.line));
    }
    Ok(())
}
