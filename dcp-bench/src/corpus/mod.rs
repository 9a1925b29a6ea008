//! Solves a folder of models through the public API, with no settings for any one of them.

mod boxqp;
mod formulas;
mod matrices;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use dcp::Error;
use dcp::prelude::*;
use serde_json::{Value, json};

use crate::Outcome;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder of `.json`, `.json.gz` or box QP `.in` files
    folder: PathBuf,
    /// Only the models of these names
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    #[arg(long, value_enum)]
    method: MethodName,
    /// The number of runs of `auto`, `newton` or `ccp`
    #[arg(long)]
    runs: Option<usize>,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Seconds for each model
    #[arg(long, value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Prints the table of iterations
    #[arg(long)]
    verbose: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodName {
    /// Plain `solve()`
    Auto,
    /// The second-order method
    Newton,
    /// The convex-concave procedure
    Ccp,
    /// MDCF, with its default ladder of radii
    Mdcf,
    /// Branch and cut
    Global,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse::<f64>().map_err(|error| error.to_string())?;
    Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string())
}

/// A model of the corpus.
struct Instance {
    problem: Problem,
    /// Its variables, in the order of its file.
    x: Expr,
}

/// The text of a file, packed or not.
fn text(path: &Path) -> Outcome<String> {
    let (mut file, mut text) = (std::fs::File::open(path)?, String::new());
    if has_extension(path, "gz") {
        flate2::read::MultiGzDecoder::new(file).read_to_string(&mut text)?;
    } else {
        file.read_to_string(&mut text)?;
    }
    Ok(text.trim_start_matches('\u{feff}').into())
}

/// A file that has been read, and not yet built.
pub enum Source {
    BoxQp(String),
    Json(Value),
}

impl Source {
    pub fn read(path: &Path) -> Outcome<Self> {
        let text = text(path)?;
        if has_extension(&unpacked(path), "in") {
            return Ok(Self::BoxQp(text));
        }
        Ok(Self::Json(serde_json::from_str(&text)?))
    }

    pub fn problem(&self) -> Outcome<Problem> {
        Ok(self.build()?.problem)
    }

    fn build(&self) -> Outcome<Instance> {
        match self {
            Self::BoxQp(text) => boxqp::parse(text),
            Self::Json(model) if model.get("P").is_some() => matrices::quadratic(model),
            Self::Json(model) if model.get("blocks").is_some() => matrices::semidefinite(model),
            Self::Json(model) => formulas::parse(model),
        }
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn unpacked(path: &Path) -> PathBuf {
    if has_extension(path, "gz") { path.with_extension("") } else { path.into() }
}

/// The files of the models in a folder, by name.
pub fn paths(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    paths.retain(|path| ["json", "in"].iter().any(|extension| has_extension(&unpacked(path), extension)));
    if paths.is_empty() {
        return Err(format!("{} has no `.json`, `.json.gz` or `.in` file", folder.display()).into());
    }
    paths.sort();
    Ok(paths)
}

pub fn problem(path: &Path) -> Outcome<Problem> {
    Source::read(path)?.problem()
}

pub fn run(arguments: &Arguments) -> Outcome {
    for path in paths(&arguments.folder)? {
        let name = unpacked(&path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if !arguments.only.is_empty() && !arguments.only.contains(&name) {
            continue;
        }
        let (source, started) = (Source::read(&path), Instant::now());
        let mut line = match source.and_then(|source| source.build()) {
            Ok(instance) => report(&instance, solve(&instance.problem, arguments))?,
            Err(error) => failure("unreadable", &error.to_string()),
        };
        line["name"] = json!(name);
        line["seconds"] = json!(started.elapsed().as_secs_f64());
        writeln!(std::io::stdout(), "{line}")?;
    }
    Ok(())
}

fn solve(problem: &Problem, arguments: &Arguments) -> Result<Solution, Error> {
    let (limit, runs) = (arguments.time_limit.into_iter(), arguments.runs.into_iter());
    macro_rules! local {
        ($method:ident) => {{
            let method = $method::new().seed(arguments.seed).verbose(arguments.verbose);
            problem.solve_with(limit.fold(runs.fold(method, $method::runs), $method::time_limit))
        }};
    }
    match arguments.method {
        MethodName::Auto => local!(Auto),
        MethodName::Newton => local!(Newton),
        MethodName::Ccp => local!(Ccp),
        MethodName::Mdcf => {
            problem.solve_with(limit.fold(Mdcf::new().verbose(arguments.verbose), Mdcf::time_limit))
        }
        MethodName::Global => {
            let global = Global::new().seed(arguments.seed).verbose(arguments.verbose);
            problem.solve_with(limit.fold(global, Global::time_limit))
        }
    }
}

fn report(instance: &Instance, solved: Result<Solution, Error>) -> Outcome<Value> {
    let solution = match solved {
        Ok(solution) => solution,
        Err(error) => {
            let status = match error {
                Error::Infeasible { .. } => "infeasible",
                Error::Unbounded { .. } => "unbounded",
                Error::NoFeasiblePoint { .. } => "no_feasible_point",
                Error::NumericalFailure { .. } => "numerical_failure",
                _ => "error",
            };
            return Ok(failure(status, &error.to_string()));
        }
    };
    let status = match solution.status() {
        Status::Optimal => "optimal",
        Status::LocallySolved => "locally_solved",
        Status::IterationLimit => "iteration_limit",
        Status::TimeLimit => "time_limit",
        Status::MemoryLimit => "memory_limit",
        _ => "inaccurate",
    };
    let iterations: usize = solution.runs().iter().map(|run| run.history().len()).sum();
    Ok(json!({
        "status": status,
        "x": solution.vector(&instance.x)?.to_vec(),
        "objective": solution.objective(),
        "bound": solution.bound(),
        "runs": solution.runs().len(),
        "iterations": iterations,
        "nodes": solution.search().map(dcp::Search::nodes),
    }))
}

fn failure(status: &str, message: &str) -> Value {
    json!({ "status": status, "x": null, "objective": null, "bound": null, "message": message })
}
