//! Text files: decoding, and the formats that are not tables.

mod decode;
pub(crate) mod json;
pub(crate) mod libsvm;
mod lines;
pub(crate) mod vector;

pub(crate) use lines::Lines;

use crate::InputFormat;

/// Tells the text formats apart by name, or else by the first lines.
pub(crate) fn format(lines: &Lines) -> InputFormat {
    let mut filled = lines.ahead().map(str::trim).filter(|line| !line.is_empty()).peekable();
    let first = filled.peek().copied().unwrap_or("");
    let is_json = first.starts_with(['{', '['])
        && (first.len() == 1 || serde_json::from_str::<serde::de::IgnoredAny>(first).is_ok());
    match lines.extension() {
        "json" | "jsonl" | "ndjson" => InputFormat::JsonLines,
        "libsvm" | "svm" | "svmlight" => InputFormat::Libsvm,
        _ if is_json => InputFormat::JsonLines,
        "csv" | "tsv" => InputFormat::Csv,
        _ if filled.any(libsvm::has_pairs) => InputFormat::Libsvm,
        _ => InputFormat::Csv,
    }
}
