//! The encoder's choices for a whole file: its unit, its working tolerance, and a tolerance that
//! fits a size.

use shapepack_wire::fields::Writer;
use shapepack_wire::parallel;

use super::block::{Field, Pool, in_units};
use super::rule::{Rule, TOLERANCES};
use super::tiling::Tiling;
use super::{Blank, Parameters, caps};
use crate::element::Element;
use crate::file::{self, Source};
use crate::{Error, Options};

const DEFAULT_TOLERANCE: f64 = 0.05;

pub(crate) fn encode<E: Element>(source: &Source<E>, options: &Options) -> Result<Vec<u8>, Error> {
    let (unit, pool) = (source.unit(), Pool::default());
    let at = |tolerance: f64| encode_at(source, unit, tolerance, &pool);
    match options.size {
        Some(size) => fit_size(size, at),
        None => at(options.tolerance.unwrap_or(DEFAULT_TOLERANCE)),
    }
}

/// The file of the least tolerance, of three digits from 0.00001 to 999, that fits in `size`.
fn fit_size(size: u64, encode: impl Fn(f64) -> Result<Vec<u8>, Error>) -> Result<Vec<u8>, Error> {
    const DECADE: u32 = 900;
    let tolerance =
        |rank: u32| f64::from(100 + rank % DECADE) / f64::from(10u32.pow(7 - rank / DECADE));
    let (mut low, mut high) = (0, 8 * DECADE);
    let (mut best, mut least) = (None, u64::MAX);
    while low < high {
        let middle = (low + high) / 2;
        let bytes = encode(tolerance(middle))?;
        let len = bytes.len() as u64;
        least = least.min(len);
        if len > size {
            low = middle + 1;
        } else if len >= size - size / 200 {
            return Ok(bytes);
        } else {
            (best, high) = (Some(bytes), middle);
        }
    }
    best.ok_or_else(|| file::too_small(size, least))
}

pub(super) fn plan<'a, E: Element>(
    source: &Source<'a, E>,
    unit: f64,
    tolerance: f64,
) -> (Field<'a, E>, Parameters) {
    let survey = &source.survey;
    // With a longer unit both the tolerance and the distances shrink, which is only stricter.
    let promised = (tolerance * source.header.spacing / unit).min(f64::from(*TOLERANCES.end()));
    // Rounding to the samples' type adds at most half a step, and at most the error itself.
    let working = 0.999 * (promised - 2.0 * E::HALF_STEP).max(0.5 * promised);
    let bound = |value: f64| {
        if survey.low <= survey.high {
            in_units(value, 1.0 / unit)
        } else {
            0.0
        }
    };
    let rule = Rule {
        tolerance: (working as f32).max(*TOLERANCES.start()),
        low: bound(survey.low),
        high: bound(survey.high),
    };
    let largest = survey.high.max(-survey.low) / unit / promised;
    let reach = (survey.steepest > caps::GENTLE * unit).then(|| caps::reach(largest));
    let blank = match survey.zeros > source.samples.len() / 16 {
        _ if survey.has_unobserved => Blank::Unobserved,
        true => Blank::Zero,
        false => Blank::None,
    };
    let field = Field {
        samples: source.samples,
        sizes: source.sizes,
        tolerance: promised,
        reach,
    };
    (
        field,
        Parameters {
            tiling: Tiling::choose(source.sizes),
            unit,
            rule,
            blank,
        },
    )
}

fn encode_at<E: Element>(
    source: &Source<E>,
    unit: f64,
    tolerance: f64,
    pool: &Pool,
) -> Result<Vec<u8>, Error> {
    let (field, parameters) = plan(source, unit, tolerance);
    let tiling = &parameters.tiling;
    let streams = parallel::try_map(0..tiling.count(), |number| {
        pool.with(|block| block.encode(&field, &tiling.block(number), &parameters))
    })?;
    let mut section = Writer::new();
    parameters.write(&mut section);
    streams
        .into_iter()
        .for_each(|stream| _ = section.bytes(&stream));
    let mut header = source.header.clone();
    header.tolerance = Some(tolerance);
    let mut file = source.start_file(&header);
    file.push(file::BLOCKS, section.into_vec());
    Ok(file.into_vec())
}
