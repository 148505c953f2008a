//! Races `auto` against the filtered search of the usearch crate, and prints a Markdown table.
//!
//! usearch stores the bytes as they are and gets each filter as a ready bitmap, free of charge. Our
//! time includes compiling and evaluating the SQL.

use std::process::ExitCode;
use std::time::Instant;

use airship::{Index, Metric, Options};
use airship_benches::{
    Contender, Dataset, Result, Selection, Trial, Workload, markdown, run_program,
};
use airship_formats::Values;
use clap::Parser;
use rayon::prelude::*;
use usearch::{IndexOptions, MetricKind, ScalarKind};

const K: usize = 10;
const RECALLS: [f64; 2] = [0.95, 0.99];
/// A sweep gives up under this many queries a second.
const FLOOR: f64 = 20.0;

/// Races auto against usearch on byte vectors. Runs fashion unless told otherwise
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

fn main() -> ExitCode {
    let Arguments { selection } = Arguments::parse();
    run_program(|| {
        selection.for_each(&["fashion"], |data, workloads| {
            compare(data, workloads, selection.repeats.get())
        })
    })
}

fn build_peer(data: &Dataset) -> Result<usearch::Index> {
    let (Values::U8(values), Metric::L2) = (data.base.values(), data.metric) else {
        return Err(format!("{} is not unsigned bytes under L2", data.name).into());
    };
    let peer = usearch::Index::new(&IndexOptions {
        dimensions: data.base.dim(),
        metric: MetricKind::L2sq,
        quantization: ScalarKind::U8,
        // Its own defaults, which are also those of the faiss graph in versus.py.
        connectivity: 16,
        expansion_add: 128,
        ..IndexOptions::default()
    })?;
    peer.reserve_capacity_and_threads(data.base.rows(), rayon::current_num_threads())?;
    let rows = values.par_chunks(data.base.dim()).enumerate();
    rows.try_for_each(|(row, vector)| peer.add(row as u64, vector))?;
    Ok(peer)
}

fn compare(data: &Dataset, workloads: &[Workload], repeats: usize) -> Result {
    let (index, start) = (data.index()?, Instant::now());
    let peer = build_peer(data)?;
    println!(
        "{}, queries a second. usearch: u8, {} kernels, built in {:.0} s.\n",
        data.name,
        peer.hardware_acceleration(),
        start.elapsed().as_secs_f64()
    );
    markdown::header(1, &["workload", "recall", "usearch", "auto", "auto / usearch"]);
    let mut ratios = RECALLS.map(|_| Vec::new());
    for workload in workloads {
        let speeds = race(data, workload, &index, &peer, repeats)?;
        for ((recall, [theirs, ours]), ratios) in RECALLS.iter().zip(speeds).zip(&mut ratios) {
            let ratio = ours.zip(theirs).map(|(ours, theirs)| ours / theirs);
            ratios.extend(ratio.map(|ratio| (workload.name.clone(), ratio)));
            markdown::row(&[
                workload.name.clone(),
                recall.to_string(),
                markdown::number(theirs, 0),
                markdown::number(ours, 0),
                markdown::number(ratio, 1),
            ]);
        }
    }
    println!();
    for (recall, ratios) in RECALLS.iter().zip(&ratios) {
        markdown::summary(&format!("auto / usearch at recall {recall}"), ratios);
    }
    Ok(())
}

/// For each recall, the speeds of usearch and of `auto`, where they reach it.
fn race(
    data: &Dataset,
    workload: &Workload,
    index: &Index,
    peer: &usearch::Index,
    repeats: usize,
) -> Result<[[Option<f64>; 2]; 2]> {
    let (strict, mut lenient) = (Trial::new(data, workload, K)?, Trial::new(data, workload, K)?);
    // usearch does not promise k rows.
    lenient.allow_short = true;
    let bytes: Vec<u8> = data.queries.iter().map(|&value| value as u8).collect();
    let queries: Vec<&[u8]> = bytes.chunks(data.base.dim()).collect();
    let distinct = data.bitmaps(&workload.filters)?;
    let bitmap = |sql: &String| (sql != "TRUE").then(|| distinct[&**sql].view());
    let bitmaps: Vec<_> = workload.filters.iter().map(bitmap).collect();

    let theirs = |expansion| {
        peer.change_expansion_search(expansion);
        lenient.run(|number, found| {
            let query = queries[number];
            let matches = match bitmaps[number] {
                Some(rows) => peer.filtered_search(query, K, |key| rows.contains(key as u32))?,
                None => peer.search(query, K)?,
            };
            found.extend(matches.keys.iter().map(|&key| key as u32));
            Ok(())
        })
    };
    let ours = |ef| strict.run_sql(index, Options::new(K).ef(ef));
    let mut contenders = [
        Contender::sweep(K, RECALLS[1], FLOOR, Box::new(theirs))?,
        Contender::sweep(K, RECALLS[1], FLOOR, Box::new(ours))?,
    ];
    // The sweep was the first pass.
    for _ in 1..repeats {
        for recall in RECALLS {
            contenders.iter_mut().try_for_each(|contender| contender.retime(recall))?;
        }
    }
    Ok(RECALLS.map(|recall| contenders.each_ref().map(|it| it.curve.qps_at(recall))))
}
