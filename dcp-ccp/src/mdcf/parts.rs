//! The objective as `g - f` over a convex set, and the convex steps that both stages take.
//!
//! The paper maximises `f - g`; like the rest of this crate, this minimises the negative.

use dcp_core::interface::primitives::SQUARE;
use dcp_core::interface::{Compiled, ConvexOutcome, DenseDerivatives, FlatModel, Iterate};
use dcp_core::{Affine, Error, Interval};
use dcp_solver::vectors::largest_magnitude;
use dcp_solver::{Deadline, SolverSettings, dense};
use faer::{Col, ColRef, Mat};

use super::QuadraticSplit;
use super::majorant::Majorant;
use super::separable::Knapsack;
use crate::calculus::splitter::{Pair, Splitter};

/// The weights of a split exceed what is needed by this share of the Hessian, so that each is positive.
const MARGIN: f64 = 1e-6;

/// A second-order expansion.
pub struct Taylor {
    pub point: Vec<f64>,
    value: f64,
    gradient: Col<f64>,
    pub hessian: Mat<f64>,
}

impl Taylor {
    pub fn new(model: &FlatModel, form: &Affine, point: &[f64]) -> Option<Self> {
        let slots = model.tape().values(point);
        let (gradients, hessian) = DenseDerivatives::new(model.tape(), [form.clone()])?.at(point, &[1.0])?;
        let gradient = entries(gradients.first()?, point.len());
        Some(Self {
            point: point.to_vec(),
            value: form.value(&slots),
            gradient: ColRef::from_slice(&gradient).to_owned(),
            hessian,
        })
    }

    /// The value and the gradient.
    pub fn at(&self, point: &[f64]) -> (f64, Col<f64>) {
        let step = ColRef::from_slice(point) - ColRef::from_slice(&self.point);
        let gradient = &self.gradient + dense::times(self.hessian.as_ref(), step.as_ref());
        (self.value + dense::dot((&self.gradient + &gradient).as_ref(), step.as_ref()) / 2.0, gradient)
    }
}

pub fn entries(form: &Affine, order: usize) -> Vec<f64> {
    let mut entries = vec![0.0; order];
    form.terms().iter().for_each(|&(slot, weight)| entries[slot] = weight);
    entries
}

#[allow(clippy::large_enum_variant, reason = "a solve has one or two")]
pub enum Parts {
    /// QMDCF: `g` is half the weighted sum of the squares of the variables.
    Quadratic { objective: Taylor, weights: Vec<f64> },
    /// The first has the objective `g` and the constraints, and the second the objective `f`.
    /// If `f` is not convex, each step adds squares to both that make up for it.
    General { g: FlatModel, f: FlatModel, is_f_convex: bool },
}

impl Parts {
    /// Section 4, step 1; none unless the objective is quadratic.
    pub fn quadratic(model: &FlatModel, split: QuadraticSplit, deadline: &Deadline) -> Option<Self> {
        let mut origin = vec![0.0; model.bounds().len()];
        model.clamp_to_bounds(&mut origin);
        let objective = model
            .tape()
            .is_quadratic(model.objective())
            .then(|| Taylor::new(model, model.objective(), &origin))??;
        let (hessian, margin) = (&objective.hessian, MARGIN * objective.hessian.norm_max());
        let weights = match split {
            QuadraticSplit::Eigenvalue if dense::has_time_for_eigen(deadline, hessian.as_ref()) => {
                vec![dense::eigenvalues(hessian.as_ref())?.last()?.max(0.0) + margin; origin.len()]
            }
            _ => hessian.col_iter().map(|column| column.norm_l1() + margin).collect(),
        };
        (margin > 0.0).then_some(Self::Quadratic { objective, weights })
    }

    /// The explicit split, with the affine part in `f`. If its `g` has no cone form, as for a sine, `g` is
    /// only the convex terms of the objective.
    pub fn general(compiled: &Compiled, set: &FlatModel) -> Result<Self, Error> {
        let mut splitter = Splitter::of(compiled);
        let Pair { g, h } = splitter.split(compiled.model.objective())?;
        let linear =
            Affine::new(g.terms().iter().copied().filter(|term| term.0 < set.bounds().len()), g.offset());
        let whole = compiled.model.clone().with_tape(splitter.tape().clone());
        let rows: Vec<_> =
            (0..whole.rows().len()).filter(|&row| compiled.analysis.is_convex(&whole.rows()[row])).collect();
        let g = whole.part(&(g - &linear), &rows, 0);
        if g.lower(None).is_ok() {
            return Ok(Self::General { g, f: whole.part(&(h - &linear), &rows, 0), is_f_convex: true });
        }
        let objective = compiled.model.objective();
        let is_kept = |&(slot, weight): &(usize, f64)| {
            slot >= set.bounds().len()
                && compiled.analysis.curvature(&(Affine::unknown(slot) * weight)).is_convex()
        };
        let convex = Affine::new(objective.terms().iter().copied().filter(is_kept), 0.0);
        let (g, f) = (whole.part(&convex, &rows, 0), whole.part(&(&convex - objective), &rows, 0));
        Ok(Self::General { g, f, is_f_convex: false })
    }

