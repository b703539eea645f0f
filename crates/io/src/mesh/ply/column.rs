//! The values of one property, still as bytes.

use std::borrow::Cow;

use shapepack_geometry::{Offsets, ScalarType, Values};
use shapepack_wire::parallel;

use super::header::Property;
use crate::{Context, Error};

pub struct Column<'a> {
    pub property: &'a Property,
    /// The file itself, where its records are all of one size; otherwise a packed copy.
    pub data: Cow<'a, [u8]>,
    /// The bytes from one record to the next, if the data is the file.
    pub stride: Option<usize>,
    pub rows: Offsets,
    pub big_endian: bool,
}

/// The unsigned integer of up to eight bytes.
#[inline]
pub fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
    if big_endian {
        bytes.iter().fold(0, append)
    } else {
        bytes.iter().rev().fold(0, append)
    }
}

#[inline]
fn three_words(record: &[u8]) -> [u32; 3] {
    let words = record[..12].as_chunks().0;
    [0, 1, 2].map(|at| u32::from_le_bytes(words[at]))
}

/// Three numbers from the words that begin each of `count` records.
fn triples<T: bytemuck::Zeroable + Send>(
    data: &[u8],
    stride: usize,
    count: usize,
    context: &mut Context,
    convert: impl Fn(u32) -> T + Sync,
) -> Result<Vec<[T; 3]>, Error> {
    const SHARE: usize = 1 << 18;
    let triple = |record| three_words(record).map(&convert);
    if count <= SHARE || parallel::threads() == 1 {
        let mut all = context.allocate(count)?;
        all.extend(data.chunks(stride).map(triple));
        return Ok(all);
    }
    // Most of the time goes on fresh pages, which threads can fault in side by side.
    let mut all = context.allocate_zeroed(count)?;
    parallel::map(
        all.chunks_mut(SHARE)
            .zip(data.chunks(stride.saturating_mul(SHARE))),
        |(share, data)| {
            share
                .iter_mut()
                .zip(data.chunks(stride))
                .for_each(|(place, record)| *place = triple(record));
        },
    );
    Ok(all)
}

impl<'a> Column<'a> {
    pub fn packed(property: &'a Property, big_endian: bool) -> Self {
        Self {
            property,
            data: Cow::Owned(Vec::new()),
            stride: None,
            rows: Offsets::new(),
            big_endian,
        }
    }

    /// Visits each value's bytes, the least significant first.
    #[inline(always)]
    fn each<const N: usize>(&self, mut visit: impl FnMut([u8; N])) {
        let mut ordered = |&bytes: &[u8; N]| {
            visit(if self.big_endian {
                std::array::from_fn(|at| bytes[N - 1 - at])
            } else {
                bytes
            });
        };
        match (self.stride, self.rows.width().unwrap_or(0)) {
            (None, _) => self.data.as_chunks().0.iter().for_each(ordered),
            (Some(stride), 1) => self
                .data
                .chunks(stride)
                .filter_map(|record| record.first_chunk())
                .for_each(ordered),
            (Some(stride), width) => {
                for record in self.data.chunks(stride) {
                    record[..width * N]
                        .as_chunks()
                        .0
                        .iter()
                        .for_each(&mut ordered);
                }
            }
        }
    }

    /// Visits each value's bits.
    pub fn each_word(&self, mut visit: impl FnMut(u64)) {
        match self.property.scalar.size() {
            1 => self.each(|[byte]| visit(byte.into())),
            2 => self.each(|bytes| visit(u16::from_le_bytes(bytes).into())),
            4 => self.each(|bytes| visit(u32::from_le_bytes(bytes).into())),
            _ => self.each(|bytes| visit(u64::from_le_bytes(bytes))),
        }
    }

    /// Visits each value as the nearest `f64`.
    #[inline]
    pub fn each_number(&self, mut visit: impl FnMut(f64)) {
        let scalar = self.property.scalar;
        let spare = 64 - 8 * scalar.size();
        match scalar {
            ScalarType::F32 => self.each(|bytes| visit(f32::from_le_bytes(bytes).into())),
            ScalarType::F64 => self.each(|bytes| visit(f64::from_le_bytes(bytes))),
            _ if scalar.is_signed() => {
                self.each_word(|word| visit(((word << spare) as i64 >> spare) as f64))
            }
            _ => self.each_word(|word| visit(word as f64)),
        }
    }

    /// The values of columns of one type and length, taking one from each in turn.
    pub fn interleave(columns: &[Self], context: &mut Context) -> Result<Values, Error> {
        fn gather<T: Copy + Default>(
            columns: &[Column],
            context: &mut Context,
            convert: impl Fn(u64) -> T,
        ) -> Result<Vec<T>, Error> {
            let count = columns[0].rows.total() * columns.len();
            let mut values = context.allocate(count)?;
            values.resize(count, T::default());
            for (mut at, column) in columns.iter().enumerate() {
                column.each_word(|word| {
                    values[at] = convert(word);
                    at += columns.len();
                });
            }
            Ok(values)
        }
        Ok(match columns[0].property.scalar {
            ScalarType::U8 => gather(columns, context, |word| word as u8)?.into(),
            ScalarType::F32 => gather(columns, context, |word| f32::from_bits(word as u32))?.into(),
            scalar => Values::from_words(scalar, gather(columns, context, |word| word)?),
        })
    }

    /// The points whose coordinates are two or three columns.
    pub fn positions(axes: &[&Self], context: &mut Context) -> Result<Vec<[f64; 3]>, Error> {
        let count = axes[0].rows.len();
        // The data of a column in the file runs to the end of its element.
        let is_packed_float = |(axis, column): (usize, &&Self)| {
            column.property.scalar == ScalarType::F32
                && !column.big_endian
                && column.data.len() + 4 * axis == axes[0].data.len()
        };
        if let (3, Some(stride)) = (axes.len(), axes[0].stride)
            && axes.iter().enumerate().all(is_packed_float)
        {
            return triples(&axes[0].data, stride, count, context, |word| {
                f32::from_bits(word).into()
            });
        }
        let mut positions = context.allocate(count)?;
        positions.resize(count, [0.0; 3]);
        for (axis, column) in axes.iter().enumerate() {
            let mut at = 0;
            column.each_number(|value| {
                positions[at][axis] = value;
                at += 1;
            });
        }
        Ok(positions)
    }

    /// The values as vertex indices. What cannot be one becomes `u32::MAX`, as does -1.
    pub fn indices(&self, context: &mut Context) -> Result<Vec<u32>, Error> {
        let is_word = matches!(self.property.scalar, ScalarType::I32 | ScalarType::U32);
        if let (true, false, Some(stride), Some(3)) =
            (is_word, self.big_endian, self.stride, self.rows.width())
        {
            let triangles = triples(&self.data, stride, self.rows.len(), context, |word| word)?;
            return Ok(triangles.into_flattened());
        }
        let mut indices = context.allocate(self.rows.total())?;
        if is_word {
            self.each(|bytes| indices.push(u32::from_le_bytes(bytes)));
        } else {
            self.each_number(|value| {
                indices.push(if f64::from(value as u32) == value {
                    value as u32
                } else {
                    u32::MAX
                })
            });
        }
        Ok(indices)
    }
}
