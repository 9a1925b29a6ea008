//! The powers that mean more in an NL file than in the library.

use dcp_core::Interval;

use crate::fault::{Fault, Quoted};
use crate::formula::{Node, Operator};
use crate::model::Model;

/// What is known of a node.
#[derive(Clone, Copy)]
struct Facts {
    range: Interval,
    /// One of its columns, if it has any.
    column: Option<usize>,
    /// Its values stand apart, as whole numbers do.
    is_discrete: bool,
}

/// In NL, `x^k` has a value for a negative `x` and a whole `k`. The library's variable exponent needs `x >= 0`, so it
/// would solve a smaller problem. A continuous exponent loses only scattered points, unless those are all there are.
pub fn refuse_negative_bases(model: &Model) -> Result<(), Fault> {
    use Operator::{Ceil, Floor, Power, PowerOfConstant, PowerOfVariable};
    let mut all: Vec<Facts> = Vec::with_capacity(model.formulas.nodes().len());
    for (id, node) in model.formulas.nodes().iter().enumerate() {
        let args: Vec<_> = model.formulas.args(id).iter().map(|&arg| all[arg]).collect();
        if let Node::Apply(Power | PowerOfVariable | PowerOfConstant, _) = node
            && let [base, Facts { column: Some(column), is_discrete, .. }] = args[..]
            && base.range.lo() < 0.0
            && (is_discrete || base.range.hi() <= 0.0)
        {
            return Err(Fault::unsupported(format!(
                "a power has {} in its exponent, and a base that may be negative; make the base a variable with a \
                 lower bound of 0 or more",
                Quoted(&model.columns[column].name)
            )));
        }
        all.push(match *node {
            Node::Number(value) => Facts { range: Interval::point(value), column: None, is_discrete: true },
            Node::Column(index) => {
                let column = &model.columns[index];
                Facts {
                    range: Interval::new(column.bounds.lower, column.bounds.upper),
                    column: Some(index),
                    is_discrete: column.is_integer || column.bounds.is_equality(),
                }
            }
            Node::Apply(operator, _) => Facts {
                range: range(operator, &args),
                column: args.iter().find_map(|arg| arg.column),
                is_discrete: matches!(operator, Floor | Ceil) || args.iter().all(|arg| arg.is_discrete),
            },
        });
    }
    Ok(())
}

/// `Expr::range` is sharper, and would take the square of the time on nested powers.
fn range(operator: Operator, args: &[Facts]) -> Interval {
    use Operator::*;
    let (a, b) = (args[0].range, args[args.len() - 1].range);
    match operator {
        Add | Sum => args.iter().fold(Interval::point(0.0), |sum, arg| sum + arg.range),
        Subtract => a + -b,
        Negate => -a,
        Multiply => a * b,
        Divide if b.lo() > 0.0 => a * b.map_monotone(f64::recip),
        Exp => a.map_monotone(f64::exp),
        Sin | Cos | Tanh => Interval::new(-1.0, 1.0),
        Abs | Sqrt | Square | Less | Cosh => Interval::NONNEGATIVE,
        Power | PowerOfVariable | PowerOfConstant
            if a.lo() >= 0.0 || b.width() == 0.0 && b.lo() % 2.0 == 0.0 =>
        {
            Interval::NONNEGATIVE
        }
        _ => Interval::ALL,
    }
}
