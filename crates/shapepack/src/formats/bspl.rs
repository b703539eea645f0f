//! The commands on `.bspl` files.

use std::io::Write;

use anyhow::{Context as _, Result, bail};
use bspline_codec::{
    Decoder, Errors, Header, Method, Options, Placement, Region, Spline, Values, Volume,
};
use shapepack_io::{Format, Kind};
use shapepack_wire::frame;

use super::{Codec, Scope};
use crate::args::{self, DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::failure::usage;
use crate::input::Input;
use crate::job::{Job, Target};
use crate::terminal::Extent;

const DEFAULT_RESOLUTION: usize = 128;

pub struct Bspl;

impl Codec for Bspl {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[Kind::Volume, Kind::Mesh],
            writes: &[Kind::Volume, Kind::Mesh],
            encode_options: &[
                "tolerance",
                "spacing",
                "size",
                "resolution",
                "method",
                "alpha",
            ],
            decode_options: &["region", "coefficients", "refine"],
        }
    }

    fn encode(
        &self,
        job: &Job,
        input: Input,
        given: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let options = codec_options(given)?;
        let mut volume = if holds_volume(&input) {
            if given.resolution.is_some() {
                return Err(usage(
                    "--resolution applies to a mesh; a volume has its own",
                ));
            }
            job.read_volume(input)?
        } else {
            if given.spacing.is_some() {
                return Err(usage(
                    "--spacing applies to a volume; for a mesh, give --resolution",
                ));
            }
            sample_mesh(job, input, given.resolution.unwrap_or(DEFAULT_RESOLUTION))?
        };
        if let Some(spacing) = given
            .spacing
            .filter(|&spacing| spacing != 1.0 && volume.info().placement.is_none())
        {
            let (mut info, values) = volume.into_parts();
            info.placement = Some(Placement::aligned([0.0; 3], [spacing; 3]));
            volume = Volume::new(info, values)?;
        }
        job.stage("encoding", Extent::Unknown);
        let bytes = bspline_codec::encode(&volume, &options)?;
        comment(job, &bspline_codec::read_header(&bytes)?, &volume, &options);
        Ok(out.write_all(&bytes)?)
    }

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        options: &DecodeOptions,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        let whole = Region::new([0; 3], [usize::MAX; 3]);
        let region = options.region.as_ref().map_or(whole, |ranges| {
            Region::new(
                ranges.clone().map(|range| range.start),
                ranges.clone().map(|range| range.end),
            )
        });
        match target {
            Target::Outside(format) if format.kind() == Kind::Volume => {
                if options.refine.is_some() {
                    return Err(usage("--refine applies when the output is a mesh"));
                }
                if options.coefficients {
                    return write_coefficients(job, bytes, &region, format, out);
                }
                let mut decoder = Decoder::new(bytes, job.limits())?.with_region(&region)?;
                job.write_slabs(&decoder.info().clone(), format, out, |slab| {
                    decoder.read_slab(decoder.slab_slices(), slab)
                })
            }
            _ if options.coefficients => {
                Err(usage("--coefficients applies when the output is a volume"))
            }
            _ => job.write_model(
                &mesh(job, bytes, &region, options.refine.unwrap_or(1))?,
                target,
                out,
            ),
        }
    }

    fn info(&self, _: &Job, bytes: &[u8]) -> Result<Facts> {
        let header = bspline_codec::read_header(bytes)?;
        let (info, placement) = (&header.info, header.info.placement);
        let names: &[_] = if header.bits.len() == 2 {
            &["near_bits", "far_bits"]
        } else {
            &["bits"]
        };
        let mut facts = Facts::default();
        facts
            .add("sizes", info.layout.sizes().to_vec())
            .add("element", info.element.name())
            .add("order", format!("{:?}", info.layout.order()))
            .add(
                "origin",
                placement.map(|placement| placement.origin().to_vec()),
            )
            .add(
                "voxel",
                placement.map(|placement| placement.spacing().to_vec()),
            )
            .add("spacing", header.spacing)
            .add("spacing_measured", header.spacing_measured)
            .add("has_surface", header.has_surface)
            .add("has_unobserved", header.has_unobserved)
            .add("method", header.method.name())
            .add("tolerance", header.tolerance)
            .add("alpha", header.alpha);
        for (name, table) in names.iter().zip(&header.bits) {
            facts.add(name, table.to_vec());
        }
        Ok(facts)
    }

    fn section_name(&self, kind: frame::Kind) -> Option<&'static str> {
        bspline_codec::section_name(kind)
    }

    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts> {
        let header = bspline_codec::read_header(bytes)?;
        let facts = Facts::default().with("samples", header.info.layout.count());
        let Some(input) = against else {
            Decoder::new(bytes, job.limits())?.verify()?;
            return Ok(facts);
        };
        let decoded = bspline_codec::decode_with(bytes, job.limits())?;
        let original = if holds_volume(&input) {
            job.read_volume(input)?
        } else {
            sample_again(job, input, &header)?
        };
        job.stage("measuring", Extent::Unknown);
        // With no tolerance to keep to, the far field is measured against that of one voxel.
        let errors = bspline_codec::measure(
            &original,
            &decoded,
            header.tolerance.unwrap_or(1.0),
            header.spacing,
        )?;
        let types = [original.info().element, header.info.element];
        if types[0] != types[1] {
            bail!(
                "rule 1 is broken: the original holds {}, and the file {}",
                types[0].name(),
                types[1].name()
            );
        }
        judge(facts, &errors, header.tolerance.is_some())
    }

    fn query(&self, job: &Job, bytes: &[u8], question: &[String]) -> Result<String> {
        let (what @ ("value" | "gradient"), [x, y, z]) = (question[0].as_str(), &question[1..])
        else {
            return Err(usage("a .bspl file answers value X Y Z and gradient X Y Z"));
        };
        let number =
            |text: &str| args::finite(text).map_err(|cause| usage(format!("{text:?}: {cause}")));
        let header = bspline_codec::read_header(bytes)?;
        let placement = header.info.placement.unwrap_or_default();
        let index = locate(
            &placement,
            header.info.layout.sizes(),
            [number(x)?, number(y)?, number(z)?],
        )?;
        let cell = Region::new(
            index.map(|at| at as usize),
            index.map(|at| at.ceil() as usize + 1),
        );
        let (spline, point) = (
            Spline::decode(bytes, &cell, job.limits())?,
            index.map(f64::fract),
        );
        if what == "value" {
            return Ok(format!("{}\n", spline.value(point)));
        }
        let (rise, unmoved) = (
            spline.gradient(point),
            Placement::new(placement.affine.map(|[a, b, c, _]| [a, b, c, 0.0])),
        );
        let [x, y, z] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|step| {
            let step = unmoved.to_index(step).unwrap_or([f64::NAN; 3]);
            (0..3).map(|axis| rise[axis] * step[axis]).sum::<f64>()
        });
        Ok(format!("{x} {y} {z}\n"))
    }
}

