//! Convex models as JSON matrices, each `[[height, width], rows, columns, values]`.

use dcp::prelude::*;
use dcp::sprs::TriMat;
use serde_json::Value;

use super::Instance;
use crate::Outcome;

/// Minimise `x'Px / 2 + q'x + r` with `Ex = f` and `Gx <= h`.
#[allow(non_snake_case)]
pub fn quadratic(model: &Value) -> Outcome<Instance> {
    let (P, E, G) = (matrix(&model["P"])?, matrix(&model["E"])?, matrix(&model["G"])?);
    let (q, f, h) = (vector(&model["q"])?, vector(&model["f"])?, vector(&model["h"])?);
    let r = model["r"].as_f64().ok_or("`r` must be a number")?;
    let m = problem! {
        var x[q.len()];
        minimize quad_form(x, P) / 2 + q @ x + r;
        subject to { E @ x == f; G @ x <= h; }
    }?;
    Ok(Instance { x: dcp::constant(&m.x), problem: m.into() })
}

/// Minimise `c'x` where, for each of `blocks`, `Fx - F0` is a positive semidefinite matrix of that `order`,
/// row by row, or for a negative order a nonnegative vector.
pub fn semidefinite(model: &Value) -> Outcome<Instance> {
    let c = vector(&model["c"])?;
    let x = Variable::new("x", [c.len()]);
    let mut builder = Problem::builder().variable(&x).minimize(expr! { c @ x });
    for block in model["blocks"].as_array().ok_or("`blocks` must be a list")? {
        let side = dcp::constant(matrix(&block["F"])?).matmul(&x) - vector(&block["F0"])?;
        let order = block["order"].as_i64().ok_or("`order` must be a whole number")?;
        builder = builder.subject_to(match usize::try_from(order) {
            Ok(order) => side.reshape([order, order]).psd_at_least(0),
            Err(_) => side.at_least(0),
        });
    }
    Ok(Instance { problem: builder.build()?, x: dcp::constant(x) })
}

fn vector(value: &Value) -> Outcome<Vec<f64>> {
    Ok(serde_json::from_value(value.clone())?)
}

fn matrix(value: &Value) -> Outcome<TriMat<f64>> {
    let (shape, rows, columns, values): ((usize, usize), Vec<usize>, Vec<usize>, Vec<f64>) =
        serde_json::from_value(value.clone())?;
    let fits = rows.iter().all(|&row| row < shape.0) && columns.iter().all(|&column| column < shape.1);
    if !fits || rows.len() != values.len() || columns.len() != values.len() {
        return Err(format!("the entries of a matrix do not fit its shape {shape:?}").into());
    }
    Ok(TriMat::from_triplets(shape, rows, columns, values))
}
