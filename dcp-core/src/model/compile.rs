//! From a problem as written to its analysed flat form.

use std::ops::Range;

use super::builder::Definition;
use super::constraint::{Member, Relation};
use crate::error::Error;
use crate::flat::{Analysis, FlatModel, Flattener, Row, VariableLayout, analyse};
use crate::graph::shape::{self, MAX_ENTRIES, broadcast_source};
use crate::graph::{Expr, Order, Parameter, ParameterValues, Structure, Variable, evaluate};
use crate::math::Affine;

/// What the methods of this workspace solve.
pub struct Compiled {
    /// The user's rows in their order, and then those of bounds, attributes and domains.
    pub model: FlatModel,
    /// Ranges and curvatures of the model's slots.
    pub analysis: Analysis,
    pub(crate) layout: VariableLayout,
    /// Declared or used.
    pub(crate) parameters: Vec<Parameter>,
    /// For each term, the expression that gave rise to it.
    pub(crate) sources: Vec<Expr>,
    /// For each of the user's constraints, the row at which it ends.
    constraint_ends: Vec<usize>,
    /// For each row after those.
    implied: Vec<Origin>,
}

/// Where a row comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The user's constraint of this position.
    Constraint(usize),
    /// A declared bound of the variable in this slot.
    Bound(usize),
    /// The variable in this slot is 0 or 1.
    Boolean(usize),
    /// The domain of the term in this slot.
    Domain(usize),
}

impl Compiled {
    /// Where `row` comes from.
    pub fn origin(&self, row: usize) -> Origin {
        match row.checked_sub(self.model.rows.len() - self.implied.len()) {
            Some(implied) => self.implied[implied],
            None => Origin::Constraint(self.constraint_ends.partition_point(|&end| end <= row)),
        }
    }

    /// The slots that must be 0 or 1.
    pub fn booleans(&self) -> impl Iterator<Item = usize> {
        self.implied.iter().filter_map(|origin| match origin {
            Origin::Boolean(slot) => Some(*slot),
            _ => None,
        })
    }

    /// Whether the DCP rules prove the whole model convex.
    pub fn is_convex(&self) -> bool {
        self.analysis.curvature(&self.model.objective).is_convex()
            && self.model.rows.iter().all(|row| self.analysis.is_convex(row))
    }

    pub(crate) fn rows_of(&self, constraint: usize) -> Range<usize> {
        constraint.checked_sub(1).map_or(0, |before| self.constraint_ends[before])
            ..self.constraint_ends[constraint]
    }

    pub(crate) fn source(&self, slot: usize) -> &Expr {
        &self.sources[slot - self.model.tape.variables()]
    }

    pub(crate) fn new(definition: &Definition, parameters: &ParameterValues) -> Result<Self, Error> {
        let mut order = Order::default();
        let objective = definition.objective.as_ref().map(|objective| order.add(objective));
        let members = definition.constraints.iter().flat_map(|constraint| constraint.members());
        let operands: Vec<_> =
            members.flat_map(|member| &member.operands).map(|operand| order.add(operand)).collect();
        let mut compiler = Compiler::new(&order, &definition.variables, parameters)?;
        let sense = if definition.maximize { -1.0 } else { 1.0 };
        let objective =
            objective.map(|node| compiler.objective(node, sense)).transpose()?.unwrap_or_default();
        let mut remaining = &operands[..];
        let mut constraint_ends = Vec::new();
        for constraint in &definition.constraints {
            for member in constraint.members() {
                let (own, rest) = remaining.split_at(member.operands.len());
                compiler.member(member, own)?;
                remaining = rest;
            }
            constraint_ends.push(compiler.rows.len());
        }
        let mut compiled = compiler.finish(objective, constraint_ends)?;
        compiled.parameters.extend(definition.parameters.iter().cloned());
        Ok(compiled)
    }

    /// The model with no objective and no constraint of the user's, and the entries of `expr` in it.
    pub(crate) fn of_expression(
        expr: &Expr,
        variables: &[Variable],
        parameters: &ParameterValues,
    ) -> Result<(Self, Vec<Affine>), Error> {
        let mut order = Order::default();
        let root = order.add(expr);
        let mut compiler = Compiler::new(&order, variables, parameters)?;
        expr.check_size()?;
        let forms = (0..expr.size())
            .map(|entry| compiler.flattener.combine([(root, entry, 1.0)], expr))
            .collect::<Result<_, _>>()?;
        Ok((compiler.finish(Affine::default(), Vec::new())?, forms))
    }
}

struct Compiler<'a> {
    order: &'a Order<'a>,
    parameters: &'a ParameterValues,
    flattener: Flattener<'a>,
    rows: Vec<Row>,
    implied: Vec<Origin>,
}

impl<'a> Compiler<'a> {
    fn new(
        order: &'a Order<'a>,
        declared: &[Variable],
        parameters: &'a ParameterValues,
    ) -> Result<Self, Error> {
        let mut layout = VariableLayout::default();
        declared.iter().try_for_each(|variable| layout.add(variable))?;
        Ok(Self {
            order,
            parameters,
            flattener: Flattener::new(order, layout, parameters)?,
            rows: Vec::new(),
            implied: Vec::new(),
        })
    }

