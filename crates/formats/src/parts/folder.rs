//! The files of a data set that Spark, pandas or Hugging Face wrote to a folder.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::error::{Result, fault, listed};
use crate::natural::pieces;

/// Links can make a folder its own member.
const MAX_DEPTH: usize = 32;
/// Files that describe a data set, and hold none of its rows.
const DESCRIPTIONS: [&str; 4] =
    ["dataset_info.json", "dataset_infos.json", "dataset_dict.json", "state.json"];
const OTHER_KINDS: [&str; 7] = ["md", "py", "yaml", "yml", "crc", "lock", "airship"];

/// The parts under a folder, in the order of their numbers.
pub(super) fn files(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    gather(folder, 0, &mut files)?;
    files.sort_by(|a, b| {
        pieces(&a.to_string_lossy()).cmp(pieces(&b.to_string_lossy())).then(a.cmp(b))
    });
    let shown = |paths: &[PathBuf]| {
        let names = paths.iter().map(|it| it.strip_prefix(folder).unwrap_or(it).to_string_lossy());
        listed(names.collect::<Vec<_>>().iter().map(|name| &**name))
    };
    let skipped: Vec<_> = files.extract_if(.., |path| !holds_rows(path)).collect();
    let first = files.first().ok_or_else(|| fault!(Invalid, "the folder holds no data files"))?;
    if let Some(other) = files.iter().find(|path| kind(path) != kind(first)) {
        let both = shown(&[first.clone(), other.clone()]);
        return Err(fault!(
            Ambiguous,
            "the folder holds files of several kinds, such as {both}; name the parts themselves"
        ));
    }
    notes.push(format!("the parts are {}", shown(&files)));
    notes.extend((!skipped.is_empty()).then(|| format!("not read: {}", shown(&skipped))));
    Ok(files)
}

fn gather(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(fault!(Limit, "its folders are past the limit of {MAX_DEPTH} deep"));
    }
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if matches!(&*name, "_delta_log" | ".hoodie") {
            return Err(fault!(
                Invalid,
                "the folder is a versioned table, whose files keep old rows; export it as Parquet"
            ));
        } else if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        } else if path.is_dir() {
            gather(&path, depth + 1, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

fn holds_rows(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    // Hugging Face keeps what was derived from a data set among its parts.
    let is_derived = name.starts_with("cache-") && name.ends_with(".arrow");
    let is_notice = name.starts_with("README") || name.starts_with("LICEN");
    !(is_derived
        || is_notice
        || DESCRIPTIONS.contains(&&*name)
        || OTHER_KINDS.contains(&&*kind(path)))
}

/// The extension, not counting `.gz`.
fn kind(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

/// The columns in folder names such as `lang=de`: all under `named`, and those right above it.
pub(super) fn partitions(file: &Path, named: &Path) -> Vec<(String, Option<String>)> {
    fn pair(folder: &Path) -> Option<(String, Option<String>)> {
        let (name, value) = folder.file_name().and_then(OsStr::to_str)?.split_once('=')?;
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let value = (value != "__HIVE_DEFAULT_PARTITION__").then(|| decoded(value));
        (!name.is_empty()).then(|| (decoded(name), value))
    }
    let is_inside = |folder: &Path| folder.starts_with(named) && folder != named;
    let folders = file.ancestors().skip(1).take_while(|it| is_inside(it) || pair(it).is_some());
    let mut pairs: Vec<_> = folders.filter_map(pair).collect();
    pairs.reverse();
    pairs
}
