//! A progress bar on standard error, drawn only if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar of `steps` steps, which erases itself when it is dropped.
pub fn bar(label: impl Into<String>, steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:32!} [{wide_bar}] {percent:>3}% {elapsed:>3}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
        .with_message(label.into())
}