fn codec_options(given: &EncodeOptions) -> Result<Options> {
    let method = match given.method {
        None | Some(args::Method::Predict) => Method::Predict,
        Some(args::Method::Haar) => Method::Haar,
        Some(args::Method::Uniform) => Method::Uniform,
        Some(_) => return Err(usage("the methods of .bspl are predict, haar and uniform")),
    };
    let options = Options::default()
        .with_method(method)
        .with_tolerance(given.tolerance)
        .with_size(given.size)
        .with_spacing(given.spacing)
        .with_alpha(given.alpha);
    options.check()?;
    Ok(options)
}

fn holds_volume(input: &Input) -> bool {
    input
        .format()
        .is_ok_and(|format| format.kind() == Kind::Volume)
}

fn sample_mesh(job: &Job, input: Input, resolution: usize) -> Result<Volume> {
    let model = job.read_model(input)?;
    job.stage("measuring distances to", Extent::Unknown);
    Ok(bspline_codec::distance_field(&model, resolution, job.limits())?.into())
}

/// The field of the mesh from which a file was made.
fn sample_again(job: &Job, input: Input, header: &Header) -> Result<Volume> {
    let resolution = header.info.layout.sizes().into_iter().max().unwrap_or(0);
    let volume = sample_mesh(job, input, resolution.max(4))?;
    if volume.info().placement != header.info.placement {
        bail!("the file was not made from this mesh: their grids lie in different places");
    }
    Ok(volume)
}

/// Says what the encoder worked out for itself, and what looks amiss.
fn comment(job: &Job, header: &Header, volume: &Volume, options: &Options) {
    let spacing = header.spacing;
    if !header.has_surface {
        job.warn("the field has no zero crossing, so it holds no surface");
    }
    if header.spacing_measured {
        job.note(format!(
            "no spacing is given, so the measured slope is used: \
             {spacing:.4e} a voxel; --spacing sets another"
        ));
    } else if options.spacing.is_none()
        && let Some(slope) =
            bspline_codec::slope_at_surface(volume).filter(|&slope| slope < 0.5 * spacing)
    {
        job.warn(format!(
            "the file's spacing is {spacing:.4e}, but the values change by only {slope:.4e} a \
             voxel at the surface, which may therefore move by more than the tolerance; \
             --spacing {slope:.4e} prevents that"
        ));
    }
    if let (Some(size), Some(tolerance)) = (options.size, header.tolerance) {
        job.note(format!(
            "the tolerance that fits in {size} bytes is {tolerance} voxels"
        ));
    }
}

