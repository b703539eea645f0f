//! One piece of work for each of many files.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use shapepack_wire::parallel;

use crate::args::Destination;
use crate::failure::{self, usage};
use crate::job::{Job, Session, is_stream};
use crate::terminal::{Extent, grouped};

/// The bytes that a piece of work read and wrote.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    pub read: u64,
    pub written: u64,
}

impl Sizes {
    pub fn describe(self) -> String {
        let (large, small) = (self.read.max(self.written), self.read.min(self.written));
        let way = if self.written > self.read {
            "larger"
        } else {
            "smaller"
        };
        format!(
            "{} -> {} bytes, {:.2} times {way}",
            grouped(self.read),
            grouped(self.written),
            large as f64 / small.max(1) as f64
        )
    }
}

/// Runs `work` on each file. Of several, a bad one is reported and the others go on.
pub fn each(
    session: &Session,
    verb: &str,
    files: &[PathBuf],
    work: impl Fn(&Job, &Path) -> Result<Sizes> + Sync + Send,
) -> Result<()> {
    let run = |path: &Path| {
        let job = session.job(path, files.len() > 1);
        work(&job, path).context(job.name)
    };
    if let [file] = files {
        return run(file).map(drop);
    }
    if files.iter().any(|file| is_stream(file)) {
        return Err(usage("standard input cannot be one of several files"));
    }
    let bar = session.terminal.stage(verb, Extent::Files(files.len()));
    let outcomes = parallel::map(files, |file| {
        let outcome = run(file).inspect_err(|error| _ = failure::report(&session.terminal, error));
        bar.iter().for_each(|bar| bar.inc(1));
        outcome.ok()
    });
    let done = outcomes.iter().flatten();
    let total = done.clone().fold(Sizes::default(), |sum, one| Sizes {
        read: sum.read + one.read,
        written: sum.written + one.written,
    });
    let (done, all) = (done.count(), files.len());
    let sizes = if total.written > 0 {
        format!(": {}", total.describe())
    } else {
        String::new()
    };
    session
        .terminal
        .summarise(&format!("{done} of {all} files done{sizes}"), true)?;
    if done < all {
        bail!("{} of {all} files failed", all - done);
    }
    Ok(())
}

/// Gives each input its output.
pub struct Naming<'a> {
    destination: &'a Destination,
    /// For the path of each output less its extension, how many inputs would get it.
    claims: HashMap<PathBuf, usize>,
}

impl<'a> Naming<'a> {
    pub fn new(destination: &'a Destination, inputs: &[PathBuf]) -> Result<Self> {
        if destination.output.is_some() && inputs.len() > 1 {
            return Err(usage(
                "-o names one output; use --out-dir for several inputs",
            ));
        }
        if destination.output.is_none() && inputs.iter().any(|input| is_stream(input)) {
            return Err(usage(
                "standard input has no name to give the output; use -o",
            ));
        }
        let mut naming = Self {
            destination,
            claims: HashMap::new(),
        };
        for input in inputs {
            *naming.claims.entry(naming.base(input)).or_default() += 1;
        }
        Ok(naming)
    }

    /// The output of `input`, which gets `extension` unless `-o` named it.
    pub fn output(&self, input: &Path, extension: &str) -> Result<PathBuf> {
        if let Some(output) = &self.destination.output {
            return Ok(output.clone());
        }
        let base = self.base(input);
        let mut name = OsString::from(&base);
        name.push(format!(".{extension}"));
        // Decided by the names alone, so that the outcome does not depend on which thread is first.
        if self.claims[&base] > 1 {
            bail!(
                "another input has the same name, and could be written to {} too; give each its own -o",
                name.display()
            );
        }
        if let Some(folder) = &self.destination.out_dir {
            std::fs::create_dir_all(folder)
                .with_context(|| format!("cannot make {}", folder.display()))?;
        }
        Ok(name.into())
    }

    fn base(&self, input: &Path) -> PathBuf {
        let gzipped = input
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let base = if gzipped {
            input.with_extension("").with_extension("")
        } else {
            input.with_extension("")
        };
        match (&self.destination.out_dir, base.file_name()) {
            (Some(folder), Some(name)) => folder.join(name),
            _ => base,
        }
    }
}
