//! What commits cost.

use std::io::{Seek, SeekFrom, Write};
use std::time::Instant;

use airship::All;
use airship_benches::{Dataset, Result, record};

use crate::living::Living;
use crate::reshape::reshaped;

const ONE_ROW_COMMITS: usize = 1000;
const MOST_ONE_ROW_BASE: usize = 30_000;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The seconds that the two syncs of a commit take, with next to nothing to write.
fn sync_seconds() -> Result<f64> {
    let mut file = tempfile::tempfile_in(Dataset::folder(""))?;
    let commit = |_| {
        let start = Instant::now();
        for place in [SeekFrom::End(0), SeekFrom::Start(0)] {
            file.seek(place)?;
            file.write_all(&[1; 32])?;
            file.sync_data()?;
        }
        Ok(start.elapsed().as_secs_f64())
    };
    Ok(median((0..200).map(commit).collect::<Result<_>>()?))
}

/// The vectors are cut or repeated to each of `dims`.
pub(crate) fn one_row(data: &Dataset, dims: &[usize]) -> Result {
    for &dim in dims {
        let data = reshaped(data, dim, |_, _| {}, |_, _| {})?;
        let rows = Vec::from_iter(0..data.base.rows().min(MOST_ONE_ROW_BASE) as u32);
        let (later, first) = rows.split_at((2 * ONE_ROW_COMMITS).min(rows.len() / 2));
        let (mut living, mut times) = (Living::build(&data, first)?, Vec::new());
        for (at, &row) in later.iter().enumerate() {
            if at == later.len() / 2 {
                living.leave_file();
            }
            times.push(living.commit(&[row], &[])?);
        }
        let longest = times.iter().copied().fold(0.0, f64::max);
        let in_memory = median(times.split_off(later.len() / 2));
        let measures = [
            ("to a file, ms", median(times) * 1e3),
            ("its syncs", sync_seconds()? * 1e3),
            ("in memory", in_memory * 1e3),
            ("the longest", longest * 1e3),
        ];
        record("commits", &dim.to_string(), &measures)?;
    }
    Ok(())
}

/// From a tenth of the rows to all, in commits of each of `sizes`.
pub(crate) fn growth(data: &Dataset, sizes: &[usize]) -> Result {
    let (all, start) = (Vec::from_iter(0..data.base.rows() as u32), Instant::now());
    drop(Living::build(data, &all)?);
    let build = start.elapsed().as_secs_f64();
    let (first, later) = all.split_at(all.len() / 10);
    for &size in sizes {
        let mut living = Living::build(data, first)?;
        let times = later.chunks(size).map(|rows| living.commit(rows, &[]));
        let times: Vec<f64> = times.collect::<Result<_>>()?;
        let (total, longest) =
            (times.iter().sum::<f64>(), times.iter().copied().fold(0.0, f64::max));
        let work = total - times.len() as f64 * sync_seconds()?;
        // On a new thread, so that no scratch is reused.
        let open = || -> Result<f64> {
            let start = Instant::now();
            living.open()?.search(data.query(0), All, 10)?;
            Ok(start.elapsed().as_secs_f64())
        };
        let open =
            |_| std::thread::scope(|scope| scope.spawn(open).join().map_err(|_| "a panic")?);
        let open = median((0..5).map(open).collect::<Result<_>>()?);
        let measures = [
            ("a build, s", build),
            ("all commits, in builds", work / build),
            ("the longest, in builds", longest / build),
            ("open and one query, ms", open * 1e3),
        ];
        record("growth", &format!("{} by {size}", data.name), &measures)?;
    }
    Ok(())
}
