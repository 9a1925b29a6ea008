//! From a problem as written to its analysed flat form, in two stages: once for all that holds no
//! parameter, and for the rest at each set of parameter values.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::Definition;
use super::constraint::Member;
use super::declarations::Implied;
use super::{Compiled, Origin};
use crate::flat::{
    FlatModel, Flattened, Flattener, Owner, Pins, Row, Runs, VariableLayout, analyse, row_length,
};
use crate::graph::shape::{self, MAX_ENTRIES, broadcast_source};
use crate::graph::{Expr, Order, Parameter, ParameterValues, Variable};
use crate::math::{Affine, Interval};
use crate::refusal::Refusal;

/// What does not depend on the values of the parameters.
pub(crate) struct Template {
    order: Order,
    /// Declared or used.
    pub parameters: Vec<Parameter>,
    /// The node of the objective, and the sign that makes it a minimisation.
    objective: Option<(usize, f64)>,
    waiting: Vec<WaitingMember>,
    constraint_ends: Vec<usize>,
    /// The rows that are the membership of a cone.
    cone_rows: Vec<usize>,
}

/// A member that holds a parameter, and whose rows are still blank.
struct WaitingMember {
    member: Member,
    nodes: Vec<usize>,
    first_row: usize,
}

/// The part of a flat model that the second stage adds to.
#[derive(Clone)]
pub(crate) struct Draft {
    state: Flattened,
    objective: Option<Affine>,
    rows: Vec<Row>,
    cancellations: Vec<(usize, f64)>,
}

impl Template {
    pub fn new(definition: &Definition, pins: Arc<Pins>) -> Result<(Self, Draft), Refusal> {
        let mut order = Order::default();
        let sense = if definition.maximize { -1.0 } else { 1.0 };
        let objective = definition.objective.as_ref().map(|objective| (order.add(objective), sense));
        let members = definition.constraints.iter().flat_map(|constraint| constraint.members());
        let nodes: Vec<_> = members.flat_map(Member::compared).map(|operand| order.add(operand)).collect();
        let mut flattener =
            fixed_part(&order, definition.inherited.iter().chain(&definition.variables), pins)?;
        let fixed_objective = objective.filter(|&(node, _)| !order.expr(node).has_parameters());
        let fixed_objective =
            fixed_objective.map(|objective| objective_form(&mut flattener, &order, objective)).transpose()?;
        let (mut rows, mut waiting, mut constraint_ends, mut cone_rows) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut remaining, mut cancellations) = (&nodes[..], Vec::new());
        for constraint in &definition.constraints {
            for member in constraint.members() {
                let (own, first_row) =
                    (remaining.split_off(..member.compared().len()).unwrap_or_default(), rows.len());
                if member.compared().iter().any(Expr::has_parameters) {
                    rows.resize(
                        first_row + side_size(member)? * member.relation.sides().len(),
                        Row::nonpositive(Affine::default()),
                    );
                    waiting.push(WaitingMember { member: member.clone(), nodes: own.to_vec(), first_row });
                } else {
                    member_rows(&mut flattener, member, own, |row, cancellation| {
                        cancellations.extend((cancellation > 0.0).then_some((rows.len(), cancellation)));
                        rows.push(row);
                    })?;
                }
                cone_rows.extend((first_row..rows.len()).filter(|_| member.relation.is_cone()));
            }
            constraint_ends.push(rows.len());
        }
        let mut state = flattener.into_state();
        let mut bounds = Order::default();
        let infos = state.layout.blocks().iter().filter_map(|block| block.variable.info().ok());
        for bound in infos.flat_map(|info| [&info.lower, &info.upper]).flatten() {
            bounds.add(bound);
        }
        let used = order.exprs().chain(bounds.exprs()).filter_map(Parameter::from_expr);
        let mut parameters: Vec<_> = definition.parameters.iter().cloned().chain(used).collect();
        let mut seen = FxHashSet::default();
        parameters.retain(|parameter| seen.insert(parameter.id()));
        if !parameters.is_empty() {
            state.terms.freeze();
        }
        Ok((
            Self { order, parameters, objective, waiting, constraint_ends, cone_rows },
            Draft { state, objective: fixed_objective, rows, cancellations },
        ))
    }

    /// The second stage. `earlier` is its result for other values, whose analysis of the fixed terms is reused.
    pub fn instantiate(
        &self,
        draft: Draft,
        values: &ParameterValues,
        earlier: Option<&Compiled>,
    ) -> Result<Compiled, Refusal> {
        let Draft { state, objective, mut rows, mut cancellations } = draft;
        let mut flattener = Flattener::resume(&self.order, state);
        flattener.visit_all(values, Expr::has_parameters)?;
        let objective = match (objective, self.objective) {
            (None, Some(objective)) => objective_form(&mut flattener, &self.order, objective)?,
            (fixed, _) => fixed.unwrap_or_default(),
        };
        for WaitingMember { member, nodes, first_row } in &self.waiting {
            let mut next = *first_row;
            member_rows(&mut flattener, member, nodes, |row, cancellation| {
                cancellations.extend((cancellation > 0.0).then_some((next, cancellation)));
                (rows[next], next) = (row, next + 1);
            })?;
        }
        let state = flattener.into_state();
        for &row in &state.layout.pins.met_rows {
            if rows[row].form.is_constant() {
                rows[row].form = Affine::constant(if rows[row].equality { 0.0 } else { -1.0 });
            }
        }
        let model = FlatModel { objective, rows, cone_rows: self.cone_rows.clone(), ..FlatModel::default() };
        finish(model, state, (self.constraint_ends.clone(), cancellations), values, earlier)
    }
}