    /// The objective, and the size that its gains are measured against.
    pub fn value(&self, point: &[f64]) -> (f64, f64) {
        match self {
            Self::Quadratic { objective, .. } => {
                let (value, gradient) = objective.at(point);
                (
                    value,
                    (value - objective.value)
                        .abs()
                        .max(largest_magnitude(gradient.iter().zip(point).map(|(slope, x)| slope * x))),
                )
            }
            Self::General { g, f, .. } => {
                let (g_slots, f_slots) = (g.tape().values(point), f.tape().values(point));
                (
                    g.objective().value(&g_slots) - f.objective().value(&f_slots),
                    g.objective().reach(&g_slots).max(f.objective().reach(&f_slots)),
                )
            }
        }
    }
}

/// Solves convex problems over the feasible set.
pub struct Subproblems<'a> {
    pub set: &'a FlatModel,
    pub closed_form: Option<Knapsack>,
    pub tolerance: f64,
    pub settings: SolverSettings,
}

impl Subproblems<'_> {
    /// Minimises `g` less the tangent of `f` at `point`.
    pub fn ascent(&self, parts: &Parts, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        if let (Parts::Quadratic { objective, weights }, Some(knapsack)) = (parts, &self.closed_form) {
            return Ok(knapsack.minimiser(
                point,
                &objective.at(point).1.iter().copied().collect::<Vec<_>>(),
                weights,
            ));
        }
        if let Parts::General { g, f, is_f_convex: false } = parts {
            return self.backtracked(g, Majorant::new(f, point));
        }
        Ok(self.solve(&self.subproblem(parts, point))?.map(|found| found.point))
    }

    /// Minimises `g` plus the majorant, which is steepened until it holds where the step ends.
    fn backtracked(&self, g: &FlatModel, mut majorant: Majorant) -> Result<Option<Vec<f64>>, Error> {
        loop {
            let Majorant { point, slopes, weights, .. } = &majorant;
            let next = match self.closed_form.as_ref().filter(|_| g.objective().is_constant()) {
                Some(knapsack) => knapsack.minimiser(point, slopes, weights),
                None => {
                    self.solve(&proximal(g, point, slopes.iter().copied(), weights))?.map(|found| found.point)
                }
            };
            if next.as_ref().is_none_or(|next| majorant.holds_at(next)) {
                return Ok(next);
            }
            if !majorant.steepen() || self.settings.deadline.is_due() {
                return Ok(None);
            }
        }
    }

    pub fn subproblem(&self, parts: &Parts, point: &[f64]) -> FlatModel {
        match parts {
            Parts::Quadratic { objective, weights } => {
                proximal(self.set, point, objective.at(point).1.iter().copied(), weights)
            }
            Parts::General { g, f, is_f_convex: false } => {
                let Majorant { slopes, weights, .. } = Majorant::new(f, point);
                proximal(g, point, slopes, &weights)
            }
            Parts::General { g, f, .. } => g
                .clone()
                .with_objective(g.objective() - &f.tape().linearised(f.objective(), &f.tape().values(point))),
        }
    }

    pub fn nearest(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let weights = vec![1.0; point.len()];
        match &self.closed_form {
            Some(knapsack) => Ok(knapsack.minimiser(point, &vec![0.0; point.len()], &weights)),
            None => Ok(self.solve(&proximal(self.set, point, [], &weights))?.map(|found| found.point)),
        }
    }

    /// A feasible point that is as good as the solver could find.
    pub fn solve(&self, model: &FlatModel) -> Result<Option<Iterate>, Error> {
        Ok(match model.solve_convex(self.tolerance, &self.settings)? {
            ConvexOutcome::Optimal(found) | ConvexOutcome::Unproved(Some(found))
                if found.violation <= self.tolerance =>
            {
                Some(found)
            }
            _ => None,
        })
    }
}

/// The model with a quadratic around `centre` added to its objective.
fn proximal(
    base: &FlatModel,
    centre: &[f64],
    slopes: impl IntoIterator<Item = f64>,
    weights: &[f64],
) -> FlatModel {
    let mut model = base.clone();
    let mut linear: Vec<_> = centre.iter().zip(weights).map(|(x, weight)| -weight * x).collect();
    linear.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry += slope);
    let square = |(slot, weight): (usize, &f64)| {
        (model.tape_mut().push(SQUARE, [(Affine::unknown(slot), Interval::ALL)]), weight / 2.0)
    };
    let terms: Vec<_> =
        linear.into_iter().enumerate().chain(weights.iter().enumerate().map(square)).collect();
    model.with_objective(Affine::new(terms, 0.0) + base.objective())
}
