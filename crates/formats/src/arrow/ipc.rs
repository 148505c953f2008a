//! Arrow IPC: the file, also called Feather, and the stream that Hugging Face saves.

use std::io::{BufReader, Read, Seek, SeekFrom};

use arrow_ipc::reader::{FileReader, StreamReader};

use super::Batches;
use crate::error::Result;
use crate::guard::damaged;
use crate::source::Source;

pub(crate) fn open(source: Source<'static>) -> Result<Batches<'static>> {
    if !source.head.starts_with(b"ARROW1") {
        return StreamReader::try_new(source.reader, None).map(Batches::whole).map_err(damaged);
    }
    // The reader allocates whatever length the footer claims.
    let (mut file, mut length) = (source.file()?, [0; 4]);
    let room = file.seek(SeekFrom::End(-10)).map_err(damaged)?;
    file.read_exact(&mut length)?;
    if u64::from(u32::from_le_bytes(length)) > room {
        return Err(damaged("its end is missing"));
    }
    FileReader::try_new(BufReader::new(file), None).map(Batches::whole).map_err(damaged)
}
