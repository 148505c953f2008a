//! The headers of .npy, IDX and big-ann files.

use super::element::{Element, Kind};
use crate::error::{Quoted, Result, fault};
use crate::source::Source;

/// What a header says of the values that follow it.
pub(crate) struct Layout {
    pub(crate) element: Element,
    pub(crate) shape: Vec<u64>,
    pub(crate) column_major: bool,
    /// The length of the header.
    pub(crate) offset: u64,
}

pub(super) fn big_ann(source: &mut Source, element: Element) -> Result<Layout> {
    let rows = u32::from_le_bytes(source.header_bytes()?);
    let dim = u32::from_le_bytes(source.header_bytes()?);
    Ok(Layout { element, shape: vec![rows.into(), dim.into()], column_major: false, offset: 8 })
}

pub(super) fn idx(source: &mut Source) -> Result<Layout> {
    let magic = source.header_bytes()?;
    let (kind, size) = match magic {
        [0, 0, 8, _] => (Kind::Unsigned, 1),
        [0, 0, 9, _] => (Kind::Signed, 1),
        [0, 0, 11, _] => (Kind::Signed, 2),
        [0, 0, 12, _] => (Kind::Signed, 4),
        [0, 0, 13, _] => (Kind::Float, 4),
        [0, 0, 14, _] => (Kind::Float, 8),
        _ => return Err(fault!(Invalid, "the file does not start as IDX does")),
    };
    let sizes = (0..magic[3]).map(|_| Ok(u32::from_be_bytes(source.header_bytes()?).into()));
    Ok(Layout {
        element: Element { kind, size, big_endian: size > 1 },
        shape: sizes.collect::<Result<_>>()?,
        column_major: false,
        offset: 4 + 4 * u64::from(magic[3]),
    })
}

pub(crate) fn npy(source: &mut Source) -> Result<Layout> {
    let damaged = || fault!(Invalid, "the .npy header is damaged; save the array again");
    let (start, length) = match source.header_bytes()? {
        [0x93, b'N', b'U', b'M', b'P', b'Y', version, _] => match version {
            1 => (10, u16::from_le_bytes(source.header_bytes()?)),
            2 | 3 => {
                let length = u32::from_le_bytes(source.header_bytes()?);
                (12, length.try_into().map_err(|_| damaged())?)
            }
            _ => return Err(fault!(Invalid, ".npy version {version} is not known; 1 to 3 are")),
        },
        _ => return Err(fault!(Invalid, "the file does not start as .npy does")),
    };
    let mut bytes = Vec::new();
    source.read_up_to(length.into(), &mut bytes)?;
    if bytes.len() < length.into() {
        return Err(damaged());
    }
    // The header is a Python dictionary with three keys.
    let header = String::from_utf8_lossy(&bytes).replace('"', "'").replace(' ', "");
    let after = |key| header.split_once(key).map(|(_, rest)| rest).ok_or_else(damaged);
    let descr = after("'descr':")?.trim_start_matches('\'').split('\'').next().unwrap_or("");
    let element = npy_element(descr).ok_or_else(|| {
        let descr = Quoted(descr);
        fault!(Invalid, "the array's type {descr} is not read; convert it with astype('float32')")
    })?;
    let column_major = match after("'fortran_order':")? {
        order if order.starts_with("True") => true,
        order if order.starts_with("False") => false,
        _ => return Err(damaged()),
    };
    let (sizes, _) = after("'shape':(")?.split_once(')').ok_or_else(damaged)?;
    // Python 2 wrote an L after large numbers.
    let sizes = sizes.split_terminator(',').map(|size| size.trim_end_matches('L').parse());
    let shape = sizes.collect::<Result<_, _>>().map_err(|_| damaged())?;
    Ok(Layout { element, shape, column_major, offset: start + u64::from(length) })
}

fn npy_element(descr: &str) -> Option<Element> {
    let (letter, count) = descr.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    let (kind, size) = match (letter, count.parse().ok()?) {
        ("u", size @ (1 | 2 | 4 | 8)) => (Kind::Unsigned, size),
        ("i", size @ (1 | 2 | 4 | 8)) => (Kind::Signed, size),
        ("f", size @ (2 | 4 | 8)) => (Kind::Float, size),
        ("b", 1) => (Kind::Boolean, 1),
        ("U", chars @ 1..=0xf_ffff) => (Kind::Text, 4 * chars),
        ("S", size @ 1..=0xf_ffff) => (Kind::Utf8, size),
        _ => return None,
    };
    Some(Element { kind, size, big_endian: size > 1 && descr.starts_with('>') })
}
