use std::panic::Location;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::{ConstraintEntry, Point, Violation};
use crate::refusal::{Place, Refusal};
use crate::status::{Claim, Status};

/// Why a model could not be built, solved or read.
///
/// Match on a variant with `{ .. }`; variants and their fields can grow.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; subject to { low: x <= 0; high: x >= 1; } }?;
/// let Err(dcp::Error::Infeasible { constraints, .. }) = m.solve() else { unreachable!() };
/// assert_eq!(constraints.len(), 2);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Shapes that do not fit an operation, or an index out of range.
    #[error("{reason}, at {location}")]
    #[non_exhaustive]
    Shape {
        /// The operands as written, their shapes, and what was expected.
        reason: String,
        /// Where the operation was written.
        location: &'static Location<'static>,
    },

    /// Numbers that no model can hold, such as NaN, crossed bounds or a division by zero.
    #[error("`{culprit}` {reason}, at {location}")]
    #[non_exhaustive]
    InvalidData {
        /// The data as written.
        culprit: String,
        /// What is wrong with it.
        reason: String,
        /// Where it was written.
        location: &'static Location<'static>,
    },

    /// Parts that do not make a model, such as two objectives or two variables of one name.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidModel {
        /// The parts, and why they clash.
        reason: String,
    },

    /// An option of a method that is out of range.
    #[error("the option `{option}` {reason}")]
    #[non_exhaustive]
    InvalidOption {
        /// The name of the option.
        option: &'static str,
        /// What it must be, and what it was.
        reason: String,
    },

    /// A variable, parameter, expression or constraint that the problem does not have.
    #[error("this problem has no {kind} `{name}`")]
    #[non_exhaustive]
    NotInProblem {
        /// `"variable"`, `"parameter"`, `"expression"` or `"constraint"`.
        kind: &'static str,
        /// Its name.
        name: String,
    },

    /// A valid request that the library cannot serve.
    #[error("not supported: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked, and what to do instead.
        reason: String,
    },

    /// An operation needs bounds that the variables do not have.
    #[error("{reason}; give bounds to:{}", Listed(variables))]
    #[non_exhaustive]
    MissingBounds {
        /// What they are needed for.
        reason: String,
        /// The entries of variables that lack one, such as `x[2]`.
        variables: Vec<String>,
    },

    /// A method for convex problems was given one that the DCP rules do not prove convex.
    #[error(
        "{part} is not provably convex\n  culprit:  `{culprit}`, at {}:{}\n  rule:     {reason}{}\n  \
         as it is: `solve()` finds a local optimum, and `solve_with(Global::new())` proves the global one",
        location.file(),
        location.line(),
        advice.as_ref().map(|advice| format!("\n  try:      {advice}")).unwrap_or_default()
    )]
    #[non_exhaustive]
    NotConvex {
        /// The objective, or the constraint with its name, as written.
        part: String,
        /// The smallest expression in it that breaks a rule, as written.
        culprit: String,
        /// Where that was written.
        location: &'static Location<'static>,
        /// The rule that it breaks.
        reason: String,
        /// A convex way to write it, where one is known.
        advice: Option<String>,
    },

    /// It is proved that no point meets the constraints.
    #[error("the problem is infeasible; these cannot all hold:{}", Listed(constraints))]
    #[non_exhaustive]
    Infeasible {
        /// The constraints that take part in the proof.
        constraints: Vec<ConstraintEntry>,
    },

    /// It is proved that the objective improves without limit on feasible points.
    #[error("the problem is unbounded; the objective improves for ever along:{}", Listed(variables))]
    #[non_exhaustive]
    Unbounded {
        /// The entries of variables that run away, such as `x[2]`.
        variables: Vec<String>,
    },

    /// The search ended without a feasible point. There may be one all the same.
    #[error("found no feasible point ({}); the nearest breaks:{}\ntry: {}", ended(*limit), Listed(violations), remedy(*limit))]
    #[non_exhaustive]
    NoFeasiblePoint {
        /// The least-violating point that was seen.
        point: Point,
        /// The constraints that it breaks, worst first.
        violations: Vec<Violation>,
        /// The limit that ended the search, if one did.
        limit: Option<Status>,
    },

    /// A solution has no derivative in a parameter.
    #[error("no derivative: {reason}")]
    #[non_exhaustive]
    NoDerivative {
        /// What stands in the way.
        reason: String,
    },

    /// Rounding errors kept the solver from any answer that can be trusted.
    #[error("numerical failure: {reason}")]
    #[non_exhaustive]
    NumericalFailure {
        /// What went wrong.
        reason: String,
    },

    /// A file could not be opened, read or written.
    #[error("{}: {reason}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's class of the failure.
        kind: io::ErrorKind,
        /// The system's words for it.
        reason: String,
    },

    /// A model file that breaks the rules of its format, or is past a limit.
    #[error("{}{reason}", place_in_file(path.as_deref(), *line))]
    #[non_exhaustive]
    InvalidFile {
        /// The file; none for bytes in memory.
        path: Option<PathBuf>,
        /// The line, counted from 1, if the fault has one.
        line: Option<usize>,
        /// What is wrong.
        reason: String,
    },

    /// The program of an outside solver is missing, or may not be run.
    #[error("could not start the solver `{solver}`: {reason}")]
    #[non_exhaustive]
    SolverNotStarted {
        /// The program.
        solver: String,
        /// The system's class of the failure.
        kind: io::ErrorKind,
        /// The system's words for it.
        reason: String,
    },

    /// An outside solver ended without an answer.
    #[error("the solver `{solver}` ended without an answer ({exit}){}", last_words(output))]
    #[non_exhaustive]
    SolverCrashed {
        /// The program.
        solver: String,
        /// Its exit code or signal.
        exit: std::process::ExitStatus,
        /// The end of what it printed.
        output: String,
    },

    /// The answer of an outside solver cannot be read, or is not for this model.
    #[error("the answer of the solver `{solver}` is garbled: {reason}")]
    #[non_exhaustive]
    SolverGarbled {
        /// The program.
        solver: String,
        /// What is wrong with its `.sol` file.
        reason: String,
    },

    /// An outside solver says that the model is infeasible or unbounded, or that it has failed. Nothing is proved.
    #[error("the solver `{}` {}{}", claim.solver(), alleged(claim.code()), last_words(claim.message()))]
    #[non_exhaustive]
    SolverClaim {
        /// What it said.
        claim: Box<Claim>,
    },
}