/// Writes the spline's coefficients, in single precision unless the samples have more.
fn write_coefficients(
    job: &Job,
    bytes: &[u8],
    region: &Region,
    format: Format,
    out: &mut dyn Write,
) -> Result<()> {
    let element = bspline_codec::read_header(bytes)?.info.element;
    let volume = Volume::from(Spline::decode(bytes, region, job.limits())?.coefficients());
    let (mut info, mut values) = volume.into_parts();
    if let Values::F64(doubles) = &values
        && element.size() < 8
        && !doubles.iter().any(|value| value.abs() > f32::MAX.into())
    {
        values = Values::F32(doubles.iter().map(|&value| value as f32).collect());
        info.element = values.scalar_type();
    }
    job.write_slabs(&info, format, out, |slab| {
        *slab = std::mem::replace(&mut values, Values::new(info.element));
        Ok(slab.len())
    })
}

fn mesh(job: &Job, bytes: &[u8], region: &Region, refine: usize) -> Result<bspline_codec::Model> {
    let (header, spline) = (
        bspline_codec::read_header(bytes)?,
        Spline::decode(bytes, region, job.limits())?,
    );
    job.stage("meshing", Extent::Unknown);
    let model = spline.mesh(refine, job.limits())?;
    if model.face_count() == 0 {
        job.warn("there is no surface here, so the mesh is empty");
    } else if header.has_unobserved {
        job.warn("the mesh is open wherever the surface runs into samples that were not observed");
    }
    if header.info.placement.is_some() || region.start == [0; 3] {
        return Ok(model);
    }
    // The meshes of neighbouring regions should meet, as they do when the grid has a placement.
    let (shift, mut parts) = (
        Placement::default().starting_at(region.start),
        model.into_parts(),
    );
    parts
        .positions
        .iter_mut()
        .for_each(|position| *position = shift.to_world(*position));
    Ok(bspline_codec::Model::new(parts)?)
}

/// Adds the errors to `facts`, and fails if they break a rule that the file promises to keep.
fn judge(mut facts: Facts, errors: &Errors, promised: bool) -> Result<Facts> {
    let tolerance = errors.tolerance;
    let most = |bound: f64| {
        if promised {
            format!(" (at most {bound})")
        } else {
            String::new()
        }
    };
    let lines = [
        (
            "rule_1_form",
            format!("{} samples differ in being NaN", errors.malformed),
        ),
        (
            "rule_2_sign",
            format!("{} samples changed sign", errors.sign_changes),
        ),
        (
            "rule_3_band",
            format!(
                "largest error {:.4e} voxels{}",
                errors.band,
                most(tolerance)
            ),
        ),
        (
            "rule_4_beyond",
            format!(
                "largest error {:.4} of the bound{}",
                errors.far_share,
                if promised {
                    ""
                } else {
                    " for a tolerance of 1"
                }
            ),
        ),
        (
            "rule_5_spline",
            format!(
                "largest error {:.4e} voxels{}, root mean square {:.4e}",
                errors.surface,
                most(2.0 * tolerance),
                errors.surface_rms()
            ),
        ),
    ];
    let broken = (1..)
        .zip(&lines)
        .zip(errors.rules_met())
        .filter(|&((rule, _), met)| !met && (promised || rule == 1));
    let broken: Vec<_> = broken
        .map(|((rule, (_, line)), _)| format!("rule {rule} is broken: {line}"))
        .collect();
    if !broken.is_empty() {
        bail!("{}", broken.join("; "));
    }
    facts.add(
        "tolerance",
        if promised {
            tolerance.into()
        } else {
            serde_json::Value::from("none: this method bounds no error")
        },
    );
    lines
        .into_iter()
        .for_each(|(name, line)| _ = facts.add(name, line));
    Ok(facts)
}

/// The indices of a position in the world, which must lie in the grid.
fn locate(placement: &Placement, sizes: [usize; 3], position: [f64; 3]) -> Result<[f64; 3]> {
    let index = placement
        .to_index(position)
        .context("the grid's placement in space has no inverse")?;
    let last = sizes.map(|size| (size - 1) as f64);
    // Rounding must not put a sample outside the grid, nor in a cell that was not observed.
    let index = index.map(|at| {
        if (at - at.round()).abs() < 1e-9 {
            at.round()
        } else {
            at
        }
    });
    if (0..3).any(|axis| !(0.0..=last[axis]).contains(&index[axis])) {
        bail!(
            "{position:?} lies outside the grid, whose corners are {:?} and {:?}",
            placement.origin(),
            placement.to_world(last)
        );
    }
    Ok(index)
}
