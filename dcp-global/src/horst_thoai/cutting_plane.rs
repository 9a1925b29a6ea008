use dcp_core::{Affine, Error, Interval, Method, Point, Problem, Solution, Status};

use super::epigraph::{Epigraph, lifted};
use crate::geometry::Polytope;
use crate::search::{Ending, Ledger, Limits, limit_options};

/// Algorithm 5.3 of Horst and Thoai: cutting planes with on-line vertex enumeration, for a DC
/// objective on a bounded convex set with an interior.
///
/// A point of value ω is optimal exactly if `t - h(x)` is nowhere negative on `g(x) - t <= ω`
/// (Proposition 4.4). The method tests that on the vertices of a shrinking polytope.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x in [-1, 2]; minimize x^4 - 2 * x^2 - x; }?;
/// let best = m.solve_with(dcp::CuttingPlane::new())?;
/// assert!(best.status() == Status::Optimal && best.scalar(&m.x)? > 1.0);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct CuttingPlane {
    limits: Limits,
}

/// The outcome of [`CuttingPlane::test`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// No point is better by more than the gap. The solution holds the bound.
    Optimal(Solution),
    /// This point is better by more than the gap. It need not be the best.
    Better(Solution),
    /// A limit came first. The solution holds the bound so far.
    Undecided(Solution),
}

impl CuttingPlane {
    /// With a relative gap of 1e-5, and no limit but on memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// The optimality test of Proposition 4.4: proves a feasible point optimal, or finds a better one.
    ///
    /// # Errors
    /// [`Error::NoFeasiblePoint`] if the point is not feasible, or the reason why the method does not apply.
    pub fn test(&self, point: &Point) -> Result<Verdict, Error> {
        let mut ledger = Ledger::new(point.problem(), &self.limits)?;
        let given = Solution::new(point.clone(), Status::Inaccurate, self.limits.feasibility_tolerance)?;
        // The box is to hold all feasible points, so the point counts only once it is known.
        let set = Epigraph::new(&mut ledger, NAME, None)?;
        let goal = ledger.threshold_of(&given);
        if ledger.objective() >= goal {
            ledger.keep(given);
        }
        let ending = cut(&set, goal, &mut ledger);
        let is_beaten = ledger.objective() < goal;
        let solution = ledger.conclude(ending, [], &[])?;
        Ok(match solution.status() {
            _ if is_beaten => Verdict::Better(solution),
            Status::Optimal => Verdict::Optimal(solution),
            _ => Verdict::Undecided(solution),
        })
    }
}

limit_options!(CuttingPlane);

const NAME: &str = "the cutting-plane algorithm";

impl Method for CuttingPlane {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        let mut ledger = Ledger::new(problem, &self.limits)?;
        let set = Epigraph::new(&mut ledger, NAME, None)?;
        let ending = cut(&set, f64::NEG_INFINITY, &mut ledger);
        ledger.polish()?;
        ledger.conclude(ending, [], &[])
    }
}

/// Ends early at a point below `goal`. The vertices are kept as `(x, t + ω)`, so that all earlier
/// cuts tighten as ω falls.
fn cut(set: &Epigraph, goal: f64, ledger: &mut Ledger) -> Ending {
    let mut polytope =
        Polytope::simplex(set.program.simplex.clone()).times(Interval::new(set.floor, set.ceiling));
    let (inside, mut plane): (_, Affine) = (lifted(&set.inner, set.ceiling), set.tangent(&set.inner));
    while polytope.cut_unless(&plane, || ledger.is_late()) && ledger.objective() >= goal {
        let values = polytope
            .vertices()
            .map(|vertex| (*vertex.note.get_or_init(|| set.objective(&vertex.point)), vertex));
        let Some((bound, lowest)) = values.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        ledger.nodes += 1;
        let tangent = Some(set.tangent(&lowest.point))
            .filter(|tangent| tangent.is_finite() && tangent.largest_weight() < 1e5 * plane.largest_weight());
        // Equations (77) and (78).
        let next = match tangent.filter(|_| set.is_feasible(&lowest.point)) {
            Some(tangent) => Some((lowest.point.clone(), tangent)),
            None => set.exit(&inside, &lowest.point),
        };
        ledger.offer(next.as_ref().map_or(&lowest.point, |next| &next.0));
        ledger.record(bound);
        if bound >= ledger.threshold {
            return Ending::Exhausted;
        }
        if let Some(limit) = ledger.limit(polytope.bytes()) {
            return Ending::Limit(limit);
        }
        plane = next.map(|next| next.1).unwrap_or_default();
    }
    Status::at(&ledger.deadline).map_or(Ending::Stuck, Ending::Limit)
}