    fn objective(&mut self, node: usize, sense: f64) -> Result<Affine, Error> {
        let expr = self.order.expr(node);
        if expr.size() != 1 {
            let reason = format!(
                "the objective must be a scalar, not {}; reduce it with `sum` or a norm",
                expr.with_shape()
            );
            return Err(Error::shape(reason, expr.location()));
        }
        self.flattener.combine([(node, 0, sense)], expr)
    }

    fn member(&mut self, member: &Member, nodes: &[usize]) -> Result<(), Error> {
        if member.relation == Relation::SemidefiniteAtLeast {
            return Err(needs_semidefinite_cone(member));
        }
        let shape = member.shape()?;
        let size = shape::size(&shape);
        if size > MAX_ENTRIES {
            return Err(Error::shape(
                format!("`{member}` is past the limit of {MAX_ENTRIES} entries"),
                member.location,
            ));
        }
        for (operand, &node) in member.operands.iter().zip(nodes) {
            if operand.size() < size {
                self.flattener.materialise(node)?;
            }
        }
        let equality = member.relation == Relation::Equal;
        for &(small, large, _) in member.relation.sides() {
            for entry in 0..size {
                let read = |operand: usize, weight| {
                    (nodes[operand], broadcast_source(entry, &shape, member.operands[operand].dims()), weight)
                };
                let summands = [read(small, 1.0), read(large, -1.0)];
                let is_no_limit = |&(node, source, weight): &(usize, usize, f64)| {
                    self.flattener
                        .data(node)
                        .is_some_and(|data| weight * data.get(source) == f64::NEG_INFINITY)
                };
                let form = if !equality && summands.iter().any(is_no_limit) {
                    Affine::constant(-1.0)
                } else {
                    self.flattener.combine(summands, &member.operands[small])?
                };
                self.rows.push(Row { form, equality });
            }
        }
        Ok(())
    }

    fn finish(mut self, objective: Affine, constraint_ends: Vec<usize>) -> Result<Compiled, Error> {
        let mut parameters: Vec<_> = self.order.exprs().filter_map(Parameter::from_expr).collect();
        for position in 0..self.flattener.layout.blocks().len() {
            self.declaration(position, &mut parameters)?;
        }
        let Flattener { layout, terms, .. } = self.flattener;
        let mut tape = terms.tape;
        let (analysis, domain_terms) = analyse(&mut tape, &mut self.rows);
        self.implied.extend(domain_terms.into_iter().map(Origin::Domain));
        let bounds = analysis.ranges[..tape.variables()].to_vec();
        let model = FlatModel { tape, objective, rows: self.rows, bounds };
        Ok(Compiled {
            model,
            analysis,
            layout,
            parameters,
            sources: terms.sources,
            constraint_ends,
            implied: self.implied,
        })
    }

    /// Adds the rows for the bounds and attributes of a variable, and notes their parameters.
    fn declaration(&mut self, position: usize, parameters: &mut Vec<Parameter>) -> Result<(), Error> {
        let block = self.flattener.layout.blocks()[position].clone();
        let (variable, info) = (&block.variable, block.variable.info()?);
        if info.structure == Structure::Semidefinite {
            return Err(needs_semidefinite_cone(format!("{variable}: psd")));
        }
        let mut bounds = [None, None];
        for (numbers, bound) in bounds.iter_mut().zip([&info.lower, &info.upper]) {
            let Some(bound) = bound else { continue };
            let mut order = Order::default();
            order.add(bound);
            parameters.extend(order.exprs().filter_map(Parameter::from_expr));
            *numbers = Some((evaluate(bound, self.parameters)?, bound.dims()));
        }
        let widest = if info.boolean { [0.0, 1.0] } else { [f64::NEG_INFINITY, f64::INFINITY] };
        for entry in 0..variable.size() {
            let read = |end: usize| {
                bounds[end].as_ref().map_or(widest[end], |(data, shape)| {
                    data.get(broadcast_source(entry, variable.dims(), shape))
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
            self.bound_rows(slot, lower, upper);
            if info.boolean {
                let x = Affine::unknown(slot);
                let square = self.flattener.terms.product(&x, &x, variable);
                self.imply(Row::nonpositive(x - &square), Origin::Boolean(slot));
            }
        }
        Ok(())
    }

    fn bound_rows(&mut self, slot: usize, lower: f64, upper: f64) {
        let equality = lower == upper;
        if lower.is_finite() && !equality {
            self.imply(Row::nonpositive(Affine::new([(slot, -1.0)], lower)), Origin::Bound(slot));
        }
        if upper.is_finite() {
            self.imply(Row { form: Affine::new([(slot, 1.0)], -upper), equality }, Origin::Bound(slot));
        }
    }

    fn imply(&mut self, row: Row, origin: Origin) {
        self.rows.push(row);
        self.implied.push(origin);
    }
}

fn needs_semidefinite_cone(part: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("`{part}` needs a semidefinite cone, which this version does not have"))
}
