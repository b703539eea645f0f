//! Volumes in and out, with the files' traffic shared among threads or hidden behind their work.

use std::fs::File;
use std::io::{self, Read, Write};

use anyhow::Result;
use shapepack_geometry::{Values, VolumeInfo};
use shapepack_io::{Format, VolumeWriter};

use crate::input::Input;
use crate::job::Job;
use crate::terminal::Extent;

impl Job<'_> {
    /// Begins to read a volume, straight from its stream.
    pub fn open_volume(&self, input: Input) -> Result<shapepack_io::VolumeReader<'static>> {
        let (format, mut context) = (input.format()?, self.context_for(&input));
        let reader = shapepack_io::VolumeReader::new(input.into_reader(self), format, &mut context);
        self.pass_on(&mut context);
        Ok(reader?)
    }

    /// Reads a whole volume, without holding its file's bytes as well.
    pub fn read_volume(&self, input: Input) -> Result<shapepack_geometry::Volume> {
        let name = input.name().to_owned();
        let volume = self
            .open_volume(input)
            .and_then(|reader| Ok(reader.read_all()?));
        self.naming(name, volume)
    }

    /// Writes the slabs that `next` decodes, up to an empty one, each while the next is decoded.
    pub fn write_slabs(
        &self,
        info: &VolumeInfo,
        format: Format,
        out: &mut dyn Write,
        mut next: impl FnMut(&mut Values) -> Result<usize, shapepack_wire::Error> + Send,
    ) -> Result<()> {
        let [mut slab, mut spare] = [(); 2].map(|()| Values::new(info.element));
        next(&mut slab)?;
        let mut context = self.context();
        let mut writer = VolumeWriter::new(out, format, info, &mut context)?;
        self.pass_on(&mut context);
        let bar = self.stage("decoding", Extent::Bytes(info.byte_len() as u64));
        while !slab.is_empty() {
            let (written, read) = beside(|| writer.write_slab(&slab), || next(&mut spare));
            written?;
            read?;
            bar.iter()
                .for_each(|bar| bar.inc((slab.len() * info.element.size()) as u64));
            std::mem::swap(&mut slab, &mut spare);
        }
        Ok(writer.finish()?)
    }
}

/// Runs `here` on this thread while the pool runs `there`.
pub fn beside<A, B: Send>(here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    let mut theirs = None;
    let ours = rayon::in_place_scope(|scope| {
        scope.spawn(|_| theirs = Some(there()));
        here()
    });
    (ours, theirs.expect("the scope waits for its job"))
}

/// A file whose large reads are shared among threads. Copying into fresh memory takes as long
/// as encoding what was copied.
pub struct SharedReads(pub File);

impl Read for SharedReads {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        {
            use std::io::Seek;
            use std::os::unix::fs::FileExt;

            use shapepack_wire::parallel;

            const PIECE: usize = 2 << 20;
            if buffer.len() > PIECE && parallel::threads() > 1 && self.0.metadata()?.is_file() {
                let start = self.0.stream_position()?;
                let left = self.0.metadata()?.len().saturating_sub(start);
                // A bound on each read keeps the progress bar moving.
                let len = left.min(buffer.len().min(64 * PIECE) as u64) as usize;
                if len > PIECE {
                    let pieces = buffer[..len]
                        .chunks_mut(PIECE)
                        .zip((start..).step_by(PIECE));
                    parallel::try_map(pieces, |(piece, at)| self.0.read_exact_at(piece, at))?;
                    self.0.seek_relative(len as i64)?;
                    return Ok(len);
                }
            }
        }
        self.0.read(buffer)
    }
}
