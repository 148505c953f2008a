//! Writes results in the format of `benches/results`, which `scripts/records.py` describes.

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use serde_json::{Value, json};

use crate::Result;

/// Prints the measures of one case, and [appends their records](append_records).
pub fn record(benchmark: &str, case: &str, measures: &[(&str, f64)]) -> Result {
    let shown = measures.iter().map(|(measure, value)| format!("{measure} {value:.3}"));
    println!("{case}: {}", Vec::from_iter(shown).join("; "));
    append_records(benchmark, case, measures.iter().map(|&(name, value)| (name, value.into())))
}

/// Appends a record of each measure to the benchmark's file, in the folder that the environment
/// variable `AIRSHIP_RECORDS` names. Does nothing if that is not set.
pub fn append_records<'a>(
    benchmark: &str,
    case: &str,
    measures: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result {
    let Some(folder) = env::var_os("AIRSHIP_RECORDS") else { return Ok(()) };
    let path = PathBuf::from(folder).join(format!("{benchmark}.jsonl"));
    let mut file = fs::File::options().create(true).append(true).open(path)?;
    let (commit, processor) = (commit()?, processor());
    for (measure, value) in measures {
        let record = json!({
            "benchmark": benchmark, "case": case, "measure": measure, "value": value,
            "commit": commit, "processor": processor,
        });
        writeln!(file, "{record}")?;
    }
    Ok(())
}

fn commit() -> Result<String> {
    let describe = ["-C", env!("CARGO_MANIFEST_DIR"), "describe", "--always", "--dirty"];
    let output = Command::new("git").args(describe).arg("--exclude=*").output()?;
    Ok(String::from_utf8(output.stdout)?.trim().into())
}

fn processor() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    name.map_or(env::consts::ARCH, |(_, name)| name).into()
}
