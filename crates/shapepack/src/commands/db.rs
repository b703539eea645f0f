//! The graphics database: a script, or a prompt.

use std::io::{self, BufWriter, IsTerminal, Read, Stdout, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use rustyline::error::ReadlineError;
use rustyline::{Behavior, Config, DefaultEditor};
use shape_db::{Database, Host, HostError, Model, ScriptError, Value};
use shapepack_io::{Kind, gzip};

use crate::args::{DB_COMMANDS, DbArgs};
use crate::input::Input;
use crate::job::{Job, Session, is_stream, name_of};
use crate::output;
use crate::terminal::printable;

pub fn db(session: &Session, args: &DbArgs) -> Result<()> {
    let script = match &args.script {
        None if io::stdin().is_terminal() => None,
        path => {
            let path = path.as_deref().unwrap_or(Path::new("-"));
            let name = if is_stream(path) {
                "standard input".into()
            } else {
                name_of(path)
            };
            Some((
                read_script(path, &session.job(path, true)).context(name.clone())?,
                name,
            ))
        }
    };
    let database = Database::open(&args.file).with_context(|| name_of(&args.file))?;
    let mut commands = shape_db::Session::new(database.with_limits(session.limits));
    let mut console = Console {
        session,
        args,
        out: BufWriter::new(io::stdout()),
    };
    let outcome = match script {
        Some((script, name)) => console.run(&mut commands, &script).context(name),
        None => prompt(&mut commands, &mut console),
    };
    for unit in commands.unsaved() {
        console.warn(&format!(
            "unit {:?} has unsaved edits, which are lost; `restore` saves a unit",
            unit.name()
        ));
    }
    if commands.database().in_transaction() {
        console.warn("a transaction was not committed, and is rolled back");
    }
    outcome
}

fn read_script(path: &Path, job: &Job) -> Result<String> {
    let source: Box<dyn Read> = if is_stream(path) {
        Box::new(io::stdin())
    } else {
        Box::new(std::fs::File::open(path).context("cannot open it")?)
    };
    let mut bytes = Vec::new();
    source
        .take(job.limits().max_memory.saturating_add(1))
        .read_to_end(&mut bytes)?;
    job.limits().budget().charge(bytes.len() as u64)?;
    let mut context = job.context();
    let bytes = gzip::unpack(&bytes, &mut context)?;
    let text = shapepack_io::decode_text(&bytes, &mut context)?;
    job.pass_on(&mut context);
    // A line break within a string is then the same on every system.
    Ok(text.replace("\r\n", "\n"))
}

fn prompt(commands: &mut shape_db::Session, console: &mut Console) -> Result<()> {
    let terminal = &console.session.terminal;
    // On the terminal itself, so that standard output holds rows alone.
    let mut editor =
        DefaultEditor::with_config(Config::builder().behavior(Behavior::PreferTerm).build())?;
    let history = std::env::home_dir().map(|home| home.join(".shapepack_history"));
    // A prompt works as well without its history, so the errors of that file are ignored.
    let _ = history.as_ref().map(|path| editor.load_history(path));
    if !console.session.common.quiet {
        terminal
            .complain("End each command with a semicolon. `help` lists them, and `quit` leaves.");
    }
    let mut text = String::new();
    loop {
        let label = match commands.unit() {
            _ if !text.is_empty() => "   ...".into(),
            Some(unit) => printable(unit.name()) + if unit.is_modified() { "*" } else { "" },
            None => "db".into(),
        };
        match editor.readline(&format!("{label}> ")) {
            Ok(line) => text += &(line + "\n"),
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) if text.is_empty() => return Ok(()),
            Err(ReadlineError::Eof) => return console.run(commands, &text),
            Err(error) => return Err(error.into()),
        }
        match text
            .trim()
            .trim_end_matches(';')
            .to_ascii_lowercase()
            .as_str()
        {
            "" => {}
            "quit" | "exit" => return Ok(()),
            "help" => DB_COMMANDS.lines().for_each(|line| terminal.complain(line)),
            _ if !shape_db::is_complete(&text) => continue,
            _ => {
                editor.add_history_entry(text.trim())?;
                let _ = history.as_ref().map(|path| editor.append_history(path));
                if let Err(error) = console.run(commands, &text) {
                    terminal.complain(&format!("error: {error:#}"));
                }
            }
        }
        text.clear();
    }
}

struct Console<'a> {
    session: &'a Session,
    args: &'a DbArgs,
    out: BufWriter<Stdout>,
}

impl Console<'_> {
    fn run(&mut self, commands: &mut shape_db::Session, script: &str) -> Result<()> {
        let outcome = commands.run(script, self);
        let flushed = self.out.flush();
        match outcome {
            // A closed pipe has to reach `failure::report` as what it is.
            Err(ScriptError {
                cause: shape_db::Error::Host(error),
                ..
            }) if error.is::<io::Error>() => Err(error
                .downcast::<io::Error>()
                .map_or_else(|error| anyhow!(error), |error| anyhow!(*error))),
            Err(error) => Err(error.into()),
            Ok(()) => Ok(flushed?),
        }
    }

    /// Does `work` on a file that a statement names, and names the file in an error.
    fn on_file<T>(
        &self,
        path: &str,
        work: impl FnOnce(&Path, &Job) -> Result<T>,
    ) -> Result<T, HostError> {
        let file = Path::new(path);
        if is_stream(file) {
            return Err("name a file; the standard streams carry the script and its rows".into());
        }
        work(file, &self.session.job(file, true))
            .map_err(|error| format!("{path}: {error:#}").into())
    }
}

impl Host for Console<'_> {
    fn row(&mut self, values: &[Value]) -> Result<(), HostError> {
        for (at, value) in values.iter().enumerate() {
            write!(self.out, "{}{value}", if at == 0 { "" } else { "\t" })?;
        }
        Ok(writeln!(self.out)?)
    }

    fn warn(&mut self, warning: &str) {
        self.session.job(&self.args.file, true).warn(warning);
    }

    fn read_model(&mut self, path: &str) -> Result<Model, HostError> {
        self.on_file(path, |path, job| job.read_model(Input::open(path, job)?))
    }

    fn write_model(&mut self, path: &str, model: &Model) -> Result<(), HostError> {
        self.on_file(path, |path, job| {
            let Some(target) = super::decode::target(path)
                .ok()
                .filter(|target| target.kind() == Kind::Mesh)
            else {
                bail!(
                    "a unit is exported as a mesh; end the name in obj, ply, off, stl, wrl or topo"
                );
            };
            let (force, args) = (self.session.common.force, self.args);
            let inputs: Vec<&Path> = args
                .script
                .as_deref()
                .into_iter()
                .chain([&*args.file])
                .collect();
            output::check(path, force, &inputs)?;
            let write = |out: &mut dyn Write| job.write_model(model, target, out);
            output::write(path, force, |out| {
                if gzip::is_gzip_path(path) {
                    gzip::pack(out, write)
                } else {
                    write(out)
                }
            })
            .map(drop)
        })
    }
}
