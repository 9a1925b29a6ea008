//! Models as JSON: `lower`, `upper`, `sense`, `objective`, and `constraints` of `lhs`, `op`, `rhs`.
//! An expression is a number, `["var", i]`, or an operator followed by its operands.

use std::f64::consts::LN_10;

use dcp::atoms::{abs, exp, log, sqrt};
use dcp::prelude::*;
use serde_json::Value;

use super::Instance;
use crate::Outcome;

pub fn parse(text: &str) -> Outcome<Instance> {
    let model: Value = serde_json::from_str(text)?;
    let (lower, upper) =
        (bounds(&model, "lower", f64::NEG_INFINITY)?, bounds(&model, "upper", f64::INFINITY)?);
    let x = Variable::new("x", [lower.len()]).with_bounds(lower, upper);
    let objective = expression(&model["objective"], &x)?;
    let mut builder = match model["sense"].as_str() {
        Some("minimize") => Problem::builder().minimize(objective),
        Some("maximize") => Problem::builder().maximize(objective),
        _ => return Err("`sense` must be `minimize` or `maximize`".into()),
    };
    let mut excesses = Vec::new();
    for constraint in list(&model, "constraints")? {
        let lhs = expression(&constraint["lhs"], &x)?;
        let rhs = constraint["rhs"].as_f64().ok_or("`rhs` must be a number")?;
        let (constraint, excess) = match constraint["op"].as_str() {
            Some("<=") => (lhs.at_most(rhs), &lhs - rhs),
            Some(">=") => (lhs.at_least(rhs), rhs - &lhs),
            Some("==") => (lhs.equals(rhs), abs(&lhs - rhs)),
            _ => return Err("`op` must be `<=`, `>=` or `==`".into()),
        };
        builder = builder.subject_to(constraint);
        excesses.push((excess, rhs));
    }
    Ok(Instance { problem: builder.variable(&x).build()?, x, excesses })
}

fn list<'a>(model: &'a Value, key: &str) -> Outcome<&'a Vec<Value>> {
    Ok(model[key].as_array().ok_or(format!("`{key}` must be a list"))?)
}

fn bounds(model: &Value, key: &str, none: f64) -> Outcome<Vec<f64>> {
    let bound = |value: &Value| if value.is_null() { Some(none) } else { value.as_f64() };
    Ok(list(model, key)?
        .iter()
        .map(bound)
        .collect::<Option<_>>()
        .ok_or(format!("`{key}` must hold numbers and nulls"))?)
}

fn expression(value: &Value, x: &Variable) -> Outcome<Expr> {
    if let Some(number) = value.as_f64() {
        return Ok(dcp::constant(number));
    }
    let malformed = || format!("`{value}` is not an expression");
    let Some([Value::String(operator), operands @ ..]) = value.as_array().map(Vec::as_slice) else {
        return Err(malformed().into());
    };
    if let ("var", [index]) = (operator.as_str(), operands) {
        return Ok(x.at(usize::try_from(index.as_u64().ok_or_else(malformed)?)?));
    }
    let operands = operands.iter().map(|operand| expression(operand, x)).collect::<Outcome<Vec<_>>>()?;
    Ok(match (operator.as_str(), &operands[..]) {
        ("+", terms) => terms.iter().sum(),
        ("neg", [a]) => -a,
        ("*", [a, b]) => a * b,
        ("/", [a, b]) => a / b,
        ("^", [a, b]) => a.pow(b),
        ("exp", [a]) => exp(a),
        ("log", [a]) => log(a),
        ("log10", [a]) => log(a) / LN_10,
        ("sqrt", [a]) => sqrt(a),
        ("abs", [a]) => abs(a),
        _ => return Err(malformed().into()),
    })
}
