//! A picture of whatever a file holds.

use std::path::Path;

use anyhow::{Context, Result, bail};
use shapepack_geometry::{CellComplex, Domain, Model};
use shapepack_io::Kind;
use shapepack_render::{Axis, Scene, View};
use shapepack_wire::frame::Format;

use super::batch::{self, Naming, Sizes};
use crate::args::{self, Destination, ViewArgs};
use crate::failure::usage;
use crate::input::Input;
use crate::job::{Job, Session, is_stream, name_of};
use crate::output;
use crate::terminal::Extent;

enum Shape {
    /// With the axis that is usually up in such files.
    Model(Model, Axis),
    Complex(CellComplex),
}

pub fn view(session: &Session, args: &ViewArgs) -> Result<()> {
    let is_png = |path: &Path| {
        path.extension()
            .is_none_or(|extension| extension.eq_ignore_ascii_case("png"))
    };
    if !args.output.as_deref().is_none_or(is_png) {
        return Err(usage("view writes PNG; end the output's name in .png"));
    }
    if args.against.is_some() && args.inputs.len() > 1 {
        return Err(usage("--against goes with one file"));
    }
    let destination = Destination {
        output: args.output.clone(),
        out_dir: args.out_dir.clone(),
        to: None,
    };
    let (naming, force) = (
        Naming::new(&destination, &args.inputs)?,
        session.common.force,
    );
    batch::each(session, "drawing", &args.inputs, |job, path| {
        let target = naming.output(path, "png")?;
        output::check(&target, force, &[path])?;
        output::check_binary(&target, force)?;
        let shape = read(job, path)?;
        let up = match (args.up, &shape) {
            (Some(args::Axis::X), _) => Axis::X,
            (Some(args::Axis::Y), _) => Axis::Y,
            (None, Shape::Model(_, up)) => *up,
            _ => Axis::Z,
        };
        let view = View::default()
            .with_size(args.width, args.height)
            .with_up(up)
            .with_angles(args.angles);
        let mut scene = shape.into_scene(&view)?;
        if scene.is_empty() {
            job.warn("there is nothing to see");
        }
        if let Some(original) = &args.against {
            let original = read(job, original)
                .context(name_of(original))?
                .into_original(&view)?;
            let line = format!(
                "largest distance from the original: {:.4e}",
                scene.colour_by_distance(&original)
            );
            session.terminal.summarise(&line, !is_stream(&target))?;
        }
        job.stage("drawing", Extent::Unknown);
        let picture = scene.render(&view)?;
        output::write(&target, force, |out| Ok(picture.write_png(out)?))?;
        Ok(Sizes::default())
    })
}

impl Shape {
    fn into_scene(self, view: &View) -> Result<Scene> {
        Ok(match self {
            Self::Model(model, _) => Scene::of_model(&model),
            Self::Complex(complex) => Scene::of_complex(&complex, view)?,
        })
    }

    fn into_original(self, view: &View) -> Result<Scene> {
        let scene = self.into_scene(view)?;
        if scene.is_empty() {
            bail!("the original holds nothing to measure from");
        }
        Ok(scene)
    }
}

fn read(job: &Job, path: &Path) -> Result<Shape> {
    let mut input = Input::open(path, job)?;
    job.stage("reading", Extent::Unknown);
    let kind = match input.packed() {
        None => input.format()?.kind(),
        Some(Format::Topo) => Kind::Mesh,
        Some(format) => return unpack(job, format, &input.into_bytes(job)?),
    };
    match kind {
        Kind::Volume => surface(job, super::encode::has_fractions(job, &mut input)?, input),
        Kind::Complex => Ok(Shape::Complex(
            job.read_with(input, shapepack_io::read_complex)?,
        )),
        _ => {
            // CAD and printing have z up, and graphics y.
            let is_cad = kind == Kind::Step
                || input
                    .format()
                    .is_ok_and(|format| format == shapepack_io::Format::Stl);
            let model = job.read_model(input)?;
            let is_cad = is_cad || model.attribute(Domain::Face, "entity").is_some();
            Ok(Shape::Model(model, if is_cad { Axis::Z } else { Axis::Y }))
        }
    }
}

fn unpack(job: &Job, format: Format, bytes: &[u8]) -> Result<Shape> {
    let model: Result<Model> = match format {
        #[cfg(feature = "bspl")]
        Format::Bspline => {
            let whole = shapepack_geometry::Region::new([0; 3], [usize::MAX; 3]);
            Ok(
                bspline_codec::Spline::decode(bytes, &whole, job.limits())?
                    .mesh(1, job.limits())?,
            )
        }
        #[cfg(feature = "latp")]
        Format::Lattice => {
            let decoder = lattice_poly::Decoder::new(bytes, job.limits())?;
            polyhedra(
                job,
                &lattice_poly::Polyhedra::decode(decoder, &lattice_poly::MeshOptions::default())?,
            )
        }
        #[cfg(feature = "ccpv")]
        Format::Ccpv => {
            return Ok(Shape::Complex(ccpv_codec::decode_with(
                bytes,
                job.limits(),
            )?));
        }
        #[cfg(feature = "stpc")]
        Format::Step => {
            let (text, mut context) =
                (step_codec::decode_with(bytes, job.limits())?, job.context());
            let model = shapepack_io::read_model(&text, shapepack_io::Format::Step, &mut context);
            job.pass_on(&mut context);
            Ok(model?)
        }
        _ => {
            let _ = (job, bytes);
            Err(anyhow::anyhow!(
                "this program was built without the feature {}",
                format.extension()
            ))
        }
    };
    Ok(Shape::Model(model?, Axis::Z))
}

/// The zero set of a field, or the polyhedra of labels.
fn surface(job: &Job, is_field: bool, input: Input) -> Result<Shape> {
    let model: Result<Model> = match (is_field, job.read_volume(input)?) {
        #[cfg(feature = "bspl")]
        (true, volume) => Ok(bspline_codec::Spline::from_samples(&volume)?.mesh(1, job.limits())?),
        #[cfg(feature = "latp")]
        (false, volume) => polyhedra(
            job,
            &lattice_poly::Polyhedra::new(&volume, &lattice_poly::MeshOptions::default())?,
        ),
        #[cfg(not(all(feature = "bspl", feature = "latp")))]
        _ => Err(anyhow::anyhow!(
            "this program was built without the features bspl and latp"
        )),
    };
    Ok(Shape::Model(model?, Axis::Z))
}

#[cfg(feature = "latp")]
fn polyhedra(job: &Job, polyhedra: &lattice_poly::Polyhedra) -> Result<Model> {
    let losses = polyhedra.losses();
    if losses.vanished > 0 {
        job.warn(format!(
            "parts one voxel thin have no volume, and are not drawn: {} of {} voxels",
            losses.vanished, losses.selected
        ));
    }
    Ok(polyhedra.to_model(&polyhedra.placement())?)
}
