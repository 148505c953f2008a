//! HDF5: the data sets of every group, under dotted names.

use std::io::{self, Cursor, Read};

use hdf5_reader::error::Result as Hdf5Result;
use hdf5_reader::group::Group;
use hdf5_reader::{
    ByteOrder, Dataset, Datatype, H5Type, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem,
    VarLenKind,
};

use super::{Arrays, Entry, unread_type};
use crate::binary::{Element, Kind, Layout};
use crate::error::{Quoted, Result, fault};
use crate::guard::damaged;
use crate::source::Source;

const BLOCK_BYTES: u64 = 4 << 20;
/// Just above what deflate can reach. A data set that claims more was never written.
const MAX_RATIO: u64 = 1100;
/// Links can make a group its own member.
const MAX_GROUPS: usize = 256;

pub(crate) struct Hdf5 {
    sets: Vec<(String, Dataset)>,
    distance: Option<String>,
    /// The most that the file could hold.
    max_bytes: u64,
}

impl Hdf5 {
    pub(crate) fn open(source: &Source) -> Result<Self> {
        let max_bytes = source.file()?.metadata()?.len().saturating_mul(MAX_RATIO);
        let options = OpenOptions::default()
            .with_max_chunk_bytes(max_bytes as usize)
            .with_max_read_bytes(max_bytes as usize);
        let file = Hdf5File::open_with_options(&source.path, options).map_err(damaged)?;
        let root = file.root_group().map_err(damaged)?;
        let distance = root.attribute("distance").and_then(|found| found.read_string()).ok();
        Ok(Hdf5 { sets: data_sets(root)?, distance, max_bytes })
    }
}

fn data_sets(root: Group) -> Result<Vec<(String, Dataset)>> {
    let (mut pending, mut seen, mut sets) = (vec![(String::new(), root)], Vec::new(), Vec::new());
    while let Some((path, group)) = pending.pop() {
        if seen.contains(&group.address()) {
            continue;
        }
        seen.push(group.address());
        if seen.len() > MAX_GROUPS {
            return Err(fault!(Limit, "the file is past the limit of {MAX_GROUPS} groups"));
        }
        let (groups, members) = group.members().map_err(damaged)?;
        sets.extend(members.into_iter().map(|set| (format!("{path}{}", set.name()), set)));
        pending.extend(groups.into_iter().map(|group| (format!("{path}{}.", group.name()), group)));
    }
    Ok(sets)
}

impl Arrays for Hdf5 {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let entry = |(name, set): &(String, Dataset)| {
            let kind = element(set.dtype()).map(|element| element.kind);
            Entry { name: name.clone(), shape: set.shape().to_vec(), kind }
        };
        Ok(self.sets.iter().map(entry).collect())
    }

    fn open(&mut self, name: &str) -> Result<(Source<'_>, Layout)> {
        let set = self.sets.iter().find(|set| set.0 == name).map(|set| &set.1);
        let typed = set.and_then(|set| Some((set, element(set.dtype())?)));
        let (set, mut element) = typed.ok_or_else(|| unread_type(name))?;
        let shape = set.shape().to_vec();
        let bytes = shape.iter().fold(element.size as u64, |bytes, &n| bytes.saturating_mul(n));
        if bytes > self.max_bytes {
            let name = Quoted(name);
            return Err(damaged(format_args!(
                "{name} claims the shape {shape:?}, which it cannot hold"
            )));
        }
        let source = if element.kind == Kind::Utf8 {
            let texts = set.read_strings().map_err(damaged)?;
            element.size = texts.iter().map(String::len).fold(1, usize::max);
            let padded = texts.into_iter().map(move |text| {
                let mut bytes = text.into_bytes();
                bytes.resize(element.size, 0);
                Ok(bytes)
            });
            Source::stream(Blocks(padded, Cursor::default()), None)?
        } else {
            Source::stream(
                Blocks(blocks(set, element.size, bytes), Cursor::default()),
                Some(bytes),
            )?
        };
        Ok((source, Layout { element, shape, column_major: false, offset: 0 }))
    }

    fn distance(&self) -> Option<String> {
        self.distance.clone()
    }
}

fn element(datatype: &Datatype) -> Option<Element> {
    let (kind, size, order) = match *datatype {
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed, byte_order } => {
            (if signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order)
        }
        Datatype::FloatingPoint { size: size @ (2 | 4 | 8), byte_order } => {
            (Kind::Float, size, byte_order)
        }
        // This is how h5py stores booleans.
        Datatype::Enum { ref base, ref members }
            if members.iter().map(|member| &*member.name).eq(["FALSE", "TRUE"]) =>
        {
            return element(base).map(|base| Element { kind: Kind::Boolean, ..base });
        }
        Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. } => {
            (Kind::Utf8, 1, ByteOrder::LittleEndian)
        }
        _ => return None,
    };
    Some(Element { kind, size: size.into(), big_endian: size > 1 && order == ByteOrder::BigEndian })
}

/// The stored bytes of a data set, some rows at a time.
fn blocks(set: &Dataset, size: usize, bytes: u64) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let rows = set.shape().first().copied().filter(|_| bytes > 0).unwrap_or(0);
    // Whole chunks, so that none is decompressed twice.
    let chunk = set.chunks().and_then(|chunk| chunk.first().copied()).map_or(1, |rows| rows.max(1));
    let step = BLOCK_BYTES.div_ceil((bytes / rows.max(1)).max(1)).next_multiple_of(chunk.into());
    (0..rows).step_by(step as usize).map(move |start| {
        let mut slice = SliceInfo::all(set.ndim());
        slice.selections[0] = SliceInfoElem::Slice { start, end: rows.min(start + step), step: 1 };
        match size {
            1 => read_raw::<1>(set, &slice),
            2 => read_raw::<2>(set, &slice),
            4 => read_raw::<4>(set, &slice),
            _ => read_raw::<8>(set, &slice),
        }
        .map_err(io::Error::other)
    })
}

fn read_raw<const N: usize>(set: &Dataset, slice: &SliceInfo) -> Hdf5Result<Vec<u8>> {
    let values = set.read_slice::<Raw<N>>(slice)?;
    Ok(values.iter().map(|raw| raw.0).collect::<Vec<_>>().into_flattened())
}

/// A value as it is stored, so that every type is converted as that of a .npy file is.
#[derive(Clone)]
struct Raw<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Raw<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> Hdf5Result<Self> {
        let short = || hdf5_reader::error::Error::InvalidData("a value is cut short".to_owned());
        bytes.first_chunk().copied().map(Raw).ok_or_else(short)
    }

    fn decode_vec(bytes: &[u8], _: &Datatype, count: usize) -> Option<Hdf5Result<Vec<Self>>> {
        Some(Ok(bytes.as_chunks().0.get(..count)?.iter().copied().map(Raw).collect()))
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }
}

/// Reads blocks end to end.
struct Blocks<I>(I, Cursor<Vec<u8>>);

impl<I: Iterator<Item = io::Result<Vec<u8>>>> Read for Blocks<I> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.position() == self.1.get_ref().len() as u64 {
            self.1 = Cursor::new(self.0.next().transpose()?.unwrap_or_default());
        }
        self.1.read(buffer)
    }
}
