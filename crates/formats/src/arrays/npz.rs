//! .npz: a zip archive of .npy files.

use std::fs::File;
use std::io::BufReader;

use zip::ZipArchive;

use super::{Arrays, Entry};
use crate::binary::{Layout, headers};
use crate::error::Result;
use crate::guard::damaged;
use crate::source::Source;

pub(crate) struct Npz(ZipArchive<BufReader<File>>);

impl Npz {
    pub(crate) fn open(source: &Source) -> Result<Self> {
        ZipArchive::new(BufReader::new(source.file()?)).map(Npz).map_err(damaged)
    }

    /// Its length is left unknown, so that it is read to its end, where its checksum is tested.
    fn member(&mut self, name: &str) -> Result<Source<'_>> {
        Source::stream(self.0.by_name(&format!("{name}.npy")).map_err(damaged)?, None)
    }
}

impl Arrays for Npz {
    fn entries(&mut self) -> Result<Vec<Entry>> {
        let names = self.0.file_names().map(|name| name.map(String::from).map_err(damaged));
        let mut entries = Vec::new();
        for file in names.collect::<Result<Vec<_>>>()? {
            let name = file.strip_suffix(".npy").unwrap_or(&file).to_owned();
            // Pickled objects are a type like any other that is not read.
            let layout =
                if name == file { None } else { headers::npy(&mut self.member(&name)?).ok() };
            let kind = layout.as_ref().map(|layout| layout.element.kind);
            entries.push(Entry { name, shape: layout.map_or(Vec::new(), |l| l.shape), kind });
        }
        Ok(entries)
    }

    fn open(&mut self, name: &str) -> Result<(Source<'_>, Layout)> {
        let mut source = self.member(name)?;
        let layout = headers::npy(&mut source)?;
        Ok((source, layout))
    }
}
