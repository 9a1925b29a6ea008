//! The beginning of a new problem over the variables of another, made from its flat form.

use rustc_hash::FxHashMap;

use super::{Constraint, Origin, Problem, ProblemBuilder};
use crate::graph::{Expr, Values, Variable};

/// The new problem shares each variable, so that its handle works on both. One that is whole or fixed, or
/// has a parameter in a bound, gets a free twin of the same name, and rows say the rest.
pub struct Restatement<'a> {
    problem: &'a Problem,
    variables: Vec<Variable>,
}

impl<'a> Restatement<'a> {
    /// Chooses the variables.
    pub fn new(problem: &'a Problem) -> Self {
        let layout = &problem.compiled().layout;
        let pinned: Vec<_> = layout.pins.values.keys().map(|&slot| layout.owner(slot).0.id()).collect();
        let restated = |variable: &Variable| match variable.info() {
            Ok(info)
                if info.values != Values::Real
                    || pinned.contains(&variable.id())
                    || [&info.lower, &info.upper].into_iter().flatten().any(Expr::has_parameters) =>
            {
                let twin = Variable::new(variable.name(), variable.dims());
                if info.is_symmetric() { twin.symmetric() } else { twin }
            }
            _ => variable.clone(),
        };
        Self { problem, variables: problem.stored_variables().map(restated).collect() }
    }

    /// The expression for each slot of a variable.
    pub fn entries(&self) -> Vec<Expr> {
        let slots = 0..self.problem.compiled().layout.slots();
        slots.map(|slot| self.owner(slot)).map(|(_, restated, entry)| restated.entry(entry)).collect()
    }

    /// Whether a declaration of the new problem already says what this row does.
    pub fn declares(&self, row: usize) -> bool {
        let (Origin::Bound(slot) | Origin::Semidefinite(slot)) = self.problem.compiled().origin(row) else {
            return false;
        };
        let (original, restated, _) = self.owner(slot);
        original.id() == restated.id()
    }

    /// A problem with the variables and these constraints.
    pub fn builder(&self, constraints: impl IntoIterator<Item = Constraint>) -> ProblemBuilder {
        let mut bearers = FxHashMap::<&str, usize>::default();
        self.variables.iter().for_each(|variable| *bearers.entry(variable.name()).or_default() += 1);
        self.variables
            .iter()
            .filter(|variable| bearers[variable.name()] == 1)
            .fold(Problem::builder(), ProblemBuilder::variable)
            .read_from_file(self.problem.definition().is_from_file)
            .subject_to_all(constraints)
    }

    /// A new variable, named `name` unless that is taken.
    pub fn fresh(&self, name: &str, shape: &[usize]) -> Variable {
        let mut name = name.to_string();
        while self.variables.iter().any(|variable| variable.name() == name) {
            name.push('_');
        }
        Variable::new(name, shape)
    }

    fn owner(&self, slot: usize) -> (&Variable, &Variable, usize) {
        let layout = &self.problem.compiled().layout;
        let (variable, entry) = layout.owner(slot);
        (variable, layout.position(variable).map_or(variable, |position| &self.variables[position]), entry)
    }
}
