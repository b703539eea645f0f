//! The fields of a NRRD header that place the volume.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag_no_case};
use nom::character::complete::{char, space0};
use nom::combinator::{all_consuming, value};
use nom::multi::{many1, separated_list1};
use nom::sequence::delimited;
use nom::{IResult, Parser};
use shapepack_geometry::{Placement, Space, Unit, VolumeInfo};

use super::header::{Field, Header};
use crate::Error;
use crate::text::parse_float;
use crate::volume::{join_numbers, shape_of};

/// The name of a space that is neither RAS nor LPS.
const SPACE_NAME: &str = "nrrd-form.space";
/// Present if the source gave `spacings` in place of `space directions`.
const BY_SPACINGS: &str = "nrrd-form.spacings";
/// The name of a unit that [`Unit`] lacks.
const UNIT_NAME: &str = "nrrd-field.unit";

const UNITS: [(Unit, &[&str]); 4] = [
    (Unit::Metre, &["m", "meter", "meters", "metre", "metres"]),
    (
        Unit::Millimetre,
        &[
            "mm",
            "millimeter",
            "millimeters",
            "millimetre",
            "millimetres",
        ],
    ),
    (
        Unit::Micrometre,
        &[
            "um",
            "µm",
            "μm",
            "micron",
            "microns",
            "micrometer",
            "micrometers",
        ],
    ),
    (
        Unit::Nanometre,
        &["nm", "nanometer", "nanometers", "nanometre", "nanometres"],
    ),
];
const PLAIN_SPACES: [&str; 3] = ["scanner-xyz", "3D-right-handed", "3D-left-handed"];

/// Vectors such as `(1,0,0)`. An axis that is not in space has `none`, which gives an empty one.
fn vectors(input: &str) -> IResult<&str, Vec<Vec<f64>>> {
    let number = is_not(",()").map_opt(|word: &str| parse_float(word.trim()));
    let vector = delimited(char('('), separated_list1(char(','), number), char(')'));
    let item = alt((vector, value(Vec::new(), tag_no_case("none"))));
    all_consuming(many1(delimited(space0, item, space0))).parse(input)
}

/// The first `used` of the field's `count` vectors, which must be of a space of 2 or 3 dimensions.
fn read_vectors(field: &Field, count: usize, used: usize) -> Result<Vec<[f64; 3]>, Error> {
    let vectors = vectors(&field.text)
        .ok()
        .filter(|parsed| parsed.1.len() == count);
    let (_, vectors) =
        vectors.ok_or_else(|| field.error(&format!("but should be {count} like (1,0,0)")))?;
    let widen = |vector: &Vec<f64>| match **vector {
        [x, y] if vector.len() == vectors[0].len() => Ok([x, y, 0.0]),
        [x, y, z, ..] if vector.len() == vectors[0].len() => Ok([x, y, z]),
        [] => Err(field.error("so an axis holds layers or channels; save each by itself")),
        _ => Err(field.error("whose vectors do not fit the space")),
    };
    vectors[..used].iter().map(widen).collect()
}

fn by_directions(header: &Header, field: &Field, axes: usize) -> Result<Placement, Error> {
    let mut columns = read_vectors(field, axes, axes.min(3))?;
    if let [[a, b, c], [d, e, f]] = columns[..] {
        let normal = [b * f - c * e, c * d - a * f, a * e - b * d];
        let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
        let is_level = (c, f) == (0.0, 0.0) || length == 0.0;
        columns.push(if is_level {
            [0.0, 0.0, 1.0]
        } else {
            normal.map(|part| part / length)
        });
    }
    let origin = header
        .get("space origin")
        .map(|field| read_vectors(field, 1, 1))
        .transpose()?;
    // NaN is the format's way to say that a number is not known.
    columns.push(origin.map_or([0.0; 3], |origin| {
        origin[0].map(|x| if x.is_nan() { 0.0 } else { x })
    }));
    Ok(Placement::new(std::array::from_fn(|row| {
        std::array::from_fn(|column| columns[column][row])
    })))
}

fn by_spacings(header: &Header, sizes: &[usize]) -> Result<Option<Placement>, Error> {
    let numbers = |name| {
        header
            .get(name)
            .map_or(Ok(vec![f64::NAN; sizes.len()]), |field| {
                field.numbers(sizes.len())
            })
    };
    let (spacings, lows, highs) = (
        numbers("spacings")?,
        numbers("axis mins")?,
        numbers("axis maxs")?,
    );
    let centers = header
        .get("centers")
        .map(Field::keyword)
        .unwrap_or_default();
    let (mut origin, mut spacing, mut is_known) = ([0.0; 3], [1.0; 3], false);
    for axis in 0..sizes.len().min(3) {
        let on_nodes = centers.split(' ').nth(axis) == Some("node");
        let spanned = (highs[axis] - lows[axis]) / (sizes[axis] - usize::from(on_nodes)) as f64;
        if let Some(step) = [spacings[axis], spanned]
            .into_iter()
            .find(|step| step.is_finite())
        {
            (spacing[axis], is_known) = (step, true);
        }
        if lows[axis].is_finite() {
            origin[axis] = lows[axis] + if on_nodes { 0.0 } else { spacing[axis] / 2.0 };
            is_known = true;
        }
    }
    Ok(is_known.then(|| Placement::aligned(origin, spacing)))
}

