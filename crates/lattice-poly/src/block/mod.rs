//! One block, slice after slice: its palette of labels, and then its voxels' indices into that.

mod model;
mod planes;
mod stranger;
mod vote;

use std::collections::HashMap;

use shapepack_wire::range::{self, Bit, Coder, Integer};
use shapepack_wire::{Budget, Error};

use crate::bits::spread;
use crate::label::{Element, Tally};
use crate::runs::{Marks, Voxel};
use crate::tiling::Extent;
use model::Model;
use planes::{Index, Slices};

enum Planes {
    Narrow(Box<Slices<u8>>),
    Wide(Box<Slices<u32>>),
}

/// Runs `$body` on the slices, whatever the width of their indices.
macro_rules! each_width {
    ($planes:expr, $slices:ident => $body:expr) => {
        match $planes {
            Planes::Narrow($slices) => $body,
            Planes::Wide($slices) => $body,
        }
    };
}

/// What the encoder and the decoder of a block both keep.
struct State {
    width: usize,
    height: usize,
    /// The number of slices coded.
    slices: usize,
    element: Element,
    planes: Planes,
    model: Box<Model>,
    /// The labels in the order in which they first occur.
    palette: Vec<Tally>,
    new_labels: Integer,
    label_steps: Integer,
    noisy: Bit,
}

impl State {
    fn new(extent: &Extent, element: Element) -> Box<Self> {
        Box::new(Self {
            width: extent[0].len(),
            height: extent[1].len(),
            slices: 0,
            element,
            planes: Planes::Narrow(Box::new(Slices::new(extent[1].len()))),
            model: Model::new(),
            palette: Vec::new(),
            new_labels: Integer::default(),
            label_steps: Integer::default(),
            noisy: Bit::NEW,
        })
    }

    /// Codes the label at `index` of the palette, by its distance from the one before.
    fn label(&mut self, coder: &mut impl Coder, index: usize, code: u64) -> u64 {
        let previous = index
            .checked_sub(1)
            .map_or(self.element.zero(), |at| self.palette[at].0);
        let step = self
            .label_steps
            .code_signed(coder, code.wrapping_sub(previous) as i64);
        previous.wrapping_add(step as u64)
    }

    fn must_widen(&self) -> bool {
        matches!(self.planes, Planes::Narrow(_)) && self.palette.len() > 256
    }

    /// Makes room for a slice whose labels are all in the palette.
    fn begin_slice(&mut self) {
        if let (true, Planes::Narrow(slices)) = (self.must_widen(), &self.planes) {
            self.planes = Planes::Wide(Box::new(slices.widened()));
        }
        each_width!(&mut self.planes, slices => slices.rotate());
        let strangers = &mut self.model.strangers;
        // The block's first voxel has index 0, as has the blank row before it.
        (strangers.declared, strangers.used) = (self.palette.len() as u32, strangers.used.max(1));
    }

    fn voxels(&mut self, coder: &mut impl Coder, noisy: bool) {
        let (model, width, z) = (&mut *self.model, self.width, self.slices);
        if coder.bit(&mut self.noisy, noisy) {
            each_width!(&mut self.planes, slices => code_noise(coder, model, slices, width));
        } else {
            each_width!(&mut self.planes, slices => code_rows(coder, model, slices, width, z));
        }
        self.slices += 1;
    }
}

#[inline(never)]
fn code_rows<I: Index>(
    coder: &mut impl Coder,
    model: &mut Model,
    slices: &mut Slices<I>,
    width: usize,
    z: usize,
) {
    for y in 0..slices.rows().len() {
        let (row, around) = slices.around(y, z);
        model.row(coder, row, &around, width);
    }
}

