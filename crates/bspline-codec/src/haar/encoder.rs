//! Writes the paper's method. The coefficients are found a slab at a time, once for each of the
//! three things that are wanted of them, so that they are never all in memory.

use std::borrow::Cow;

use bitstream_io::{BigEndian, BitWrite, BitWriter};
use shapepack_wire::fields::Writer;
use shapepack_wire::parallel;
use shapepack_wire::range::Encoder;

use super::bands::{Span, butterfly};
use super::{SLAB, tables};
use crate::element::Element;
use crate::file::{self, Source};
use crate::spline::{fill::fill, filter};
use crate::{Error, Method, Options, mask};

/// The bits for each band in the paper's Table 1.
const PAPER_BITS: u64 = 9;
/// In voxels: a coefficient bears on the spline up to 2√3 away.
const NEAR_ENOUGH: f64 = 4.0;
/// Slices this far off change a coefficient by under 1e-8 of their size.
const HALO: usize = 14;
/// The most that the frame adds to a section.
const FRAMING: u64 = 15;

/// The blocks of a grid, each with its table (0 for near, 1 for far) and its bands.
struct Transform<'a, E: Element> {
    samples: Cow<'a, [E]>,
    sizes: [usize; 3],
    /// A block is near if a coefficient is no larger than this.
    bound: f64,
}

impl<E: Element> Transform<'_, E> {
    /// Folds each slab's blocks in order. `visit` is also told whether a block ends its layer.
    fn fold<T: Send>(
        &self,
        start: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, usize, [f64; 8], bool) + Sync,
    ) -> Vec<T> {
        let [width, height, depth] = self.sizes;
        parallel::map((0..depth).step_by(SLAB), |first| {
            let slices = SLAB.min(depth - first);
            let values =
                filter::coefficients(&self.samples, self.sizes, first..first + slices, HALO);
            // An odd side repeats its last coefficient.
            let pairs = |size: usize| {
                (0..size)
                    .step_by(2)
                    .map(move |at| [at, (at + 1).min(size - 1)])
            };
            let mut state = start();
            for (z, y) in pairs(slices).flat_map(|z| pairs(height).map(move |y| (z, y))) {
                for x in pairs(width) {
                    let block: [f64; 8] = std::array::from_fn(|c| {
                        values[(z[c >> 2] * height + y[c >> 1 & 1]) * width + x[c & 1]]
                    });
                    let table = usize::from(block.iter().all(|value| value.abs() > self.bound));
                    visit(
                        &mut state,
                        table,
                        butterfly(block).map(|sum| sum / 8.0),
                        x[1] + 1 == width && y[1] + 1 == height,
                    );
                }
            }
            state
        })
    }

    /// The span of each table's bands, and each block's table.
    fn survey(&self) -> Result<([[Span; 8]; 2], Vec<bool>), Error> {
        let start = || ([[Span::EMPTY; 8]; 2], Vec::new(), true);
        let slabs = self.fold(start, |(spans, near, sound), table, bands, _| {
            for (span, value) in spans[table].iter_mut().zip(bands) {
                let own = Span {
                    low: value,
                    high: value,
                };
                (*span, *sound) = (span.join(own), *sound && own.is_sound());
            }
            near.push(table == 0);
        });
        if slabs.iter().any(|slab| !slab.2) {
            return Err(Error::invalid_input(
                "the values are too large for this method; use predict",
            ));
        }
        let span = |table: usize, band: usize| match slabs
            .iter()
            .map(|slab| slab.0[table][band])
            .fold(Span::EMPTY, Span::join)
        {
            Span { low, high } if low <= high => Span {
                low: low + 0.0,
                high: high + 0.0,
            },
            _ => Span {
                low: 0.0,
                high: 0.0,
            },
        };
        let spans = [0, 1].map(|table| std::array::from_fn(|band| span(table, band)));
        Ok((spans, slabs.into_iter().flat_map(|slab| slab.1).collect()))
    }

    /// The two tables of bits, for blocks of `block_bits` each.
    fn weigh(&self, spans: &[[Span; 8]; 2], block_bits: [u32; 2]) -> Vec<[u8; 8]> {
        let trials = [0, 1].map(|table| {
            let bits = tables::trial_bits(block_bits[table]);
            spans[table].map(|span| [span.quantiser(bits), span.quantiser(bits - 1)])
        });
        let slabs = self.fold(
            || [[0.0; 8]; 2],
            |added, table, bands, _| {
                for (band, value) in bands.into_iter().enumerate() {
                    let [full, less] = trials[table][band]
                        .map(|trial| (trial.value(trial.code(value)) - value).abs());
                    // Where a band clusters at one value, a coarser level may happen to hit that.
                    added[table][band] += (less - full).max(0.25 * (less + full));
                }
            },
        );
        let added = |table: usize| {
            std::array::from_fn(|band| slabs.iter().map(|slab| slab[table][band]).sum())
        };
        (0..2)
            .map(|table| tables::share(block_bits[table], added(table)))
            .collect()
    }

    fn quantise(&self, spans: &[[Span; 8]; 2], bits: &[[u8; 8]]) -> Vec<u8> {
        let quantisers = super::quantisers(spans, bits);
        let slabs = self.fold(
            || BitWriter::endian(Vec::new(), BigEndian),
            |writer, table, bands, ends_layer| {
                for ((value, quantiser), bits) in
                    bands.into_iter().zip(&quantisers[table]).zip(bits[table])
                {
                    writer
                        .write_var(bits.into(), quantiser.code(value))
                        .expect("a code fits its bits");
                }
                if ends_layer {
                    writer.byte_align().expect("writing to memory cannot fail");
                }
            },
        );
        slabs.into_iter().flat_map(BitWriter::into_writer).collect()
    }
}

