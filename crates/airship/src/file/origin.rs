//! The file that an index was opened from, remembered so that later commits can be detected.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::table::Header;
use crate::Error;

/// The file's path, and its header when the index was opened or committed.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(super) path: PathBuf,
    pub(super) header: Header,
}

impl Origin {
    pub(crate) fn file_bytes(&self) -> u64 {
        self.header.file_bytes
    }

    pub(crate) fn has_newer(&self) -> Result<bool, Error> {
        let header = regular(&self.path).and_then(File::open).and_then(|file| Header::read(&file));
        let header = header.map_err(|cause| Error::Read { path: self.path.clone(), cause })?;
        Ok(!header.is_same_state(self.header))
    }
}

/// Checks that `path` is a regular file. Call it before opening, because opening a pipe can block.
pub(super) fn regular(path: &Path) -> io::Result<&Path> {
    let is_file = path.metadata()?.is_file();
    is_file.then_some(path).ok_or_else(|| io::Error::other("it is not a regular file"))
}