fn name_space(
    field: &Field,
    placement: &mut Placement,
    info: &mut VolumeInfo,
) -> Result<(), Error> {
    let name = field.keyword().replace([' ', '_'], "-");
    match name.trim_end_matches("-time") {
        "right-anterior-superior" | "ras" | "rast" => placement.space = Space::Ras,
        "left-posterior-superior" | "lps" | "lpst" => placement.space = Space::Lps,
        "left-anterior-superior" | "las" | "last" => {
            placement.affine[0] = placement.affine[0].map(|x| 0.0 - x);
            placement.space = Space::Ras;
        }
        name => {
            let known = PLAIN_SPACES
                .into_iter()
                .find(|known| known.eq_ignore_ascii_case(name));
            let known = known.ok_or_else(|| field.error("which is not a known space"))?;
            info.metadata.push((SPACE_NAME.into(), known.into()));
        }
    }
    Ok(())
}

fn name_unit(field: &Field, placement: &mut Placement, info: &mut VolumeInfo) -> Result<(), Error> {
    let words = field.text.split(|c: char| c == '"' || c.is_whitespace());
    let mut names = words.filter(|word| !word.is_empty()).take(3);
    let Some(name) = names.next() else {
        return Ok(());
    };
    if names.any(|other| other != name) {
        return Err(field.error("but all axes must have one unit"));
    }
    match UNITS
        .iter()
        .find(|row| row.1.contains(&&*name.to_lowercase()))
    {
        Some(row) => placement.unit = row.0,
        None => info.metadata.push((UNIT_NAME.into(), name.into())),
    }
    Ok(())
}

pub(super) fn read(header: &Header, sizes: &[usize], info: &mut VolumeInfo) -> Result<(), Error> {
    let mut placement = if let Some(field) = header.get("space directions") {
        by_directions(header, field, sizes.len())?
    } else {
        let mut placement = by_spacings(header, sizes)?;
        // Some writers give a space's origin beside plain spacings.
        if let Some(field) = header.get("space origin") {
            let rows = &mut placement.get_or_insert_default().affine;
            rows.iter_mut()
                .zip(read_vectors(field, 1, 1)?[0])
                .for_each(|(row, x)| row[3] = x);
        }
        let Some(placement) = placement else {
            return Ok(());
        };
        info.metadata.push((BY_SPACINGS.into(), Vec::new()));
        placement
    };
    if let Some(field) = header.get("space") {
        name_space(field, &mut placement, info)?;
    }
    if let Some(field) = header.get("space units").or(header.get("units")) {
        name_unit(field, &mut placement, info)?;
    }
    info.placement = Some(placement);
    Ok(())
}

/// The fields that place the volume, by name.
pub(super) fn fields(info: &VolumeInfo) -> Vec<(&'static str, String)> {
    let Some(placement) = info.placement else {
        return Vec::new();
    };
    let axes = shape_of(info).len();
    let space = match placement.space {
        Space::Ras => Some("right-anterior-superior"),
        Space::Lps => Some("left-posterior-superior"),
        _ => PLAIN_SPACES
            .into_iter()
            .find(|name| info.entry(SPACE_NAME) == Some(name.as_bytes())),
    };
    let (origin, diagonal) = (
        placement.origin(),
        [0, 1, 2].map(|axis| placement.affine[axis][axis]),
    );
    let is_planar = info.flat && space.is_none() && placement.affine[2] == [0.0, 0.0, 1.0, 0.0];
    let rank = if is_planar { 2 } else { 3 };
    let is_aligned = placement.affine == Placement::aligned(origin, diagonal).affine;
    let (mut fields, unit_field) =
        if info.entry(BY_SPACINGS).is_some() && space.is_none() && is_aligned && rank == axes {
            let mut fields = vec![("spacings", join_numbers(&diagonal[..axes], " "))];
            if origin != [0.0; 3] {
                fields.push(("axis mins", join_numbers(&origin[..axes], " ")));
                fields.push(("centers", vec!["node"; axes].join(" ")));
            }
            (fields, "units")
        } else {
            let vector = |numbers: [f64; 3]| format!("({})", join_numbers(&numbers[..rank], ","));
            let directions: Vec<String> = (0..axes)
                .map(|axis| vector(placement.direction(axis)))
                .collect();
            let space = space.map_or(("space dimension", rank.to_string()), |name| {
                ("space", name.into())
            });
            let fields = vec![
                space,
                ("space directions", directions.join(" ")),
                ("space origin", vector(origin)),
            ];
            (fields, "space units")
        };
    let unit = UNITS
        .iter()
        .find(|row| row.0 == placement.unit)
        .map(|row| row.1[0].into());
    if let Some(unit) = unit.or_else(|| info.entry(UNIT_NAME).map(String::from_utf8_lossy)) {
        fields.push((
            unit_field,
            vec![format!("\"{}\"", unit.replace('"', "")); rank].join(" "),
        ));
    }
    fields
}
