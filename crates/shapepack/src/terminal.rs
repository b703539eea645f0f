//! Everything that the user sees: results, messages and progress.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(500);

/// What a progress bar counts.
#[derive(Clone, Copy)]
pub enum Extent {
    Unknown,
    Bytes(u64),
    Files(usize),
}

pub struct Terminal {
    quiet: bool,
    /// Present on a terminal only.
    bar: Option<ProgressBar>,
    /// Whether the bar has been cleared for good.
    cleared: Arc<Mutex<bool>>,
    started: std::sync::Once,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && io::stderr().is_terminal()).then(ProgressBar::hidden);
        Self {
            quiet,
            bar,
            cleared: Arc::default(),
            started: std::sync::Once::new(),
        }
    }

    /// Prints a result on standard output.
    pub fn print(&self, text: &str) -> Result<()> {
        Ok(self.suspend(|| {
            let mut out = io::stdout().lock();
            out.write_all(text.as_bytes()).and_then(|()| out.flush())
        })?)
    }

    /// Prints a line of summary, on standard error if standard output carries a file.
    pub fn summarise(&self, line: &str, stdout_is_free: bool) -> Result<()> {
        match (self.quiet, stdout_is_free) {
            (true, _) => {}
            (false, true) => self.print(&format!("{}\n", printable(line)))?,
            (false, false) => self.complain(line),
        }
        Ok(())
    }

    /// Prints a line on standard error.
    pub fn complain(&self, line: &str) {
        // With standard error gone there is nobody left to tell.
        let _ = self.suspend(|| writeln!(io::stderr(), "{}", printable(line)));
    }

    /// Starts a stage of work, and returns its bar if one may be shown.
    pub fn stage(&self, name: &str, extent: Extent) -> Option<ProgressBar> {
        let bar = self.bar.clone()?;
        let (length, template) = match extent {
            Extent::Unknown => (0, "{spinner} {msg} {elapsed}"),
            Extent::Bytes(bytes) => (bytes, "{msg} [{wide_bar}] {bytes}/{total_bytes} {elapsed}"),
            Extent::Files(files) => (
                files as u64,
                "{msg} [{wide_bar}] {pos}/{len} files {elapsed}",
            ),
        };
        bar.set_style(
            ProgressStyle::with_template(template)
                .ok()?
                .progress_chars("=> "),
        );
        bar.set_message(printable(name));
        bar.set_position(0);
        bar.set_length(length);
        self.started.call_once(|| {
            let (bar, cleared) = (bar.clone(), Arc::clone(&self.cleared));
            thread::spawn(move || {
                thread::sleep(PATIENCE);
                if let Ok(cleared) = cleared.lock()
                    && !*cleared
                {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(100));
                }
            });
        });
        Some(bar)
    }

    /// Takes the progress bar away.
    pub fn clear(&self) {
        if let (Some(bar), Ok(mut cleared)) = (&self.bar, self.cleared.lock()) {
            *cleared = true;
            bar.finish_and_clear();
        }
    }

    fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }
}

/// `text` with control and direction characters spelt out, so that a name from a file cannot
/// steer the terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}
