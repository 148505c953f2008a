//! SQL that is computed for each row, against the same rows as a ready bitmap. The columns are random, and so have
//! nothing to do with the vectors.

use std::time::Instant;

use airship::{Column, Filter, Index, Options};
use airship_benches::{Dataset, Random, Result, record};

const QUERIES: usize = 200;
const CHUNK_BYTES: usize = 1000;

pub(crate) fn run() -> Result {
    let mut random = Random::new(0);
    let (words, sift) = (Dataset::load("words")?, Dataset::load("sift")?);
    let chunks = Vec::from_iter((0..words.base.rows()).map(|_| chunk(&mut random)));
    let index = words.builder().column(Column::texts("chunk", chunks)).build()?;
    for word in ["common", "seldom", "never"] {
        measure(&words, &index, &format!("chunk ILIKE '%{word}%'"), |_| {
            format!("chunk ILIKE '%{word}%'")
        })?;
    }

    let mut uniform = |low: f64, high: f64| {
        low + (high - low) * random.below(1 << 30) as f64 / f64::from(1 << 30)
    };
    let ranges =
        [("lat", 36.0, 60.0), ("lon", -10.0, 30.0), ("price", 0.0, 200.0), ("discount", 0.0, 0.5)];
    let columns = ranges.map(|(name, low, high)| {
        Column::floats(name, (0..sift.base.rows()).map(|_| uniform(low, high)))
    });
    let centres = Vec::from_iter(
        (0..QUERIES).map(|_| format!("{:.4}, {:.4}", uniform(41.0, 55.0), uniform(-2.0, 22.0))),
    );
    let index = sift.builder().columns(columns).build()?;
    for metres in [15_000, 50_000, 160_000, 500_000] {
        let sql = |query: usize| format!("geo_distance(lat, lon, {}) < {metres}", centres[query]);
        measure(&sift, &index, &format!("geo_distance(...) < {metres}"), sql)?;
    }
    measure(&sift, &index, "price * (1 - discount) < 15", |_| "price * (1 - discount) < 15".into())
}

/// Random words. One chunk in ten has the word "Common", and one in a thousand "Seldom".
fn chunk(random: &mut Random) -> String {
    let mut letter = |at: usize| {
        if at % 7 == 6 { ' ' } else { char::from(b"etaoinshrdlucmwy"[random.place(16)]) }
    };
    let mut text = String::from_iter((0..CHUNK_BYTES).map(&mut letter));
    for (word, one_in) in [("Common", 10), ("Seldom", 1000)] {
        if random.below(one_in) == 0 {
            let at = 7 * random.place(CHUNK_BYTES / 7);
            text.replace_range(at..at + word.len(), word);
        }
    }
    text
}

fn measure(data: &Dataset, index: &Index, case: &str, sql: impl Fn(usize) -> String) -> Result {
    let count = if case.contains("ILIKE") { QUERIES / 5 } else { QUERIES };
    let texts = Vec::from_iter((0..count).map(sql));
    let bitmaps =
        texts.iter().map(|sql| Ok(index.compile(sql)?.to_bitmap())).collect::<Result<Vec<_>>>()?;
    let truth = pass(data, index, count, |query| &bitmaps[query], Options::new(10).recall(1.0))?.1;
    let (mut seconds, mut bitmap_seconds, mut found) = (f64::MAX, f64::MAX, Vec::new());
    for _ in 0..3 {
        let took;
        (took, found) = pass(data, index, count, |query| &texts[query], 10.into())?;
        seconds = seconds.min(took);
        bitmap_seconds =
            bitmap_seconds.min(pass(data, index, count, |query| &bitmaps[query], 10.into())?.0);
    }
    let missed = truth.iter().filter(|hit| found.binary_search(hit).is_err()).count();
    let matches = bitmaps.iter().map(|bitmap| bitmap.count()).sum::<usize>() / count;
    let measures = [
        ("matches, %", 100.0 * matches as f64 / index.rows() as f64),
        ("recall", 1.0 - missed as f64 / truth.len().max(1) as f64),
        ("µs", 1e6 * seconds / count as f64),
        ("speed over a bitmap", bitmap_seconds / seconds),
    ];
    record("expressions", &format!("`{case}`"), &measures)
}

/// The seconds that `count` queries take, and their hits as sorted pairs of a query and a row.
pub(crate) fn pass<F: Filter>(
    data: &Dataset,
    index: &Index,
    count: usize,
    filter: impl Fn(usize) -> F,
    options: Options,
) -> Result<(f64, Vec<(usize, u32)>)> {
    let (mut searcher, mut found, start) = (index.searcher(), Vec::new(), Instant::now());
    for query in 0..count {
        found.extend(
            searcher
                .search(data.query(query), filter(query), options)?
                .iter()
                .map(|hit| (query, hit.row)),
        );
    }
    let seconds = start.elapsed().as_secs_f64();
    found.sort_unstable();
    Ok((seconds, found))
}
