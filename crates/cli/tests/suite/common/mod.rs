//! Runs the command in a folder of its own.
#![allow(dead_code)]

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `i.airship`: the points (i, 0) for i below 600, with attributes; and `q.csv`.
    pub(crate) fn with_index() -> Self {
        let folder = Self::new();
        folder.write("v.npy", npy(&(0..600).flat_map(|i| [i as f32, 0.0]).collect::<Vec<_>>(), 2));
        let rows = (0..600).map(|i| format!("s{i},{},{}\n", i % 10, i % 2 == 0));
        folder.write("a.csv", "sku,price,even\n".to_owned() + &rows.collect::<String>());
        folder.write("q.csv", "0,0\n100.5,1\n");
        folder.ok("build v.npy --attrs a.csv --id sku -o i.airship");
        folder
    }

    /// With the index `i` and the queries `q.npy`, from [`scatter`].
    pub(crate) fn with_scatter() -> Self {
        let (folder, values) = (Self::new(), scatter());
        let (rows, queries) = values.split_at(SCATTER_ROWS * SCATTER_DIM);
        folder.write("v.npy", npy(rows, SCATTER_DIM));
        folder.write("q.npy", npy(queries, SCATTER_DIM));
        folder.ok("build v.npy -o i");
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Arguments are split at spaces, and `~` stands for a space within one.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_airship"));
        command.current_dir(&self.0).args(arguments.split(' ').map(|word| word.replace('~', " ")));
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Standard error of a run that must succeed.
    pub(crate) fn notes(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let notes = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{notes}");
        notes
    }

    /// Standard output of a run that must succeed.
    pub(crate) fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub(crate) fn json(&self, arguments: &str) -> Vec<Value> {
        let lines = self.ok(&format!("{arguments} --format jsonl"));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Checks the exit code of a run that must fail, and that its message has each of `parts`.
    pub(crate) fn fails(&self, arguments: &str, code: i32, parts: &[&str]) {
        let output = self.run(arguments);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(code), 0), "{message}");
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    }
}

pub(crate) fn npy(values: &[f32], dim: usize) -> Vec<u8> {
    let header = format!(
        "{{'descr': '<f4', 'fortran_order': False, 'shape': ({}, {dim}), }}",
        values.len() / dim
    );
    let mut bytes =
        [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{header:117}\n").as_bytes()].concat();
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
    bytes
}

pub(crate) fn ivecs(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A number that must be there.
#[track_caller]
pub(crate) fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().unwrap_or_else(|| panic!("no number {key} in {object}"))
}

pub(crate) const SCATTER_ROWS: usize = 4000;
pub(crate) const SCATTER_DIM: usize = 24;

/// Scattered points, among which a narrow walk misses some: the rows, then 40 queries.
pub(crate) fn scatter() -> Vec<f32> {
    let value = |at: u32| (at.wrapping_mul(at).wrapping_mul(0x9E37_79B1) >> 22) as f32;
    (0..((SCATTER_ROWS + 40) * SCATTER_DIM) as u32).map(value).collect()
}
