use std::sync::{Arc, OnceLock};

use dcp_solver::Workspaces;
use rustc_hash::FxHashMap;

use super::builder::Definition;
use super::compile::{Draft, Template};
use super::{Compiled, Constraint, Error, ProblemBuilder};
use crate::flat::Pins;
use crate::graph::{Expr, Parameter, ParameterValues, ToExpr, Variable, substituted};
use crate::judge::Written;
use crate::math::Affine;

/// A checked and analysed model: a cheap, immutable, shared handle.
///
/// `problem!` gives a value that derefs to one; [`Problem::builder`] does the same job in
/// ordinary Rust.
///
/// ```
/// use dcp::prelude::*;
///
/// fn nearest(target: [f64; 2]) -> Result<Problem, dcp::Error> {
///     Ok(problem! { var x[2] <= 0; minimize sum_squares(x - target); }?.into())
/// }
/// let problem = nearest([1.0, -2.0])?;
/// assert_eq!(problem.class(), dcp::Class::Qp);
/// assert!((problem.solve()?.vector(problem.variable("x")?)?[1] + 2.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem(Arc<Parts>);

struct Parts {
    definition: Arc<Definition>,
    parameters: ParameterValues,
    compiled: Compiled,
    /// Kept only if there is a parameter to change.
    template: Option<Arc<(Template, Draft)>>,
    /// Shared by all that differ only in their parameters.
    family: Arc<Family>,
}

#[derive(Default)]
struct Family {
    workspaces: Workspaces,
    written: OnceLock<Written>,
    variables: OnceLock<Vec<Variable>>,
}

impl Problem {
    /// Starts a problem with no objective and no constraints.
    pub fn builder() -> ProblemBuilder {
        ProblemBuilder::default()
    }

    pub(super) fn new(definition: Definition, parameters: ParameterValues) -> Result<Self, Error> {
        Self::of_family(definition, parameters, Arc::default())
    }

    fn of_family(
        mut definition: Definition,
        parameters: ParameterValues,
        family: Arc<Family>,
    ) -> Result<Self, Error> {
        let mut pins = Pins::default();
        if !definition.fixed.is_empty() {
            let fixed = std::mem::take(&mut definition.fixed);
            pins = Self::new(definition.clone(), parameters.clone())?.judged_pins(&fixed);
            definition.fixed = fixed;
        }
        let (template, draft) = Template::new(&definition, pins.into())?;
        let kept = (!template.parameters.is_empty()).then(|| draft.clone());
        let compiled = template.instantiate(draft, &parameters, None)?;
        let template = kept.map(|draft| Arc::new((template, draft)));
        let definition = Arc::new(definition);
        Ok(Self(Arc::new(Parts { definition, parameters, compiled, template, family })))
    }

    /// What holds the values of a loaded solution.
    #[cfg(feature = "serde")]
    pub(crate) fn of_loaded(inherited: Vec<Variable>, objective: f64) -> Result<Self, Error> {
        let definition = Definition {
            objective: Some(objective.to_expr()),
            inherited,
            is_loaded: true,
            ..Definition::default()
        };
        Self::new(definition, ParameterValues::default())
    }

    /// Whether the DCP rules prove the problem convex.
    pub fn is_convex(&self) -> bool {
        self.compiled().is_convex()
    }

    /// The same problem with a new value of one parameter. This problem's handles work on it.
    ///
    /// What holds no parameter is not flattened or analysed again.
    ///
    /// # Errors
    /// If the problem has no such parameter, or the value has another shape or is bad data.
    #[track_caller]
    pub fn with(&self, parameter: &Parameter, value: impl ToExpr) -> Result<Self, Error> {
        self.with_all(&[(parameter, &value)])
    }

    /// [`Problem::with`] for several parameters at once. Only the last values have to make a valid model.
    ///
    /// ```
    /// use dcp::prelude::*;
    ///
    /// let m = problem! { param low = 0.0, high = [1.0, 2.0]; var x[2] in [low, high]; maximize sum(x); }?;
    /// let moved = m.with_all(&[(&m.low, &5.0), (&m.high, &[6.0, 7.0])])?;
    /// assert!((moved.solve()?.objective() - 13.0).abs() < 1e-6);
    /// # Ok::<(), dcp::Error>(())
    /// ```
    #[track_caller]
    pub fn with_all(&self, values: &[(&Parameter, &dyn ToExpr)]) -> Result<Self, Error> {
        let mut parameters = self.0.parameters.clone();
        for &(parameter, value) in values {
            if !self.parameters().any(|own| own.id() == parameter.id()) {
                return Err(Error::not_in_problem("parameter", parameter.name()));
            }
            parameters.set(parameter, parameter.stored_numbers(value)?);
        }
        if !self.definition().fixed.is_empty() {
            return Self::of_family(self.definition().clone(), parameters, self.0.family.clone());
        }
        let Some((template, draft)) = self.0.template.as_deref() else { return Ok(self.clone()) };
        let compiled = template.instantiate(draft.clone(), &parameters, Some(self.compiled()))?;
        Ok(Self(Arc::new(Parts {
            definition: self.0.definition.clone(),
            parameters,
            compiled,
            template: self.0.template.clone(),
            family: self.0.family.clone(),
        })))
    }

    /// The objective as written; none if the task is to find a feasible point.
    pub fn objective(&self) -> Option<&Expr> {
        self.definition().objective.as_ref()
    }

    /// Whether the objective is to be made as large as possible.
    pub fn is_maximization(&self) -> bool {
        self.definition().maximize
    }

