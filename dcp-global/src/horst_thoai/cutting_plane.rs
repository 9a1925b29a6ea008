use dcp_core::{Affine, Error, Interval, Method, Point, Problem, Solution, Status};

use super::epigraph::{Epigraph, lifted};
use super::program::at_least;
use crate::geometry::{ON_PLANE, Polytope};
use crate::search::{Ending, Ledger, Limits, limit_options, polished};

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
        let given =
            Solution::new(point.clone(), Status::Inaccurate, self.limits.shared.feasibility_tolerance)?;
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
        let ending = polished(ending, &mut ledger)?;
        ledger.conclude(ending, [], &[])
    }
}

/// Ends early at a point below `goal`. The vertices are kept as `(x, t + ω)`, so that all earlier
/// cuts tighten as ω falls. They are measured from the inner point, since the polytope's tolerance is relative.
fn cut(set: &Epigraph, goal: f64, ledger: &mut Ledger) -> Ending {
    let origin = lifted(&set.inner, set.parts(&set.inner).0);
    let moved = |point: &[f64], sign: f64| -> Vec<f64> {
        point.iter().zip(&origin).map(|(entry, origin)| entry + sign * origin).collect()
    };
    let mut polytope =
        Polytope::simplex(set.program.simplex.iter().map(|vertex| moved(vertex, -1.0)).collect())
            .times(Interval::new(set.floor, set.ceiling) + Interval::point(-origin[set.inner.len()]));
    let inside = lifted(&set.inner, set.ceiling);
    let (mut touched, mut plane) = (origin.clone(), set.tangent(&set.inner));
    loop {
        let side = Affine::new(plane.terms().iter().copied(), at_least(&plane, &origin));
        // A vertex that is taken to be on the plane moves the plane in by as much.
        let side = &side - ON_PLANE * side.largest_summand(&moved(&touched, -1.0));
        match polytope.cut(&side, |bytes| ledger.limits.within_node(&ledger.deadline, bytes)) {
            Ok(true) if ledger.objective() >= goal => {}
            Ok(_) => break,
            Err(limit) => return Ending::Limit(limit),
        }
        let values = polytope
            .vertices()
            .map(|vertex| (*vertex.note.get_or_init(|| set.objective(&moved(&vertex.point, 1.0))), vertex));
        let Some((bound, lowest)) = values.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        let lowest = moved(&lowest.point, 1.0);
        ledger.nodes += 1;
        let tangent = Some(set.tangent(&lowest))
            .filter(|tangent| tangent.is_finite() && tangent.largest_weight() < 1e5 * plane.largest_weight());
        // Equations (77) and (78).
        let next = match tangent.filter(|_| set.is_feasible(&lowest)) {
            Some(tangent) => Some((lowest.clone(), tangent)),
            None => set.exit(&inside, &lowest),
        };
        ledger.offer(next.as_ref().map_or(&lowest, |next| &next.0));
        ledger.record(bound);
        if bound >= ledger.threshold {
            return Ending::Exhausted;
        }
        if let Some(limit) = ledger.limit(polytope.bytes()) {
            return Ending::Limit(limit);
        }
        let Some(next) = next else { break };
        (touched, plane) = next;
    }
    Status::at(&ledger.deadline).map_or(Ending::Stuck, Ending::Limit)
}
