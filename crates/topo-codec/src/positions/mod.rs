//! The cells of the vertices of a piece or a wireframe, coded in the order of the vertices once all
//! connectivity is known. A vertex is *placed* when its cell has been coded.

use shapepack_wire::symbols::{Coder, Decoder, Encoder, Number};

use crate::grid::Cell;
use crate::rings::Rings;
use crate::table::Links;
use crate::{Level, Result};

/// The vertices whose cells are not coded, because they are other vertices.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a> {
    links: &'a Links,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Given,
    Earlier,
    Outside(&'a [Cell]),
}

impl<'a> Known<'a> {
    /// For the encoder, which has all cells.
    pub fn given(links: &'a Links) -> Self {
        Self {
            links,
            source: Source::Given,
        }
    }

    /// The links lead to earlier vertices.
    pub fn earlier(links: &'a Links) -> Self {
        Self {
            links,
            source: Source::Earlier,
        }
    }

    /// The links lead to `cells`.
    pub fn outside(links: &'a Links, cells: &'a [Cell]) -> Self {
        Self {
            links,
            source: Source::Outside(cells),
        }
    }
}

pub(crate) fn encode(rings: &Rings, mut cells: Vec<Cell>, known: Known, _: Level) -> Vec<u8> {
    let mut coder = Encoder::new();
    code(&mut coder, rings, &mut cells, known);
    coder.finish()
}

pub(crate) fn decode(bytes: &[u8], rings: &Rings, known: Known, _: Level) -> Result<Vec<Cell>> {
    let (mut coder, mut cells) = (Decoder::new(bytes)?, vec![[0; 3]; rings.vertex_count()]);
    code(&mut coder, rings, &mut cells, known);
    coder.finish()?;
    Ok(cells)
}

fn code(coder: &mut impl Coder, rings: &Rings, cells: &mut [Cell], known: Known) {
    let (mut links, mut number) = (known.links.iter().peekable(), Number::default());
    for vertex in 0..cells.len() {
        if let Some((_, to)) = links.next_if(|link| link.0 == vertex) {
            cells[vertex] = match known.source {
                Source::Given => cells[vertex],
                Source::Earlier => cells[to],
                Source::Outside(outside) => outside[to],
            };
            continue;
        }
        let near = if rings.begins_part(vertex as u32) {
            [0; 3]
        } else {
            cells[rings.slot(rings.starts[vertex]).to as usize]
        };
        for (cell, near) in cells[vertex].iter_mut().zip(near) {
            *cell = near.wrapping_add(number.code_signed(coder, cell.wrapping_sub(near)));
        }
    }
}
