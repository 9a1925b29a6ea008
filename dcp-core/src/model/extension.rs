//! New problems from old ones.

use rustc_hash::FxHashMap;

use super::{Constraint, Error, Origin, Problem, ProblemBuilder};
use crate::flat::Pins;
use crate::graph::{ToExpr, data};
use crate::judge::Judge;
use crate::math::FEASIBILITY_TOLERANCE;

/// Each of these leaves the problem as it is. Its handles work on the new one, whose parameters keep their values.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2] in [0, 1]; maximize sum(x); subject to { sum(x) <= 1.5; } }?;
/// let most = m.solve()?.objective();
/// let second = m.subject_to(constraint! { sum(m.x) >= most - 1e-6 })?.minimize(m.x.at(0))?;
/// assert!((second.solve()?.objective() - 0.5).abs() < 1e-5);
/// assert!((m.fix(m.x.at(1), 0.25)?.solve()?.objective() - 1.25).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
impl Problem {
    /// A builder that holds all of this problem: `extend base;` in `problem!`. A new objective replaces the old one.
    pub fn to_builder(&self) -> ProblemBuilder {
        let mut definition = self.definition().clone();
        definition.inherited = self.stored_variables().cloned().collect();
        ProblemBuilder::extending(definition, self.parameter_values().clone())
    }

    /// With one more constraint, or a family.
    ///
    /// # Errors
    /// As for [`ProblemBuilder::build`].
    pub fn subject_to(&self, constraint: impl Into<Constraint>) -> Result<Self, Error> {
        self.to_builder().subject_to(constraint).build()
    }

    /// With another objective, to be made as small as possible.
    ///
    /// # Errors
    /// As for [`ProblemBuilder::build`].
    #[track_caller]
    pub fn minimize(&self, objective: impl ToExpr) -> Result<Self, Error> {
        self.to_builder().minimize(objective).build()
    }

    /// With another objective, to be made as large as possible.
    ///
    /// # Errors
    /// As for [`ProblemBuilder::build`].
    #[track_caller]
    pub fn maximize(&self, objective: impl ToExpr) -> Result<Self, Error> {
        self.to_builder().maximize(objective).build()
    }

    /// With a variable, or some of its entries, held at a value, which replaces any earlier one.
    ///
    /// The analysis takes those entries for data. So a product with one factor fixed is affine, and a model whose whole
    /// variables are all fixed has duals. A value that breaks a bound or a constraint makes the problem infeasible.
    ///
    /// # Errors
    /// If `entries` are not those of a variable of the problem, the value does not fit, or a formula has no value there.
    #[track_caller]
    pub fn fix(&self, entries: impl ToExpr, value: impl ToExpr) -> Result<Self, Error> {
        let entries = entries.to_expr();
        let value = data(format!("the value of {entries}"), value);
        value.parts().0.fixed_numbers("the value of a fixed variable")?;
        let mut builder = self.to_builder();
        builder.definition.fixed.extend(self.assignment_to_entries(&entries, &value)?);
        builder.build()
    }

    /// Judges fixed values while their slots are still variables, which give each row its unit.
    pub(super) fn judged_pins(&self, fixed: &FxHashMap<usize, f64>) -> Pins {
        let (compiled, judge) = (self.compiled(), Judge::new(self, FEASIBILITY_TOLERANCE));
        let mut point = vec![0.0; compiled.layout.slots()];
        fixed.iter().for_each(|(&slot, &value)| point[slot] = value);
        let mut pins = Pins { values: fixed.clone(), ..Pins::default() };
        for (row, (_, share)) in judge.read(&point).excesses().enumerate() {
            let is_met = share <= FEASIBILITY_TOLERANCE;
            match compiled.origin(row) {
                Origin::Constraint(_) if is_met => pins.met_rows.push(row),
                Origin::Bound(slot) | Origin::Boolean(slot) | Origin::Integer(slot) if !is_met => {
                    pins.broken_slots.insert(slot);
                }
                _ => {}
            }
        }
        // A solver's answer may lie a hair outside a bound or a domain, or beside a whole number.
        judge.snap(&mut point);
        for (slot, value) in pins.values.iter_mut().filter(|pin| !pins.broken_slots.contains(pin.0)) {
            if (point[*slot] - *value).abs() <= FEASIBILITY_TOLERANCE * value.abs().max(1.0) {
                *value = point[*slot];
            }
        }
        pins
    }
}