    /// Every variable, declared ones first.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        self.0
            .family
            .variables
            .get_or_init(|| self.stored_variables().map(Variable::as_declared).collect())
            .iter()
    }

    /// The real arrays that hold the variables, in the order of the slots.
    pub(crate) fn stored_variables(&self) -> impl Iterator<Item = &Variable> {
        self.compiled().layout.blocks().iter().map(|block| &block.variable)
    }

    /// Every parameter, declared ones first.
    pub fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.0.template.iter().flat_map(|kept| &kept.0.parameters)
    }

    /// The constraints, in the order in which they were given.
    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.definition().constraints.iter()
    }

    /// The variable of this name; a declared one before any other.
    ///
    /// # Errors
    /// If there is none, or several that were not declared.
    pub fn variable(&self, name: &str) -> Result<Variable, Error> {
        find("variable", name, &self.definition().variables, self.variables(), Variable::name)
    }

    /// The parameter of this name; a declared one before any other.
    ///
    /// # Errors
    /// If there is none, or several that were not declared.
    pub fn parameter(&self, name: &str) -> Result<Parameter, Error> {
        find("parameter", name, &self.definition().parameters, self.parameters(), Parameter::name)
    }

    /// The expression that a `let` gave this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn expression(&self, name: &str) -> Result<Expr, Error> {
        let found = self.definition().expressions.iter().find(|(own, _)| **own == *name);
        found
            .map(|(_, expression)| expression.clone())
            .ok_or_else(|| Error::not_in_problem("expression", name))
    }

    /// The constraint of this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn constraint(&self, name: &str) -> Result<Constraint, Error> {
        let found = self.constraints().find(|constraint| constraint.name() == Some(name));
        found.cloned().ok_or_else(|| Error::not_in_problem("constraint", name))
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.0.definition
    }

    pub(crate) fn written(&self) -> &Written {
        self.0.family.written.get_or_init(|| Written::of(self))
    }

    /// The problem of the same objective and these `constraints`, with other leaves, whose first variables are given.
    pub(crate) fn restated(
        &self,
        variables: Vec<Variable>,
        constraints: &[Constraint],
        replacements: &FxHashMap<usize, Expr>,
    ) -> Result<Self, Error> {
        let operands = constraints.iter().flat_map(Constraint::members).flat_map(|member| &member.operands);
        let mut copies = substituted(self.objective().into_iter().chain(operands), replacements)?.into_iter();
        let objective = self.objective().and_then(|_| copies.next());
        let constraints =
            constraints.iter().map(|constraint| constraint.with_operands(&mut copies)).collect();
        let (maximize, fixed) = (self.is_maximization(), self.definition().fixed.clone());
        let is_from_file = self.definition().is_from_file;
        let definition = Definition {
            objective,
            maximize,
            is_from_file,
            constraints,
            variables,
            fixed,
            ..Definition::default()
        };
        Self::new(definition, ParameterValues::default())
    }

    pub(crate) fn parameter_values(&self) -> &ParameterValues {
        &self.0.parameters
    }
}

/// For the crates of this workspace.
#[doc(hidden)]
impl Problem {
    pub fn compiled(&self) -> &Compiled {
        &self.0.compiled
    }

    /// What solvers keep for all problems that differ from this one only in their parameters.
    pub fn workspaces(&self) -> &Workspaces {
        &self.0.family.workspaces
    }

    /// The user's objective times this is the flat model's.
    pub fn sense(&self) -> f64 {
        if self.definition().maximize { -1.0 } else { 1.0 }
    }

    /// The entries of an affine expression over the slots of the variables.
    pub fn affine_forms(&self, expr: &Expr) -> Result<Vec<Affine>, Error> {
        let variables: Vec<_> = self.variables().cloned().collect();
        let (own, forms) = Compiled::of_expression(expr, &variables, self.parameter_values())?;
        if let Some(stranger) = own.layout.blocks().get(variables.len()) {
            return Err(Error::not_in_problem("variable", &stranger.variable));
        }
        if !forms.iter().all(|form| own.analysis.curvature(form).is_affine()) {
            return Err(Error::unsupported(format!("`{expr}` must be affine here")));
        }
        let slots = own.model.tape.values(&vec![0.0; own.layout.slots()]);
        Ok(forms.iter().map(|form| own.model.tape.linearised(form, &slots)).collect())
    }

    /// The rows of each copy of `constraint`.
    pub fn rows_of(&self, constraint: &Constraint) -> Result<Vec<std::ops::Range<usize>>, Error> {
        let copies = self.constraints().enumerate().filter(|(_, own)| own.id() == constraint.id());
        let rows: Vec<_> = copies.map(|(position, _)| self.compiled().rows_of(position)).collect();
        if rows.is_empty() { Err(Error::not_in_problem("constraint", constraint)) } else { Ok(rows) }
    }
}

fn find<'a, T: Clone + 'a>(
    kind: &'static str,
    name: &str,
    declared: &[T],
    all: impl Iterator<Item = &'a T>,
    name_of: fn(&T) -> &str,
) -> Result<T, Error> {
    if let Some(part) = declared.iter().find(|part| name_of(part) == name) {
        return Ok(part.clone());
    }
    let mut matches = all.filter(|part| name_of(part) == name);
    match (matches.next(), matches.next()) {
        (Some(only), None) => Ok(only.clone()),
        (None, _) => Err(Error::not_in_problem(kind, name)),
        _ => Err(Error::InvalidModel {
            reason: format!("more than one {kind} of the problem is named `{name}`"),
        }),
    }
}
