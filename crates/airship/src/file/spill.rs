//! Vectors spilled to temporary files, for a build or a writer in a limited memory. The files are
//! unlinked, so nothing is left of them however the process ends.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use airship_distance::internal::{padded_stride, permute};
use airship_distance::{ElementType, VectorsView};
use bytemuck::cast_slice;
use memmap2::Mmap;

use super::trim::Trim;
use crate::Error;

/// The bytes that are buffered for one write.
const WRITE_BUFFER: usize = 1 << 20;

/// Streams floats to a temporary file as they are read. For the command; not a stable interface.
#[derive(Debug)]
pub struct Spool(BufWriter<File>, PathBuf);

/// The floats of a [`Spool`], mapped.
#[derive(Debug)]
pub struct Spooled(Arc<Mmap>, #[allow(dead_code, reason = "it works until it is dropped")] Trim);

impl Spool {
    /// An empty spool in `folder`.
    pub fn new(folder: &Path) -> Result<Self, Error> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| unwritten(folder, cause))?;
        Ok(Self(BufWriter::with_capacity(WRITE_BUFFER, file), folder.to_owned()))
    }

    /// Appends `values`.
    pub fn push(&mut self, values: &[f32]) -> Result<(), Error> {
        self.0.write_all(cast_slice(values)).map_err(|cause| unwritten(&self.1, cause))
    }

    /// Maps the floats that have been pushed so far.
    pub fn finish(&mut self) -> Result<Spooled, Error> {
        let map = self.0.flush().and_then(|()| map(self.0.get_ref()));
        let map = map.map_err(|cause| unwritten(&self.1, cause))?;
        Ok(Spooled(map.clone(), Trim::new(vec![map])))
    }
}

impl Spooled {
    /// The floats, in the order that they were pushed.
    pub fn values(&self) -> &[f32] {
        cast_slice(&self.0)
    }
}

/// A mapped temporary file of vectors, in the padded layout of an index's `vectors` section.
pub(crate) struct Spilled {
    pub(super) map: Arc<Mmap>,
    pub(super) checksum: u32,
    shape: Shape,
    _trim: Trim,
}

/// The element type and the size of a matrix of vectors.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) element: ElementType,
    pub(crate) dim: usize,
    pub(crate) rows: usize,
}

/// One vector to copy: its source, its row there, and its slot in the new file.
pub(crate) type Move<'a> = (VectorsView<'a>, u32, u32);

impl Spilled {
    /// `moves` must fill each slot once. They are fastest in source order, which reads
    /// sequentially.
    pub(crate) fn new<'a>(
        folder: &Path,
        memory: usize,
        shape: Shape,
        moves: impl Iterator<Item = Move<'a>>,
    ) -> Result<Self, Error> {
        let write = || {
            let mut file = tempfile::tempfile_in(folder)?;
            let checksum = sort_into(&mut file, memory, shape, moves)?;
            Ok((map(&file)?, checksum))
        };
        let (map, checksum) = write().map_err(|cause| unwritten(folder, cause))?;
        Ok(Self { _trim: Trim::new(vec![map.clone()]), map, checksum, shape })
    }

    pub(crate) fn view(&self) -> VectorsView<'_> {
        let Shape { element, dim, rows } = self.shape;
        let view = VectorsView::padded(cast_slice(&self.map), element, dim, rows);
        view.expect("the file has this shape").on_disk(true)
    }
}

/// An external distribution sort, since a disk is slow at scattered writes. Rows are first dealt
/// into runs of slots that fit in `memory` bytes, and then each run is permuted in memory. Returns
/// the file's checksum.
fn sort_into<'a>(
    file: &mut File,
    memory: usize,
    Shape { element, dim, rows }: Shape,
    moves: impl Iterator<Item = Move<'a>>,
) -> io::Result<u32> {
    let stride = padded_stride(element, dim);
    let run_rows = (memory.max(WRITE_BUFFER) / (stride + 4)).clamp(1, rows.max(1));
    let runs = rows.div_ceil(run_rows);
    let (mut waiting, mut dealt) = (vec![Vec::new(); runs], vec![0; runs]);
    let (mut sources, mut values) = (vec![0; rows], vec![0.0; dim]);
    let seek = |file: &mut File, row: usize| file.seek(SeekFrom::Start(row as u64 * stride as u64));
    for (vectors, row, slot) in moves {
        let run = slot as usize / run_rows;
        let (bytes, start) = (&mut waiting[run], run * run_rows);
        sources[slot as usize] = dealt[run] as u32;
        dealt[run] += 1;
        vectors.read(row as usize, &mut values);
        let filled = bytes.len();
        bytes.resize(filled + stride, 0);
        element.write(&values, &mut bytes[filled..]);
        if bytes.len() >= WRITE_BUFFER.min(memory / 2 / runs)
            || dealt[run] == run_rows.min(rows - start)
        {
            seek(file, start + dealt[run] - bytes.len() / stride)?;
            file.write_all(bytes)?;
            bytes.clear();
        }
    }
    drop(waiting);

    let (mut bytes, mut checksum) = (Vec::new(), crc32fast::Hasher::new());
    for (run, sources) in sources.chunks(run_rows).enumerate() {
        bytes.resize(sources.len() * stride, 0);
        seek(file, run * run_rows)?;
        file.read_exact(&mut bytes)?;
        permute(&mut bytes, stride, sources.to_vec());
        seek(file, run * run_rows)?;
        file.write_all(&bytes)?;
        checksum.update(&bytes);
    }
    let padding = &[0; 64][..(rows * stride).next_multiple_of(64) - rows * stride];
    file.write_all(padding)?;
    checksum.update(padding);
    Ok(checksum.finalize())
}

fn map(file: &File) -> io::Result<Arc<Mmap>> {
    // Some file systems report a full disk only on a sync, and would otherwise lose mapped pages.
    file.sync_data()?;
    // SAFETY: the file has no holes, and no name for another program to open. What is mapped of it
    // is never written again: a spool only appends.
    Ok(Arc::new(unsafe { Mmap::map(file)? }))
}

fn unwritten(folder: &Path, cause: io::Error) -> Error {
    Error::Write { path: folder.to_owned(), cause }
}
