//! .safetensors: a JSON header, then the tensors end to end.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use safetensors::Dtype;
use safetensors::tensor::{Metadata, TensorInfo};

use super::{Arrays, Entry, unread_type};
use crate::binary::{Element, Kind, Layout};
use crate::error::Result;
use crate::guard::damaged;
use crate::source::Source;

/// The format's own limit.
const MAX_HEADER_BYTES: u64 = 100_000_000;

pub(crate) struct Safetensors {
    file: File,
    header: Metadata,
    /// Where the tensors start.
    start: u64,
}

impl Safetensors {
    pub(crate) fn open(source: &Source) -> Result<Self> {
        let (mut file, mut length) = (source.file()?, [0; 8]);
        file.read_exact(&mut length).map_err(damaged)?;
        let length = u64::from_le_bytes(length);
        if length > MAX_HEADER_BYTES {
            return Err(damaged(format_args!("its header claims {length} bytes")));
        }
        let header: Metadata =
            serde_json::from_reader(BufReader::new((&file).take(length))).map_err(damaged)?;
        if source.len != (8 + length).checked_add(header.data_len() as u64) {
            return Err(damaged("its length is not what its header claims"));
        }
        Ok(Safetensors { file, header, start: 8 + length })
    }
}

impl Arrays for Safetensors {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let entry = |name: String| {
            let layout = self.header.info(&name).and_then(layout);
            let kind = layout.as_ref().map(|layout| layout.element.kind);
            Entry { name, shape: layout.map_or(Vec::new(), |layout| layout.shape), kind }
        };
        Ok(self.header.offset_keys().into_iter().map(entry).collect())
    }

    fn open(&mut self, name: &str) -> Result<(Source<'_>, Layout)> {
        let found = self.header.info(name).and_then(|info| Some((info, layout(info)?)));
        let (info, layout) = found.ok_or_else(|| unread_type(name))?;
        let (start, end) = info.data_offsets;
        self.file.seek(SeekFrom::Start(self.start + start as u64))?;
        let length = (end - start) as u64;
        Ok((Source::stream((&self.file).take(length), Some(length))?, layout))
    }
}

fn layout(info: &TensorInfo) -> Option<Layout> {
    let kind = match info.dtype {
        Dtype::BOOL => Kind::Boolean,
        Dtype::U8 | Dtype::U16 | Dtype::U32 | Dtype::U64 => Kind::Unsigned,
        Dtype::I8 | Dtype::I16 | Dtype::I32 | Dtype::I64 => Kind::Signed,
        Dtype::F16 | Dtype::F32 | Dtype::F64 => Kind::Float,
        Dtype::BF16 => Kind::Brain,
        _ => return None,
    };
    let element = Element { kind, size: info.dtype.bitsize() / 8, big_endian: false };
    let shape = info.shape.iter().map(|&size| size as u64).collect();
    Some(Layout { element, shape, column_major: false, offset: 0 })
}
