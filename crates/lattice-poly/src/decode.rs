//! From a file to voxels.

use shapepack_geometry::{Region, Values, Volume, VolumeInfo};
use shapepack_wire::frame::{Format, Frame};
use shapepack_wire::{Budget, Error, Limits, parallel};

use crate::block::BlockDecoder;
use crate::header::{BLOCK, LABELS, METADATA, VERSION};
use crate::label::{Census, Element, Tally, read_table};
use crate::runs::{Voxel, each_type};
use crate::tiling::{Extent, Tiling, overlap, to_scan};
use crate::{Header, LabelCount, metadata};

/// Decodes a whole volume within the default [`Limits`].
pub fn decode(bytes: &[u8]) -> Result<Volume, Error> {
    decode_with(bytes, &Limits::default())
}

/// Decodes a whole volume.
pub fn decode_with(bytes: &[u8], limits: &Limits) -> Result<Volume, Error> {
    Decoder::new(bytes, limits)?.read_all()
}

/// A file whose checksums are right: for its labels, for a region, or to read it slab by slab.
pub struct Decoder<'a> {
    header: Header,
    /// The description of what is decoded: the volume, or a region of it.
    info: VolumeInfo,
    tiling: Tiling,
    blocks: Vec<&'a [u8]>,
    table: Vec<Tally>,
    pub(crate) budget: Budget,
    part: Extent,
    /// The next slice; `None` once a slab has failed.
    next: Option<usize>,
    /// The blocks that reach past the slices read.
    open: Vec<BlockDecoder<'a>>,
    census: Census,
}

/// The rows of a slab that one block fills.
type Rows<'s, T> = Vec<&'s mut [T]>;

impl<'a> Decoder<'a> {
    /// Checks the file and reads all of it but the voxels.
    pub fn new(bytes: &'a [u8], limits: &Limits) -> Result<Self, Error> {
        let frame = Frame::parse(bytes, Format::Lattice, VERSION, &[METADATA, BLOCK, LABELS])?;
        let (budget, (header, tiling)) = (limits.budget(), Header::read(frame.header())?);
        let blocks: Vec<_> = frame.all(BLOCK).collect();
        Error::ensure(
            blocks.len() == tiling.block_count(),
            "the number of blocks is wrong",
        )?;
        let mut info = header.info.clone();
        if let Some(bytes) = frame.at_most_one(METADATA)? {
            info.metadata = metadata::read(bytes, &budget)?;
        }
        Ok(Self {
            table: read_table(frame.one(LABELS)?, &info, &budget)?,
            header,
            info,
            tiling,
            blocks,
            budget,
            part: tiling.sizes.map(|size| 0..size),
            next: Some(0),
            open: Vec::new(),
            census: Census::default(),
        })
    }

    /// Starts again, to decode only a box of the volume, from the blocks that it meets.
    pub fn with_region(mut self, region: &Region) -> Result<Self, Error> {
        let whole = &self.header.info;
        let invalid =
            |error: shapepack_geometry::GridError| Error::invalid_option(error.to_string());
        let region = region.within(whole.layout.sizes()).map_err(invalid)?;
        let metadata = std::mem::take(&mut self.info.metadata);
        self.info = whole.crop(&region).map_err(invalid)?;
        self.info.metadata = metadata;
        let [start, end] = [region.start, region.end].map(|at| to_scan(whole.layout, at));
        self.part = std::array::from_fn(|axis| start[axis]..end[axis]);
        self.open
            .drain(..)
            .for_each(|block| block.release(&self.budget));
        (self.next, self.census) = (Some(start[2]), Census::default());
        Ok(self)
    }

    /// The file's header, which describes the whole volume.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The description of what is decoded, with the metadata: the volume, or the region.
    pub fn info(&self) -> &VolumeInfo {
        &self.info
    }

    /// Every value in the whole volume, ascending. No voxel is decoded for this.
    pub fn labels(&self) -> Vec<LabelCount> {
        Element::of(&self.info).counts(&self.table)
    }

    /// A good number of slices for each slab, given the threads at hand and the limit on memory.
    pub fn slab_slices(&self) -> usize {
        let slice = (self.info.layout.slice_len() * self.info.element.size()) as u64;
        let affordable = usize::try_from(self.budget.remaining() / 8 / slice).unwrap_or(usize::MAX);
        self.tiling
            .slab_slices(&self.part, self.info.element.size())
            .min(affordable)
            .max(1)
    }

    /// Replaces `slab` by up to `slices` more slices along the axis that is slowest in memory, and
    /// returns their number, which is 0 at the end.
    ///
    /// The table of labels is checked along with the last slice of a whole volume.
    pub fn read_slab(&mut self, slices: usize, slab: &mut Values) -> Result<usize, Error> {
        self.check_work()?;
        self.fill(slices, slab)
    }

    /// Decodes the volume, or the region, into memory.
    pub fn read_all(mut self) -> Result<Volume, Error> {
        if self.next != Some(self.part[2].start) {
            return Err(Error::invalid_input("some slices have been read already"));
        }
        let mut values = Values::new(self.info.element);
        self.fill(usize::MAX, &mut values)?;
        Volume::new(self.info, values).map_err(|error| Error::malformed(error.to_string()))
    }

    /// Decodes and checks every slice that is left, but keeps none.
    pub fn verify(mut self) -> Result<(), Error> {
        self.check_work()?;
        let part = self.take_slices(usize::MAX)?;
        self.read_blocks::<u8>(&part, Vec::new())
    }

