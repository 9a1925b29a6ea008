//! Turns array-valued nodes into scalar forms over the slots.
//!
//! A linear node that is read only once gets no forms of its own: its reader follows the entries
//! that it needs down through it. So `x[i]` is O(1), and a sum of a million terms is O(n).

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::VariableLayout;
use super::accumulator::Accumulator;
use super::budget::Budget;
use super::runs::{Runs, Summand, row_length};
use super::terms::{Spelling, Terms};
use crate::atom::AtomRef;
use crate::atoms::primitives::{CARRY, SQUARE};
use crate::graph::shape::broadcast_source;
use crate::graph::{
    Data, Expr, Lanes, Linear, MatMulShape, Op, Order, ParameterValues, Variable, fold, for_each_argument,
};
use crate::math::Affine;
use crate::math::symmetric::{QuadraticForm, WeightedSquare};
use crate::refusal::Refusal;

/// A sum is carried in a variable of its own if it has so many summands and as many readers, and they would write out so
/// many weights.
const CARRIED: (usize, usize) = (32, 40_000);

#[derive(Clone)]
enum Value {
    /// A linear node, to be followed down by its reader.
    Deferred,
    Data(Data),
    /// A position in the layout.
    Variable(usize),
    Forms(Arc<Vec<Affine>>),
}

/// What has been flattened so far. A copy shares the forms of the nodes.
#[derive(Clone)]
pub(crate) struct Flattened {
    pub layout: VariableLayout,
    pub terms: Terms,
    values: Vec<Value>,
    budget: Budget,
    /// By node of the data: its transpose, and its squares as the matrix of a quadratic form.
    transposes: FxHashMap<usize, Data>,
    squares: FxHashMap<usize, Arc<[WeightedSquare]>>,
}

pub(crate) struct Flattener<'a> {
    order: &'a Order,
    state: Flattened,
    pending: Vec<Summand>,
    sum: Accumulator,
}

impl<'a> Flattener<'a> {
    /// Ready to visit the nodes of `order`. Variables that `layout` lacks are added to it.
    pub fn new(order: &'a Order, mut layout: VariableLayout) -> Result<Self, Refusal> {
        for variable in order.exprs().filter_map(Variable::from_expr) {
            layout.add(&variable)?;
        }
        let (terms, values) = (Terms::new(layout.slots()), vec![Value::Deferred; order.len()]);
        Ok(Self::resume(
            order,
            Flattened {
                layout,
                terms,
                values,
                budget: Budget::default(),
                transposes: FxHashMap::default(),
                squares: FxHashMap::default(),
            },
        ))
    }

    pub fn resume(order: &'a Order, state: Flattened) -> Self {
        Self { order, state, pending: Vec::new(), sum: Accumulator::default() }
    }

    pub fn spelt(mut self, spelling: Spelling) -> Self {
        self.state.terms.spelling = spelling;
        self
    }

    pub fn into_state(self) -> Flattened {
        self.state
    }

    /// Flattens the chosen nodes. The operands of each must be chosen too, or done already.
    pub fn visit_all(
        &mut self,
        parameters: &ParameterValues,
        is_chosen: impl Fn(&Expr) -> bool,
    ) -> Result<(), Refusal> {
        let order = self.order;
        (0..order.len())
            .filter(|&node| is_chosen(order.expr(node)))
            .try_for_each(|node| self.visit(node, parameters))
    }

    /// The sum of the summands as one form, with its quadratic terms collected.
    pub fn combine(
        &mut self,
        summands: impl IntoIterator<Item = Summand>,
        source: &Expr,
    ) -> Result<Affine, Refusal> {
        let form = self.sum_of(summands)?;
        self.state.budget.spend(form.terms().len(), source)?;
        finite(self.state.terms.collect_quadratics(form, source), source, 0)
    }

    /// The rounding error of the last sum's constant, if most of that cancels; otherwise 0.
    pub fn cancellation(&self) -> f64 {
        self.sum.cancellation
    }

