//! The numbers of an expression, straight from the graph.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::shape::broadcast_source;
use super::{Data, Expr, MatMulShape, Op, Order, Parameter, for_each_argument, sparse};
use crate::refusal::Refusal;

pub(crate) const NO_FINITE_VALUE: &str =
    "has no finite value: an argument is outside the domain, or the result overflows";

const NOT_HERMITIAN: &str = "is not the conjugate of its mirror image, and the matrix must be Hermitian";
const NOT_SYMMETRIC: &str = "differs from its mirror image, and the matrix must be symmetric";
/// Mirrored entries may differ by this share of the largest entry, as rounding makes them.
pub(crate) const ASYMMETRY: f64 = 1e-10;

/// Supplies the numbers that the graph does not hold.
pub(crate) trait Leaves {
    fn parameters(&self) -> &ParameterValues;

    fn variable(&self, variable: &Expr) -> Result<Data, Refusal> {
        Err(Refusal::not_in_problem("variable", variable))
    }

    /// How far below 0 an argument that holds variables may fall and still count as 0.
    fn domain_tolerance(&self) -> f64 {
        0.0
    }
}

/// The parameters that no longer have their first value. Holding each handle keeps its key alive.
#[derive(Clone, Default)]
pub(crate) struct ParameterValues(FxHashMap<usize, (Parameter, Data)>);

impl ParameterValues {
    pub fn set(&mut self, parameter: &Parameter, value: Data) {
        self.0.insert(parameter.id(), (parameter.clone(), value));
    }
}

impl Leaves for ParameterValues {
    fn parameters(&self) -> &ParameterValues {
        self
    }
}

pub(crate) fn evaluate(root: &Expr, leaves: &impl Leaves) -> Result<Data, Refusal> {
    let mut order = Order::default();
    let root = order.add(root);
    Ok(roots(&order, |node, operands| fold(node, operands, leaves))?.swap_remove(root))
}

/// The values of the roots of `order`, by node. An argument outside its domain is moved to the edge, and
/// an entry without a value is not finite.
pub(crate) fn evaluate_leniently(order: &Order, leaves: &impl Leaves) -> Result<Vec<Data>, Refusal> {
    roots(order, |node, operands| match node.op() {
        Op::Symmetric => Ok(operands[0].clone()),
        Op::Linear(_) | Op::Multiply | Op::Divide | Op::Power | Op::MatMul | Op::QuadForm | Op::Atom(..) => {
            unchecked(node, operands, f64::INFINITY)
        }
        _ => fold(node, operands, leaves),
    })
}

/// A node that only one other reads is dropped once that has.
fn roots(
    order: &Order,
    value_of: impl Fn(&Expr, &[&Data]) -> Result<Data, Refusal>,
) -> Result<Vec<Data>, Refusal> {
    let mut values: Vec<Data> = Vec::with_capacity(order.len());
    for node in 0..order.len() {
        let operands: SmallVec<[&Data; 2]> =
            order.operands(node).iter().map(|&operand| &values[operand]).collect();
        let value = value_of(order.expr(node), &operands)?;
        drop(operands);
        for &operand in order.operands(node).iter().filter(|&&operand| order.uses(operand) == 1) {
            values[operand] = Data::Scalar(0.0);
        }
        values.push(value);
    }
    Ok(values)
}

/// The value of one node from those of its operands. It holds no NaN, and an infinity only where
/// the user's data does.
pub(crate) fn fold(node: &Expr, operands: &[&Data], leaves: &impl Leaves) -> Result<Data, Refusal> {
    match node.op() {
        Op::Invalid(error) | Op::Ragged(error) => Err(Refusal::clone(error)),
        Op::Complex => Err(node.not_real()),
        Op::Variable(_) => leaves.variable(node),
        Op::Parameter(info) => {
            Ok(leaves.parameters().0.get(&node.id()).map_or(&info.initial, |set| &set.1).clone())
        }
        Op::Constant(data, _) => match data.position(f64::is_nan) {
            Some(entry) => Err(node.bad_entry(entry, "is NaN")),
            None => Ok(data.clone()),
        },
        Op::Named(_) | Op::Typed(_) | Op::Call(..) => Ok(operands[0].clone()),
        Op::Derived(derive) => {
            node.check_size()?;
            derive(operands[0], node.args()[0].size())
                .map_err(|reason| Refusal::invalid_data(node, reason, node.location()))
        }
        Op::Symmetric => {
            let order = node.dims()[0];
            let mut largest = 0.0_f64;
            operands[0].for_each_nonzero(|_, value| largest = largest.max(value.abs()));
            let allowed =
                ASYMMETRY * largest + if node.has_variables() { leaves.domain_tolerance() } else { 0.0 };
            let mut first = None;
            operands[0].for_each_nonzero(|entry, value| {
                if (value - operands[0].get(entry % order * order + entry / order)).abs() > allowed {
                    first.get_or_insert(entry);
                }
            });
            first.map_or(Ok(operands[0].clone()), |entry| Err(node.asymmetry(entry)))
        }
        _ => checked(node, operands, unchecked(node, operands, leaves.domain_tolerance())?),
    }
}

