//! Reads a model of scripts/random_models.py.

use dcp::atoms as a;
use dcp::prelude::*;
use serde_json::Value;

use crate::Outcome;

const LENGTH: usize = 4;

pub struct Model {
    pub problem: Problem,
    pub variables: [Variable; 2],
    /// 1 to minimise, -1 to maximise.
    pub sign: f64,
    pub objective: Expr,
    /// Each constraint, with the expression that its dual multiplies in the Lagrangian.
    pub constraints: Vec<(Constraint, Expr)>,
}

impl Model {
    pub fn new(line: &Value) -> Outcome<Self> {
        let least = if line["kind"] == "geometric" { 0.0 } else { f64::NEG_INFINITY };
        let variables = ["x", "y"].map(|name| Variable::new(name, [LENGTH]).with_lower(least));
        let sign = line["sign"].as_f64().ok_or("no `sign`")?;
        let objective = expression(&line["objective"], &variables)?;
        let mut constraints = Vec::new();
        for constraint in line["constraints"].as_array().ok_or("no `constraints`")? {
            let (lhs, rhs) =
                (expression(&constraint[1], &variables)?, expression(&constraint[2], &variables)?);
            constraints.push(match constraint[0].as_str() {
                Some("<=") => (lhs.at_most(&rhs), lhs - rhs),
                Some("==") => (lhs.equals(&rhs), lhs - rhs),
                Some(">=") => (lhs.at_least(&rhs), rhs - lhs),
                Some(">>") => (lhs.psd_at_least(&rhs), rhs - lhs),
                _ => return Err(format!("`{constraint}` is not a constraint").into()),
            });
        }
        let builder = Problem::builder()
            .variable(&variables[0])
            .variable(&variables[1])
            .subject_to_all(constraints.iter().map(|pair| &pair.0));
        let problem =
            if sign > 0.0 { builder.minimize(&objective) } else { builder.maximize(&objective) }.build()?;
        Ok(Self { problem, variables, sign, objective, constraints })
    }
}

fn data(value: &Value) -> Outcome<Expr> {
    match value.as_array() {
        Some(rows) => Ok(a::stack(rows.iter().map(data).collect::<Outcome<Vec<_>>>()?)),
        None => Ok(dcp::constant(value.as_f64().ok_or(format!("`{value}` is not a number"))?)),
    }
}

fn expression(tree: &Value, variables: &[Variable]) -> Outcome<Expr> {
    let Some([Value::String(name), operands @ ..]) = tree.as_array().map(Vec::as_slice) else {
        return data(tree);
    };
    match name.as_str() {
        "data" => return data(&tree[1]),
        "variable" => {
            return Ok(dcp::constant(
                tree[1].as_u64().and_then(|k| variables.get(k as usize)).ok_or("no such variable")?,
            ));
        }
        _ => {}
    }
    let operands =
        operands.iter().map(|operand| expression(operand, variables)).collect::<Outcome<Vec<_>>>()?;
    macro_rules! calls {
        ([$($unary:ident)*] [$($binary:ident)*]) => {
            match (name.as_str(), &operands[..]) {
                ("add", [x, y]) => x + y,
                ("divide", [x, y]) => x / y,
                ("reshape", [x]) => x.reshape([LENGTH, LENGTH]),
                $((stringify!($unary), [x]) => expr! { $unary(x) },)*
                $((stringify!($binary), [x, y]) => expr! { $binary(x, y) },)*
                _ => return Err(format!("`{name}` with {} operands is unknown", operands.len()).into()),
            }
        };
    }
    Ok(calls!(
        [abs pos neg square sqrt exp log log1p entr inv_pos logistic xexp cumsum cummax sum mean max min norm1 norm2
         norm_inf sum_squares log_sum_exp geo_mean harmonic_mean ptp std var tv lambda_max lambda_min log_det tr_inv
         sigma_max norm_nuc prod one_minus_pos pf_eigenvalue]
        [matmul multiply maximum minimum kl_div rel_entr power huber pnorm sum_largest sum_smallest cvar quad_over_lin
         diff_pos]
    ))
}
