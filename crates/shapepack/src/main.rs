//! The shapepack program: arguments, progress and printing.

#![forbid(unsafe_code)]
// The formats share helpers, of which a build with fewer formats needs only some.
#![cfg_attr(not(feature = "default"), allow(dead_code))]

mod args;
mod commands;
mod draft;
mod facts;
mod failure;
mod formats;
mod input;
mod interrupt;
mod job;
mod memory;
mod output;
mod terminal;
mod volumes;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};

use crate::args::{Cli, Command};
use crate::job::Session;

fn main() -> ExitCode {
    memory::reuse_freed_blocks();
    let matches = Cli::command().get_matches_from(std::env::args_os().map(args::plain_number));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let session = Session::new(cli.common, args::given_options(&matches));
    let outcome = run(&session, &cli.command);
    session.terminal.clear();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => failure::report(&session.terminal, &error).into(),
    }
}

fn run(session: &Session, command: &Command) -> Result<()> {
    if let Some(threads) = session.common.threads {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads.into())
            .use_current_thread()
            .build_global()?;
    }
    match command {
        Command::Encode(args) => commands::encode(session, args),
        Command::Decode(args) => commands::decode(session, args),
        Command::Info(args) => commands::info(session, args),
        Command::Verify(args) => commands::verify(session, args),
        Command::Query(args) => commands::query(session, args),
        #[cfg(feature = "db")]
        Command::Db(args) => commands::db(session, args),
        Command::View(args) => commands::view(session, args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "shapepack", &mut script);
            session.terminal.print(&String::from_utf8_lossy(&script))
        }
    }
}