impl Compiled {
    /// The model with no objective and no constraint of the user's, and the entries of `expr` in it.
    pub(crate) fn of_expression(
        expr: &Expr,
        variables: &[Variable],
        values: &ParameterValues,
    ) -> Result<(Self, Vec<Affine>), Refusal> {
        let (compiled, mut forms) = Self::of_expressions(&[expr], variables, values, None)?;
        Ok((compiled, forms.swap_remove(0)))
    }

    /// The same for several expressions, within the bounds and at the fixed values of a model.
    pub(crate) fn of_expressions(
        exprs: &[&Expr],
        variables: &[Variable],
        values: &ParameterValues,
        within: Option<&Self>,
    ) -> Result<(Self, Vec<Vec<Affine>>), Refusal> {
        let mut order = Order::default();
        let roots: Vec<_> = exprs.iter().map(|expr| order.add(expr)).collect();
        let bounds = within.map_or(&[][..], |compiled| &compiled.model.bounds);
        let pins = within.map(|compiled| compiled.layout.pins.clone()).unwrap_or_default();
        let mut flattener = fixed_part(&order, variables, pins)?;
        flattener.visit_all(values, Expr::has_parameters)?;
        let entries = |(expr, root): (&&Expr, usize)| {
            expr.check_size()?;
            (0..expr.size()).map(|entry| flattener.combine([(root, entry, 1.0)], expr)).collect()
        };
        let forms = exprs.iter().zip(roots).map(entries).collect::<Result<_, _>>()?;
        let model = FlatModel { rows: Row::within(bounds).collect(), ..FlatModel::default() };
        Ok((finish(model, flattener.into_state(), Default::default(), values, None)?, forms))
    }
}

fn fixed_part<'a, 'b>(
    order: &'a Order,
    declared: impl IntoIterator<Item = &'b Variable>,
    pins: Arc<Pins>,
) -> Result<Flattener<'a>, Refusal> {
    let mut layout = VariableLayout::default();
    layout.pins = pins;
    declared.into_iter().try_for_each(|variable| layout.add(variable))?;
    let mut flattener = Flattener::new(order, layout)?;
    flattener.visit_all(&ParameterValues::default(), |expr| !expr.has_parameters())?;
    Ok(flattener)
}

fn objective_form(
    flattener: &mut Flattener,
    order: &Order,
    (node, sense): (usize, f64),
) -> Result<Affine, Refusal> {
    let expr = order.expr(node);
    if expr.size() != 1 {
        let reason = format!(
            "the objective must be a scalar, not {}; reduce it with `sum` or a norm",
            expr.with_shape()
        );
        return Err(Refusal::shape(reason, expr.location()));
    }
    flattener.combine([(node, 0, sense)], expr)
}

fn side_size(member: &Member) -> Result<usize, Refusal> {
    let too_large =
        || Refusal::shape(format!("`{member}` is past the limit of {MAX_ENTRIES} entries"), member.location);
    Some(shape::size(&member.shape()?)).filter(|&size| size <= MAX_ENTRIES).ok_or_else(too_large)
}

