//! Notes on several files, where each is told once however many parts it holds for.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::error::printable;

/// Each note, and the files that it is about.
#[derive(Debug, Default)]
pub struct Notes {
    in_order: Vec<(String, Vec<PathBuf>)>,
    positions: HashMap<String, usize>,
}

impl Notes {
    pub(super) fn add(&mut self, path: &Path, notes: impl IntoIterator<Item = String>) {
        for note in notes {
            let at = *self.positions.entry(note.clone()).or_insert(self.in_order.len());
            match self.in_order.get_mut(at) {
                Some((_, paths)) if paths.iter().any(|known| known == path) => {}
                Some((_, paths)) => paths.push(path.to_owned()),
                None => self.in_order.push((note, vec![path.to_owned()])),
            }
        }
    }

    /// Takes the notes so far, each after its file's name.
    pub fn lines(&mut self) -> Vec<String> {
        let line = |(note, paths): (String, Vec<PathBuf>)| {
            let first = printable(&paths[0].to_string_lossy());
            match paths.len() - 1 {
                0 => format!("{first}: {note}"),
                more => format!("{first} and {more} more: {note}"),
            }
        };
        self.positions.clear();
        self.in_order.drain(..).map(line).collect()
    }
}
