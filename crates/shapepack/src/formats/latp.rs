//! The commands on `.latp` files.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::mpsc;

use anyhow::{Context as _, Result, bail, ensure};
use lattice_poly::{
    Decoder, Encoder, Losses, MeshOptions, Model, Neighbourhood, NonManifold, Options, Order,
    Placement, Polyhedra, Region, Selection, Space, Values, VolumeInfo,
};
use shapepack_io::{Format, Kind, VolumeReader};
use shapepack_wire::frame;

use super::{Codec, Scope};
use crate::args::{self, DecodeOptions, EncodeOptions};
use crate::facts::Facts;
use crate::failure::usage;
use crate::input::Input;
use crate::job::{Job, Target};
use crate::terminal::{Extent, grouped, printable};
use crate::volumes::beside;

pub struct Latp;

/// The first applies to any output, and the others to meshes.
const DECODE_OPTIONS: &[&str] = &[
    "region",
    "neighbourhood",
    "label",
    "union",
    "non-manifold",
    "voxel-coordinates",
    "triangulate",
];

impl Codec for Latp {
    fn scope(&self) -> Scope {
        Scope {
            reads: &[Kind::Volume],
            writes: &[Kind::Volume, Kind::Mesh],
            encode_options: &["threshold", "neighbourhood"],
            decode_options: DECODE_OPTIONS,
        }
    }

    fn encode(
        &self,
        job: &Job,
        input: Input,
        options: &EncodeOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let options = Options::default()
            .with_threshold(options.threshold)
            .with_neighbourhood(options.neighbourhood.map(neighbourhood).unwrap_or_default());
        let mut reader = job.open_volume(input)?;
        // Reader and output stay on this thread, and work while the others code the last slab.
        let (sender, coded) = mpsc::channel();
        let mut encoder = Encoder::new(Relay(sender), reader.info(), &options)?;
        let slices = encoder
            .slab_slices()
            .min(affordable_slices(job, reader.info()));
        let (mut slab, mut spare) = (
            Values::new(reader.info().element),
            Values::new(reader.info().element),
        );
        let mut flush = || {
            coded
                .try_iter()
                .try_for_each(|bytes: Vec<u8>| out.write_all(&bytes))
        };
        reader.read_slab(slices, &mut slab)?;
        while !slab.is_empty() {
            let (read, written) = beside(
                || reader.read_slab(slices, &mut spare),
                || encoder.write_slab(&slab),
            );
            written?;
            read?;
            flush()?;
            std::mem::swap(&mut slab, &mut spare);
        }
        encoder.finish()?;
        Ok(flush()?)
    }

    fn decode(
        &self,
        job: &Job,
        bytes: &[u8],
        options: &DecodeOptions,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut decoder = Decoder::new(bytes, job.limits())?;
        let region = options.region.as_ref().map(|ranges| {
            Region::new(
                ranges.each_ref().map(|range| range.start),
                ranges.each_ref().map(|range| range.end),
            )
        });
        if let Some(region) = &region {
            decoder = decoder.with_region(region)?;
        }
        match target {
            Target::Outside(format) if format.kind() == Kind::Volume => {
                write_volume(job, decoder, format, out)
            }
            _ => {
                let polyhedra = mesh(job, decoder, options)?;
                let placement = match options.voxel_coordinates {
                    true => Placement::default()
                        .starting_at(region.map_or([0; 3], |region| region.start)),
                    false => polyhedra.placement(),
                };
                // Only in the lattice can faces be cut exactly, so it is not left to the writer.
                let mut model = match options.triangulate || target == Target::Outside(Format::Stl)
                {
                    true => polyhedra.to_triangles(&placement)?,
                    false => polyhedra.to_model(&placement)?,
                };
                let parts = polyhedra.parts().len();
                drop(polyhedra);
                name_parts_once(&mut model, parts, target)?;
                job.write_model(&model, target, out)
            }
        }
    }

    fn info(&self, job: &Job, bytes: &[u8]) -> Result<Facts> {
        let decoder = Decoder::new(bytes, job.limits())?;
        let (header, info) = (decoder.header(), decoder.info());
        let keys = info
            .metadata
            .iter()
            .map(|entry| entry.0.as_str())
            .filter(|key| !key.contains("-form."));
        let mut facts = Facts::default()
            .with(
                "sizes",
                &info.layout.sizes()[..if info.flat { 2 } else { 3 }],
            )
            .with(
                "element",
                if info.boolean {
                    "bool"
                } else {
                    info.element.name()
                },
            )
            .with(
                "order",
                if info.layout.order() == Order::C {
                    "C"
                } else {
                    "Fortran"
                },
            )
            .with("labels", decoder.labels().len())
            .with("threshold", header.threshold)
            .with("neighbourhood", header.neighbourhood.size())
            .with("block", &header.block[..]);
        if let Some(placement) = &info.placement {
            let space = (placement.space != Space::Unspecified)
                .then(|| format!("{:?}", placement.space).to_uppercase());
            facts
                .add("space", space)
                .add("spacing", &placement.spacing()[..]);
            facts.add(
                "affine",
                placement
                    .affine
                    .iter()
                    .map(|row| &row[..])
                    .collect::<Vec<_>>(),
            );
        }
        Ok(facts.with("metadata_entries", keys.count()))
    }