pub(crate) fn encode<E: Element>(source: &Source<E>, options: &Options) -> Result<Vec<u8>, Error> {
    let (sizes, mut header) = (source.sizes, source.header.clone());
    let masked = options.method == Method::Haar;
    let side = sizes.into_iter().max().unwrap_or(1) as f64 * header.spacing;
    let automatic = || (NEAR_ENOUGH * source.unit() / side).clamp(f64::MIN_POSITIVE, f64::MAX);
    header.alpha = masked.then(|| options.alpha.unwrap_or_else(automatic));
    header.bits = vec![[0; 8]; 1 + usize::from(masked)];
    let mut transform = Transform {
        samples: source.samples.into(),
        sizes,
        bound: header.alpha.map_or(f64::INFINITY, |alpha| alpha * side),
    };
    if header.has_unobserved {
        fill(transform.samples.to_mut(), sizes);
    }
    let (spans, near) = transform.survey()?;
    let mut sections = vec![(file::RANGES, write_spans(&spans[..header.bits.len()]))];
    sections.extend(
        header
            .has_unobserved
            .then(|| (file::UNOBSERVED, write_unobserved(source))),
    );
    sections.extend(masked.then(|| (file::NEAR, write_near(&near))));
    let start_file = |header| {
        let mut file = source.start_file(header);
        sections
            .iter()
            .for_each(|(kind, section)| file.push(*kind, section.as_slice()));
        file
    };
    let blocks = near.len() as u64;
    let budget = match options.size {
        Some(size) => {
            // Each layer may end with padding.
            let fixed =
                start_file(&header).into_vec().len() as u64 + FRAMING + sizes[2].div_ceil(2) as u64;
            size.checked_sub(fixed)
                .ok_or_else(|| file::too_small(size, fixed))?
                .saturating_mul(8)
        }
        None => (8 * PAPER_BITS - u64::from(masked)) * blocks,
    };
    let mut header = header.clone();
    header.bits = if masked {
        let count = near.iter().filter(|&&near| near).count() as u64;
        transform.weigh(&spans, tables::split(budget, [count, blocks - count]))
    } else {
        vec![[(budget / (8 * blocks)).min(super::MOST_BITS.into()) as u8; 8]]
    };
    let mut file = start_file(&header);
    file.push(file::BANDS, transform.quantise(&spans, &header.bits));
    Ok(file.into_vec())
}

fn write_spans(spans: &[[Span; 8]]) -> Vec<u8> {
    let mut writer = Writer::new();
    spans
        .as_flattened()
        .iter()
        .for_each(|span| _ = writer.f64(span.low).f64(span.high));
    writer.into_vec()
}

fn write_near(near: &[bool]) -> Vec<u8> {
    let mut writer = BitWriter::endian(Vec::new(), BigEndian);
    let written = near.iter().try_for_each(|&near| writer.write_bit(near));
    written
        .and_then(|()| writer.byte_align())
        .expect("writing to memory cannot fail");
    writer.into_writer()
}

fn write_unobserved<E: Element>(source: &Source<E>) -> Vec<u8> {
    let [width, height, _] = source.sizes;
    let streams = parallel::map(source.samples.chunks(SLAB * width * height), |slab| {
        let mut flags = slab.iter().map(|sample| sample.value().is_nan()).collect();
        let mut encoder = Encoder::new();
        mask::code(
            &mut encoder,
            [width, height, slab.len() / (width * height)],
            &mut flags,
        );
        encoder.finish()
    });
    let mut writer = Writer::new();
    streams.iter().for_each(|stream| _ = writer.bytes(stream));
    writer.into_vec()
}
