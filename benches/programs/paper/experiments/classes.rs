//! Real labels: queries of one class look for their nearest rows in another.

use airship::{Options, Strategy};
use airship_benches::Result;

use super::methods;
use crate::case::Case;
use crate::pq::Quantiser;
use crate::source::Classes;
use crate::{Args, picture, report};

pub(crate) fn run(set: Classes, args: &Args) -> Result {
    let Classes { mut data, index, query_labels, pairs } = set;
    let quantisers = Quantiser::train_all(data.vectors()?);
    let all_queries = std::mem::take(&mut data.queries);
    let (mut panels, mut strips) = (Vec::new(), Vec::new());
    for pair in pairs {
        let labelled = all_queries.chunks(index.dim()).zip(&query_labels);
        let chosen = labelled.filter(|&(_, &label)| label == pair.from).take(args.queries);
        data.queries = chosen.flat_map(|(query, _)| query).copied().collect();
        if data.queries.is_empty() {
            return Err(format!("{} has no query of class {}", data.name, pair.from).into());
        }
        let filter = format!("label = {}", pair.to);
        let filters = vec![filter.clone(); data.query_count()];
        let case = Case::new(pair.name, filters, &data, &index, args.cap())?;
        panels.extend(methods::compare(&case, &quantisers)?);

        let mut images = vec![data.query(0).to_vec()];
        for hit in
            index.search(data.query(0), filter, Options::new(3).strategy(Strategy::Airship))?
        {
            images.push(index.vector(hit.row)?);
        }
        strips.push((pair.name, images));
    }
    methods::publish(args, &format!("{}-classes", data.name), &panels, &quantisers)?;
    report::save(args, &format!("{}-example", data.name), &picture::svg(&strips))
}
