//! How a solve ended, as a word, as an exit code and as text.

use std::io::{self, Write};

use dcp::{Error, Solution, Status};

pub const FAILURE: u8 = 1;
const INFEASIBLE: u8 = 3;
const UNBOUNDED: u8 = 4;
const NO_POINT: u8 = 5;
/// What a shell reports for Ctrl-C.
pub const INTERRUPTED: u8 = 130;

pub struct Outcome(pub Result<Solution, Error>);

pub fn word(status: Status) -> &'static str {
    match status {
        Status::Optimal => "optimal",
        Status::LocallySolved => "locally_solved",
        Status::IterationLimit => "iteration_limit",
        Status::TimeLimit => "time_limit",
        Status::NodeLimit => "node_limit",
        Status::MemoryLimit => "memory_limit",
        Status::Stopped => "stopped",
        _ => "inaccurate",
    }
}

/// Each variable of a model file is a scalar.
pub fn values(solution: &Solution) -> impl Iterator<Item = (&str, f64)> {
    let point = solution.point();
    point
        .problem()
        .variables()
        .map(|variable| variable.name())
        .zip(point.slots().iter().map(|value| value + 0.0))
}

impl Outcome {
    pub fn exit_code(&self) -> u8 {
        match &self.0 {
            Ok(_) => 0,
            Err(Error::Infeasible { .. }) => INFEASIBLE,
            Err(Error::Unbounded { .. }) => UNBOUNDED,
            Err(
                Error::NoFeasiblePoint { .. }
                | Error::MissingBounds { .. }
                | Error::NumericalFailure { .. }
                | Error::SolverClaim { .. },
            ) => NO_POINT,
            Err(_) => FAILURE,
        }
    }

    pub fn word(&self) -> &'static str {
        match (&self.0, self.exit_code()) {
            (Ok(solution), _) => word(solution.status()),
            (_, INFEASIBLE) => "infeasible",
            (_, UNBOUNDED) => "unbounded",
            (_, NO_POINT) => "no_feasible_point",
            _ => "error",
        }
    }

    /// None unless a finite one is proved.
    pub fn bound(&self) -> Option<f64> {
        self.0.as_ref().ok()?.bound().filter(|bound| bound.is_finite())
    }

    /// What the status leaves unsaid.
    pub fn message(&self) -> Option<String> {
        let solution = match &self.0 {
            Ok(solution) => solution,
            // The library's advice is for a program in Rust.
            Err(error @ Error::NoFeasiblePoint { .. }) => {
                let text = error.to_string();
                return Some(text.rsplit_once("\ntry: ").map_or(&*text, |parts| parts.0).into());
            }
            Err(error) => return Some(error.to_string()),
        };
        let unproved = solution.search().filter(|_| solution.status() != Status::Optimal);
        match unproved.map(|search| search.missing_bounds()) {
            Some([name]) => Some(format!("a proof needs bounds on `{name}`")),
            Some([name, rest @ ..]) => {
                Some(format!("a proof needs bounds on `{name}` and {} more", rest.len()))
            }
            Some([]) if solution.status() == Status::LocallySolved => {
                Some("a global search can go on to a proof".into())
            }
            _ => solution.claim().map(ToString::to_string),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        const WIDEST_NAME: usize = 40;
        writeln!(out, "status     {}", self.word())?;
        self.0.iter().try_for_each(|solution| writeln!(out, "objective  {:?}", solution.objective()))?;
        self.bound().iter().try_for_each(|bound| writeln!(out, "bound      {bound:?}"))?;
        self.message().iter().try_for_each(|message| writeln!(out, "{}", printable(message)))?;
        let Ok(solution) = &self.0 else { return Ok(()) };
        let width =
            values(solution).map(|(name, _)| name.chars().count()).fold(0, usize::max).min(WIDEST_NAME);
        writeln!(out)?;
        values(solution).try_for_each(|(name, value)| {
            writeln!(out, "{:width$}  {value:?}", printable(&name.replace('\n', " ")))
        })
    }
}

/// A name in a file must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(|own: char| own.is_control() && own != '\n', "\u{fffd}")
}
