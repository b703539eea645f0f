//! An output that appears whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use anyhow::{Context, Result, anyhow, bail};
use tempfile::TempPath;

use crate::failure::usage;
use crate::job::{is_stream, name_of};

const BUFFER_BYTES: usize = 128 << 10;
/// As shells report an interrupt.
const INTERRUPTED: i32 = 130;

/// The temporary files that an interrupt must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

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
    let (file, temporary) = temporary_beside(&real).with_context(cannot)?;
    let name = temporary.to_path_buf();
    let outcome = fill(&file, path, write).and_then(|size| {
        settle(&file, temporary, &real, existing, force).with_context(cannot)?;
        Ok(size)
    });
    unfinished().retain(|other| *other != name);
    outcome
}

fn temporary_beside(path: &Path) -> io::Result<(File, TempPath)> {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Without a handler an interrupt leaves a hidden file behind, and no more.
        let _ = ctrlc::try_set_handler(|| {
            let paths = unfinished();
            paths.iter().for_each(|path| _ = fs::remove_file(path));
            std::process::exit(INTERRUPTED);
        });
    });
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let mut paths = unfinished();
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let (file, temporary) = tempfile::Builder::new()
        .prefix(".shapepack-")
        .make_in(folder, create)?
        .into_parts();
    paths.push(temporary.to_path_buf());
    Ok((file, temporary))
}

fn settle(
    file: &File,
    temporary: TempPath,
    path: &Path,
    replaced: Option<fs::Metadata>,
    force: bool,
) -> io::Result<()> {
    if let Some(replaced) = replaced {
        file.set_permissions(replaced.permissions())?;
    }
    // The user may delete the original next, and some disks report being full only now.
    file.sync_data()?;
    if force {
        temporary.persist(path)
    } else {
        temporary.persist_noclobber(path)
    }
    .map_err(|failed| failed.error)
}

fn fill(
    sink: impl Write,
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<u64> {
    let mut out = BufWriter::with_capacity(
        BUFFER_BYTES,
        Watched {
            sink,
            size: 0,
            failure: None,
        },
    );
    let outcome = write(&mut out).and_then(|()| Ok(out.flush()?));
    let (Watched { size, failure, .. }, _) = out.into_parts();
    match failure {
        Some(error) => Err(anyhow!(error).context(format!("cannot write {}", name_of(path)))),
        None => outcome.map(|()| size),
    }
}

/// Counts bytes, and keeps the sink's own error, which a writer would report as its format's.
struct Watched<W> {
    sink: W,
    size: u64,
    failure: Option<io::Error>,
}

impl<W> Watched<W> {
    fn keep(&mut self, error: io::Error) -> io::Error {
        let kind = error.kind();
        if kind != io::ErrorKind::Interrupted {
            self.failure = Some(error);
        }
        kind.into()
    }
}

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.sink.write(bytes).map_err(|error| self.keep(error))?;
        self.size += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush().map_err(|error| self.keep(error))
    }
}
