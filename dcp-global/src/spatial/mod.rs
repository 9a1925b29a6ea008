//! Spatial branch and bound: the default global method.

mod branching;
mod estimators;
mod lifted;
mod node;
mod polynomials;
mod propagation;
#[cfg(test)]
mod properties;
mod relaxation;

use dcp_ccp::{Auto, Ccp};
use dcp_core::{Convex, Error, Method, Problem, Solution};
use lifted::Lifted;
use node::Spatial;
pub use node::bounding_box;
pub use relaxation::MAX_DENSE_COLUMNS;

use crate::search::{Ledger, Limits, best_first, limit_options, polished};

/// The share of the time that the first local search may take.
const LOCAL_SHARE: f64 = 0.3;

/// The method that proves a global optimum, for small and medium models of any kind.
///
/// The local procedure finds points, and convex relaxations on ever smaller boxes give the bound.
/// The status is [`Status::Optimal`](dcp_core::Status::Optimal) only once the gap is closed. The work
/// can grow exponentially with the number of nonconvex terms, so set a limit for a model that is new.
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

    /// The local search that comes first, for a seed, a start or more runs. By default it is [`Auto`].
    pub fn local_search(self, method: Ccp) -> Self {
        Self { local: Some(method), ..self }
    }
}

limit_options!(Global);

impl Method for Global {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let mut ledger = Ledger::new(problem, &self.limits)?;
        if problem.is_convex() {
            let convex = Convex::new()
                .feasibility_tolerance(self.limits.feasibility_tolerance)
                .verbose(self.limits.verbose);
            return convex.within(&ledger.deadline).solve(problem);
        }
        let (tolerance, end) = (self.limits.feasibility_tolerance, ledger.deadline.shortened(LOCAL_SHARE));
        match self.local.clone() {
            Some(method) => ledger.search_locally(method.feasibility_tolerance(tolerance).within(&end))?,
            None => ledger.search_locally(Auto::new().feasibility_tolerance(tolerance).within(&end))?,
        }
        let lifted = Lifted::new(problem.compiled());
        let mut spatial = Spatial::new(&lifted);
        let root = spatial.root();
        let ending = best_first(&mut spatial, root, &mut ledger)?;
        let ending = polished(ending, &mut ledger)?;
        ledger.conclude(ending, spatial.proof(), &spatial.free_variables())
    }
}
