//! The fast level: parallelograms in whole numbers.

use shapepack_wire::symbols::{Alphabet, Coder, Number};

use super::Placer;
use super::residual::{self, Jumps, LEVELS, fold, unfold};
use super::vector::{across, add, length, sub};
use crate::grid::Cell;
use crate::rings::{GAP, Rings};

/// Residuals of up to so many bits are usual before low bits are set aside.
const PLAIN_BITS: u32 = 6;
const KINDS: usize = 3;
/// The contexts of the later axes tell so many sizes apart.
const SIZES: usize = 8;

pub(super) struct Fast<'a> {
    rings: &'a Rings,
    /// For each placed vertex, eight times the usual number of bits of its residuals.
    sizes: Vec<u8>,
    /// By the kind of prediction, the axis, and two sizes that bear on the residual.
    alphabets: Vec<[[Alphabet; SIZES * SIZES]; 3]>,
    escapes: Number,
    jumps: Jumps,
}

#[inline(always)]
fn bits(value: u32) -> u32 {
    (2 * u64::from(value) + 1).ilog2()
}

impl<'a> Fast<'a> {
    pub fn new(rings: &'a Rings) -> Self {
        let priors: [_; LEVELS + 6] =
            std::array::from_fn(|level| residual::prior(level).trusted(10));
        Self {
            rings,
            sizes: vec![0; rings.vertex_count()],
            alphabets: vec![
                [std::array::from_fn(|at| priors[at / SIZES + at % SIZES + 3]); 3];
                KINDS
            ],
            escapes: Number::default(),
            jumps: Jumps::default(),
        }
    }

    /// A prediction, another to judge it by, a second placed neighbour, and the kind of prediction.
    #[inline(always)]
    fn predict(&self, cells: &[Cell], vertex: u32) -> (Cell, Cell, u32, usize) {
        let rings = self.rings;
        let (ring, to, cell) = (
            rings.ring(vertex),
            |slot: u32| rings.slot(slot).to,
            |at: u32| cells[at as usize],
        );
        let edge = rings.slot(ring.start);
        let (around, near, degree) = (
            rings.ring(edge.to),
            cell(edge.to),
            rings.degree(ring.end - 1),
        );
        let right = around.after(edge.twin);
        let (behind, straight) = (to(right), to(around.after(right)));
        if degree == 3 && behind.max(straight) < vertex {
            let first = across(near, cell(behind), cell(straight));
            let (far, back) = (rings.ring(behind), rings.slot(ring.end - 1).twin);
            let sides = [
                [
                    edge.to,
                    to(ring.after(ring.start)),
                    to(around.before(around.before(edge.twin))),
                ],
                [
                    behind,
                    to(ring.before(ring.end - 1)),
                    to(far.after(far.after(back))),
                ],
                [edge.to, behind, straight],
            ];
            let lacks = |side: usize| usize::from(sides[side][1].max(sides[side][2]) >= vertex);
            let side = lacks(0) + (lacks(0) & lacks(1));
            let [a, b, c] = sides[side];
            let second = across(cell(a), cell(b), cell(c));
            let half = |value: i32| value >> 1;
            let [x, y, z] = sub(second, first);
            (
                add(first, [half(x), half(y), half(z)]),
                second,
                behind,
                side / 2,
            )
        } else if degree != GAP && degree > 3 && behind < vertex {
            let third = to(rings.ring(behind).after(rings.slot(right).twin));
            let onward = if straight < vertex {
                across(near, near, cell(straight))
            } else {
                near
            };
            if third < vertex {
                let factor = [8, 13, 16, 18][usize::from(degree.min(7)) - 4];
                let [x, y, z] = sub(near, cell(behind));
                let stretch = |side: i32| side.wrapping_mul(factor) >> 3;
                (
                    add(cell(third), [stretch(x), stretch(y), stretch(z)]),
                    onward,
                    third,
                    0,
                )
            } else {
                let onward = if around.valence() == 3 {
                    across(onward, near, cell(behind))
                } else {
                    onward
                };
                (onward, onward, behind, 1)
            }
        } else {
            (
                near,
                if behind < vertex { cell(behind) } else { near },
                edge.to,
                2,
            )
        }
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
        let (mut point, second, flank, kind) = self.predict(cells, vertex);
        let near = self.rings.slot(self.rings.ring(vertex).start).to;
        let usual = u32::from(self.sizes[near as usize]) + u32::from(self.sizes[flank as usize]);
        let shift = (usual / 16).saturating_sub(PLAIN_BITS).min(22);
        let class = |bits: u32| (bits.saturating_sub(shift) as usize).min(SIZES - 1);
        let (miss, discord) = (sub(cells[vertex as usize], point), sub(second, point));
        let (mut last, mut all) = (class(if kind == 1 { 0 } else { bits(length(discord)) }), 0);
        for axis in 0..3 {
            let folded = fold(miss[axis]);
            let own = if kind == 1 || axis == 0 {
                class(usual / 16)
            } else {
                class(bits(fold(discord[axis])))
            };
            let alphabet = &mut self.alphabets[kind][axis][last * SIZES + own];
            let token = coder.symbol(alphabet, residual::token(folded, shift));
            let folded = residual::code_rest(coder, &mut self.escapes, token, shift, folded);
            point[axis] = point[axis].wrapping_add(unfold(folded));
            all |= folded;
            last = class(bits(all));
        }
        self.sizes[vertex as usize] = ((16 * bits(all).min(31) + 3 * usual) / 8) as u8;
        point
    }

    fn pass(&mut self, _: &[Cell], vertex: u32) {
        self.sizes[vertex as usize] = self.sizes[vertex.saturating_sub(1) as usize];
    }
}