    fn section_name(&self, kind: frame::Kind) -> Option<&'static str> {
        lattice_poly::section_name(kind)
    }

    fn verify(&self, job: &Job, bytes: &[u8], against: Option<Input>) -> Result<Facts> {
        let decoder = Decoder::new(bytes, job.limits())?;
        let facts = Facts::default()
            .with("voxels", decoder.info().layout.count())
            .with("labels", decoder.labels().len());
        let Some(original) = against else {
            decoder.verify()?;
            return Ok(facts);
        };
        let name = original.name().to_owned();
        let reader = job.open_volume(original).with_context(|| name.clone())?;
        compare(job, decoder, reader, &name)?;
        Ok(facts.with("differing_voxels", 0))
    }

    fn query(&self, job: &Job, bytes: &[u8], question: &[String]) -> Result<String> {
        if question != ["labels"] {
            return Err(usage("a .latp file answers one question: labels"));
        }
        let decoder = Decoder::new(bytes, job.limits())?;
        let (names, mut lines) = (segment_names(decoder.info()), String::new());
        for count in decoder.labels() {
            let name = names
                .get(&count.label)
                .map(|name| format!("\t{}", printable(name)));
            writeln!(
                lines,
                "{}\t{}{}",
                count.label,
                count.voxels,
                name.unwrap_or_default()
            )?;
        }
        Ok(lines)
    }
}

fn neighbourhood(chosen: args::Neighbourhood) -> Neighbourhood {
    match chosen {
        args::Neighbourhood::Six => Neighbourhood::Six,
        args::Neighbourhood::Eighteen => Neighbourhood::Eighteen,
        args::Neighbourhood::TwentySix => Neighbourhood::TwentySix,
    }
}

/// Hands what is written to the thread that owns the output.
struct Relay(mpsc::Sender<Vec<u8>>);

impl Write for Relay {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.to_vec()).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn affordable_slices(job: &Job, info: &VolumeInfo) -> usize {
    let slice = (info.layout.slice_len() * info.element.size()) as u64;
    usize::try_from(job.limits().max_memory / 4 / slice).map_or(usize::MAX, |slices| slices.max(1))
}

fn write_volume(
    job: &Job,
    mut decoder: Decoder,
    format: Format,
    out: &mut dyn Write,
) -> Result<()> {
    if let Some(option) = DECODE_OPTIONS[1..]
        .iter()
        .find(|option| job.is_given(option))
    {
        return Err(usage(format!(
            "--{option} applies to a mesh, not to {format}"
        )));
    }
    let (info, slices) = (decoder.info().clone(), decoder.slab_slices());
    job.write_slabs(&info, format, out, |slab| decoder.read_slab(slices, slab))
}

fn mesh(job: &Job, decoder: Decoder, options: &DecodeOptions) -> Result<Polyhedra> {
    let selection = match options.label {
        Some(label) if decoder.labels().iter().all(|count| count.label != label) => {
            bail!("no voxel has the label {label}; shapepack query FILE labels lists them")
        }
        Some(label) => Selection::Label(label),
        None if options.union => Selection::Union,
        None => Selection::EachLabel,
    };
    let deletes = options.non_manifold == Some(args::NonManifold::Delete);
    let options = MeshOptions::default()
        .with_selection(selection)
        .with_neighbourhood(options.neighbourhood.map(neighbourhood))
        .with_non_manifold(if deletes {
            NonManifold::Delete
        } else {
            NonManifold::Split
        });
    job.stage("meshing", Extent::Unknown);
    let polyhedra = Polyhedra::decode(decoder, &options)?;

    let Losses {
        selected,
        vanished,
        deleted,
        rounds,
        ..
    } = polyhedra.losses();
    let share = |count: u64| format!("{} of {} voxels", grouped(count), grouped(selected));
    if deleted > 0 {
        job.warn(format!(
            "deleted as non-manifold: {} (rounds: {rounds})",
            share(deleted)
        ));
    } else if deletes {
        job.note("no voxel is non-manifold, so none was deleted");
    }
    if vanished > 0 {
        job.warn(format!(
            "left out, as parts one voxel thin have no volume: {}",
            share(vanished)
        ));
    }
    if polyhedra.parts().is_empty() {
        job.warn("the mesh is empty");
    }
    Ok(polyhedra)
}

