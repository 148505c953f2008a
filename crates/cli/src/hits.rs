//! Prints the answers of a search.

use std::io::{self, Write};

use airship::{Escalation, Hit, Index, Report, Value};
use serde_json::{Value as Json, json};

use crate::run::Answer;
use crate::table;
use crate::table::Format;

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
        let mut names: Vec<String> = own.map(str::to_owned).collect();
        let all = index.column_types().into_iter().map(|(name, _)| name);
        let all: Vec<&str> = all.filter(|&name| Some(name) != index.id_column()).collect();
        let shown = show.iter().flat_map(|name| match name.as_ref().trim() {
            "*" => all.clone(),
            name => vec![name],
        });
        let shown: Vec<&str> = shown.collect();
        for &column in &shown {
            // The name is checked first, so any other error is only about the row.
            if let Err(unknown @ airship::Error::Column(_)) = index.value(0, column) {
                return Err(unknown);
            }
            table::push_name(&mut names, column);
        }
        Ok(Self { index, names, shown })
    }

    fn values(&self, hit: &Hit) -> Vec<Json> {
        let id = self.index.id(hit.row).map(json_of);
        let shown = self
            .shown
            .iter()
            .map(|name| self.index.value(hit.row, name).map_or(Json::Null, json_of));
        [hit.row.into()]
            .into_iter()
            .chain(id)
            .chain([distance(hit.distance)])
            .chain(shown)
            .collect()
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
        if format != Format::Jsonl {
            let rows = answers.iter().flat_map(|answer| {
                let ranked = answer.hits.iter().zip(1usize..);
                ranked.map(move |(hit, rank)| {
                    [vec![answer.query.into(), rank.into()], self.values(hit)].concat()
                })
            });
            let continued = answers.first().is_some_and(|answer| answer.query > 0);
            return table::write_part(out, format, &names, rows, continued);
        }
        answers.iter().try_for_each(|answer| {
            let hits = answer.hits.iter().map(|hit| table::object(&names[2..], self.values(hit)));
            let mut line = json!({ "query": answer.query, "hits": hits.collect::<Json>() });
            if explain {
                line["explain"] = report(&answer.report);
            }
            writeln!(out, "{line}")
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

pub(crate) fn json_of(value: Value<'_>) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Integer(number) => number.into(),
        Value::Float(number) if number.is_finite() => number.into(),
        Value::Boolean(truth) => truth.into(),
        Value::List(list) => list.iter().map(json_of).collect(),
        other => other.to_string().into(),
    }
}
