use dcp_core::interface::{Raised, Restatement};
use dcp_core::{Constraint, Error, Problem};

use super::atoms::shown;
use super::splitter::Splitter;

/// A problem in the canonical form of Horst and Thoai, section 2.2: a linear objective, convex
/// constraints, and one constraint that says that a concave function is at most 0.
///
/// It has the same optimum. It shares the variables of the original and adds two: `t`, which bounds
/// the objective, and `s`, which lies between the two parts of the largest violation.
#[derive(Clone, Debug)]
pub struct CanonicalForm {
    problem: Problem,
    reverse_convex: Constraint,
}

impl CanonicalForm {
    /// Restates `problem`, with its parameters at their values.
    ///
    /// # Errors
    /// As for [`Split::of`](super::Split::of), with plain bounds among the constraints counting too.
    pub fn of(problem: &Problem) -> Result<Self, Error> {
        let (compiled, restatement) = (problem.compiled(), Restatement::new(problem));
        let mut splitter = Splitter::of(compiled);
        let objective = splitter.split(compiled.model.objective())?;
        let rows =
            compiled.model.rows().iter().enumerate().filter(|(index, _)| !restatement.declares(*index));
        let (convex, others): (Vec<_>, Vec<_>) =
            rows.map(|(_, row)| row).partition(|row| compiled.analysis.is_convex(row));
        let mut violations = Vec::new();
        for row in others {
            let pair = splitter.split(&row.form)?;
            violations.extend(row.equality.then(|| pair.clone().negated()));
            violations.push(pair);
        }
        let worst = (!violations.is_empty()).then(|| splitter.maximum(&violations));
        let raised = Raised::new(splitter.tape(), restatement.entries(), shown);
        let (t, s) = (restatement.fresh("t", &[]), restatement.fresh("s", &[]));
        let excess = |g| if problem.is_maximization() { raised.form(&g) + &t } else { raised.form(&g) - &t };
        let (g, h) = match worst {
            None => (excess(objective.g), raised.form(&objective.h)),
            Some(worst) => (
                dcp_core::atoms::maximum(
                    excess(objective.g + &worst.h),
                    raised.form(&(worst.g + &objective.h)),
                ),
                raised.form(&(objective.h + &worst.h)),
            ),
        };
        let kept = convex.into_iter().map(|row| {
            if row.equality { raised.form(&row.form).equals(0) } else { raised.form(&row.form).at_most(0) }
        });
        let reverse_convex = (&s - h).at_most(0);
        let builder = restatement.builder(kept.chain([g.at_most(&s), reverse_convex.clone()]));
        let problem =
            if problem.is_maximization() { builder.maximize(&t) } else { builder.minimize(&t) }.build()?;
        Ok(Self { problem, reverse_convex })
    }

    /// The whole of it.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Its one constraint that need not be convex: `s - h <= 0`.
    pub fn reverse_convex(&self) -> &Constraint {
        &self.reverse_convex
    }
}
