//! The command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, ValueEnum};
use dcp::files::Format;
use dcp::{Error, Problem};

use crate::solving::Options;

const AFTER_HELP: &str = "\
Formats go by extension: .mps, .lp, .nl and .dat-s, each perhaps followed by .gz.

As a solver for Pyomo, JuMP and AMPL:
  dcp STUB -AMPL [NAME=VALUE]...    reads STUB.nl and writes STUB.sol; `dcp -=` lists the options

Exit codes:
  0  done; a solve has a feasible point, and its status says how good
  1  an error, such as a file that cannot be read
  2  a mistake in the command line
  3  proved infeasible
  4  proved unbounded
  5  no feasible point was found, though there may be one

Ctrl-C ends a solve with the best point so far. A second one ends it at once.";

/// Solves and converts optimisation models: linear, quadratic, semidefinite, nonconvex and mixed-integer
#[derive(Parser)]
#[command(name = "dcp", version, after_help = AFTER_HELP)]
pub enum Command {
    /// Solves a model, and prints the status, the objective and the values
    #[command(after_help = AFTER_HELP)]
    Solve {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        options: Options,
        /// Prints one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Writes a model in another format
    Convert {
        #[command(flatten)]
        input: Input,
        /// The file to write
        output: PathBuf,
        /// Its format, if not that of its extension
        #[arg(long, value_name = "FORMAT")]
        to: Option<Written>,
    },
    /// Says what kind of model this is, and which of its parts are convex
    Explain {
        #[command(flatten)]
        input: Input,
    },
    /// Solves a model, and writes a page of HTML about it
    Report {
        #[command(flatten)]
        input: Input,
        #[command(flatten)]
        options: Options,
        /// The page to write [default: the model's name with .html, in this folder]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

#[derive(Args)]
pub struct Input {
    /// The model
    file: PathBuf,
    /// Its format, if not that of its extension
    #[arg(long, value_name = "FORMAT")]
    from: Option<Written>,
}

/// A format, as it is written on the command line.
#[derive(Clone, Copy, ValueEnum)]
pub enum Written {
    Mps,
    FixedMps,
    Lp,
    Nl,
    BinaryNl,
    Sdpa,
}

impl Input {
    pub fn read(&self) -> Result<Problem, Error> {
        Written::or_extension(self.from, &self.file)?.read(&self.file)
    }

    /// That of the file, without its folder and its extensions.
    pub fn name(&self) -> String {
        let is_packed = self.file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let file = if is_packed { self.file.with_extension("") } else { self.file.clone() };
        file.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}

impl Written {
    pub fn or_extension(chosen: Option<Self>, path: &Path) -> Result<Format, Error> {
        Ok(match chosen {
            None => Format::of(path)?,
            Some(Self::Mps) => Format::Mps,
            Some(Self::FixedMps) => Format::FixedMps,
            Some(Self::Lp) => Format::Lp,
            Some(Self::Nl) => Format::Nl,
            Some(Self::BinaryNl) => Format::BinaryNl,
            Some(Self::Sdpa) => Format::Sdpa,
        })
    }
}