fn member_rows(
    flattener: &mut Flattener,
    member: &Member,
    nodes: &[usize],
    mut emit: impl FnMut(Row, f64),
) -> Result<(), Refusal> {
    let (size, shape, operands) = (side_size(member)?, member.shape()?, member.compared());
    for (operand, &node) in operands.iter().zip(nodes) {
        if operand.has_variables() && size > 0 {
            flattener.broadcast(node, size)?;
        }
    }
    let (equality, length, mut runs) = (member.relation.is_equality(), row_length(&shape), Runs::default());
    for &(small, large, _) in member.relation.sides() {
        for entry in 0..size {
            let (position, sides) = (entry % length, [(small, 1.0), (large, -1.0)]);
            let source = |operand: usize, entry| broadcast_source(entry, &shape, operands[operand].dims());
            if position == 0 {
                let ends = |(operand, weight): (usize, f64)| {
                    [entry, entry + length - 1].map(|end| (nodes[operand], source(operand, end), weight))
                };
                flattener.start_row(&mut runs, sides.map(ends), length);
            }
            let is_no_limit = |&(operand, weight): &(usize, f64)| {
                let number = flattener.data(nodes[operand]).map(|data| data.get(source(operand, entry)));
                number.is_some_and(|number| weight * number == f64::NEG_INFINITY)
            };
            let is_vacuous = !equality && sides.iter().any(is_no_limit);
            let form = if is_vacuous {
                Affine::constant(-1.0)
            } else {
                flattener.combine(runs.summands(position), &operands[small])?
            };
            emit(Row { form, equality }, if is_vacuous { 0.0 } else { flattener.cancellation() });
        }
    }
    Ok(())
}

/// Adds the rows that the user did not write, and analyses the whole.
fn finish(
    mut model: FlatModel,
    state: Flattened,
    (constraint_ends, cancellations): (Vec<usize>, Vec<(usize, f64)>),
    values: &ParameterValues,
    earlier: Option<&Compiled>,
) -> Result<Compiled, Refusal> {
    let Flattened { layout, mut terms, .. } = state;
    let mut implied = Implied { model: &mut model, origins: Vec::new() };
    for block in layout.blocks() {
        implied.declaration(block, &mut terms, values, &layout.pins)?;
    }
    let (mut origins, mut symmetric) = (implied.origins, Vec::new());
    for required in std::mem::take(&mut terms.requirements) {
        match required.owner {
            Owner::Term(slot) => {
                origins.push(Origin::Domain(slot));
                model.cone_rows.push(model.rows.len());
                model.cone_domains.push((model.rows.len(), slot));
            }
            Owner::SymmetricMatrix(matrix) => {
                origins.push(Origin::Symmetry(symmetric.len()));
                symmetric.push(matrix);
            }
        }
        model.rows.push(required.row);
    }
    model.tape = terms.tape;
    let earlier = earlier.map(|earlier| (&earlier.model.tape, &earlier.analysis));
    let (mut analysis, domain_terms) = analyse(&mut model.tape, &mut model.rows, earlier);
    let source = model
        .objective
        .terms()
        .last()
        .and_then(|term| Some(&terms.sources[term.0.checked_sub(layout.slots())?]));
    let mut leans_on_equalities = false;
    if let Some(source) = source.cloned()
        && !analysis.curvature(&model.objective).is_convex()
        && model.rows.iter().all(|row| analysis.is_convex(row))
        && let Some(objective) = model.tape.convex_on_equalities(&model.objective, &model.rows)
    {
        let added = model.tape.slots() - layout.slots() - terms.sources.len();
        terms.sources.top_mut().extend(std::iter::repeat_n(source, added));
        (model.objective, leans_on_equalities) = (objective, true);
        analysis = analyse(&mut model.tape, &mut model.rows.clone(), None).0;
    }
    origins.extend(domain_terms.into_iter().map(Origin::Domain));
    model.bounds = analysis.ranges[..layout.slots()].to_vec();
    let mut errors = FxHashMap::<usize, f64>::default();
    for (row, cancellation) in
        cancellations.iter().map(|&(row, cancellation)| (&model.rows[row], cancellation))
    {
        row.as_bound(layout.slots()).into_iter().for_each(|(slot, _)| {
            *errors.entry(slot).or_default() += cancellation / row.form.largest_weight()
        });
    }
    for slot in origins.iter().filter_map(|origin| origin.whole()) {
        model.bounds[slot] = with_whole_ends(model.bounds[slot], errors.get(&slot).copied().unwrap_or(0.0));
    }
    Ok(Compiled {
        model,
        analysis,
        leans_on_equalities,
        layout,
        sources: terms.sources,
        symmetric,
        cancellations,
        constraint_ends,
        implied: origins,
        units: Default::default(),
    })
}

/// Takes in a whole number that an end misses only by rounding, as that of `0.1 * k <= 0.3` does.
fn with_whole_ends(bounds: Interval, error: f64) -> Interval {
    const ROUNDING: f64 = 1e-12;
    let whole =
        |end: f64| if (end - end.round()).abs() <= ROUNDING * end.abs() + error { end.round() } else { end };
    bounds.hull(bounds.map_monotone(whole))
}
