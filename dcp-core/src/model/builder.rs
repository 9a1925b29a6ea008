use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Constraint, Error, Problem};
use crate::graph::{Expr, Parameter, ParameterValues, ToExpr, Variable};

/// Gathers the parts of a [`Problem`]. Mistakes are reported by [`build`](Self::build).
///
/// Variables and parameters that the formulas use need not be declared.
#[derive(Clone, Default)]
#[must_use = "call `build` to get the problem"]
pub struct ProblemBuilder {
    pub(super) definition: Definition,
    parameters: ParameterValues,
    spare_objective: Option<Expr>,
    /// Whether the objective is that of an earlier problem, which a new one replaces.
    has_old_objective: bool,
}

/// A problem as it was written.
#[derive(Clone, Default)]
pub(crate) struct Definition {
    pub objective: Option<Expr>,
    pub maximize: bool,
    /// Constraints then have names apart from those of variables, and no place in the user's source.
    pub is_from_file: bool,
    pub constraints: Vec<Constraint>,
    pub variables: Vec<Variable>,
    pub parameters: Vec<Parameter>,
    pub expressions: Vec<(Arc<str>, Expr)>,
    /// All variables of the problem that this one extends. They keep their slots.
    pub inherited: Vec<Variable>,
    /// The slots that are fixed, with their values.
    pub fixed: FxHashMap<usize, f64>,
    /// Whether it only holds the values of a loaded solution, whose variables go by their names.
    pub is_loaded: bool,
}

impl ProblemBuilder {
    pub(super) fn extending(definition: Definition, parameters: ParameterValues) -> Self {
        Self { definition, parameters, spare_objective: None, has_old_objective: true }
    }

    /// Sets the objective. Without one, the problem is to find a feasible point.
    #[track_caller]
    pub fn minimize(self, objective: impl ToExpr) -> Self {
        self.objective(objective.to_expr().as_real(), false)
    }

    /// Sets the objective, to be made as large as possible.
    #[track_caller]
    pub fn maximize(self, objective: impl ToExpr) -> Self {
        self.objective(objective.to_expr().as_real(), true)
    }

    /// Adds a constraint, or a family of them.
    pub fn subject_to(mut self, constraint: impl Into<Constraint>) -> Self {
        self.definition.constraints.push(constraint.into());
        self
    }

    /// Adds each of the constraints under its own name.
    pub fn subject_to_all(self, constraints: impl IntoIterator<Item = impl Into<Constraint>>) -> Self {
        constraints.into_iter().fold(self, Self::subject_to)
    }

    /// Makes the variable part of the problem, even if no formula uses it.
    pub fn variable(mut self, variable: &Variable) -> Self {
        self.definition.variables.push(variable.clone());
        self
    }

    /// Makes the parameter part of the problem, even if no formula uses it.
    pub fn parameter(mut self, parameter: &Parameter) -> Self {
        self.definition.parameters.push(parameter.clone());
        self
    }

    /// Keeps an expression for [`Problem::expression`] to find. It constrains nothing.
    #[track_caller]
    pub fn expression(mut self, name: impl Into<Arc<str>>, expression: impl ToExpr) -> Self {
        self.definition.expressions.push((name.into(), expression.to_expr()));
        self
    }

    #[doc(hidden)]
    pub fn read_from_file(mut self, is_from_file: bool) -> Self {
        self.definition.is_from_file = is_from_file;
        self
    }

    /// Checks and analyses the model.
    ///
    /// # Errors
    /// The first wrong shape, bad number or repeated name among the parts.
    pub fn build(self) -> Result<Problem, Error> {
        if let Some(spare) = self.spare_objective {
            return Err(Error::InvalidModel {
                reason: format!("a problem has one objective, and `{spare}` is a second"),
            });
        }
        self.definition.check()?;
        Problem::new(self.definition, self.parameters)
    }

    fn objective(mut self, objective: Expr, maximize: bool) -> Self {
        if !std::mem::take(&mut self.has_old_objective) && self.definition.objective.is_some() {
            self.spare_objective = Some(objective);
        } else {
            (self.definition.objective, self.definition.maximize) = (Some(objective), maximize);
        }
        self
    }
}

impl Definition {
    fn check(&self) -> Result<(), Error> {
        let variables = self.variables.iter().map(|variable| (variable.name(), &**variable));
        let parameters = self.parameters.iter().map(|parameter| (parameter.name(), &**parameter));
        let expressions = self.expressions.iter().map(|(name, expression)| (&**name, expression));
        let declared = variables.chain(parameters).chain(expressions);
        declared.clone().try_for_each(|(_, expression)| expression.shape().map(drop))?;
        let mut names = FxHashSet::default();
        let constraints = self.constraints.iter().filter_map(Constraint::name).filter(|_| !self.is_from_file);
        let mut all_names = declared.map(|(name, _)| name).chain(constraints);
        match all_names.find(|&name| !names.insert(name)) {
            Some(name) => {
                Err(Error::InvalidModel { reason: format!("two parts of the problem are named `{name}`") })
            }
            None => Ok(()),
        }
    }
}
