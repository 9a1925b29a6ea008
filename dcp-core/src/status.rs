use std::fmt;

use dcp_solver::Deadline;

/// What is known about a feasible point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Proved to be a global optimum.
    Optimal,
    /// A local method converged here. A better point may exist elsewhere.
    LocallySolved,
    /// The method was still making progress when it reached its limit of iterations.
    IterationLimit,
    /// The time limit ended the work.
    TimeLimit,
    /// A global method reached its limit of nodes.
    NodeLimit,
    /// A global method reached its limit of memory.
    MemoryLimit,
    /// A callback ended the work.
    Stopped,
    /// Rounding errors kept the method from confirming that the point is optimal.
    Inaccurate,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Optimal => "optimal",
            Self::LocallySolved => "locally solved",
            Self::IterationLimit => "stopped at the iteration limit",
            Self::TimeLimit => "stopped at the time limit",
            Self::NodeLimit => "stopped at the node limit",
            Self::MemoryLimit => "stopped at the memory limit",
            Self::Stopped => "stopped by a callback",
            Self::Inaccurate => "feasible, but not confirmed optimal",
        })
    }
}

/// What an outside solver said of its answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    solver: String,
    code: Option<i32>,
    message: String,
    is_trusted: bool,
}

impl Claim {
    #[doc(hidden)]
    pub fn new(solver: String, code: Option<i32>, message: String, is_trusted: bool) -> Self {
        Self { solver, code, message, is_trusted }
    }

    /// The name of the program.
    pub fn solver(&self) -> &str {
        &self.solver
    }

    /// Its result code, if it gave one. From 0 it means solved, from 100 perhaps solved, from 200 infeasible,
    /// from 300 unbounded, from 400 stopped at a limit, and from 500 failed.
    pub fn code(&self) -> Option<i32> {
        self.code
    }

    /// Its own words.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Whether the status rests on the solver's word. Otherwise it is this library's own finding.
    pub fn is_trusted(&self) -> bool {
        self.is_trusted
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_trusted {
            true => write!(f, "the status is the claim of `{}`", self.solver)?,
            false => write!(f, "the status is our own finding, after `{}` ran", self.solver)?,
        }
        self.message.lines().take(1).try_for_each(|line| write!(f, " (\"{line}\")"))
    }
}

impl Status {
    /// Whether a limit or a callback ended the work.
    #[doc(hidden)]
    pub fn is_limit(self) -> bool {
        !matches!(self, Self::Optimal | Self::LocallySolved | Self::Inaccurate)
    }

    /// Why work must end now, if it must.
    #[doc(hidden)]
    pub fn at(deadline: &Deadline) -> Option<Self> {
        deadline.is_due().then(|| if deadline.is_stopped() { Self::Stopped } else { Self::TimeLimit })
    }
}
