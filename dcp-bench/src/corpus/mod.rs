//! Solves a folder of models through the public API, with no settings for any one of them.

mod boxqp;
mod globallib;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use dcp::prelude::*;
use dcp::{Error, Point};
use serde_json::{Value, json};

use crate::Outcome;

/// The library's tolerance is relative to a constraint's terms and the corpus's is absolute, so a
/// point that fails the latter is solved again, from where it is, with each of these.
const TIGHTER_TOLERANCES: [f64; 3] = [1e-8, 1e-10, 1e-12];

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder of GLOBALLib `.json` or box QP `.in` files
    folder: PathBuf,
    #[arg(long, value_enum)]
    method: MethodName,
    /// The number of runs of `ccp`
    #[arg(long)]
    runs: Option<usize>,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Seconds for each model
    #[arg(long, value_parser = seconds)]
    time_limit: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MethodName {
    /// Plain `solve()`
    Auto,
    /// The convex-concave procedure
    Ccp,
    /// MDCF, with its default ladder of radii
    Mdcf,
    /// Spatial branch and bound
    Global,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse::<f64>().map_err(|error| error.to_string())?;
    Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string())
}

/// A model of the corpus.
struct Instance {
    problem: Problem,
    x: Variable,
    /// For each constraint: by how much it is broken, and its right-hand side.
    excesses: Vec<(Expr, f64)>,
}

impl Instance {
    fn read(path: &Path) -> Outcome<Self> {
        let text = std::fs::read_to_string(path)?;
        let text = text.trim_start_matches('\u{feff}');
        if has_extension(path, "in") { boxqp::parse(text) } else { globallib::parse(text) }
    }

    /// The corpus's test, which gives an argument no tolerance outside its domain.
    fn accepts(&self, point: &Point) -> bool {
        let holds = |(excess, rhs): &(Expr, f64)| {
            point.scalar(excess).is_ok_and(|excess| excess <= 0.999e-6 * (1.0 + rhs.abs()))
        };
        self.excesses.iter().all(holds)
            && point.violations(0.0).iter().all(|violation| violation.entry().constraint().is_some())
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// The files of the models in a folder, by name.
pub fn paths(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    paths.retain(|path| has_extension(path, "json") || has_extension(path, "in"));
    if paths.is_empty() {
        return Err(format!("{} has no `.json` or `.in` file", folder.display()).into());
    }
    paths.sort();
    Ok(paths)
}

pub fn problem(path: &Path) -> Outcome<Problem> {
    Ok(Instance::read(path)?.problem)
}

pub fn run(arguments: &Arguments) -> Outcome {
    for path in paths(&arguments.folder)? {
        let started = Instant::now();
        let mut line = match Instance::read(&path) {
            Ok(instance) => report(&instance, solve(&instance, arguments))?,
            Err(error) => failure("unreadable", &error.to_string()),
        };
        line["name"] = json!(path.file_stem().unwrap_or_default().to_string_lossy());
        line["seconds"] = json!(started.elapsed().as_secs_f64());
        writeln!(std::io::stdout(), "{line}")?;
    }
    Ok(())
}

/// What the method returned, and the same after any solve to a tighter tolerance.
struct Answer {
    first: Solution,
    accepted: Solution,
}

fn solve(instance: &Instance, arguments: &Arguments) -> Result<Answer, Error> {
    let method = || arguments.time_limit.into_iter().fold(Ccp::new().seed(arguments.seed), Ccp::time_limit);
    let limit = arguments.time_limit.into_iter();
    let mut solution = match arguments.method {
        MethodName::Mdcf => instance.problem.solve_with(limit.fold(Mdcf::new(), Mdcf::time_limit))?,
        MethodName::Global => instance.problem.solve_with(
            limit.fold(Global::new().local_search(Ccp::new().seed(arguments.seed)), Global::time_limit),
        )?,
        MethodName::Auto if arguments.time_limit.is_none() && arguments.seed == 0 => {
            instance.problem.solve()?
        }
        // What `solve()` does, with the seed and the limit that it has no place for.
        MethodName::Auto => instance.problem.solve_with(method())?,
        MethodName::Ccp => {
            instance.problem.solve_with(arguments.runs.into_iter().fold(method(), Ccp::runs))?
        }
    };
    let first = solution.clone();
    for tolerance in TIGHTER_TOLERANCES {
        if !instance.accepts(solution.point()) {
            let tighter = Ccp::new().warm_start(&solution).feasibility_tolerance(tolerance);
            solution = instance.problem.solve_with(tighter).unwrap_or(solution);
        }
    }
    Ok(Answer { first, accepted: solution })
}

fn report(instance: &Instance, solved: Result<Answer, Error>) -> Outcome<Value> {
    let Answer { first, accepted: solution } = match solved {
        Ok(answer) if instance.accepts(answer.accepted.point()) => answer,
        Ok(_) => {
            return Ok(failure("not_within_tolerance", "the point fails the corpus's absolute tolerance"));
        }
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
    // A proof carries over to a point that has moved only in its last digits.
    let has_stayed =
        (solution.objective() - first.objective()).abs() <= 1e-5 * first.objective().abs().max(1.0);
    let status = match if has_stayed { first.status() } else { solution.status() } {
        Status::Optimal => "optimal",
        Status::LocallySolved => "locally_solved",
        Status::IterationLimit => "iteration_limit",
        Status::TimeLimit => "time_limit",
        Status::MemoryLimit => "memory_limit",
        _ => "inaccurate",
    };
    let iterations: usize = solution.runs().iter().map(|run| run.history().len()).sum();
    let x = solution.vector(&instance.x)?.to_vec();
    let mut line =
        json!({ "status": status, "x": x, "objective": solution.objective(), "iterations": iterations });
    if let Some(search) = first.search() {
        line["nodes"] = json!(search.nodes());
    }
    line["bound"] = json!(first.bound());
    Ok(line)
}

fn failure(status: &str, message: &str) -> Value {
    json!({ "status": status, "x": null, "objective": null, "message": message })
}
