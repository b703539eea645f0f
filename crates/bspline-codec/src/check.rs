//! What the crate asks of its callers' input.

use shapepack_geometry::{GridError, Volume, VolumeInfo};

use crate::Error;
use crate::element::with_floats;
use crate::survey::Survey;

/// Fails unless the volume is a three-dimensional array of floats.
pub(crate) fn field(info: &VolumeInfo) -> Result<(), Error> {
    if info.flat {
        Err(Error::invalid_input(
            "the array has two dimensions, but a field needs three",
        ))
    } else if !info.element.is_float() {
        Err(Error::invalid_input(format!(
            "the array holds {}, but a field needs f16, f32 or f64; labels belong in a .latp file",
            if info.boolean {
                "truths"
            } else {
                info.element.name()
            }
        )))
    } else {
        Ok(())
    }
}

/// Surveys a volume, and fails unless it is a field with no infinity.
pub(crate) fn finite_field(volume: &Volume) -> Result<Survey, Error> {
    field(volume.info())?;
    let (layout, values) = (volume.info().layout, volume.values());
    let survey = with_floats!(values, samples => Survey::of(samples, layout.memory_sizes()));
    let infinite = || (0..values.len()).find(|&at| values.get(at).is_infinite());
    match survey.has_infinity().then(infinite).flatten() {
        Some(at) => Err(Error::invalid_input(format!(
            "the sample at {:?} is infinite; clamp the field, or use NaN for \"not observed\"",
            layout.index(at)
        ))),
        None => Ok(survey),
    }
}

pub(crate) fn positive(option: &str, value: f64) -> Result<(), Error> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::invalid_option(format!(
        "the {option} must be positive and finite, not {value}"
    )))
}

pub(crate) fn grid(error: GridError) -> Error {
    Error::invalid_input(error.to_string())
}
