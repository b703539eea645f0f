//! The grammar of records.

use std::cmp::Ordering;

use nom::Parser;
use nom::bits::complete::take;
use nom::combinator::verify;
use nom::multi::{count, length_count};
use shapepack_geometry::{Cells, Constraint};

use super::table::{Bits, Parsed, Table};
use super::{DIMENSION_BITS, width};
use crate::header::Header;
use crate::model::record::Entry;

fn size<'a>(table: &Table<'_>) -> impl Parser<Bits<'a>, Output = usize, Error = ()> + use<'a> {
    take(table.count_bits)
}

fn below<'a>(bound: usize) -> impl Parser<Bits<'a>, Output = u32, Error = ()> {
    verify(take(width(bound)), move |&number: &u32| {
        (number as usize) < bound
    })
}

/// So many numbers of hyperplanes, ascending from 1.
fn planes<'a>(
    table: &Table<'_>,
    length: usize,
) -> impl Parser<Bits<'a>, Output = Vec<u32>, Error = ()> + use<'a> {
    let ascends = |list: &[u32]| list.first() != Some(&0) && list.is_sorted_by(|a, b| a < b);
    verify(count(below(table.planes + 1), length), ascends)
}

fn require(holds: bool) -> Result<(), nom::Err<()>> {
    holds.then_some(()).ok_or(nom::Err::Error(()))
}

/// A vertex's coordinates, or their indices on the grid. Its CCPV follows from the cells.
pub(super) fn vertex<'a>(
    input: Bits<'a>,
    header: &Header,
    table: &Table<'_>,
) -> Parsed<'a, Vec<f64>> {
    let bits = header.options.bits;
    let value = move |word: u64| {
        if bits.is_some() {
            word as f64
        } else {
            f64::from_bits(word)
        }
    };
    let coordinate = take(bits.unwrap_or(64)).map(value);
    let (input, (point, zeros)) =
        (count(coordinate, header.dimension), size(table)).parse(input)?;
    Ok((planes(table, zeros).parse(input)?.0, point))
}

pub(super) fn cell<'a>(input: Bits<'a>, header: &Header, table: &Table<'_>) -> Parsed<'a, Entry> {
    let (input, (plus, minus, zero)) = (size(table), size(table), size(table)).parse(input)?;
    let (input, lists) = (
        planes(table, plus),
        planes(table, minus),
        planes(table, zero),
    )
        .parse(input)?;
    let sides = [
        (lists.0, Ordering::Greater),
        (lists.1, Ordering::Less),
        (lists.2, Ordering::Equal),
    ];
    let entries: Vec<Constraint> = sides
        .iter()
        .flat_map(|(list, side)| list.iter().map(|plane| (plane - 1, *side)))
        .collect();
    let (input, (cells, facets)) = shape(input, header, table)?;
    let (places, links) = if entries.is_empty() {
        (0, 1)
    } else {
        (facets + zero, facets)
    };
    let constraint = below(entries.len()).map(|place| entries[place as usize]);
    let (input, (constraints, ring)) =
        (count(constraint, places), count(below(header.cells), links)).parse(input)?;
    let mut used = constraints.clone();
    used.sort_unstable();
    used.dedup();
    require(
        used.len() == entries.len()
            && constraints
                .iter()
                .enumerate()
                .all(|(at, c)| c.1.is_ne() == (at < facets)),
    )?;
    Ok((
        input,
        Entry {
            cells,
            constraints,
            ring,
        },
    ))
}

/// A cell alone, and the number of its facets.
fn shape<'a>(input: Bits<'a>, header: &Header, table: &Table<'_>) -> Parsed<'a, (Cells, usize)> {
    let (input, dimension): (_, usize) = take(DIMENSION_BITS).parse(input)?;
    let (input, vertices) = length_count(size(table), below(header.vertices)).parse(input)?;
    require(dimension <= header.dimension && dimension < vertices.len())?;
    let mut cells = Cells::new();
    if vertices.len() == dimension + 1 {
        cells.push_simplex(&vertices);
        return Ok((
            input,
            (cells, if dimension == 0 { 0 } else { vertices.len() }),
        ));
    }
    require(dimension >= 2)?;
    if dimension == 2 {
        cells.push_polygon(&vertices);
        return Ok((input, (cells, vertices.len())));
    }
    let vertex = below(vertices.len()).map(|place| vertices[place as usize]);
    let facet = verify(length_count(size(table), vertex), |facet: &[u32]| {
        facet.len() >= dimension
    });
    let (input, facets) = length_count(size(table), facet).parse(input)?;
    cells.push_polytope(dimension, &vertices, &facets);
    Ok((input, (cells, facets.len())))
}
