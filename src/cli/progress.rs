//! Signs of life. They are drawn on stderr, only if that is a terminal, and wiped when dropped.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const SPINNER_STEP: Duration = Duration::from_millis(120);

/// For work that goes in many short steps.
pub fn bar(length: usize, message: &'static str) -> ProgressBar {
    let bar = ProgressBar::new(length as u64).with_message(message);
    styled(bar, "{msg} {wide_bar} {percent}%, {eta} left")
}

/// For a wait whose length nobody knows. It moves by itself.
pub fn spinner(message: String) -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_message(message);
    let spinner = styled(spinner, "{spinner} {msg}, {elapsed} so far");
    spinner.enable_steady_tick(SPINNER_STEP);
    spinner
}

/// Shows a spinner for as long as the work takes.
pub async fn during<T>(message: String, work: impl Future<Output = T>) -> T {
    let _spinner = spinner(message);
    work.await
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}