fn code_noise<I: Index>(
    coder: &mut impl Coder,
    model: &mut Model,
    slices: &mut Slices<I>,
    width: usize,
) {
    for row in slices.rows_mut() {
        row.marks = Marks::default();
        for x in 0..width {
            let index = I::new(model.strangers.code_alone(coder, row.at(x).into()));
            row.set(x, index);
            row.marks.set(x, x > 0 && index != row.near(x, -1));
        }
        row.set_margins(width);
    }
}

pub(crate) struct BlockEncoder {
    state: Box<State>,
    coder: range::Encoder,
    /// The index of each element's bits, and a small cache in front of that.
    indices: HashMap<u64, u32>,
    latest: Vec<Option<(u64, u32)>>,
    /// The slice being read: the marks of its rows, and the index of each run.
    marks: Vec<Marks>,
    runs: Vec<u32>,
}

impl BlockEncoder {
    pub fn new(extent: &Extent, element: Element) -> Self {
        Self {
            state: State::new(extent, element),
            coder: range::Encoder::new(),
            indices: HashMap::new(),
            latest: vec![None; 256],
            marks: Vec::new(),
            runs: Vec::new(),
        }
    }

    pub fn write_slice<'a, T: Voxel + 'a>(
        &mut self,
        rows: impl Iterator<Item = &'a [T]>,
    ) -> Result<(), Error> {
        let (known, mut outcome) = (self.state.palette.len(), Ok(()));
        self.marks.clear();
        self.runs.clear();
        for row in rows {
            let marks = Marks::of(row);
            marks.runs(row.len(), |start, end| {
                match self.index_of(row[start].word()) {
                    Ok(index) => {
                        self.state.palette[index as usize].1 += (end - start) as u64;
                        self.runs.push(index);
                    }
                    Err(error) if outcome.is_ok() => outcome = Err(error),
                    Err(_) => {}
                }
            });
            self.marks.push(marks);
        }
        outcome.map(|()| self.code_slice(known))
    }

    #[inline]
    fn index_of(&mut self, word: u64) -> Result<u32, Error> {
        let slot = spread(word, 8);
        match self.latest[slot] {
            Some((latest, index)) if latest == word => Ok(index),
            _ => self
                .look_up(word)
                .inspect(|&index| self.latest[slot] = Some((word, index))),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, word: u64) -> Result<u32, Error> {
        let (code, palette) = (self.state.element.code(word)?, &mut self.state.palette);
        Ok(*self.indices.entry(word).or_insert_with(|| {
            palette.push((code, 0));
            palette.len() as u32 - 1
        }))
    }

    fn code_slice(&mut self, known: usize) {
        let (state, coder) = (&mut *self.state, &mut self.coder);
        state
            .new_labels
            .code(coder, (state.palette.len() - known) as u64);
        for index in known..state.palette.len() {
            state.label(coder, index, state.palette[index].0);
        }
        state.begin_slice();
        let (width, z) = (state.width, state.slices);
        let busy = 3 * self.runs.len() > 2 * width * state.height;
        let noisy = each_width!(&mut state.planes, slices => {
            paint(slices, &self.marks, &self.runs, width);
            busy && is_noise(slices, width, z)
        });
        state.voxels(coder, noisy);
    }

    pub fn finish(self) -> (Vec<u8>, Vec<Tally>) {
        (self.coder.finish(), self.state.palette)
    }
}

fn paint<I: Index>(slices: &mut Slices<I>, marks: &[Marks], runs: &[u32], width: usize) {
    let mut next = 0;
    for (row, marks) in slices.rows_mut().iter_mut().zip(marks) {
        row.marks = *marks;
        marks.runs(width, |start, end| {
            row.fill(start, end, I::new(runs[next]));
            next += 1;
        });
    }
}

/// Whether so few voxels repeat a neighbour that offering the neighbours' labels only wastes time.
fn is_noise<I: Index>(slices: &mut Slices<I>, width: usize, z: usize) -> bool {
    let (height, mut repeats) = (slices.rows().len(), 0);
    for y in 0..height {
        let (row, around) = slices.around(y, z);
        let is_repeat = |&x: &usize| {
            [row.at(x.max(1) - 1), around.n.at(x), around.u.at(x)][usize::from(x == 0)..]
                .contains(&row.at(x))
        };
        repeats += (0..width).filter(is_repeat).count();
    }
    4 * repeats < width * height
}

pub(crate) struct BlockDecoder<'a> {
    state: Box<State>,
    coder: range::Decoder<'a>,
    /// The bits of each label of the palette.
    words: Vec<u64>,
    charged: u64,
}

