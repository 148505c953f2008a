//! Prints the answers of a search.

use std::io::{self, Write};

use airship::{Escalation, Index, Report};
use serde_json::{Value as Json, json};

use crate::run::Answer;
use crate::table;
use crate::table::{Cell, Format};

/// The fields printed for each hit.
pub(crate) struct Fields<'a> {
    index: &'a Index,
    names: Vec<String>,
    shown: Vec<&'a str>,
}

impl<'a> Fields<'a> {
    /// The row, any id, the distance, then the columns in `show`, where `*` is all but the id.
    pub(crate) fn new(
        index: &'a Index,
        show: &'a [impl AsRef<str>],
    ) -> Result<Self, airship::Error> {
        let own = ["query", "rank", "row", "id", "distance"];
        let own = own.into_iter().filter(|&name| name != "id" || index.id_column().is_some());
        let all = index.column_types().into_iter().map(|(name, _)| name);
        let all: Vec<&str> = all.filter(|&name| Some(name) != index.id_column()).collect();
        let shown = show.iter().flat_map(|name| match name.as_ref().trim() {
            "*" => all.clone(),
            name => vec![name],
        });
        let shown: Vec<&str> = shown.collect();
        index.select(&[], &shown)?;
        let names = table::names(own, shown.iter().copied());
        Ok(Self { index, names, shown })
    }

    /// The fields of each hit of `answers`, in turn.
    fn values(&self, answers: &[Answer]) -> io::Result<impl Iterator<Item = Vec<Cell>>> {
        let hits = Vec::from_iter(answers.iter().flat_map(|answer| answer.hits.iter().copied()));
        let rows = hits.iter().map(|hit| hit.row).filter(|_| !self.shown.is_empty());
        let shown =
            self.index.select(&Vec::from_iter(rows), &self.shown).map_err(io::Error::other)?;
        Ok(hits.into_iter().enumerate().map(move |(at, hit)| {
            let mut values = vec![hit.row.into()];
            values.extend(
                self.index
                    .id(hit.row)
                    .map(Cell::of)
                    .into_iter()
                    .chain([distance(hit.distance).into()]),
            );
            values.extend(shown.iter().map(|column| Cell::of(column.get(at))));
            values
        }))
    }

    /// With `explain`, each line of JSON also has its query's report.
    pub(crate) fn write(
        &self,
        out: &mut dyn Write,
        format: Format,
        answers: &[Answer],
        explain: bool,
    ) -> io::Result<()> {
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        let mut values = self.values(answers)?;
        if format != Format::Jsonl {
            let ranks =
                answers.iter().flat_map(|it| (1..=it.hits.len()).map(|rank| [it.query, rank]));
            let rows =
                ranks.zip(values).map(|(rank, hit)| [rank.map(Cell::from).to_vec(), hit].concat());
            let continued = answers.first().is_some_and(|answer| answer.query > 0);
            return table::write_part(out, format, &names, rows, continued);
        }
        answers.iter().try_for_each(|answer| {
            let hits =
                values.by_ref().take(answer.hits.len()).map(|hit| table::object(&names[2..], hit));
            let hits = Cell::Json(format!("[{}]", Vec::from_iter(hits).join(",")));
            let mut line = vec![answer.query.into(), hits];
            line.extend(explain.then(|| report(&answer.report).into()));
            writeln!(out, "{}", table::object(&["query", "hits", "explain"], line))
        })
    }
}

fn report(report: &Report) -> Json {
    let share = |share: Option<f32>| share.map(|share| table::rounded(share.into(), 6));
    let escalation = |step: &Escalation| json!({ "ef": step.ef, "cause": step.cause.name() });
    json!({
        "plan": report.plan().iter().map(|step| step.name()).collect::<Json>(),
        "ef": report.ef,
        "match_share": share(report.match_share),
        "near_share": share(report.near_share),
        "alter_ratio": share(report.alter_ratio),
        "distances": report.distances,
        "hops": report.hops,
        "cells": report.cells,
        "filter_calls": report.filter_calls,
        "escalations": report.escalations().iter().map(escalation).collect::<Json>(),
    })
}

/// Whole numbers in full, and others with the digits that an `f32` has.
fn distance(distance: f64) -> Json {
    if distance.fract() == 0.0 && distance.abs() < 1e15 {
        (distance as i64).into()
    } else {
        table::single(distance as f32)
    }
}
