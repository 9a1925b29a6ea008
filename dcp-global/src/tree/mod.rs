//! Branch and cut, on whole variables and on boxes: the default global method.

mod integer;
mod node;
mod pace;
mod root;
mod search;
mod spatial;
mod worker;

use dcp_ccp::Ccp;
use dcp_core::interface::Options;
use dcp_core::{Error, Method, Problem, Solution};
pub use node::{Branch, Node};
pub use search::{BranchAndCut, bounding_box};
pub use worker::{BRIEF, THOROUGH, Worker};

use crate::search::{Ledger, Limits, limit_options};

/// The method that proves a global optimum, for models with integer variables and for nonconvex ones.
///
/// Heuristics and local runs find points, and relaxations on ever smaller boxes give the bound.
/// The status is [`Status::Optimal`](dcp_core::Status::Optimal) only once the gap is closed. The work can grow
/// exponentially with the number of whole variables and nonconvex terms, so set a limit for a model that is new.
/// It uses two threads, and gives the same answer on one.
///
/// Bounds on variables are inferred where they can be. If a proof needs one that cannot, the best
/// point comes back without it, and [`Search::missing_bounds`](dcp_core::Search::missing_bounds)
/// names the variables.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2] in [0, 3]; maximize x[0] * x[1]; subject to { sum(x) <= 4; } }?;
/// let best = m.solve_with(Global::new())?;
/// assert!(best.status() == Status::Optimal && (best.objective() - 4.0).abs() < 1e-4);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Global {
    limits: Limits,
    local: Option<Ccp>,
}

impl Global {
    /// With a relative gap of 1e-5, and no limit but on memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// A local search that comes first. By default it is [`Auto`](crate::Auto) for a model without whole variables,
    /// while one that has them relies on the heuristics of the tree.
    pub fn local_search(self, method: Ccp) -> Self {
        Self { local: Some(method), ..self }
    }
}

limit_options!(Global);
dcp_core::shared_options!(Global, limits.shared: seed, start_at, warm_start);

impl Method for Global {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let ledger = Ledger::new(problem, &self.limits)?;
        let options = self.limits.shared.within(&ledger.deadline);
        if problem.is_convex() {
            return options.solve_convex(problem);
        }
        options.given(problem)?;
        let options = Options { progress: false, verbose: false, ..options };
        BranchAndCut { ledger, options: &options, local: self.local.as_ref() }.run()
    }
}
