//! Stops a commit at each of its steps, in every way that a process, a disk or the power can.

use std::io;

use super::*;
use crate::{All, Error, Index, Writer};

#[derive(Clone)]
enum Step {
    Write(usize, Vec<u8>),
    Cut(usize),
    Sync,
}

/// Records the steps. The one numbered `fails` does half its work, if it is a long write, and fails.
struct Recorder {
    steps: Vec<Step>,
    fails: Option<usize>,
}

impl Recorder {
    fn record(&mut self, mut step: Step) -> io::Result<()> {
        if self.fails != Some(self.steps.len()) {
            self.steps.push(step);
            return Ok(());
        }
        if let Step::Write(1.., bytes) = &mut step {
            bytes.truncate(bytes.len() / 2);
            self.steps.push(step);
        }
        self.fails = None;
        Err(io::ErrorKind::StorageFull.into())
    }
}

impl Disk for Recorder {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.record(Step::Write(offset as usize, bytes.to_vec()))
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.record(Step::Cut(length as usize))
    }

    fn sync(&mut self) -> io::Result<()> {
        self.record(Step::Sync)
    }
}

fn replayed<'a>(file: &[u8], steps: impl IntoIterator<Item = &'a Step>) -> Vec<u8> {
    let mut file = file.to_vec();
    for step in steps {
        match step {
            Step::Write(at, bytes) => {
                file.resize(file.len().max(at + bytes.len()), 0);
                file[*at..][..bytes.len()].copy_from_slice(bytes);
            }
            Step::Cut(length) => file.resize(*length, 0),
            Step::Sync => {}
        }
    }
    file
}

fn live_rows(index: &Index) -> Vec<u32> {
    index.check().unwrap();
    index.search(&[0.0f32], All, usize::MAX).unwrap().iter().map(|hit| hit.row).collect()
}

/// The rows that `file` opens with, once it has been seen to take another commit.
fn recovered(file: &[u8]) -> Result<Vec<u32>, Error> {
    let copy = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&copy, file).unwrap();
    let rows = live_rows(&Index::open(&copy)?);
    let mut writer = Writer::open(&copy)?;
    writer.delete_rows([299])?;
    writer.commit()?;
    let left: Vec<u32> = rows.iter().copied().filter(|&row| row != 299).collect();
    assert_eq!(live_rows(&Index::open(&copy)?), left);
    Ok(rows)
}

#[test]
fn a_commit_is_whole_or_absent_wherever_it_stops() {
    let values: Vec<f32> = (0..300).map(|row| row as f32).collect();
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    Index::builder(&values, 1).build().unwrap().save(&path).unwrap();
    // The first commit to a file has more steps than later ones.
    for round in 0..2 {
        let (file, old) = (std::fs::read(&path).unwrap(), Index::open(&path).unwrap());
        let mut writer = Writer::in_memory(old.clone());
        writer.add(&[1000.5 + round as f32], 1, []).unwrap();
        writer.delete_rows([round]).unwrap();
        writer.commit().unwrap();
        let (before, after) = (live_rows(&old), live_rows(writer.index()));
        let commit = |fails| {
            let mut disk = Recorder { steps: Vec::new(), fails };
            let header = bytemuck::pod_read_unaligned(&file[..HEADER]);
            (append(&mut disk, header, &writer.index().contents()), disk.steps)
        };
        let (outcome, steps) = commit(None);
        outcome.unwrap();

        for done in 0..=steps.len() {
            // A killed process leaves all its steps. A power cut may lose any since the last sync.
            let synced = steps[..done].iter().rposition(|it| matches!(it, Step::Sync)).unwrap_or(0);
            for lost in (synced..done).map(Some).chain([None]) {
                let kept = steps[..done].iter().enumerate().filter(|&(at, _)| Some(at) != lost);
                let rows = recovered(&replayed(&file, kept.map(|(_, step)| step))).unwrap();
                assert!(rows == after || (rows == before && done < steps.len()), "{done} {lost:?}");
            }
        }
        // By the last sync the header is written, so that one alone cannot be taken back.
        for fails in 0..steps.len() - 1 {
            let (outcome, taken) = commit(Some(fails));
            let left = replayed(&file, &taken);
            assert!(outcome.is_err() && (left == file || fails == steps.len() - 2), "{fails}");
            assert_eq!(recovered(&left).unwrap(), before);
        }
        let whole = replayed(&file, &steps);
        for length in (0..whole.len()).step_by(32).chain([whole.len() - 1]) {
            assert!(recovered(&whole[..length]).is_err(), "cut at {length}");
        }
        std::fs::write(path.with_extension("new"), whole).unwrap();
        std::fs::rename(path.with_extension("new"), &path).unwrap();
    }
}