fn unchecked(node: &Expr, operands: &[&Data], domain_tolerance: f64) -> Result<Data, Refusal> {
    match sparse::fold(node, operands) {
        Some(value) => Ok(value),
        None => node.check_size().map(|()| dense(node, operands, domain_tolerance)),
    }
}

fn checked(node: &Expr, operands: &[&Data], value: Data) -> Result<Data, Refusal> {
    let Some(entry) = value.position(|number| !number.is_finite()) else { return Ok(value) };
    if value.position(f64::is_nan).is_none() && !operands.iter().all(|operand| operand.is_finite()) {
        return Ok(value);
    }
    let reason = match node.op() {
        Op::Divide => "has no finite value: it divides by zero",
        _ => NO_FINITE_VALUE,
    };
    Err(node.bad_entry(entry, reason))
}

impl Expr {
    /// The error for an entry of a matrix that is required to be symmetric.
    pub(crate) fn asymmetry(&self, entry: usize) -> Refusal {
        match (self.dims(), self.args()[0].written().dims()) {
            (&[order, _], &[half, _]) if half < order => {
                let (row, column) = (entry / order % half, entry % half);
                Refusal::invalid_data(self, format!("at [{row}, {column}] {NOT_HERMITIAN}"), self.location())
            }
            _ => self.bad_entry(entry, NOT_SYMMETRIC),
        }
    }

    pub(crate) fn bad_entry(&self, entry: usize, reason: &str) -> Refusal {
        let place = self.subscript(entry);
        let reason = if place.is_empty() { reason.into() } else { format!("at {place} {reason}") };
        Refusal::invalid_data(self, reason, self.location())
    }
}

fn dense(node: &Expr, operands: &[&Data], tolerance: f64) -> Data {
    let args = node.args();
    let into_domain = |arg: usize, value: f64| {
        if args[arg].has_variables() && (-tolerance..0.0).contains(&value) { 0.0 } else { value }
    };
    let pairwise = |combine: &dyn Fn(f64, f64) -> f64| {
        let read =
            |arg: usize, entry| operands[arg].get(broadcast_source(entry, node.dims(), args[arg].dims()));
        Data::from_fn(node.size(), |entry| combine(read(0, entry), read(1, entry)))
    };
    match node.op() {
        Op::Linear(linear) => Data::from_fn(node.size(), |entry| {
            let mut sum = 0.0;
            linear.for_each_summand(node, entry, |arg, source, weight| {
                sum += weight * operands[arg].get(source)
            });
            sum
        }),
        Op::Multiply => pairwise(&|a, b| a * b),
        Op::Divide => pairwise(&|a, b| a / b),
        Op::Power => {
            pairwise(&|base, p| if p.fract() == 0.0 { base.powf(p) } else { into_domain(0, base).powf(p) })
        }
        Op::MatMul => matrix_product(MatMulShape::of(node), operands[0], operands[1]),
        Op::QuadForm => {
            let (x, order, mut sum) = (operands[0], args[0].size(), 0.0);
            operands[1].for_each_nonzero(|entry, q| sum += q * x.get(entry / order) * x.get(entry % order));
            Data::from_fn(1, |_| sum)
        }
        Op::Atom(atom, lanes) => {
            let mut sources = Vec::new();
            let mut values = Vec::new();
            Data::from_fn(node.size(), |entry| {
                sources.clear();
                values.clear();
                for_each_argument(node, &**atom, *lanes, entry, |arg, source| sources.push((arg, source)));
                for (index, &(arg, source)) in sources.iter().enumerate() {
                    let value = operands[arg].get(source);
                    let restricted = atom.domain(index, sources.len()).is_half_line();
                    let value = if restricted { into_domain(arg, value) } else { value };
                    if restricted && value < 0.0 {
                        return f64::NAN;
                    }
                    values.push(value);
                }
                atom.value(&values)
            })
        }
        Op::Constant(..)
        | Op::Variable(_)
        | Op::Parameter(_)
        | Op::Invalid(_)
        | Op::Ragged(_)
        | Op::Named(_)
        | Op::Typed(_)
        | Op::Call(..)
        | Op::Complex
        | Op::Derived(_)
        | Op::Symmetric => {
            unreachable!("`fold` answers for leaves and aliases")
        }
    }
}

fn matrix_product(MatMulShape { rows, inner, columns }: MatMulShape, a: &Data, b: &Data) -> Data {
    let mut product = vec![0.0; rows * columns];
    for row in 0..rows {
        a.for_each_in_row(row, inner, |k, left| {
            b.for_each_in_row(k, columns, |column, right| product[row * columns + column] += left * right);
        });
    }
    Data::dense(product)
}
