//! Messages and progress on standard error, with users' text made harmless.

use std::io::Write;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Spells out the characters that could move the cursor, recolour or reorder a terminal's text.
pub(crate) fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

pub(crate) fn tell(message: &str) {
    let mut stderr = std::io::stderr().lock();
    for line in message.lines() {
        // There is nowhere left to report a failure to.
        let _ = writeln!(stderr, "{}", escaped(line));
    }
}

/// A bar that shows only on a terminal, and clears itself when dropped.
pub(crate) fn progress(message: &'static str, steps: usize) -> ProgressBar {
    let bar = ProgressBar::new(steps as u64).with_style(style(true));
    let bar = bar.with_message(message).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(std::time::Duration::from_millis(500));
    }
    bar
}

fn style(counts: bool) -> ProgressStyle {
    let count = if counts { "{wide_bar} {human_pos}/{human_len} " } else { "" };
    let style = ProgressStyle::with_template(&format!("{{msg}} {count}{{elapsed}}"));
    style.unwrap_or_else(|_| ProgressStyle::default_bar())
}

/// Names what a build is doing, with a bar only while there are rows to count.
pub(crate) struct Phases(ProgressBar);

impl Phases {
    pub(crate) fn new(first: &'static str, rows: usize) -> Self {
        Self(progress(first, rows).with_style(style(false)))
    }

    pub(crate) fn begin(&self, phase: &'static str) {
        if self.0.message() != phase {
            self.0.set_style(style(false));
            self.0.set_message(phase);
        }
    }

    pub(crate) fn count(&self, rows: usize) {
        self.0.set_style(style(Some(rows as u64) < self.0.length()));
        self.0.set_position(rows as u64);
    }
}
