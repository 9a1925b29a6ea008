//! Models as JSON: `lower`, `upper`, `sense`, `objective`, `constraints` of `lhs`, `op`, `rhs`, and perhaps
//! the indices of the `integer` variables.
//! An expression is a number, `["var", i]`, or an operator followed by its operands.

use std::f64::consts::LN_10;

use dcp::atoms::{abs, cos, exp, log, sin, sqrt};
use dcp::prelude::*;
use serde_json::Value;

use super::Instance;
use crate::Outcome;

pub fn parse(model: &Value) -> Outcome<Instance> {
    let (lower, upper) = (bounds(model, "lower", f64::NEG_INFINITY)?, bounds(model, "upper", f64::INFINITY)?);
    let integers: Option<Vec<usize>> = serde_json::from_value(model["integer"].clone())?;
    let (variables, x) = variables(&lower, &upper, &integers.unwrap_or_default())?;
    let objective = expression(&model["objective"], &x)?;
    let mut builder = match model["sense"].as_str() {
        Some("minimize") => Problem::builder().minimize(objective),
        Some("maximize") => Problem::builder().maximize(objective),
        _ => return Err("`sense` must be `minimize` or `maximize`".into()),
    };
    for constraint in list(model, "constraints")? {
        let lhs = expression(&constraint["lhs"], &x)?;
        let rhs = constraint["rhs"].as_f64().ok_or("`rhs` must be a number")?;
        builder = builder.subject_to(match constraint["op"].as_str() {
            Some("<=") => lhs.at_most(rhs),
            Some(">=") => lhs.at_least(rhs),
            Some("==") => lhs.equals(rhs),
            _ => return Err("`op` must be `<=`, `>=` or `==`".into()),
        });
    }
    Ok(Instance {
        problem: variables.iter().fold(builder, dcp::ProblemBuilder::variable).build()?,
        x: dcp::constant(x),
    })
}

/// The real variables and the whole ones, and the entry of them for each index.
fn variables(lower: &[f64], upper: &[f64], integers: &[usize]) -> Outcome<([Variable; 2], Vec<Expr>)> {
    if lower.len() != upper.len() || integers.iter().any(|&index| index >= lower.len()) {
        return Err("`lower`, `upper` and `integer` do not fit each other".into());
    }
    let (whole, real): (Vec<_>, Vec<_>) = (0..lower.len()).partition(|index| integers.contains(index));
    let bounded = |name: &str, indices: &[usize]| {
        let [lower, upper] =
            [lower, upper].map(|ends| indices.iter().map(|&index| ends[index]).collect::<Vec<_>>());
        Variable::new(name, [indices.len()]).with_bounds(lower, upper)
    };
    let (x, k) = (bounded("x", &real), bounded("k", &whole).integer());
    let entry = |index: usize| match whole.binary_search(&index) {
        Ok(position) => k.at(position),
        Err(before) => x.at(index - before),
    };
    let entries = (0..lower.len()).map(entry).collect();
    Ok(([x, k], entries))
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

fn expression(value: &Value, x: &[Expr]) -> Outcome<Expr> {
    if let Some(number) = value.as_f64() {
        return Ok(dcp::constant(number));
    }
    let malformed = || format!("`{value}` is not an expression");
    let Some([Value::String(operator), operands @ ..]) = value.as_array().map(Vec::as_slice) else {
        return Err(malformed().into());
    };
    if let ("var", [index]) = (operator.as_str(), operands) {
        let entry = index.as_u64().and_then(|index| x.get(usize::try_from(index).ok()?));
        return Ok(entry.ok_or_else(malformed)?.clone());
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
        ("sin", [a]) => sin(a),
        ("cos", [a]) => cos(a),
        ("abs", [a]) => abs(a),
        _ => return Err(malformed().into()),
    })
}
