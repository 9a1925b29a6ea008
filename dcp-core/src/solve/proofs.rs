//! Second opinions on the solver's claims that a model is infeasible or unbounded.

use super::ConvexOutcome;
use crate::cone::certificate::SIGNIFICANT;
use crate::cone::{ConeSolution, SolverSettings};
use crate::error::Error;
use crate::flat::{FlatModel, Lowered, Row, Tape};
use crate::math::{Affine, Interval, largest_magnitude};

/// What the least total violation of a model says.
pub(super) enum SecondOpinion {
    Infeasible,
    /// It could not be shown to be positive. The point that came nearest, if any.
    Doubtful(Option<Vec<f64>>),
}

impl FlatModel {
    /// A certificate in a curved cone rules out only points of moderate size, and `exp(x) <= y`
    /// with `x >= 30` has none of those. Minimising the violation instead leads out to them.
    pub(super) fn second_opinion(
        &self,
        tolerance: f64,
        settings: &SolverSettings,
    ) -> Result<SecondOpinion, Error> {
        let variables = self.tape.variables();
        let relaxed = self.with_slacks();
        let mut start = vec![0.0; variables + 1];
        relaxed.clamp_to_bounds(&mut start);
        let slots = relaxed.tape.values(&start);
        let needed = |row: &Row| row.form.terms().iter().find(|term| term.0 == variables).map(|term| row.excess(&slots) / term.1);
        start[variables] = largest_magnitude(relaxed.rows.iter().filter_map(needed).filter(|slack| slack.is_finite()));
        Ok(match relaxed.refine(tolerance, settings, Some(start))? {
            ConvexOutcome::Infeasible(_) => SecondOpinion::Infeasible,
            ConvexOutcome::Optimal(least) if least.objective > 2e2 * settings.tolerance => {
                SecondOpinion::Infeasible
            }
            ConvexOutcome::Optimal(least)
            | ConvexOutcome::Limited(_, least)
            | ConvexOutcome::Unproved(Some(least)) => {
                SecondOpinion::Doubtful(Some(least.point[..variables].to_vec()))
            }
            ConvexOutcome::Unbounded(_) | ConvexOutcome::Unproved(None) => SecondOpinion::Doubtful(None),
        })
    }

    /// Minimises one slack that all rows share, but for the bounds that the ranges rest on.
    fn with_slacks(&self) -> Self {
        let slack = self.tape.variables();
        let shifted = |form: &Affine| {
            Affine::new(
                form.terms().iter().map(|&(slot, weight)| (slot + usize::from(slot >= slack), weight)),
                form.offset(),
            )
        };
        let mut tape = Tape::new(slack + 1);
        for term in self.tape.terms() {
            tape.push(term.atom.clone(), term.args.iter().map(shifted).zip(term.ranges.iter().copied()));
        }
        let mut rows = vec![Row::nonpositive(-Affine::unknown(slack))];
        let mut probes = Vec::new();
        for (index, row) in self.rows.iter().enumerate() {
            let (form, size) =
                (shifted(&row.form), row.form.largest_weight().max(1e-3 * row.form.offset().abs()));
            probes.extend(self.probes.binary_search(&index).is_ok().then_some(rows.len()));
            if row.as_bound(slack).is_some() {
                rows.push(row.clone());
            } else {
                let signs = if row.equality { &[1.0, -1.0][..] } else { &[1.0] };
                rows.extend(
                    signs
                        .iter()
                        .map(|&sign| Row::nonpositive(&form * sign - &(Affine::unknown(slack) * size))),
                );
            }
        }
        let bounds = self.bounds.iter().copied().chain([Interval::NONNEGATIVE]).collect();
        Self { tape, objective: Affine::unknown(slack), rows, bounds, probes }
    }

    /// A ray proves nothing without a feasible point to start from.
    pub(super) fn unbounded_if_feasible(
        &self,
        ray: &ConeSolution,
        tolerance: f64,
        settings: &SolverSettings,
    ) -> Result<ConvexOutcome, Error> {
        let feasibility = Self { objective: Affine::default(), ..self.clone() };
        Ok(match feasibility.solve_convex(tolerance, settings)? {
            ConvexOutcome::Optimal(_) => {
                ConvexOutcome::Unbounded(significant(ray.x[..self.bounds.len()].iter().copied()))
            }
            other => other,
        })
    }
}

/// The rows of the model that take part in a certificate of infeasibility.
pub(super) fn certificate_rows(lowered: &Lowered, solution: &ConeSolution) -> Vec<usize> {
    significant(lowered.rows.iter().map(|row| row.map_or(0.0, |row| solution.z[row.index])))
}

/// The positions of the entries that are more than leftovers.
fn significant(entries: impl Iterator<Item = f64> + Clone) -> Vec<usize> {
    let threshold = SIGNIFICANT * largest_magnitude(entries.clone());
    entries.enumerate().filter(|(_, entry)| entry.abs() > threshold).map(|(position, _)| position).collect()
}
