//! A flat model as the local methods see it.

mod opposites;
mod position;
mod whole;

use std::borrow::Cow;

use dcp_core::interface::primitives::PositiveEigenvalues;
use dcp_core::interface::{Analysis, AtomRef, Compiled, FlatModel, Kind, Origin, Row, Sizes};
use dcp_core::{Affine, Error, Layout, Problem, Side};
use dcp_solver::vectors::largest_magnitude;

use opposites::Opposites;
pub use position::Position;

/// How a row enters the subproblems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Convex, and kept as it is.
    Hard,
    /// A domain that is not convex: restricted to a convex set, and never slacked.
    Domain,
    /// Restricted to a convex set, and slacked if there are penalties.
    Soft,
}

/// A problem's model with the changes that suit a method, and the role of each row.
#[derive(Clone)]
pub struct Formulation<'a> {
    /// It has the problem's slots. Its first rows are the problem's, too.
    pub model: Cow<'a, FlatModel>,
    /// That of the problem's model.
    pub analysis: &'a Analysis,
    /// Those of the problem's model.
    pub sizes: &'a Sizes,
    /// For each row.
    pub roles: Vec<Role>,
    /// For each variable, whether the subproblem depends on where it is linearised.
    pub shapes_subproblem: Vec<bool>,
    opposites: Vec<Opposites>,
}

impl<'a> Formulation<'a> {
    /// What the default methods work on.
    pub fn usual(problem: &'a Problem) -> Self {
        Self::new(problem.compiled(), false).with_opposites_merged().with_matrix_slacks()
    }

    /// The model as it is. With `slack_convex`, its convex constraints are soft too.
    pub fn new(compiled: &'a Compiled, slack_convex: bool) -> Self {
        let Compiled { model, analysis, .. } = compiled;
        let variables = model.tape().variables();
        let role = |(index, row): (usize, &Row)| match (compiled.origin(index), analysis.is_convex(row)) {
            // A plain bound feeds the ranges, so it always holds.
            (Origin::Constraint(_), true) if slack_convex && row.as_bound(variables).is_none() => Role::Soft,
            (_, true) => Role::Hard,
            (Origin::Domain(_), false) => Role::Domain,
            (_, false) => Role::Soft,
        };
        let roles = model.rows().iter().enumerate().map(role).collect();
        let linearised = |form: &Affine, both_sides: bool| {
            let is_linearised = |&(slot, weight): &(usize, f64)| {
                let curvature = analysis.curvature(&Affine::new([(slot, weight)], 0.0));
                !curvature.is_affine() && (both_sides || !curvature.is_convex())
            };
            Affine::new(form.terms().iter().copied().filter(is_linearised), 0.0)
        };
        let mut parts: Vec<_> = model.rows().iter().map(|row| linearised(&row.form, row.equality)).collect();
        parts.push(linearised(model.objective(), false));
        let mut shapes_subproblem = model.tape().used_by(&parts);
        shapes_subproblem.truncate(variables);
        Self {
            model: Cow::Borrowed(model),
            analysis,
            sizes: compiled.sizes(),
            roles,
            shapes_subproblem,
            opposites: Vec::new(),
        }
    }

    /// Prices a broken matrix inequality by the trace of a semidefinite slack, as Algorithm 4.2
    /// does: the sum of the positive eigenvalues takes the place of the largest one.
    pub fn with_matrix_slacks(mut self) -> Self {
        let soft_cones = self
            .model
            .cone_rows()
            .iter()
            .filter(|&&row| self.roles[row] == Role::Soft)
            .filter_map(|&row| self.model.cone_term(row));
        let slots: Vec<_> = soft_cones
            .filter(|term| matches!(term.atom.layout(), Layout::Symmetric { .. }))
            .map(|term| term.slot)
            .collect();
        for slot in slots {
            self.model.to_mut().tape_mut().replace_atom(slot, AtomRef::new(PositiveEigenvalues::default()));
        }
        self
    }

    /// The same constraints, with nothing to minimise.
    pub fn without_objective(&self) -> Self {
        let model = FlatModel::clone(&self.model).with_objective(Affine::default());
        Self { model: Cow::Owned(model), ..self.clone() }
    }

    /// Whether no term has a kink that a subproblem would linearise, but for Euclidean norms, whose one kink
    /// is no minimum and so is never met.
    pub fn is_smooth_where_linearised(&self) -> bool {
        let sides = self.model.needed_sides(|_| true);
        self.model.tape().terms().all(|term| {
            let curvature = term.atom.curvature(term.ranges);
            let is_kept = |side: &Side| {
                if *side == Side::Under { curvature.is_convex() } else { curvature.is_concave() }
            };
            term.atom.kind() == Kind::Norm2
                || term.atom.is_smooth(term.ranges)
                || sides[term.slot].iter().all(is_kept)
        })
    }

    /// Their number.
    pub fn variables(&self) -> usize {
        self.model.tape().variables()
    }

    /// The rows whose role passes `test`, with their indices.
    pub fn rows(&self, test: impl Fn(Role) -> bool + Clone) -> impl Iterator<Item = (usize, &Row)> + Clone {
        self.model.rows().iter().enumerate().filter(move |&(index, _)| test(self.roles[index]))
    }

    /// The worst violation of the rows that never get a slack, at the given values of the slots,
    /// on the scales that they have at `near`. Infinite where a term has no value.
    pub fn firm_violation(&self, slots: &[f64], near: &Position) -> f64 {
        if !slots.iter().all(|value| value.is_finite()) {
            return f64::INFINITY;
        }
        let relative = |(_, row): (usize, &Row)| match row.excess(slots) {
            0.0 => 0.0,
            excess => excess / near.evaluation.scale(&row.form),
        };
        largest_magnitude(self.rows(|role| role != Role::Soft).map(relative))
    }
}

/// No slope leads across a jump, so a local method would never leave the level of its start.
pub fn refuse_jumps(problem: &Problem, method: &str) -> Result<(), Error> {
    problem.compiled().jumps().next().map_or(Ok(()), |(slot, _)| {
        Err(Error::unsupported(format!(
            "{method} needs continuous functions, and `{}` jumps; `solve()` and `Global` take such a model",
            problem.compiled().label(slot)
        )))
    })
}
