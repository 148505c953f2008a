//! Atomic file replacement: write a temporary file, sync it, rename it and sync the folder. A crash
//! leaves either the old file or the new one, whole.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use super::access;

/// The most symbolic links to follow, as in Linux.
const MOST_LINKS: usize = 40;

/// Has `write` fill a temporary file beside `path`, then syncs it and renames it over `path`.
pub fn replace(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    write_through(&temporary_name(), path, true, write)
}

/// Like [`replace`], but fails if `path` exists by the time of the rename, and leaves that file.
pub(crate) fn create(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    write_through(&temporary_name(), path, false, write)
}

fn temporary_name() -> tempfile::Builder<'static, 'static> {
    let mut name = tempfile::Builder::new();
    name.prefix(".airship-").suffix(".tmp");
    name
}

/// [`replace`] or, unless it `replaces`, [`create`], with the temporary file named by `name`.
pub(super) fn write_through(
    name: &tempfile::Builder<'_, '_>,
    path: &Path,
    replaces: bool,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    let path = followed(path)?;
    let old = path.metadata().ok();
    let folder = path.parent().filter(|_| old.as_ref().is_none_or(Metadata::is_file));
    let folder = folder.ok_or_else(|| io::Error::other("it is not a regular file"))?;
    let mut temporary = name.make_in(folder, |new| access::create(new, old.is_some()))?;
    if let Some(old) = old {
        access::inherit(temporary.as_file(), &path, &old)?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    let file =
        if replaces { temporary.persist(&path) } else { temporary.persist_noclobber(&path) }?;
    sync_rename(folder, &file)
        .map_err(|cause| explained("it is in place, but may not outlast a power cut", cause))
}

/// A rename is durable only once its folder is synced. If the folder cannot be opened, or its file
/// system cannot sync folders, this syncs `file` again, which does as much on journalling file
/// systems.
fn sync_rename(folder: &Path, file: &File) -> io::Result<()> {
    use io::ErrorKind::*;
    let cannot = |cause: &io::Error| {
        #[cfg(unix)]
        if cause.raw_os_error() == Some(libc::EBADF) {
            return true;
        }
        is_refusal(cause) || matches!(cause.kind(), InvalidInput | Unsupported)
    };
    match File::open(folder).map(|folder| folder.sync_all()) {
        Ok(Err(cause)) if !cannot(&cause) => Err(cause),
        Ok(Ok(())) => Ok(()),
        _ => file.sync_all(),
    }
}

/// Prefixes an error's message with `words`. The system's error stays as the `source`, and so keeps
/// its error number.
pub(super) fn explained(words: &'static str, cause: io::Error) -> io::Error {
    #[derive(Debug, thiserror::Error)]
    #[error("{0} ({1})")]
    struct Explained(&'static str, #[source] io::Error);

    io::Error::new(cause.kind(), Explained(words, cause))
}

/// Whether the error means that a folder forbids creating or replacing a file. The file itself may
/// still be writable.
pub(crate) fn is_refusal(cause: &io::Error) -> bool {
    use io::ErrorKind::*;
    // A container gives the last two for a file that is bind-mounted into it.
    matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
}

/// The absolute path that `path`'s symbolic links lead to, whether or not a file is there yet.
pub(super) fn followed(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MOST_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("its symbolic links go round in a loop"))
}