    /// The numbers of a node that holds no variable.
    pub fn data(&self, node: usize) -> Option<&Data> {
        match &self.state.values[node] {
            Value::Data(data) => Some(data),
            _ => None,
        }
    }

    /// Refuses so many reads of the entries of a node, each as often, if they would be past a limit.
    fn check_reading(&mut self, node: usize, reads: usize) -> Result<(), Refusal> {
        let (expr, budget) = (self.order.expr(node), self.state.budget);
        expr.check_size()?;
        if !expr.has_variables() || reads == 0 {
            return Ok(());
        }
        let times = reads.div_ceil(expr.size().max(1));
        budget.allow_reading(expr, times, |entry| Ok(self.sum_of([(node, entry, 1.0)])?.terms().len()))
    }

    /// Prepares a node whose entries are each read so many `times`.
    fn materialise(&mut self, node: usize, times: usize) -> Result<(), Refusal> {
        if matches!(self.state.values[node], Value::Deferred) {
            self.state.values[node] = Value::Forms(self.forms(node)?.into());
        }
        let is_long = |form: &Affine| {
            form.terms().len().min(times) >= CARRIED.0 && form.terms().len() * times >= CARRIED.1
        };
        if let Value::Forms(forms) = &self.state.values[node]
            && times >= CARRIED.0
            && forms.iter().any(is_long)
        {
            let carried = |form: &Affine| match is_long(form) {
                true => self.state.terms.apply(&CARRY, vec![form.clone()], self.order.expr(node)),
                false => form.clone(),
            };
            self.state.values[node] = Value::Forms(Arc::new(forms.iter().map(carried).collect()));
        }
        Ok(())
    }

    /// Prepares an operand that is broadcast to so many entries, and refuses it if that would be past a limit.
    pub fn broadcast(&mut self, node: usize, entries: usize) -> Result<(), Refusal> {
        let size = self.order.expr(node).size();
        if size < entries {
            self.materialise(node, entries / size.max(1))?;
        }
        self.check_reading(node, entries.max(size))
    }

