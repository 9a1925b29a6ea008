//! Copies of expressions with other leaves.

use rustc_hash::FxHashMap;

use super::{Data, Expr, Op, Order};
use crate::refusal::Refusal;

/// Each root, with the leaves of these ids replaced by expressions of the same shape.
pub(crate) fn substituted<'a>(
    roots: impl IntoIterator<Item = &'a Expr>,
    replacements: &FxHashMap<usize, Expr>,
) -> Result<Vec<Expr>, Refusal> {
    let mut order = Order::default();
    let roots: Vec<_> = roots.into_iter().map(|root| order.add(root)).collect();
    let mut copies = Vec::<Expr>::with_capacity(order.len());
    for (node, expr) in order.exprs().enumerate() {
        let operands = || order.operands(node).iter().map(|&operand| copies[operand].clone());
        let is_same = operands().zip(expr.operands()).all(|(copy, own)| copy.id() == own.id());
        let copy = match (expr.op(), &operands().collect::<Vec<_>>()[..]) {
            _ if is_same => replacements.get(&expr.id()).unwrap_or(expr).clone(),
            (Op::QuadForm, [x, matrix]) => crate::atoms::quad_form(x, matrix),
            (Op::Derived(_), [data]) if data.has_variables() => {
                return Err(Refusal::unsupported(format!(
                    "`{}` stands where an atom takes only data",
                    expr.args()[0]
                )));
            }
            (op, own) => Expr::node(
                op.clone(),
                operands().chain(expr.args()[own.len()..].iter().cloned()).collect(),
                expr.dims().into(),
            ),
        };
        copies.push(copy);
    }
    Ok(roots.into_iter().map(|root| copies[root].clone()).collect())
}

impl Expr {
    /// Plain data of the same shape, which prints the same.
    pub(crate) fn with_numbers(&self, numbers: Data) -> Self {
        Self::leaf(Op::Constant(numbers, Some(self.to_string().into())), self.dims().into())
    }
}
