//! The problem with one of its parameters as a variable, whose derivatives are then those of any other.

use rustc_hash::FxHashMap;

use crate::atom::{Atom, AtomRef, Kind, Layout};
use crate::atoms::primitives::PRODUCT;
use crate::flat::{FlatModel, Row};
use crate::graph::{Expr, Parameter, ToExpr, Variable, evaluate};
use crate::math::{Curvature, Interval, Monotonicity, Sign};
use crate::model::{Constraint, Error, Point, Problem};

/// The parameter ranges over this share of its value on either side, which tells the analysis its sign.
const LEEWAY: f64 = 1e-3;

pub(super) struct Joint {
    /// The same constraints, and then the bounds that hold the parameter. Its last variable is the parameter.
    pub problem: Problem,
    /// What each variable and parameter of the first problem has become.
    pub replacements: FxHashMap<usize, Expr>,
    /// The solution, and then the parameter's value.
    pub point: Vec<f64>,
}

impl Joint {
    pub fn new(at: &Point, parameter: &Parameter) -> Result<Self, Error> {
        let (first, mut replacements) = (at.problem(), FxHashMap::default());
        if !first.parameters().any(|own| own.id() == parameter.id()) {
            return Err(Error::not_in_problem("parameter", parameter.name()));
        }
        if parameter.is_complex() {
            return Err(Error::no_derivative(format!(
                "`{parameter}` is complex; make each of its parts a parameter"
            )));
        }
        let value = at.value(&**parameter)?;
        if !value.iter().all(|entry| entry.is_finite()) {
            return Err(Error::no_derivative(format!("`{parameter}` has an infinite entry")));
        }
        let leeway = value.mapv(|entry| LEEWAY * if entry == 0.0 { 1.0 } else { entry.abs() });
        let moving =
            Variable::new(parameter.name(), parameter.dims()).with_bounds(&value - &leeway, &value + &leeway);
        for other in first.parameters() {
            let stored = other.stored();
            replacements.insert(other.id(), stored.with_numbers(evaluate(stored, first.parameter_values())?));
        }
        replacements.insert(parameter.id(), moving.to_expr());
        let (mut variables, mut bounds) = (Vec::new(), Vec::new());
        for variable in first.variables() {
            let (twin, [lower, upper]) = variable.without_parameters()?;
            bounds.extend(
                lower
                    .map(|bound| variable.at_least(bound))
                    .into_iter()
                    .chain(upper.map(|bound| variable.at_most(bound))),
            );
            replacements.insert(variable.stored().id(), twin.stored().clone());
            variables.push(twin);
        }
        variables.push(moving);
        let constraints: Vec<Constraint> = first.constraints().cloned().chain(bounds).collect();
        let point = at.slots().iter().chain(&value).copied().collect();
        Ok(Self { problem: first.restated(variables, &constraints, &replacements)?, replacements, point })
    }

    /// The flat model, in which a product knows its trend, so that a kink under a weight is seen on its convex side. Also
    /// gives the rows that hold a real variable of the first problem, which has so many `slots`.
    pub fn model(&self, slots: usize) -> (FlatModel, Vec<bool>) {
        let compiled = self.problem.compiled();
        let mut model = compiled.model.clone();
        let products: Vec<_> = model
            .tape
            .terms()
            .filter(|term| term.atom.kind() == Kind::Product)
            .map(|term| term.slot)
            .collect();
        products.into_iter().for_each(|slot| model.tape.replace_atom(slot, AtomRef::Static(&Weighting)));
        compiled.integers().for_each(|slot| model.bounds[slot] = Interval::point(self.point[slot]));
        let mut is_moved: Vec<_> = (0..model.bounds.len()).map(|slot| slot < slots).collect();
        for term in model.tape.terms() {
            is_moved.push(term.args.iter().flat_map(|arg| arg.terms()).any(|own| is_moved[own.0]));
        }
        let counts = |(index, row): (usize, &Row)| {
            compiled.origin(index).whole().is_none() && row.form.terms().iter().any(|term| is_moved[term.0])
        };
        let is_included = model.rows.iter().enumerate().map(counts).collect();
        (model, is_included)
    }
}

/// A product, which rises with one factor where the other is positive.
struct Weighting;

impl Atom for Weighting {
    fn name(&self) -> &str {
        "*"
    }

    fn layout(&self) -> Layout {
        PRODUCT.layout()
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn monotonicity(&self, index: usize, ranges: &[Interval]) -> Monotonicity {
        match ranges[1 - index].sign() {
            Sign::Zero | Sign::Nonnegative => Monotonicity::Increasing,
            Sign::Nonpositive => Monotonicity::Decreasing,
            Sign::Unknown => Monotonicity::Neither,
        }
    }

    fn value(&self, args: &[f64]) -> f64 {
        PRODUCT.value(args)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        PRODUCT.subgradient(args, slopes);
    }

    fn hessian_product(&self, args: &[f64], direction: &[f64], product: &mut [f64]) -> bool {
        PRODUCT.hessian_product(args, direction, product)
    }

    fn kind(&self) -> Kind {
        Kind::Product
    }
}