    fn visit(&mut self, node: usize, parameters: &ParameterValues) -> Result<(), Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        if !expr.has_variables() {
            let data: SmallVec<[&Data; 2]> =
                operands.iter().filter_map(|&operand| self.data(operand)).collect();
            let value = fold(expr, &data, parameters)?;
            drop(data);
            self.state.values[node] = Value::Data(value);
            return Ok(());
        }
        let is_data = |arg: usize| !expr.args()[arg].has_variables();
        let value = match expr.op() {
            Op::Complex => return Err(expr.not_real()),
            Op::Variable(_) => Value::Variable(self.state.layout.position(expr)?),
            Op::Linear(_) | Op::Named(_) | Op::Typed(_) | Op::Call(..) => Value::Deferred,
            Op::Multiply | Op::MatMul if is_data(0) || is_data(1) => Value::Deferred,
            Op::Divide if is_data(1) => Value::Deferred,
            Op::Symmetric => {
                let entries = self.forms(operands[0])?;
                self.state.terms.require_symmetry(&entries, expr)?;
                Value::Forms(entries.into())
            }
            _ => Value::Forms(self.nonlinear(node)?.into()),
        };
        if matches!(value, Value::Deferred) {
            for (arg, &operand) in operands.iter().enumerate() {
                if rereads(expr, arg) {
                    let is_broadcast = !matches!(expr.op(), Op::MatMul);
                    self.materialise(
                        operand,
                        if is_broadcast { expr.size() / expr.args()[arg].size().max(1) } else { 1 },
                    )?;
                }
            }
        }
        self.state.values[node] = value;
        // The readers of an array often take one entry each.
        let uses = self.order.uses(node);
        if uses > 1 && !is_view(expr) { self.materialise(node, uses / expr.size().max(1)) } else { Ok(()) }
    }

    fn forms(&mut self, node: usize) -> Result<Vec<Affine>, Refusal> {
        let expr = self.order.expr(node);
        self.check_reading(node, expr.size())?;
        let (length, mut runs) = (row_length(expr.dims()), Runs::default());
        entries(expr, |entry| {
            let position = entry % length;
            if position == 0 {
                self.start_row(&mut runs, [[entry, entry + length - 1].map(|end| (node, end, 1.0))], length);
            }
            self.form(runs.summands(position), node, entry)
        })
    }

    /// Sets `runs` to a row of this `length`, given each summand of its first and of its last entry.
    pub fn start_row(&self, runs: &mut Runs, ends: impl IntoIterator<Item = [Summand; 2]>, length: usize) {
        runs.start(ends, length, self.order, |node| matches!(self.state.values[node], Value::Deferred));
    }

    /// An entry of a node, from its summands.
    fn form(
        &mut self,
        summands: impl IntoIterator<Item = Summand>,
        node: usize,
        entry: usize,
    ) -> Result<Affine, Refusal> {
        let (form, expr) = (self.sum_of(summands)?, self.order.expr(node));
        self.state.budget.spend(form.terms().len(), expr)?;
        finite(form, expr, entry)
    }

    fn sum_of(&mut self, summands: impl IntoIterator<Item = Summand>) -> Result<Affine, Refusal> {
        summands.into_iter().for_each(|summand| self.pending.push(summand));
        while let Some((node, entry, weight)) = self.pending.pop() {
            match &self.state.values[node] {
                Value::Data(data) => {
                    self.sum.add_constant(weight * usable(data.get(entry), self.order.expr(node), entry)?)
                }
                Value::Variable(position) => {
                    let slot = self.state.layout.blocks()[*position].slot(entry);
                    match self.state.layout.pins.values.get(&slot) {
                        Some(value) => self.sum.add_constant(weight * value),
                        None => self.sum.add_term(slot, weight),
                    }
                }
                Value::Forms(forms) => self.sum.add_scaled(&forms[entry], weight),
                Value::Deferred => self.descend(node, entry, weight)?,
            }
        }
        Ok(self.sum.take())
    }

    /// Replaces an entry of a linear node by its summands.
    fn descend(&mut self, node: usize, entry: usize, weight: f64) -> Result<(), Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        let source = |arg: usize| broadcast_source(entry, expr.dims(), expr.args()[arg].dims());
        match expr.op() {
            Op::Linear(linear) => {
                linear.for_each_summand(expr, entry, |arg, source, factor| {
                    self.pending.push((operands[arg], source, weight * factor))
                });
            }
            Op::MatMul => return self.descend_matrix_product(node, entry, weight),
            Op::Multiply | Op::Divide => {
                let data = usize::from(expr.args()[0].has_variables());
                let number = self.data(operands[data]).map_or(f64::NAN, |numbers| numbers.get(source(data)));
                let number = usable(number, &expr.args()[data], source(data))?;
                let weight = match expr.op() {
                    Op::Divide if number == 0.0 => return Err(expr.bad_entry(entry, "divides by zero")),
                    Op::Divide => weight / number,
                    _ => weight * number,
                };
                self.pending.push((operands[1 - data], source(1 - data), weight));
            }
            _ => self.pending.push((operands[0], entry, weight)),
        }
        Ok(())
    }

    fn descend_matrix_product(&mut self, node: usize, entry: usize, weight: f64) -> Result<(), Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        let MatMulShape { inner, columns, .. } = MatMulShape::of(expr);
        let (row, column) = (entry / columns, entry % columns);
        let mut infinite = None;
        let mut push = |data: usize, position: usize, source: usize, factor: f64| {
            if factor.is_infinite() {
                infinite = Some((data, position));
            }
            self.pending.push((operands[1 - data], source, weight * factor));
        };
        if let Value::Data(left) = &self.state.values[operands[0]] {
            left.for_each_in_row(row, inner, |k, factor| {
                push(0, row * inner + k, k * columns + column, factor)
            });
        } else if let Value::Data(right) = &self.state.values[operands[1]] {
            let transpose =
                self.state.transposes.entry(operands[1]).or_insert_with(|| right.transposed(inner, columns));
            transpose.for_each_in_row(column, inner, |k, factor| {
                push(1, k * columns + column, row * inner + k, factor)
            });
        }
        infinite.map_or(Ok(()), |(data, position)| Err(expr.args()[data].bad_entry(position, INFINITE)))
    }

    fn nonlinear(&mut self, node: usize) -> Result<Vec<Affine>, Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        if matches!(expr.op(), Op::QuadForm) {
            return Ok(vec![self.quadratic_form(node)?]);
        }
        if let Op::Atom(atom, lanes) = expr.op() {
            return self.applied(node, atom, *lanes);
        }
        let inner = if matches!(expr.op(), Op::MatMul) { MatMulShape::of(expr).inner } else { 1 };
        // Nothing is made of the entries that `trace(X.T @ A @ X)` never reads.
        let stride = if inner > 1 && self.order.is_read_on_diagonal(node) { expr.dims()[0] + 1 } else { 1 };
        let reads = expr.size().div_ceil(stride).saturating_mul(inner);
        self.state.budget.allow(reads.saturating_mul(2), expr)?;
        for &operand in operands {
            if inner > 1 { self.check_reading(operand, reads)? } else { self.broadcast(operand, reads)? }
        }
        let args: Vec<_> = operands.iter().map(|&operand| self.forms(operand)).collect::<Result<_, _>>()?;
        let terms = &mut self.state.terms;
        let entry_form = |entry: usize| {
            let read = |arg: usize| &args[arg][broadcast_source(entry, expr.dims(), expr.args()[arg].dims())];
            let form = match expr.op() {
                Op::Multiply => terms.product(read(0), read(1), expr),
                Op::Power => terms.power(read(0), read(1), expr),
                Op::Divide => {
                    let reciprocal = terms.power(read(1), &Affine::constant(-1.0), expr);
                    terms.product(read(0), &reciprocal, expr)
                }
                _ if !entry.is_multiple_of(stride) => Affine::default(),
                _ => {
                    let MatMulShape { inner, columns, .. } = MatMulShape::of(expr);
                    for k in 0..inner {
                        let (left, right) =
                            (&args[0][entry / columns * inner + k], &args[1][k * columns + entry % columns]);
                        self.sum.add_scaled(&terms.product(left, right, expr), 1.0);
                    }
                    self.sum.take()
                }
            };
            finite(form, expr, entry)
        };
        entries(expr, entry_form)
    }

    /// An argument that is read once goes straight to its term.
    fn applied(&mut self, node: usize, atom: &AtomRef, lanes: Lanes) -> Result<Vec<Affine>, Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        operands.iter().try_for_each(|&operand| self.broadcast(operand, expr.size()))?;
        self.state
            .terms
            .reserve(expr.size(), expr.args().iter().map(|arg| arg.size().max(expr.size())).sum());
        let (length, mut ends, mut runs) = (row_length(expr.dims()), [Vec::new(), Vec::new()], Vec::new());
        entries(expr, |entry| {
            let position = entry % length;
            if position == 0 {
                for (sources, end) in ends.iter_mut().zip([entry, entry + length - 1]) {
                    sources.clear();
                    for_each_argument(expr, &**atom, lanes, end, |arg, source| {
                        sources.push((operands[arg], source, 1.0))
                    });
                }
                runs.resize_with(if length > 1 { ends[0].len() } else { 0 }, Runs::default);
                for (own, (&first, &last)) in runs.iter_mut().zip(ends[0].iter().zip(&ends[1])) {
                    self.start_row(own, [[first, last]], length);
                }
            }
            let mut scalars = Vec::with_capacity(ends[0].len());
            for (index, (&first, last)) in ends[0].iter().zip(&ends[1]).enumerate() {
                scalars.push(match runs.get(index) {
                    Some(own) => {
                        let source = first.1 + (last.1 - first.1) / (length - 1) * position;
                        self.form(own.summands(position), first.0, source)?
                    }
                    None => self.form([first], first.0, first.1)?,
                });
            }
            finite(self.state.terms.apply(atom, scalars, expr), expr, entry)
        })
    }

    fn quadratic_form(&mut self, node: usize) -> Result<Affine, Refusal> {
        let (expr, operands) = (self.order.expr(node), self.order.operands(node));
        let x = self.forms(operands[0])?;
        if let (Value::Data(matrix), false) = (&self.state.values[operands[1]], self.state.terms.rewrites()) {
            matrix.for_each_nonzero(|entry, weight| {
                let product = self.state.terms.product(&x[entry / x.len()], &x[entry % x.len()], expr);
                self.sum.add_scaled(&product, weight);
            });
            return finite(self.sum.take(), expr, 0);
        }
        if let (Value::Data(matrix), false) =
            (&self.state.values[operands[1]], self.state.squares.contains_key(&operands[1]))
        {
            if let Some(entry) = matrix.position(f64::is_infinite) {
                return Err(expr.args()[1].bad_entry(entry, INFINITE));
            }
            let mut quadratic = QuadraticForm::default();
            matrix.for_each_nonzero(|entry, weight| quadratic.add(entry / x.len(), entry % x.len(), weight));
            self.state.squares.insert(operands[1], quadratic.squares().into());
        }
        let mut total = Affine::default();
        for WeightedSquare { weight, form } in self.state.squares[&operands[1]].iter() {
            form.terms().iter().for_each(|&(entry, factor)| self.sum.add_scaled(&x[entry], factor));
            total.add_scaled(&self.state.terms.apply(&SQUARE, vec![self.sum.take()], expr), *weight);
        }
        finite(total.merged(), expr, 0)
    }
}

