//! A whole file: its sections, and how it is written and opened.

use shapepack_geometry::{Volume, VolumeInfo};
use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::frame::{Format, Frame, FrameWriter, Kind};
use shapepack_wire::{Budget, dictionary};

use crate::element::{Element, with_floats};
use crate::header::VERSION;
use crate::survey::Survey;
use crate::{Error, Header, Method, Options, check, haar, predict};

pub(crate) const BLOCKS: Kind = Kind::required(1);
pub(crate) const RANGES: Kind = Kind::required(2);
pub(crate) const NEAR: Kind = Kind::required(3);
pub(crate) const BANDS: Kind = Kind::required(4);
pub(crate) const UNOBSERVED: Kind = Kind::required(5);
const METADATA: Kind = Kind::optional(6);

/// The name that the specification gives a kind of section, if this version knows it.
pub fn section_name(kind: Kind) -> Option<&'static str> {
    kind.name_in(&[
        (BLOCKS, "blocks"),
        (RANGES, "ranges"),
        (NEAR, "near"),
        (BANDS, "bands"),
        (UNOBSERVED, "unobserved"),
        (METADATA, "metadata"),
    ])
}

/// What both methods start from.
pub(crate) struct Source<'a, E> {
    pub(crate) samples: &'a [E],
    /// From the fastest axis to the slowest.
    pub(crate) sizes: [usize; 3],
    pub(crate) survey: Survey,
    /// With nothing yet that depends on the method.
    pub(crate) header: Header,
    metadata: Option<Vec<u8>>,
}

impl<'a, E: Element> Source<'a, E> {
    pub(crate) fn new(
        samples: &'a [E],
        info: &VolumeInfo,
        survey: Survey,
        options: &Options,
    ) -> Self {
        let mut info = info.clone();
        let (sizes, metadata) = (
            info.layout.memory_sizes(),
            std::mem::take(&mut info.metadata),
        );
        let sides = info
            .placement
            .iter()
            .flat_map(|placement| placement.spacing());
        let stated = options
            .spacing
            .or(sides.filter(|side| side.is_normal()).reduce(f64::min));
        let header = Header {
            info,
            method: options.method,
            spacing: stated.unwrap_or_else(|| survey.spacing(samples, sizes)),
            spacing_measured: stated.is_none(),
            has_surface: survey.has_surface(),
            has_unobserved: survey.has_unobserved,
            tolerance: None,
            alpha: None,
            bits: Vec::new(),
        };
        let metadata = (!metadata.is_empty()).then(|| {
            let (mut entries, mut packed) = (Writer::new(), Writer::new());
            metadata
                .iter()
                .for_each(|(key, value)| _ = entries.string(key).bytes(value));
            dictionary::write(&mut packed, entries.as_slice());
            packed.into_vec()
        });
        Self {
            samples,
            sizes,
            survey,
            header,
            metadata,
        }
    }

    /// The change in value over one voxel: the spacing, unless the field is steeper than that.
    pub(crate) fn unit(&self) -> f64 {
        // The bounds keep the unit and its inverse finite.
        let spacing = self.header.spacing.clamp(1e-300, 1e300);
        let steep = !self.header.spacing_measured && self.survey.steepest > 1.1 * spacing;
        let slope = steep.then(|| self.survey.spacing(self.samples, self.sizes));
        slope
            .filter(|slope| (1.1 * spacing..1e300).contains(slope))
            .unwrap_or(spacing)
    }

    /// Begins the file, to which a method adds its sections.
    pub(crate) fn start_file(&self, header: &Header) -> FrameWriter {
        let mut file = FrameWriter::new(Format::Bspline, VERSION, header.to_bytes());
        if let Some(metadata) = &self.metadata {
            file.push(METADATA, metadata.as_slice());
        }
        file
    }
}

pub(crate) fn too_small(size: u64, least: u64) -> Error {
    Error::invalid_input(format!(
        "the field does not fit in {size} bytes: this method needs {least} or more"
    ))
}

/// Compresses a three-dimensional volume of f16, f32 or f64, in which NaN means "not observed".
///
/// A [`Grid`](crate::Grid) becomes a [`Volume`] by `into`, without a copy.
pub fn encode(volume: &Volume, options: &Options) -> Result<Vec<u8>, Error> {
    options.check()?;
    let survey = check::finite_field(volume)?;
    with_floats!(volume.values(), samples => {
        let source = Source::new(samples, volume.info(), survey, options);
        match options.method {
            Method::Predict => predict::encode(&source, options),
            Method::Haar | Method::Uniform => haar::encode(&source, options),
        }
    })
}

/// Checks the frame, and reads the header and the metadata.
pub(crate) fn open<'a>(
    bytes: &'a [u8],
    budget: &Budget,
) -> Result<(Frame<'a>, Header, VolumeInfo), Error> {
    let frame = Frame::parse(
        bytes,
        Format::Bspline,
        VERSION,
        &[BLOCKS, RANGES, NEAR, BANDS, UNOBSERVED],
    )?;
    let header = Header::read(frame.header())?;
    let mut info = header.info.clone();
    let banded = header.method != Method::Predict;
    let wanted = [
        (BLOCKS, !banded),
        (RANGES, banded),
        (NEAR, header.method == Method::Haar),
        (BANDS, banded),
        (UNOBSERVED, banded && header.has_unobserved),
    ];
    for (kind, wanted) in wanted {
        Error::ensure(
            frame.at_most_one(kind)?.is_some() == wanted,
            "the sections do not fit the header",
        )?;
    }
    if let Some(section) = frame.at_most_one(METADATA)? {
        let mut packed = Reader::new(section);
        let bytes = dictionary::read(&mut packed, budget)?;
        packed.finish()?;
        let mut entries = Reader::new(&bytes);
        while entries.remaining() > 0 {
            let (key, value) = (entries.string()?, entries.bytes()?);
            budget.charge_each(
                1,
                2 * size_of::<(String, Vec<u8>)>() + key.len() + value.len(),
            )?;
            info.metadata.push((key.to_owned(), value.to_vec()));
        }
    }
    Ok((frame, header, info))
}