/// Constructors for the errors of model files and outside solvers.
#[doc(hidden)]
impl Error {
    pub fn io(path: &Path, error: &io::Error) -> Self {
        Self::Io { path: path.into(), kind: error.kind(), reason: error.to_string() }
    }

    pub fn invalid_file(path: Option<&Path>, line: Option<usize>, reason: String) -> Self {
        Self::InvalidFile { path: path.map(Into::into), line, reason }
    }

    pub fn unsupported_in_file(path: Option<&Path>, line: Option<usize>, reason: &str) -> Self {
        Self::unsupported(place_in_file(path, line) + reason)
    }

    pub fn solver_not_started(solver: String, error: &io::Error) -> Self {
        Self::SolverNotStarted { solver, kind: error.kind(), reason: error.to_string() }
    }

    pub fn solver_crashed(solver: String, exit: std::process::ExitStatus, output: String) -> Self {
        Self::SolverCrashed { solver, exit, output }
    }

    pub fn solver_garbled(solver: String, reason: String) -> Self {
        Self::SolverGarbled { solver, reason }
    }

    pub fn solver_claim(claim: Claim) -> Self {
        Self::SolverClaim { claim: Box::new(claim) }
    }
}

/// Constructors for the errors that a [`Method`](crate::Method) raises on its own.
impl Error {
    /// An [`Error::InvalidOption`].
    pub fn invalid_option(option: &'static str, reason: impl Into<String>) -> Self {
        Self::InvalidOption { option, reason: reason.into() }
    }