/// Whether `node` only picks entries of a variable, within a few steps, so that reading it twice is cheap.
fn is_view(node: &Expr) -> bool {
    let picked = |node: &&'_ Expr| {
        matches!(node.op(), Op::Linear(Linear::Slice(_) | Linear::Transpose | Linear::List))
            && node.args().len() == 1
    };
    let mut steps = std::iter::successors(Some(node), |node| picked(node).then(|| &node.args()[0])).take(3);
    steps.any(|node| matches!(node.op(), Op::Variable(_)))
}

/// Whether the entries of `node` together read some entry of argument `arg` more than once.
fn rereads(node: &Expr, arg: usize) -> bool {
    match node.op() {
        Op::MatMul => {
            let MatMulShape { rows, columns, .. } = MatMulShape::of(node);
            [columns, rows][arg] > 1
        }
        Op::Linear(Linear::List | Linear::Concatenate { .. } | Linear::Diagonal) => false,
        _ => node.args()[arg].size() < node.size(),
    }
}

/// A loop, since collecting results would grow the vector step by step.
fn entries(
    expr: &Expr,
    mut form: impl FnMut(usize) -> Result<Affine, Refusal>,
) -> Result<Vec<Affine>, Refusal> {
    let mut forms = Vec::with_capacity(expr.size());
    for entry in 0..expr.size() {
        forms.push(form(entry)?);
    }
    Ok(forms)
}

const INFINITE: &str = "is infinite, which only a bound may be";

fn usable(number: f64, data: &Expr, entry: usize) -> Result<f64, Refusal> {
    if number.is_finite() { Ok(number) } else { Err(data.bad_entry(entry, INFINITE)) }
}

fn finite(form: Affine, source: &Expr, entry: usize) -> Result<Affine, Refusal> {
    if form.is_finite() { Ok(form) } else { Err(source.bad_entry(entry, crate::graph::NO_FINITE_VALUE)) }
}
