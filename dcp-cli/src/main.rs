//! The command `dcp`.

mod ampl;
mod arguments;
mod json;
mod outcome;
mod solving;

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use dcp::{Error, Explain, Report};

use crate::arguments::{Command, Input, Written};
use crate::outcome::{FAILURE, Outcome};
use crate::solving::Options;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let code = ampl::serve(&arguments).unwrap_or_else(|| match Command::parse() {
        Command::Solve { input, options, json } => solve(&input, &options, json),
        Command::Convert { input, output, to } => convert(&input, &output, to),
        Command::Explain { input } => explain(&input),
        Command::Report { input, options, output } => report(&input, &options, output),
    });
    ExitCode::from(code.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {}", outcome::printable(&error.to_string()));
        FAILURE
    }))
}

fn solve(input: &Input, options: &Options, as_json: bool) -> Result<u8, Error> {
    let outcome = options.solve(|| input.read());
    if as_json {
        print(|out| json::write(out, &outcome))?;
    } else if outcome.exit_code() != FAILURE {
        print(|out| outcome.write(out))?;
    }
    finished(outcome)
}

fn convert(input: &Input, output: &Path, to: Option<Written>) -> Result<u8, Error> {
    let format = Written::or_extension(to, output)?;
    format.write(&input.read()?, output).map(|()| 0)
}

fn explain(input: &Input) -> Result<u8, Error> {
    let explanation = input.read()?.explain()?;
    print(|out| writeln!(out, "{explanation}")).map(|()| 0)
}

fn report(input: &Input, options: &Options, output: Option<PathBuf>) -> Result<u8, Error> {
    let outcome = options.solve(|| input.read());
    let title = input.name();
    let path = output.unwrap_or_else(|| format!("{title}.html").into());
    match &outcome.0 {
        Ok(solution) => {
            Report::new(solution)?.title(title).save(&path).map_err(|error| Error::io(&path, &error))?;
            print(|out| writeln!(out, "{}", path.display()))?;
        }
        Err(_) if outcome.exit_code() != FAILURE => print(|out| outcome.write(out))?,
        Err(_) => {}
    }
    finished(outcome)
}

fn finished(outcome: Outcome) -> Result<u8, Error> {
    match (outcome.exit_code(), outcome.0) {
        (FAILURE, Err(error)) => Err(error),
        (code, _) => Ok(code),
    }
}

/// A reader that has seen enough, as `head` has, is no error.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io("standard output".as_ref(), &error))
        }
        _ => Ok(()),
    }
}
