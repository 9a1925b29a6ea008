//! Second opinions on the solver's claims that a model is infeasible or unbounded.

use super::ConvexOutcome;

use crate::cone::certificate::SIGNIFICANT;
use crate::cone::{ConeSolution, SolverSettings};
use crate::error::Error;
use crate::flat::{FlatModel, Lowered, Row};
use crate::math::{Affine, Interval, largest_magnitude};

/// The solver's ray is followed for this many powers of ten.
const RAY_DECADES: i32 = 30;

pub(super) enum Verdict {
    /// By these rows.
    Infeasible(Vec<usize>),
    /// Not shown. The point that came nearest to feasibility, if any.
    Doubtful(Option<Vec<f64>>),
}

impl FlatModel {
    /// A certificate in a curved cone rules out only points of moderate size, and `exp(x) <= y`
    /// with `x >= 30` has none of those. So if `doubts`, the violation is minimised too, which
    /// either leads out to such points or is a proof of its own.
    pub(super) fn judge_certificate(
        &self,
        lowered: &Lowered,
        claim: &ConeSolution,
        doubts: bool,
        tolerance: f64,
        settings: &SolverSettings,
    ) -> Result<Verdict, Error> {
        let named = significant(lowered.rows.iter().map(|row| row.map_or(0.0, |row| claim.z[row.index])));
        if lowered.program.proves_infeasible(claim)
            && (!doubts || lowered.program.is_linear_certificate(claim))
        {
            return Ok(Verdict::Infeasible(named));
        }
        if !doubts {
            return Ok(Verdict::Doubtful(None));
        }
        let (variables, relaxed) = (self.tape.variables(), self.with_slacks());
        let mut start = vec![0.0; variables + 1];
        relaxed.clamp_to_bounds(&mut start);
        let slots = relaxed.tape.values(&start);
        let needed = |row: &Row| {
            row.form.terms().iter().find(|term| term.0 == variables).map(|term| row.excess(&slots) / term.1)
        };
        start[variables] =
            largest_magnitude(relaxed.rows.iter().filter_map(needed).filter(|slack| slack.is_finite()));
        // Only the sign of the least violation matters, so its first digits are enough.
        let rough = SolverSettings { tolerance: settings.tolerance.max(1e-7), ..settings.clone() };
        Ok(match relaxed.refine(tolerance, &rough, Some(start))? {
            ConvexOutcome::Infeasible(_) => Verdict::Infeasible(named),
            // The bound comes from the dual, so it stands even if the point is on a pole.
            ConvexOutcome::Optimal(least) | ConvexOutcome::Unproved(Some(least))
                if least.objective > 1e1 * least.doubt.max(1e-9) =>
            {
                Verdict::Infeasible(named)
            }
            ConvexOutcome::Optimal(least)
            | ConvexOutcome::Limited(_, least)
            | ConvexOutcome::Unproved(Some(least)) => {
                Verdict::Doubtful(Some(least.point[..variables].to_vec()))
            }
            ConvexOutcome::Unbounded(_) | ConvexOutcome::Unproved(None) => Verdict::Doubtful(None),
        })
    }

    /// Minimises one slack that all rows share, but for the bounds that the ranges rest on.
    fn with_slacks(&self) -> Self {
        let (slack, all): (_, Vec<_>) = (self.tape.variables(), (0..self.rows.len()).collect());
        let mut relaxed = self.part(&Affine::default(), &all, 1);
        let mut lower_sides = Vec::new();
        for row in relaxed.rows.iter_mut().filter(|row| row.as_bound(slack).is_none()) {
            let allowance =
                Affine::unknown(slack) * row.form.largest_weight().max(1e-3 * row.form.offset().abs());
            lower_sides.extend(row.equality.then(|| Row::nonpositive(-&row.form - &allowance)));
            *row = Row::nonpositive(&row.form - &allowance);
        }
        relaxed.rows.extend(lower_sides);
        relaxed.rows.push(Row::nonpositive(-Affine::unknown(slack)));
        relaxed.bounds[slack] = Interval::NONNEGATIVE;
        Self { objective: Affine::unknown(slack), cone_domains: Vec::new(), ..relaxed }
    }

    /// What a claim of a ray comes to, if anything. It proves nothing without a feasible point, and
    /// must hold either in the cones or on the model itself.
    pub(super) fn follow_ray(
        &self,
        lowered: &Lowered,
        claim: &ConeSolution,
        tolerance: f64,
        settings: &SolverSettings,
    ) -> Result<Option<ConvexOutcome>, Error> {
        if self.objective.is_constant() {
            return Ok(None);
        }
        let feasibility = Self { objective: Affine::default(), ..self.clone() };
        let start = match feasibility.solve_convex(tolerance, settings)? {
            ConvexOutcome::Optimal(start) => start.point,
            infeasible @ ConvexOutcome::Infeasible(_) => return Ok(Some(infeasible)),
            _ => return Ok(None),
        };
        let origin = lowered.point(&vec![0.0; claim.x.len()]);
        let ray: Vec<_> =
            lowered.point(&claim.x).iter().zip(origin).map(|(end, origin)| end - origin).collect();
        let length = largest_magnitude(ray.iter().copied());
        let cleaned = |threshold: f64| {
            ray.iter()
                .map(|&step| if step.abs() < threshold * length { 0.0 } else { step / length })
                .collect::<Vec<_>>()
        };
        let holds = lowered.program.proves_descent_ray(claim)
            || [1e-6, 1e-4, 1e-2]
                .into_iter()
                .any(|threshold| self.falls_along(&start, &cleaned(threshold), tolerance));
        Ok(holds.then(|| ConvexOutcome::Unbounded(significant(claim.x[..ray.len()].iter().copied()))))
    }

    /// Whether points ever farther along the ray are feasible, and the objective falls in
    /// proportion to the distance.
    fn falls_along(&self, start: &[f64], ray: &[f64], tolerance: f64) -> bool {
        let first = self.objective.value(&self.tape.values(start));
        let rate = |decade: i32| {
            let distance = 10_f64.powi(decade) * largest_magnitude(start.iter().copied()).max(1.0);
            let evaluation = self.evaluate(
                &start.iter().zip(ray).map(|(from, step)| from + distance * step).collect::<Vec<_>>(),
            );
            if evaluation.worst_violation() <= 1e-2 * tolerance {
                (first - self.objective.value(&evaluation.slots)) / distance
            } else {
                f64::NAN
            }
        };
        let rates: Vec<_> = (3..=RAY_DECADES).step_by(3).map(rate).collect();
        rates.iter().all(|&rate| rate > 0.0) && rates[rates.len() - 1] > 0.5 * rates[rates.len() / 2]
    }
}

/// The positions of the entries that are more than leftovers.
fn significant(entries: impl Iterator<Item = f64> + Clone) -> Vec<usize> {
    let threshold = SIGNIFICANT * largest_magnitude(entries.clone());
    entries.enumerate().filter(|(_, entry)| entry.abs() > threshold).map(|(position, _)| position).collect()
}