    /// An [`Error::Unsupported`].
    pub fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported { reason: reason.into() }
    }

    /// An [`Error::NumericalFailure`].
    pub fn numerical_failure(reason: impl Into<String>) -> Self {
        Self::NumericalFailure { reason: reason.into() }
    }
}

impl Error {
    pub(crate) fn shape(reason: impl Into<String>, location: Place) -> Self {
        Refusal::shape(reason, location).into()
    }

    pub(crate) fn invalid_data(culprit: impl ToString, reason: impl Into<String>, location: Place) -> Self {
        Refusal::invalid_data(culprit, reason, location).into()
    }

    pub(crate) fn no_derivative(reason: impl Into<String>) -> Self {
        Self::NoDerivative { reason: reason.into() }
    }

    pub(crate) fn not_in_problem(kind: &'static str, name: impl ToString) -> Self {
        Refusal::not_in_problem(kind, name).into()
    }

    fn variant(&self) -> &'static str {
        match self {
            Self::Shape { .. } => "Shape",
            Self::InvalidData { .. } => "InvalidData",
            Self::InvalidModel { .. } => "InvalidModel",
            Self::InvalidOption { .. } => "InvalidOption",
            Self::NotInProblem { .. } => "NotInProblem",
            Self::Unsupported { .. } => "Unsupported",
            Self::MissingBounds { .. } => "MissingBounds",
            Self::NotConvex { .. } => "NotConvex",
            Self::Infeasible { .. } => "Infeasible",
            Self::Unbounded { .. } => "Unbounded",
            Self::NoFeasiblePoint { .. } => "NoFeasiblePoint",
            Self::NoDerivative { .. } => "NoDerivative",
            Self::NumericalFailure { .. } => "NumericalFailure",
            Self::Io { .. } => "Io",
            Self::InvalidFile { .. } => "InvalidFile",
            Self::SolverNotStarted { .. } => "SolverNotStarted",
            Self::SolverCrashed { .. } => "SolverCrashed",
            Self::SolverGarbled { .. } => "SolverGarbled",
            Self::SolverClaim { .. } => "SolverClaim",
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Shape { reason, location } => Self::Shape { reason, location },
            Refusal::InvalidData { culprit, reason, location } => {
                Self::InvalidData { culprit, reason, location }
            }
            Refusal::NotInProblem { kind, name } => Self::NotInProblem { kind, name },
            Refusal::Unsupported { reason } => Self::Unsupported { reason },
        }
    }
}

/// The variant and the message: this is what `?` in `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {self}", self.variant())
    }
}

fn ended(limit: Option<Status>) -> String {
    limit.map_or_else(|| "which does not prove that there is none".into(), |limit| limit.to_string())
}

fn remedy(limit: Option<Status>) -> &'static str {
    match limit {
        Some(_) => "a wider limit, or a start near a feasible point, as in `var x[n] = x0`",
        None => {
            "a start near a feasible point, as in `var x[n] = x0`; more runs, as in `Auto::new().runs(100)`; or bounds \
             on all variables and `Global::new()`, which finds a point or proves that there is none"
        }
    }
}

fn place_in_file(path: Option<&Path>, line: Option<usize>) -> String {
    match (path.map(Path::display), line) {
        (Some(path), Some(line)) => format!("{path}, line {line}: "),
        (Some(path), None) => format!("{path}: "),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    }
}

fn alleged(code: Option<i32>) -> &'static str {
    match code {
        Some(200..300) => "claims that the problem is infeasible, which we have not checked",
        Some(300..400) => "claims that the problem is unbounded, which we have not checked",
        _ => "gave no feasible point",
    }
}

fn last_words(output: &str) -> String {
    output.lines().flat_map(|line| ["\n  ", line]).collect()
}

/// The first few items, one to a line.
struct Listed<'a, T>(&'a [T]);

impl<T: fmt::Display> fmt::Display for Listed<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 10;
        for item in self.0.iter().take(SHOWN) {
            write!(f, "\n  {item}")?;
        }
        if self.0.len() > SHOWN {
            write!(f, "\n  and {} more", self.0.len() - SHOWN)?;
        }
        Ok(())
    }
}
