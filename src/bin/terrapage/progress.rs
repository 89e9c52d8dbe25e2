//! A progress bar on standard error, drawn only if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `steps` steps, which erases itself when it is dropped.
pub fn bar(label: impl Into<String>, steps: u64) -> ProgressBar {
    ProgressBar::new(steps)
        .with_style(style("{msg:32!} [{wide_bar}] {percent:>3}% {elapsed:>3}"))
        .with_finish(ProgressFinish::AndClear)
        .with_message(label.into())
}

/// As [`bar`], for `total` bytes. Where that is unknown, it shows only the count and the rate.
pub fn bytes(label: &str, total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(_) => "{msg} [{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}",
        None => "{msg} {bytes}, {bytes_per_sec}",
    };
    bar(label, total.unwrap_or(u64::MAX)).with_style(style(template))
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
}
