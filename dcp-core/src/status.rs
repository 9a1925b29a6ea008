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
