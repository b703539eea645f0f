//! A file or standard input, opened and recognised but not yet read.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Context as _, Result, anyhow, bail};
use shapepack_io::Format;
use shapepack_wire::frame;

use crate::job::{Job, is_stream, name_of};
use crate::terminal::Extent;

/// Enough to recognise a format by its opening.
const HEAD_BYTES: u64 = 16 << 10;

pub struct Input {
    name: String,
    path: Option<PathBuf>,
    head: Vec<u8>,
    rest: Box<dyn Read + Send>,
    /// The size of a regular file.
    length: Option<u64>,
    format: OnceCell<Option<Format>>,
    consumed: Arc<AtomicU64>,
}

impl Input {
    pub fn open(path: &Path, job: &Job) -> Result<Self> {
        let (rest, length): (Box<dyn Read + Send>, _) = if is_stream(path) {
            (Box::new(io::stdin()), None)
        } else {
            let file = File::open(path).map_err(|error| anyhow!("cannot open it: {error}"))?;
            let metadata = file.metadata()?;
            if metadata.is_dir() {
                bail!("it is a folder; name the files in it");
            }
            (
                Box::new(crate::volumes::SharedReads(file)),
                metadata.is_file().then_some(metadata.len()),
            )
        };
        let (name, path) = (name_of(path), (!is_stream(path)).then(|| path.to_owned()));
        let mut input = Self {
            name,
            path,
            head: Vec::with_capacity(HEAD_BYTES as usize),
            rest,
            length,
            format: OnceCell::new(),
            consumed: Arc::default(),
        };
        input
            .rest
            .by_ref()
            .take(HEAD_BYTES)
            .read_to_end(&mut input.head)?;
        // A binary STL is known by its length alone, whatever its opening spells.
        if input.packed().is_none() && (input.detect().is_none() || input.may_be_binary_stl()) {
            input.buffer(job)?;
        }
        Ok(input)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// `None` for standard input.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The size of a regular file.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// Counts the bytes that are read.
    pub fn meter(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.consumed)
    }

    /// Which of our own formats this is, if any.
    pub fn packed(&self) -> Option<frame::Format> {
        frame::Format::sniff(&self.head)
    }

    /// Which outside format this is.
    pub fn format(&self) -> Result<Format> {
        if let Some(packed) = self.packed() {
            bail!(
                "it is a .{} file already; decode it first",
                packed.extension()
            );
        }
        self.format.get_or_init(|| self.detect()).ok_or_else(|| {
            let known: Vec<_> = Format::ALL.iter().map(Format::to_string).collect();
            anyhow!(
                "its format is known neither by content nor by extension; shapepack reads {}",
                known.join(", ")
            )
        })
    }

    /// A reader from the first byte that leaves the input as it is, for a look at its content.
    pub fn preview(&mut self, job: &Job) -> Result<Box<dyn Read + Send + '_>> {
        if let (Some(path), Some(_)) = (&self.path, self.length) {
            return Ok(Box::new(File::open(path)?));
        }
        self.buffer(job)?;
        Ok(Box::new(&self.head[..]))
    }

    /// All bytes as they are, gzipped or not, within the memory limit.
    pub fn into_bytes(mut self, job: &Job) -> Result<Vec<u8>> {
        self.buffer(job)?;
        self.consumed.store(self.head.len() as u64, Relaxed);
        Ok(self.head)
    }

    /// The bytes as a stream, whose reading moves the progress bar.
    pub fn into_reader(self, job: &Job) -> Box<dyn Read + Send> {
        let bar = job.stage(
            "reading",
            self.length.map_or(Extent::Unknown, Extent::Bytes),
        );
        let stream = Metered {
            stream: Cursor::new(self.head).chain(self.rest),
            consumed: self.consumed,
        };
        match bar {
            Some(bar) => Box::new(bar.wrap_read(stream)),
            None => Box::new(stream),
        }
    }

    fn detect(&self) -> Option<Format> {
        Format::detect(&self.head, self.path())
    }

    fn may_be_binary_stl(&self) -> bool {
        let count = self.head.get(80..).and_then(|rest| rest.first_chunk());
        count.is_some_and(|&count| {
            self.length == Some(84 + 50 * u64::from(u32::from_le_bytes(count)))
        })
    }

    /// Moves the rest of the input into `head`.
    fn buffer(&mut self, job: &Job) -> Result<()> {
        let budget = job.limits().budget();
        let known = budget.charge_items::<u8>(self.length.unwrap_or(0))?;
        if known > self.head.len() {
            // One large read into fresh zero pages, which threads can share.
            let (mut whole, start) = (vec![0; known], self.head.len());
            whole[..start].copy_from_slice(&self.head);
            self.rest
                .read_exact(&mut whole[start..])
                .context("it was cut short while it was being read")?;
            self.head = whole;
        }
        let room = job
            .limits()
            .max_memory
            .saturating_sub(self.head.len() as u64)
            .saturating_add(1);
        self.rest.by_ref().take(room).read_to_end(&mut self.head)?;
        self.rest = Box::new(io::empty());
        Ok(job.limits().budget().charge(self.head.len() as u64)?)
    }
}

struct Metered<R> {
    stream: R,
    consumed: Arc<AtomicU64>,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream
            .read(buffer)
            .inspect(|&count| _ = self.consumed.fetch_add(count as u64, Relaxed))
    }
}
