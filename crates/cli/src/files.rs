//! Writing outputs without losing anything.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

/// Refuses, before any long work, outputs that would overwrite an input or cannot be written.
pub(crate) fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    let same = |a: &Path, b: &Path| match (a.is_file(), b.is_file()) {
        (true, true) => same_file::is_same_file(a, b).unwrap_or(false),
        _ => resolved(a).is_some_and(|a| Some(a) == resolved(b)),
    };
    for (i, &output) in outputs.iter().enumerate().filter(|(_, output)| !is_device(output)) {
        if inputs.iter().any(|input| same(input, output)) {
            bail!("{output:?} is both an input and an output; write to another path");
        }
        if outputs[..i].iter().any(|other| same(other, output)) {
            bail!("{output:?} is named for two outputs; give each its own path");
        }
        if output.is_dir() {
            bail!("{output:?} is a folder; name a file to write");
        }
        let absolute = std::path::absolute(output)?;
        tempfile::tempfile_in(absolute.parent().unwrap_or(&absolute)).with_context(|| {
            format!("cannot write {output:?}; check that its folder exists and is writable")
        })?;
    }
    Ok(())
}

/// The real path of a file that need not exist yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}

/// Such as a pipe or `/dev/stdout`, which is written to and not replaced.
fn is_device(path: &Path) -> bool {
    let standard =
        ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
    standard || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Writes to standard output, or replaces a file once all of its new content is written.
pub(crate) fn write(
    path: Option<&Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut sink = BufWriter::new(sink);
        content(&mut sink)?;
        sink.flush()
    };
    let Some(path) = path else {
        return buffered(&mut io::stdout().lock()).context("cannot write to standard output");
    };
    let written = if is_device(path) {
        File::options().append(true).open(path).and_then(|mut file| buffered(&mut file))
    } else {
        airship::replace_file(path, |file| buffered(file))
    };
    written.with_context(|| format!("cannot write {path:?}"))
}

/// Whether the reader of an output went away, as `head` does.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
