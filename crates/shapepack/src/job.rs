//! What the work on one file may use: limits, warnings and progress.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use anyhow::{Context as _, Result};
use indicatif::ProgressBar;
use shapepack_geometry::Model;
use shapepack_io::{Context, Format};
use shapepack_wire::Limits;

use crate::args::Common;
use crate::input::Input;
use crate::memory;
use crate::terminal::{Extent, Terminal};

/// One run of the program.
pub struct Session {
    pub common: Common,
    pub limits: Limits,
    pub terminal: Terminal,
    /// The format options on the command line, without their dashes.
    pub given: Vec<String>,
}

impl Session {
    pub fn new(common: Common, given: Vec<String>) -> Self {
        Self {
            limits: memory::limits(&common),
            terminal: Terminal::new(common.quiet),
            common,
            given,
        }
    }

    /// The work on the file at `path`. In a `batch` the progress bar counts files instead.
    pub fn job(&self, path: &Path, batch: bool) -> Job<'_> {
        Job {
            session: self,
            name: name_of(path),
            batch,
        }
    }
}

/// A path as messages show it.
pub fn name_of(path: &Path) -> String {
    if is_stream(path) {
        "standard stream".into()
    } else {
        path.display().to_string()
    }
}

/// Whether the path stands for standard input or output.
pub fn is_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The work on one file.
pub struct Job<'a> {
    pub session: &'a Session,
    pub name: String,
    batch: bool,
}

impl Job<'_> {
    pub fn limits(&self) -> &Limits {
        &self.session.limits
    }

    /// Whether a format option, named without its dashes, is on the command line.
    pub fn is_given(&self, option: &str) -> bool {
        self.session.given.iter().any(|given| given == option)
    }

    /// Says that something was guessed or left out.
    pub fn warn(&self, warning: impl Display) {
        self.session
            .terminal
            .complain(&format!("warning: {}: {warning}", self.name));
    }

    /// Says something worth knowing, unless the user asked for quiet.
    pub fn note(&self, note: impl Display) {
        if !self.session.common.quiet {
            self.session
                .terminal
                .complain(&format!("note: {}: {note}", self.name));
        }
    }

    /// Starts a stage of work, and returns its bar if one may be shown.
    pub fn stage(&self, verb: &str, extent: Extent) -> Option<ProgressBar> {
        if self.batch {
            None
        } else {
            self.session
                .terminal
                .stage(&format!("{verb} {}", self.name), extent)
        }
    }

    /// A context for a reader or writer. Give it to [`Self::pass_on`] afterwards.
    pub fn context(&self) -> Context {
        Context::new(self.limits())
            .with_encoding(self.session.common.encoding)
            .with_attributes(!self.is_given("positions-only"))
    }

    /// As [`Self::context`], for reading `input`.
    pub fn context_for(&self, input: &Input) -> Context {
        match input.path() {
            Some(path) => self.context().with_path(path),
            None => self.context(),
        }
    }

    /// Shows the warnings that `context` has collected.
    pub fn pass_on(&self, context: &mut Context) {
        context
            .take_warnings()
            .into_iter()
            .for_each(|warning| self.warn(warning));
    }

    /// Runs one of io's readers on the whole of `input`.
    pub fn read_with<T>(
        &self,
        input: Input,
        read: impl FnOnce(&[u8], Format, &mut Context) -> Result<T, shapepack_io::Error>,
    ) -> Result<T> {
        let (mut context, name) = (self.context_for(&input), input.name().to_owned());
        let shape = (|| {
            let format = input.format()?;
            anyhow::Ok(read(&input.into_bytes(self)?, format, &mut context)?)
        })();
        self.pass_on(&mut context);
        self.naming(name, shape)
    }

    /// The command names its own file in an error; a second one has to be named here.
    pub fn naming<T>(&self, name: String, shape: Result<T>) -> Result<T> {
        if name == self.name {
            shape
        } else {
            shape.context(name)
        }
    }

    /// Reads a mesh, the topology of a STEP file, or a `.topo` file.
    pub fn read_model(&self, input: Input) -> Result<Model> {
        if input.packed() != Some(shapepack_wire::frame::Format::Topo) {
            return self.read_with(input, shapepack_io::read_model);
        }
        let name = input.name().to_owned();
        let model = input
            .into_bytes(self)
            .and_then(|bytes| Ok(topo_codec::decode_with(&bytes, self.limits())?));
        self.naming(name, model)
    }

    /// Writes a mesh, or a `.topo` file with the default options.
    pub fn write_model(&self, model: &Model, target: Target, out: &mut dyn Write) -> Result<()> {
        self.write_model_in(self.context(), model, target, out)
    }

    /// As [`Self::write_model`], with a `context` of the caller's.
    pub fn write_model_in(
        &self,
        mut context: Context,
        model: &Model,
        target: Target,
        out: &mut dyn Write,
    ) -> Result<()> {
        let Target::Outside(format) = target else {
            let bytes = topo_codec::encode(model, &topo_codec::Options::default())?;
            return Ok(out.write_all(&bytes)?);
        };
        let written = shapepack_io::write_model(model, format, out, &mut context);
        self.pass_on(&mut context);
        Ok(written?)
    }
}

/// The format that `decode` writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Outside(Format),
    Topo,
}

impl Target {
    /// What the format holds.
    pub fn kind(self) -> shapepack_io::Kind {
        match self {
            Self::Outside(format) => format.kind(),
            Self::Topo => shapepack_io::Kind::Mesh,
        }
    }
}
