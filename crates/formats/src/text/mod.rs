//! Text files: decoding, and the formats that are not tables.

mod decode;
pub(crate) mod libsvm;
mod lines;
pub(crate) mod vector;
pub(crate) mod word2vec;

pub(crate) use lines::Lines;

use crate::{InputFormat, json};

/// Tells the text formats apart by name, or else by the first lines.
pub(crate) fn format(lines: &Lines) -> InputFormat {
    let mut filled = lines.ahead().map(str::trim).filter(|line| !line.is_empty()).peekable();
    let first = filled.peek().copied().unwrap_or("");
    let is_json = first.starts_with(['{', '[']) && (first.len() == 1 || json::is_json(first));
    let starts_array = first.starts_with("[{")
        || first
            .strip_prefix("[[")
            .is_some_and(|rest| rest.starts_with(|c: char| c == '-' || c.is_ascii_digit()));
    match lines.extension() {
        "json" | "jsonl" | "ndjson" => InputFormat::JsonLines,
        "libsvm" | "svm" | "svmlight" => InputFormat::Libsvm,
        _ if is_json => InputFormat::JsonLines,
        "csv" | "tsv" => InputFormat::Csv,
        _ if starts_array => InputFormat::JsonLines,
        _ if filled.any(libsvm::has_pairs) => InputFormat::Libsvm,
        _ => InputFormat::Csv,
    }
}
