//! An output that appears whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};

use crate::draft::Draft;
use crate::failure::usage;
use crate::job::{is_stream, name_of};

const BLOCK_BYTES: usize = 64 << 10;

/// Checks that `path` may be written, so that a refusal comes before the work does.
pub fn check(path: &Path, force: bool, inputs: &[&Path]) -> Result<()> {
    if is_stream(path) || !path.is_file() {
        return if path.is_dir() {
            Err(usage(format!(
                "{} is a folder; use --out-dir",
                path.display()
            )))
        } else {
            Ok(())
        };
    }
    let real = fs::canonicalize(path)?;
    if inputs
        .iter()
        .any(|input| fs::canonicalize(input).is_ok_and(|input| input == real))
    {
        return Err(usage(format!(
            "{} is the input too; name another output",
            path.display()
        )));
    }
    if !force {
        bail!("{} exists; use --force to replace it", path.display());
    }
    Ok(())
}

/// Refuses to fill a terminal with bytes that are not text.
pub fn check_binary(path: &Path, force: bool) -> Result<()> {
    if is_stream(path) && !force && io::stdout().is_terminal() {
        return Err(usage(
            "standard output is a terminal; redirect it, or use --force",
        ));
    }
    Ok(())
}

/// Puts what `write` writes at `path`, and returns its size. On failure `path` stays as it was.
pub fn write(
    path: &Path,
    force: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<u64> {
    write_then(path, force, write, |_| Ok(()))
}

/// As [`write()`], and waits until the bytes are on the disk: the user may delete the original next.
pub fn write_durably(
    path: &Path,
    force: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<u64> {
    write_then(path, force, write, File::sync_data)
}

fn write_then(
    path: &Path,
    force: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
    then: fn(&File) -> io::Result<()>,
) -> Result<u64> {
    if is_stream(path) {
        return fill(io::stdout().lock(), path, write);
    }
    let cannot = || format!("cannot write {}", path.display());
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        // A device or a pipe cannot be replaced.
        return fill(
            OpenOptions::new()
                .write(true)
                .open(path)
                .with_context(cannot)?,
            path,
            write,
        );
    }
    // Replace what a link points to, not the link.
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = Draft::beside(&real).with_context(cannot)?;
    let size = fill(&draft.file, path, write)?;
    existing
        .map_or(Ok(()), |replaced| {
            draft.file.set_permissions(replaced.permissions())
        })
        .and_then(|()| then(&draft.file))
        .and_then(|()| draft.settle(&real, force))
        .with_context(cannot)?;
    Ok(size)
}

fn fill(
    sink: impl Write,
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<u64> {
    let mut out = Blocks {
        sink,
        buffer: Vec::with_capacity(BLOCK_BYTES),
        size: 0,
        failure: None,
    };
    let outcome = write(&mut out).and_then(|()| Ok(out.flush()?));
    match out.failure {
        Some(error) => Err(anyhow!(error).context(format!("cannot write {}", name_of(path)))),
        None => outcome.map(|()| out.size),
    }
}

/// Passes bytes on in whole blocks, which the page cache takes fastest. It counts them, and keeps
/// the sink's own error, which a writer would report as its format's.
struct Blocks<W> {
    sink: W,
    buffer: Vec<u8>,
    size: u64,
    failure: Option<io::Error>,
}

impl<W: Write> Blocks<W> {
    fn keep(&mut self, outcome: io::Result<()>) -> io::Result<()> {
        outcome.map_err(|error| self.failure.insert(error).kind().into())
    }

    fn drain(&mut self) -> io::Result<()> {
        let outcome = self.sink.write_all(&self.buffer);
        self.buffer.clear();
        self.keep(outcome)
    }
}

impl<W: Write> Write for Blocks<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = if self.buffer.is_empty() && bytes.len() >= BLOCK_BYTES {
            let whole = &bytes[..bytes.len() / BLOCK_BYTES * BLOCK_BYTES];
            let outcome = self.sink.write_all(whole);
            self.keep(outcome).map(|()| whole.len())?
        } else {
            let part = &bytes[..bytes.len().min(BLOCK_BYTES - self.buffer.len())];
            self.buffer.extend_from_slice(part);
            if self.buffer.len() == BLOCK_BYTES {
                self.drain()?;
            }
            part.len()
        };
        self.size += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain()?;
        let outcome = self.sink.flush();
        self.keep(outcome)
    }
}
