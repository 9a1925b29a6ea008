//! Known convex ways to write what the DCP rules refuse.

use super::facts::parts;
use super::offence::Offence;
use crate::atom::Kind;
use crate::graph::{Expr, Linear, Op};
use crate::math::{Curvature, Sign};

pub fn advice(offence: &Offence) -> Option<String> {
    let mut outward = offence.path.iter().rev().copied();
    let (node, parent) = (outward.next()?, outward.next());
    let is_within = |name: &str| parent.is_some_and(|parent| is_call(parent, name));
    let sign = |part: usize| offence.parts.get(part).map(|facts| facts.range.sign());
    let are_nonnegative = sign(0) == Some(Sign::Nonnegative) && sign(1) == Some(Sign::Nonnegative);
    let provided = if are_nonnegative { "" } else { "for nonnegative factors, " };
    Some(match (node.op(), node.args()) {
        _ if offence.needed == Curvature::Affine && offence.facts.curvature != Curvature::Unknown => {
            "if the objective pushes it the right way, an inequality in the place of the equality is convex, \
             and is tight at the optimum"
                .into()
        }
        _ if offence.facts.curvature != Curvature::Unknown => return None,
        (Op::Multiply, [a, b]) if is_within("sqrt") => {
            format!("{provided}`geo_mean([{a}, {b}])` is its root, and is concave")
        }
        (Op::Multiply, [a, b]) if is_within("log") => {
            format!("for positive factors, `log({a}) + log({b})` is concave")
        }
        (Op::Multiply, [a, b]) if is_within("inv_pos") || parent.is_some_and(is_reciprocal) => {
            format!("for positive factors, `inv_prod([{a}, {b}])` is its reciprocal, and is convex")
        }
        (Op::Multiply, [a, b] | [b, a]) if is_call(b, "exp") && b.args()[0].to_string() == a.to_string() => {
            format!("for `{a} >= 0`, `xexp({a})` is the same, and is convex")
        }
        (Op::Multiply, [a, b]) if offence.needed == Curvature::Concave => format!(
            "{provided}`geo_mean([{a}, {b}])` is its root, and is concave; if the product stands alone, maximise \
             or bound that instead"
        ),
        (Op::Divide, [a, b]) if is_within("log") => {
            format!(
                "for positive arguments, `rel_entr({a}, {b})` is `{}`, and is convex",
                a * crate::atoms::log(node)
            )
        }
        (Op::Divide, [_, b]) if is_reciprocal(node) && sign(1) == Some(Sign::Unknown) => {
            format!(
                "the quotient has a pole; give `{b}` a sign by bounds, or write `inv_pos({b})` if it is positive"
            )
        }
        (Op::Divide, [a, b]) if is_call(a, "sum_squares") || is_square(a) => {
            let base = parts(a).1.first()?.1;
            format!("for `{b} > 0`, `quad_over_lin({base}, {b})` is the same, and is convex")
        }
        (Op::Divide, [_, b]) if !is_reciprocal(node) => {
            format!("in a constraint, if `{b}` is positive, multiply both sides by it")
        }
        (Op::Atom(..), [inner]) if is_call(node, "log") => return sum_of_exponentials(inner),
        (Op::MatMul, _) if offence.needed == Curvature::Affine && node.dims().len() == 2 => {
            "by the Schur complement, `X.T @ X << Y` is `bmat([[Y, X.T], [X, I]]) >> 0`, which is convex"
                .into()
        }
        (Op::QuadForm, [_, matrix]) => {
            format!("`{matrix}` has eigenvalues of both signs; if it should be semidefinite, check the data")
        }
        (Op::Power | Op::Atom(..), [base, ..]) if sign(0) == Some(Sign::Unknown) && is_signless(node) => {
            format!(
                "`{base}` may have either sign; bounds that fix its sign may be enough, or `pos({base})` if only its positive part counts"
            )
        }
        _ => return None,
    })
}

fn sum_of_exponentials(sum: &Expr) -> Option<String> {
    let terms: Vec<_> = parts(sum).1;
    let exponent = |&(is_subtracted, term): &(bool, &Expr)| match term.numbers() {
        _ if is_subtracted => None,
        Ok(number) => (term.size() == 1 && number.get(0) == 1.0).then(|| "0".to_string()),
        Err(_) => is_call(term, "exp").then(|| term.args()[0].to_string()),
    };
    let exponents: Vec<_> = terms.iter().map(exponent).collect::<Option<_>>()?;
    let same = match (sum.op(), &exponents[..]) {
        (Op::Linear(Linear::Sum(_)), [only]) => format!("log_sum_exp({only})"),
        (Op::Linear(Linear::Add), [zero, other] | [other, zero]) if zero == "0" => {
            format!("logistic({other})")
        }
        (Op::Linear(Linear::Add), _) => format!("log_sum_exp([{}])", exponents.join(", ")),
        _ => return None,
    };
    Some(format!("`{same}` is the same, and is convex"))
}

fn is_call(node: &Expr, name: &str) -> bool {
    match node.op() {
        Op::Atom(atom, _) => atom.name() == name,
        Op::Call(own, _) => *own == name,
        _ => false,
    }
}

fn is_reciprocal(node: &Expr) -> bool {
    matches!(node.op(), Op::Divide) && !node.args()[0].has_variables()
}

fn is_square(node: &Expr) -> bool {
    let is_two =
        |exponent: &Expr| exponent.size() == 1 && exponent.numbers().is_ok_and(|number| number.get(0) == 2.0);
    is_call(node, "square") || matches!(node.op(), Op::Power) && is_two(&node.args()[1])
}

/// Whether the curvature or the trend of the function turns on the sign of its argument.
fn is_signless(node: &Expr) -> bool {
    match node.op() {
        Op::Atom(atom, _) => matches!(atom.kind(), Kind::Square | Kind::Abs | Kind::Norm2),
        _ => node.args()[1].numbers().is_ok_and(|exponent| exponent.position(|p| p.fract() != 0.0).is_none()),
    }
}