    /// What is streamed takes no memory, so its size is what bounds the work.
    fn check_work(&self) -> Result<(), Error> {
        let places = self.tiling.places(&self.part);
        let reach = |axis: usize| {
            (places[axis].len() * self.tiling.block[axis]).min(self.tiling.sizes[axis])
        };
        let voxels: usize = (0..3).map(reach).product();
        Ok(self
            .budget
            .check_output(self.info.byte_len().max(voxels) as u64)?)
    }

    /// The extent of the next slices. Until they are read, the decoder counts as failed.
    fn take_slices(&mut self, slices: usize) -> Result<Extent, Error> {
        let next = self
            .next
            .take()
            .ok_or_else(|| Error::invalid_input("an earlier slab has failed"))?;
        let [columns, rows, left] = self.part.clone();
        Ok([
            columns,
            rows,
            next..next.saturating_add(slices).min(left.end),
        ])
    }

    fn fill(&mut self, slices: usize, slab: &mut Values) -> Result<usize, Error> {
        let part = self.take_slices(slices)?;
        let rows = part[1].len() * part[2].len() * self.tiling.places(&part)[0].len();
        let bytes = self.info.layout.slice_len() * part[2].len() * self.info.element.size();
        let bytes =
            (bytes as u64).saturating_add((rows as u64).saturating_mul(size_of::<&[u8]>() as u64));
        self.budget.charge(bytes)?;
        if slab.scalar_type() != self.info.element {
            *slab = Values::new(self.info.element);
        }
        each_type!(slab, v => self.fill_typed(&part, v))?;
        self.budget.release(bytes);
        Ok(part[2].len())
    }

    fn fill_typed<T: Voxel>(&mut self, part: &Extent, slab: &mut Vec<T>) -> Result<(), Error> {
        let len = self.info.layout.slice_len() * part[2].len();
        if len > slab.len() {
            // Fresh zeros come from the system untouched, so each thread faults in its own pages.
            *slab = vec![T::default(); len];
        }
        slab.truncate(len);
        let rows = self.share_rows(part, slab);
        self.read_blocks(part, rows)
    }

    /// Deals the rows of a slab out to the blocks that meet it.
    fn share_rows<'s, T>(&self, part: &Extent, slab: &'s mut [T]) -> Vec<Rows<'s, T>> {
        let room = |extent: Extent| {
            overlap(&extent[1], &part[1]).len() * overlap(&extent[2], &part[2]).len()
        };
        let blocks = self.tiling.blocks_in(part);
        let mut shares: Vec<_> = blocks
            .map(|(_, extent)| Vec::with_capacity(room(extent)))
            .collect();
        let (places, block) = (self.tiling.places(part), self.tiling.block);
        let place = |axis: usize, at: usize| at / block[axis] - places[axis].start;
        let width =
            |column: usize| overlap(&(column * block[0]..(column + 1) * block[0]), &part[0]).len();
        let mut rows = slab.chunks_mut(part[0].len());
        for z in part[2].clone() {
            for (y, mut row) in part[1].clone().zip(&mut rows) {
                let first = (place(2, z) * places[1].len() + place(1, y)) * places[0].len();
                for (share, column) in shares[first..].iter_mut().zip(places[0].clone()) {
                    share.extend(row.split_off_mut(..width(column)));
                }
            }
        }
        shares
    }

    /// Moves every block that meets `part` on to its end. With no `shares`, no voxel is kept.
    fn read_blocks<T: Voxel>(&mut self, part: &Extent, shares: Vec<Rows<T>>) -> Result<(), Error> {
        if !part[2].is_empty() {
            let (mut open, mut shares) = (
                std::mem::take(&mut self.open).into_iter(),
                shares.into_iter(),
            );
            let blocks = self
                .tiling
                .blocks_in(part)
                .map(|block| (block, open.next(), shares.next()));
            let (element, budget) = (Element::of(&self.info), &self.budget);
            let advanced = parallel::try_map(blocks, |((number, extent), block, rows)| {
                let mut block = match block {
                    Some(block) => block,
                    None => BlockDecoder::new(self.blocks[number], &extent, element, budget)?,
                };
                advance(&mut block, &extent, part, rows.unwrap_or_default(), budget)?;
                if extent[2].end > part[2].end {
                    return Ok::<_, Error>((Some(block), Vec::new()));
                }
                Ok((None, block.finish(&self.table, budget)?))
            })?;
            for (block, tallies) in advanced {
                self.open.extend(block);
                self.budget.release(size_of_val(&tallies[..]) as u64);
                self.census.add(tallies);
            }
            if self.info.layout == self.header.info.layout && part[2].end == self.tiling.sizes[2] {
                Error::ensure(
                    self.census.table() == self.table,
                    "the table of labels disagrees with the voxels",
                )?;
            }
        }
        self.next = Some(part[2].end);
        Ok(())
    }
}

/// Decodes one block to the end of `part`, and copies what lies in `part` to `rows`.
fn advance<T: Voxel>(
    block: &mut BlockDecoder,
    extent: &Extent,
    part: &Extent,
    rows: Rows<T>,
    budget: &Budget,
) -> Result<(), Error> {
    let [columns, wanted, slices] = std::array::from_fn(|axis| {
        let common = overlap(&extent[axis], &part[axis]);
        common.start - extent[axis].start..common.end - extent[axis].start
    });
    let mut rows = rows.into_iter();
    for z in block.slices_read()..slices.end {
        block.read_slice(budget)?;
        if z >= slices.start {
            wanted
                .clone()
                .zip(&mut rows)
                .for_each(|(y, row)| block.copy_row(y, columns.start, row));
        }
    }
    Ok(())
}

impl std::fmt::Debug for Decoder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Decoder")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}
