//! The determinant: of data by elimination, and otherwise as a polynomial.

use crate::graph::{Data, Expr, ToExpr, constant};

/// The polynomial has `n 2^(n - 1)` products.
const MAX_ORDER: usize = 8;

/// The determinant of a square matrix. Unless it is real data, its order is 8 at most.
#[track_caller]
pub fn det(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    let determinant = x.when_square("det", |order| match order {
        ..=MAX_ORDER => by_minors(&x, order),
        _ if !x.has_variables() && !x.is_complex() => x.derived("det", &[], by_elimination),
        _ => x.misfit(format!(
            "{} is past the limit of order {MAX_ORDER} for `det`; `log_det` takes a positive definite matrix of any order",
            x.with_shape()
        )),
    });
    determinant.called("det", [x])
}

/// Laplace's expansion, with one minor of the leading rows for each set of columns.
#[track_caller]
fn by_minors(x: &Expr, order: usize) -> Expr {
    let mut minors = vec![constant(1)];
    for columns in 1_usize..1 << order {
        let (row, mut minor) = (columns.count_ones() as usize - 1, constant(0));
        for (position, column) in (0..order).filter(|column| columns >> column & 1 == 1).enumerate() {
            let term = x.entry(row * order + column) * &minors[columns ^ 1 << column];
            minor = if (row + position) % 2 == 0 { minor + term } else { minor - term };
        }
        minors.push(minor);
    }
    minors.swap_remove((1 << order) - 1)
}

fn by_elimination(matrix: &Data, size: usize) -> Result<Data, &'static str> {
    let order = size.isqrt();
    if order > crate::graph::shape::MAX_ORDER {
        return Err("is too large for `det`");
    }
    let factors = faer::Mat::from_fn(order, order, |i, j| matrix.get(i * order + j)).partial_piv_lu();
    let pivots: Vec<f64> = factors.U().diagonal().column_vector().iter().copied().collect();
    let rows = factors.P().arrays().0;
    let inversions: usize = (0..order).map(|i| rows[..i].iter().filter(|&&row| row > rows[i]).count()).sum();
    let sign = if inversions.is_multiple_of(2) { 1.0 } else { -1.0 };
    // What follows a zero pivot is not a number.
    let value = if pivots.contains(&0.0) { 0.0 } else { sign * pivots.iter().product::<f64>() };
    if value.is_finite() { Ok(Data::Scalar(value)) } else { Err("has no finite determinant") }
}
