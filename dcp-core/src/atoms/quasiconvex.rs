//! Functions that are not convex, and whose sublevel sets are.

use dcp_solver::dense::{cholesky, eigen};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par};

use super::primitives::NORM2;
use super::{abs, concatenate, inv_pos, lambda_max, lambda_min, max, sign};
use crate::atom::{Algebra, Atom, AtomRef, Layout};
use crate::graph::{Expr, ToExpr, constant};
use crate::math::triangle::{self, Triangle};
use crate::math::{Curvature, Interval};

/// The largest eigenvalue of a positive definite matrix over its smallest.
#[track_caller]
pub fn condition_number(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.when_square("condition_number", |_| lambda_max(&x) * inv_pos(lambda_min(&x)))
        .called("condition_number", [x])
}

/// The distance from `x` to the point `a` over that to `b`. Its sublevel sets are convex up to 1.
#[track_caller]
pub fn dist_ratio(x: impl ToExpr, a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (x, a, b) = (x.to_expr(), a.to_expr(), b.to_expr());
    (super::unary(NORM2, &x - &a) / super::unary(NORM2, &x - &b)).called("dist_ratio", [x, a, b])
}

/// The position of the last entry of a vector that is not 0, counted from 1; 0 if there is none.
#[track_caller]
pub fn length(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    match *x.dims() {
        [0] => constant(0),
        [count] => max(abs(sign(&x)) * (1..=count).collect::<Vec<_>>()),
        _ => x.misfit(format!("`length` takes a vector, not {}", x.with_shape())),
    }
    .called("length", [x])
}

/// The largest `t` with `A v = t B v` for some `v`, where `A` is symmetric and `B` positive definite.
#[track_caller]
pub fn gen_lambda_max(a: impl ToExpr, b: impl ToExpr) -> Expr {
    let (a, b) = (a.to_expr(), b.to_expr());
    let largest = |_| match a.dims() == b.dims() || b.error().is_some() {
        true => a.unless_keys_agree(&b).unwrap_or_else(|| {
            let real = |x: &Expr| if a.is_complex() || b.is_complex() { x.real_form() } else { x.clone() };
            super::unary(
                AtomRef::Static(&Pencil),
                concatenate([&a, &b].map(|x| real(x).symmetric_triangle())),
            )
        }),
        false => {
            a.misfit(format!("{} and {} do not fit in `gen_lambda_max`", a.with_shape(), b.with_shape()))
        }
    };
    a.when_square("gen_lambda_max", largest).called("gen_lambda_max", [a, b])
}

/// Of the upper triangles of `A` and `B`, one after the other.
struct Pencil;

/// The eigenvalue, and its vector with `v'B v = 1`.
fn largest_pair(args: &[f64]) -> Option<(f64, Vec<f64>)> {
    let (a, b) = args.split_at(args.len() / 2);
    let n = Triangle(a).order();
    let [mut reduced, b] = [a, b].map(|own| Mat::from_fn(n, n, |i, j| *Triangle(own).at(i, j)));
    let factor = cholesky(b).filter(|_| args.iter().all(|arg| arg.is_finite()))?;
    solve_lower_triangular_in_place(factor.as_ref(), reduced.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factor.as_ref(), reduced.transpose_mut(), Par::Seq);
    let mut spectrum = eigen(reduced.as_ref())?;
    solve_upper_triangular_in_place(factor.transpose(), spectrum.vectors.as_mut(), Par::Seq);
    Some((spectrum.values[n - 1], spectrum.vectors.col_as_slice(n - 1).to_vec()))
}

impl Atom for Pencil {
    fn name(&self) -> &str {
        "gen_lambda_max"
    }

    fn layout(&self) -> Layout {
        Layout::Reduction { scalars: 0, allows_empty: false }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    fn value(&self, args: &[f64]) -> f64 {
        largest_pair(args).map_or(f64::NAN, |pair| pair.0)
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let Some((value, v)) = largest_pair(args) else { return slopes.fill(f64::NAN) };
        let (of_a, of_b) = slopes.split_at_mut(args.len() / 2);
        for ((i, j), (of_a, of_b)) in triangle::indices(v.len()).zip(of_a.iter_mut().zip(of_b)) {
            *of_a = if i == j { 1.0 } else { 2.0 } * v[i] * v[j];
            *of_b = -value * *of_a;
        }
    }

    fn is_smooth(&self, _: &[Interval]) -> bool {
        false
    }

    fn algebra(&self) -> Algebra {
        Algebra::Pencil
    }
}
