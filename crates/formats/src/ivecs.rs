//! Writes answers as .ivecs.

use std::io::{self, Write};

/// Writes one query's answer: `k`, then `rows`, then −1 until there are `k` values.
///
/// # Errors
///
/// Those of `writer`. Also [`io::ErrorKind::InvalidInput`], with nothing written, if there are more
/// than `k` rows, or if `k` or a row is 2^31 or more.
pub fn write_ivecs_row(mut writer: impl Write, rows: &[u32], k: usize) -> io::Result<()> {
    let refuse = |message| Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    let Ok(length) = i32::try_from(k) else {
        return refuse(format!("k is {k}, and .ivecs holds numbers below 2^31"));
    };
    if let Some(row) = rows.iter().find(|&&row| i32::try_from(row).is_err()) {
        return refuse(format!(".ivecs holds rows below 2^31, not {row}; write CSV or JSON Lines"));
    }
    let Some(missing) = k.checked_sub(rows.len()) else {
        return refuse(format!("{} rows are more than k = {k}", rows.len()));
    };
    writer.write_all(&length.to_le_bytes())?;
    rows.iter().try_for_each(|row| writer.write_all(&row.to_le_bytes()))?;
    // Every byte of −1 is 0xff.
    io::copy(&mut io::Read::take(io::repeat(0xff), 4 * missing as u64), &mut writer)?;
    Ok(())
}
