//! The fast level: one parallelogram in whole numbers.
//!
//! No context depends on a position, so a processor can predict and decode side by side.

use shapepack_wire::symbols::{Alphabet, Coder, Number};

use super::Placer;
use super::residual::{self, Jumps, fold, half_bits, unfold};
use super::vector::{across, add, sub};
use crate::grid::Cell;
use crate::rings::{GAP, Rings};

/// Residuals of up to so many bits are usual before low bits are set aside.
const PLAIN_BITS: u32 = 6;
/// Contexts tell so many sizes apart.
const SIZES: usize = 8;
/// From this vertex on, only a quarter of them teach the alphabets.
const ALWAYS_LEARNT: u32 = 8192;

pub(super) struct Fast<'a> {
    rings: &'a Rings,
    /// For each placed vertex, a byte for each axis: four times the usual number of bits of a
    /// folded residual, which stays below 128.
    sizes: Vec<u32>,
    /// By whether the prediction is a parallelogram, the axis, the size of the residuals on the
    /// axes before, and the usual size.
    alphabets: [[[[Alphabet; SIZES]; SIZES]; 3]; 2],
    escapes: Number,
    jumps: Jumps,
}

/// The mean of each byte.
#[inline(always)]
fn mean(a: u32, b: u32) -> u32 {
    (a + b + 0x0001_0101) >> 1 & 0x007f_7f7f
}

impl<'a> Fast<'a> {
    pub fn new(rings: &'a Rings) -> Self {
        let priors: [_; 2 * SIZES] =
            std::array::from_fn(|sum| residual::prior(sum + 3).trusted(10));
        let alphabets =
            std::array::from_fn(|before| std::array::from_fn(|usual| priors[before + usual]));
        Self {
            rings,
            sizes: vec![0; rings.vertex_count()],
            alphabets: [[alphabets; 3]; 2],
            escapes: Number::default(),
            jumps: Jumps::default(),
        }
    }

    /// The prediction, two placed neighbours, and whether it is a parallelogram or the like.
    #[inline(always)]
    fn predict(&self, cells: &[Cell], vertex: u32) -> (Cell, [u32; 2], bool) {
        let (rings, cell) = (self.rings, |at: u32| cells[at as usize]);
        let ring = rings.ring(vertex);
        let edge = rings.slot(ring.start);
        let (around, near, degree) = (
            rings.ring(edge.to),
            cell(edge.to),
            rings.degree(ring.end - 1),
        );
        let right = around.after(edge.twin);
        let (behind, straight) = (rings.slot(right), rings.slot(around.after(right)).to);
        if behind.to >= vertex || degree == GAP {
            return (near, [edge.to; 2], false);
        }
        if degree == 3 && straight < vertex {
            return (
                across(near, cell(behind.to), cell(straight)),
                [edge.to, behind.to],
                true,
            );
        }
        let third = rings.slot(rings.ring(behind.to).after(behind.twin)).to;
        if degree > 3 && third < vertex {
            let factor = [8, 13, 16, 18][usize::from(degree.min(7)) - 4];
            let ([x, y, z], stretch) = (sub(near, cell(behind.to)), |side: i32| {
                side.wrapping_mul(factor) >> 3
            });
            return (
                add(cell(third), [stretch(x), stretch(y), stretch(z)]),
                [edge.to, third],
                true,
            );
        }
        let onward = if straight < vertex {
            across(near, near, cell(straight))
        } else {
            near
        };
        let forks = straight < vertex && around.valence() == 3;
        (
            if forks {
                across(onward, near, cell(behind.to))
            } else {
                onward
            },
            [edge.to, behind.to],
            false,
        )
    }
}

impl Placer for Fast<'_> {
    fn begin_part(
        &mut self,
        coder: &mut impl Coder,
        cells: &[Cell],
        vertex: u32,
        last: Cell,
    ) -> Cell {
        self.pass(cells, vertex);
        self.jumps.code(coder, last, cells[vertex as usize])
    }

    #[inline(always)]
    fn place(&mut self, coder: &mut impl Coder, cells: &[Cell], vertex: u32) -> Cell {
        let (prediction, [a, b], spanned) = self.predict(cells, vertex);
        let usual = mean(self.sizes[a as usize], self.sizes[b as usize]);
        let [x, y, z, _] = usual.to_le_bytes();
        let shift = u32::from(x.max(y).max(z) / 4)
            .saturating_sub(PLAIN_BITS)
            .min(20);
        let reduced =
            |usual: u8| (u32::from(usual / 4).saturating_sub(shift) as usize).min(SIZES - 1);
        let miss = sub(cells[vertex as usize], prediction);
        let folded = [fold(miss[0]), fold(miss[1]), fold(miss[2])];
        let [xs, ys, zs] = &mut self.alphabets[usize::from(spanned)];
        let class = |token: usize| token.div_ceil(2).min(SIZES - 1);
        let xs = &mut xs[reduced(y.max(z))][reduced(x)];
        let x = coder.frozen_symbol(xs, residual::token(folded[0], shift));
        let ys = &mut ys[class(x)][reduced(y)];
        let y = coder.frozen_symbol(ys, residual::token(folded[1], shift));
        let zs = &mut zs[class(x.max(y))][reduced(z)];
        let z = coder.frozen_symbol(zs, residual::token(folded[2], shift));
        if vertex < ALWAYS_LEARNT || vertex % 256 < 64 {
            xs.learn(x);
            ys.learn(y);
            zs.learn(z);
        }
        let found =
            2 * (half_bits(x) | half_bits(y) << 8 | half_bits(z) << 16) + 0x0004_0404 * shift;
        self.sizes[vertex as usize] = mean(usual, found);
        let [x, y, z] = residual::code_rests(coder, &mut self.escapes, [x, y, z], shift, folded);
        add(prediction, [unfold(x), unfold(y), unfold(z)])
    }

    fn pass(&mut self, _: &[Cell], vertex: u32) {
        self.sizes[vertex as usize] = self.sizes[vertex.saturating_sub(1) as usize];
    }
}