/// Parts have a number and a name, which say the same. A format that holds only one of them loses
/// nothing, and should not warn of the other.
fn name_parts_once(model: &mut Model, parts: usize, target: Target) -> Result<()> {
    let kept: &[&str] = match target {
        Target::Topo => return Ok(()),
        Target::Outside(Format::Ply) => &["label"],
        Target::Outside(Format::Off | Format::Stl) if parts == 1 => &[],
        Target::Outside(_) => &["object"],
    };
    let attributes = model.take_attributes().into_iter();
    for attribute in attributes.filter(|attribute| kept.contains(&attribute.name())) {
        model.push_attribute(attribute)?;
    }
    Ok(())
}

/// The names that 3D Slicer gives to labels.
fn segment_names(info: &VolumeInfo) -> HashMap<i128, String> {
    let entries: HashMap<&str, &[u8]> = info
        .metadata
        .iter()
        .map(|(key, value)| (&key[..], &value[..]))
        .collect();
    let named = info.metadata.iter().filter_map(|(key, label)| {
        let segment = key.strip_suffix("_LabelValue")?;
        let name = entries.get(&format!("{segment}_Name")[..])?;
        Some((
            str::from_utf8(label).ok()?.trim().parse().ok()?,
            String::from_utf8_lossy(name).into_owned(),
        ))
    });
    named.collect()
}

/// Fails unless the file has the voxels and the placement of the original, which is called `name`.
fn compare(job: &Job, mut decoder: Decoder, mut reader: VolumeReader, name: &str) -> Result<()> {
    let (layout, theirs, threshold) = (
        decoder.info().layout,
        reader.info().clone(),
        decoder.header().threshold,
    );
    let (sizes, their_sizes) = (layout.sizes(), theirs.layout.sizes());
    ensure!(
        sizes == their_sizes,
        "its sizes are {sizes:?}, but those of {name} are {their_sizes:?}"
    );
    if let (Some(ours), Some(theirs)) = (decoder.info().placement, theirs.placement) {
        ensure!(
            lie_alike(&ours, &theirs),
            "it lies elsewhere in space than {name}"
        );
    }
    let (mut done, mut differing, mut first) = (0, 0, None);
    let mut tally = |ours: &Values, theirs: &Values| {
        for at in (0..ours.len()).filter(|&at| !is_same(ours, theirs, at, threshold)) {
            differing += 1;
            first.get_or_insert(done + at);
        }
        done += ours.len();
    };
    if theirs.layout == layout {
        let slices = decoder.slab_slices().min(affordable_slices(job, &theirs));
        let (mut ours, mut theirs) = (
            Values::new(decoder.info().element),
            Values::new(theirs.element),
        );
        while decoder.read_slab(slices, &mut ours)? > 0 {
            reader
                .read_slab(slices, &mut theirs)
                .with_context(|| name.to_owned())?;
            tally(&ours, &theirs);
        }
    } else {
        let theirs = reader
            .read_all()
            .with_context(|| name.to_owned())?
            .into_order(layout.order());
        tally(decoder.read_all()?.values(), theirs.values());
    }
    match first.map(|at| layout.index(at)) {
        Some(at) => bail!(
            "voxels that differ from {name}: {}, the first at {at:?}",
            grouped(differing)
        ),
        None => Ok(()),
    }
}

fn is_same(ours: &Values, theirs: &Values, at: usize, threshold: Option<f64>) -> bool {
    let (our_value, their_value) = (ours.get(at), theirs.get(at));
    let whole = |values: &Values| match values.scalar_type() {
        scalar if scalar.is_float() => values.get(at) as i128,
        scalar if scalar.is_signed() => (values.word(at) as i64).into(),
        _ => values.word(at).into(),
    };
    match threshold {
        Some(least) if theirs.scalar_type().is_float() => {
            (our_value == 1.0) == (their_value >= least)
        }
        Some(least) => (our_value == 1.0) == (whole(theirs) >= least.ceil() as i128),
        // Large integers differ by less than an `f64` can tell.
        None => {
            our_value == their_value && (our_value.abs() < 1e15 || whole(ours) == whole(theirs))
        }
    }
}

/// Equal to within the rounding of a format that stores single precision.
fn lie_alike(ours: &Placement, theirs: &Placement) -> bool {
    let (spacing, theirs) = (
        ours.spacing().into_iter().fold(0.0, f64::max),
        theirs.in_space(ours.space),
    );
    let mut pairs = ours
        .affine
        .as_flattened()
        .iter()
        .zip(theirs.affine.as_flattened());
    pairs.all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(spacing))
}
