//! Markdown tables, printed a row at a time so that a long run shows its progress.

/// Starts a table. The first `labels` columns are aligned left, and the rest, numbers, right.
pub fn header(labels: usize, names: &[&str]) {
    let rule = |column| if column < labels { " --- |" } else { " ---: |" };
    println!("| {} |\n|{}", names.join(" | "), (0..names.len()).map(rule).collect::<String>());
}

/// Prints one row.
pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}

/// A number to `decimals` places, or a dash if there is none.
pub fn number(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or("–".into(), |value| format!("{value:.decimals$}"))
}

/// A share of 1 as a whole percentage.
pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// Prints a list item with the least, the greatest and the geometric mean of named ratios.
pub fn summary(title: &str, ratios: &[(String, f64)]) {
    let mut sorted: Vec<_> = ratios.iter().collect();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
    if let (Some((low_name, low)), Some((high_name, high))) = (sorted.first(), sorted.last()) {
        let logs: f64 = ratios.iter().map(|(_, ratio)| ratio.ln()).sum();
        let mean = (logs / ratios.len() as f64).exp();
        println!(
            "- {title}: least {low:.3} ({low_name}), greatest {high:.3} ({high_name}), \
             geometric mean of {} {mean:.3}",
            ratios.len()
        );
    }
}