impl<'a> BlockDecoder<'a> {
    pub fn new(
        bytes: &'a [u8],
        extent: &Extent,
        element: Element,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let charged =
            (size_of::<State>() + size_of::<Model>()) as u64 + Slices::<u8>::bytes(extent[1].len());
        budget.charge(charged)?;
        Ok(Self {
            state: State::new(extent, element),
            coder: range::Decoder::new(bytes),
            words: Vec::new(),
            charged,
        })
    }

    fn charge(&mut self, bytes: u64, budget: &Budget) -> Result<(), Error> {
        budget.charge(bytes)?;
        self.charged += bytes;
        Ok(())
    }

    pub fn release(&self, budget: &Budget) {
        budget.release(self.charged);
    }

    pub fn slices_read(&self) -> usize {
        self.state.slices
    }

    pub fn read_slice(&mut self, budget: &Budget) -> Result<(), Error> {
        self.read_labels(budget)?;
        let state = &mut *self.state;
        state.begin_slice();
        state.voxels(&mut self.coder, false);
        self.coder.check()?;
        let strangers = &state.model.strangers;
        Error::ensure(
            strangers.used == strangers.declared,
            "a slice does not use a label that it declares",
        )?;
        each_width!(&state.planes, slices => for row in slices.rows() {
            row.marks.runs(state.width, |start, end| state.palette[row.index(start)].1 += (end - start) as u64);
        });
        Ok(())
    }

    fn read_labels(&mut self, budget: &Budget) -> Result<(), Error> {
        let (known, area) = (self.words.len(), self.state.width * self.state.height);
        let count = self.state.new_labels.code_count(&mut self.coder, 0, area)?;
        Error::ensure(known + count > 0, "a block has no label")?;
        if count > 0 {
            self.charge((2 * count * size_of::<(Tally, u64)>()) as u64, budget)?;
        }
        for index in known..known + count {
            let code = self.state.label(&mut self.coder, index, 0);
            self.words.push(self.state.element.word(code)?);
            self.state.palette.push((code, 0));
        }
        if self.state.must_widen() {
            self.charge(Slices::<u32>::bytes(self.state.height), budget)?;
        }
        Ok(())
    }

    /// Copies row `y` of the latest slice, from column `first` on.
    #[inline]
    pub fn copy_row<T: Voxel>(&self, y: usize, first: usize, out: &mut [T]) {
        let last = first + out.len();
        each_width!(&self.state.planes, slices => {
            let row = &slices.rows()[y];
            row.marks.runs(self.state.width, |start, end| {
                let part = start.clamp(first, last) - first..end.clamp(first, last) - first;
                out[part].fill(T::from_word(self.words[row.index(start)]));
            });
        });
    }

    /// Checks the end of the block, and returns its tallies, which stay charged to the budget.
    pub fn finish(self, table: &[Tally], budget: &Budget) -> Result<Vec<Tally>, Error> {
        self.release(budget);
        self.coder.finish()?;
        let mut tallies = self.state.palette;
        budget.charge_items::<Tally>(tallies.len() as u64)?;
        tallies.sort_unstable();
        let listed = |tally: &Tally| {
            table
                .binary_search_by_key(&tally.0, |entry| entry.0)
                .is_ok()
        };
        Error::ensure(
            tallies.iter().all(listed),
            "a label is missing from the table of labels",
        )?;
        Ok(tallies)
    }
}
