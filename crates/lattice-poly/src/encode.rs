//! From voxels to a file.

use std::io::Write;

use shapepack_geometry::{ScalarType, Values, Volume, VolumeInfo};
use shapepack_wire::frame::{Format, FrameWriter};
use shapepack_wire::{Error, parallel};

use crate::block::BlockEncoder;
use crate::header::{BLOCK, LABELS, METADATA, VERSION};
use crate::label::{Census, Element, Tally, write_table};
use crate::runs::each_type;
use crate::tiling::{Extent, Tiling, overlap};
use crate::{Header, Options, metadata};

/// Compresses a volume of labels, without loss unless [`Options::threshold`] is set.
///
/// Integers of any type are labels, and so are floats that are whole numbers.
pub fn encode(volume: &Volume, options: &Options) -> Result<Vec<u8>, Error> {
    let mut encoder = Encoder::new(Vec::new(), volume.info(), options)?;
    encoder.write_slab(volume.values())?;
    encoder.finish()
}

/// Compresses a volume that arrives some slices at a time, holding only the last three.
///
/// The bytes are those of [`encode`], however the slices are grouped.
pub struct Encoder<W: Write> {
    frame: FrameWriter<W>,
    tiling: Tiling,
    /// The description of the slabs, which a threshold turns into other elements.
    source: VolumeInfo,
    element: Element,
    threshold: Option<f64>,
    /// The slices taken so far; `None` once a slab has failed.
    done: Option<usize>,
    /// The blocks that reach past those slices.
    open: Vec<BlockEncoder>,
    census: Census,
}

/// A block after a slab.
enum Progress {
    Open(BlockEncoder),
    Whole(Vec<u8>, Vec<Tally>),
}

impl<W: Write> Encoder<W> {
    /// Starts the file of a volume that `info` describes.
    pub fn new(sink: W, info: &VolumeInfo, options: &Options) -> Result<Self, Error> {
        info.check()
            .map_err(|error| Error::invalid_input(error.to_string()))?;
        options.check()?;
        let block = options
            .block
            .unwrap_or_else(|| Tiling::usual_block(info.layout));
        let block = std::array::from_fn(|axis| block[axis].min(info.layout.sizes()[axis]));
        let tiling = Tiling::new(info.layout, block).ok_or_else(|| {
            Error::invalid_option(
                "a block has 1 to 2^24 voxels, and at most 256 along the two fastest axes",
            )
        })?;
        let mut header = Header {
            info: info.clone(),
            neighbourhood: options.neighbourhood,
            block,
            threshold: options.threshold,
        };
        if options.threshold.is_some() {
            header.info.element = ScalarType::U8;
        }
        let mut frame = FrameWriter::to(sink, Format::Lattice, VERSION, header.write()?);
        if !info.metadata.is_empty() {
            frame.write(METADATA, metadata::write(&info.metadata))?;
        }
        Ok(Self {
            frame,
            tiling,
            source: info.clone(),
            element: Element::of(&header.info),
            threshold: options.threshold,
            done: Some(0),
            open: Vec::new(),
            census: Census::default(),
        })
    }

    /// A good number of slices for each slab, given the threads at hand.
    pub fn slab_slices(&self) -> usize {
        let whole = self.tiling.sizes.map(|size| 0..size);
        self.tiling.slab_slices(&whole, self.source.element.size())
    }

    /// Takes the next slices along the axis that is slowest in memory. After an error the file
    /// cannot be finished.
    pub fn write_slab(&mut self, slab: &Values) -> Result<(), Error> {
        let [width, height, depth] = self.tiling.sizes;
        let slices = slab.len() / (width * height);
        let fits =
            slab.scalar_type() == self.source.element && slices * width * height == slab.len();
        let Some(done) = self
            .done
            .take()
            .filter(|done| fits && done + slices <= depth)
        else {
            return Err(Error::invalid_input(
                "a slab must be the volume's next slices, whole and of its type",
            ));
        };
        if slices > 0 {
            let part = [0..width, 0..height, done..done + slices];
            match self.threshold {
                Some(least) => {
                    self.write_blocks(&Element::of(&self.source).mask(slab, least).into(), &part)?
                }
                None => self.write_blocks(slab, &part)?,
            }
        }
        self.done = Some(done + slices);
        Ok(())
    }

    fn write_blocks(&mut self, slab: &Values, part: &Extent) -> Result<(), Error> {
        let (element, mut open) = (self.element, std::mem::take(&mut self.open).into_iter());
        let blocks = self
            .tiling
            .blocks_in(part)
            .map(|(_, extent)| (extent, open.next()));
        let advanced = parallel::try_map(blocks, |(extent, block)| {
            advance(
                block.unwrap_or_else(|| BlockEncoder::new(&extent, element)),
                &extent,
                slab,
                part,
            )
        })?;
        for progress in advanced {
            match progress {
                Progress::Open(block) => self.open.push(block),
                Progress::Whole(bytes, tallies) => {
                    self.frame.write(BLOCK, bytes)?;
                    self.census.add(tallies);
                }
            }
        }
        Ok(())
    }

    /// Ends the file and returns the sink. Fails unless every slice has been written.
    pub fn finish(mut self) -> Result<W, Error> {
        if self.done != Some(self.tiling.sizes[2]) {
            return Err(Error::invalid_input("the volume lacks some of its slices"));
        }
        self.frame
            .write(LABELS, write_table(self.census.table(), self.element))?;
        Ok(self.frame.finish()?)
    }
}

/// Codes the slices of one block that lie in a slab, which holds `part` of the volume.
fn advance(
    mut block: BlockEncoder,
    extent: &Extent,
    slab: &Values,
    part: &Extent,
) -> Result<Progress, Error> {
    let [width, height] = [part[0].len(), part[1].len()];
    for z in overlap(&extent[2], &part[2]) {
        let starts = extent[1]
            .clone()
            .map(|y| ((z - part[2].start) * height + y) * width);
        each_type!(slab, v => block.write_slice(starts.map(|at| &v[at..][extent[0].clone()])))?;
    }
    if extent[2].end > part[2].end {
        return Ok(Progress::Open(block));
    }
    let (bytes, tallies) = block.finish();
    Ok(Progress::Whole(bytes, tallies))
}

impl<W: Write> std::fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Encoder")
            .field("slices", &self.done)
            .finish_non_exhaustive()
    }
}
