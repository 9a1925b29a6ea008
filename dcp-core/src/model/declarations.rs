//! The rows for the bounds and attributes of variables.

use super::Origin;
use crate::atom::AtomRef;
use crate::atoms::primitives::{FRACTION, LargestEigenvalues};
use crate::flat::{Block, FlatModel, Pins, Row, Terms};
use crate::graph::shape::broadcast_source;
use crate::graph::{Expr, Field, ParameterValues, Structure, Values, evaluate};
use crate::math::{Affine, triangle};
use crate::refusal::Refusal;

pub(super) struct Implied<'a> {
    pub model: &'a mut FlatModel,
    /// For each row added.
    pub origins: Vec<Origin>,
}

impl Implied<'_> {
    pub fn declaration(
        &mut self,
        block: &Block,
        terms: &mut Terms,
        values: &ParameterValues,
        pins: &Pins,
    ) -> Result<(), Refusal> {
        let (variable, info) = (&block.variable, block.variable.info()?);
        let numbers = |bound: &Option<Expr>| {
            bound.as_ref().map(|bound| Ok((evaluate(bound, values)?, bound.clone()))).transpose()
        };
        let bounds: [Result<_, Refusal>; 2] = [numbers(&info.lower), numbers(&info.upper)];
        let [lower, upper] = bounds;
        let bounds = [lower?, upper?];
        let widest =
            if info.values == Values::Boolean { [0.0, 1.0] } else { [f64::NEG_INFINITY, f64::INFINITY] };
        for entry in 0..variable.size() {
            let read = |end: usize| {
                bounds[end].as_ref().map_or(widest[end], |(data, bound)| {
                    data.get(broadcast_source(entry, variable.dims(), bound.dims()))
                })
            };
            let (lower, upper) = (read(0).max(widest[0]), read(1).min(widest[1]));
            if lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                return Err(variable.bad_entry(
                    entry,
                    &format!("has the bounds [{lower}, {upper}], which leave it no value"),
                ));
            }
            let slot = block.slot(entry);
            if let Some(&value) = pins.values.get(&slot) {
                self.bounds(slot, value, value);
                if !pins.broken_slots.contains(&slot) {
                    continue;
                }
            }
            self.bounds(slot, lower, upper);
            let x = Affine::unknown(slot);
            match info.values {
                Values::Real => {}
                Values::Integer => {
                    let fraction = terms.apply(&FRACTION, vec![x], variable);
                    self.push(Row::nonpositive(fraction), Origin::Integer(slot));
                }
                Values::Boolean => {
                    let square = terms.product(&x, &x, variable);
                    self.push(Row::nonpositive(x - &square), Origin::Boolean(slot));
                }
            }
        }
        if let (Structure::Semidefinite, Some(order @ 1..)) =
            (info.structure, variable.dims().last().copied())
        {
            for first in (0..variable.size()).step_by(order * order) {
                let stored = |i: usize, j: usize| Affine::unknown(block.slot(first + i * order + j));
                // Of a Hermitian matrix, the real form `[[re, -im], [im, re]]`.
                let entry = |(i, j): (usize, usize)| match (i % order, j % order) {
                    (row, column) if i / order == j / order => stored(row, column),
                    (row, column) if row == column => Affine::default(),
                    (row, column) if row < column => stored(column, row),
                    (row, column) => -stored(row, column),
                };
                let copies = if info.field == Field::Hermitian { 2 } else { 1 };
                let negated = triangle::indices(copies * order).map(|index| -entry(index));
                let lowest = terms.apply(&AtomRef::new(LargestEigenvalues(1.0)), negated.collect(), variable);
                self.model.cone_rows.push(self.model.rows.len());
                self.push(Row::nonpositive(lowest), Origin::Semidefinite(block.slot(first)));
            }
        }
        Ok(())
    }

    fn bounds(&mut self, slot: usize, lower: f64, upper: f64) {
        let equality = lower == upper;
        if lower.is_finite() && !equality {
            self.push(Row::nonpositive(Affine::new([(slot, -1.0)], lower)), Origin::Bound(slot));
        }
        if upper.is_finite() {
            self.push(Row { form: Affine::new([(slot, 1.0)], -upper), equality }, Origin::Bound(slot));
        }
    }

    fn push(&mut self, row: Row, origin: Origin) {
        self.model.rows.push(row);
        self.origins.push(origin);
    }
}
