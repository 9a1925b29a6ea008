//! The smallest ellipse around some points: a semidefinite program. Needs `--features sdp`.

mod support;

use std::f64::consts::{PI, TAU};

use dcp::ndarray::array;
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let count = 40;
    let points = support::gaussian((count, 2), &mut support::seeded(1)).dot(&array![[1.2, 0.6], [0.0, 0.6]]);

    // The ellipse is the set where `norm2(A @ p + b) <= 1`, and its area is π / det(A).
    let m = problem! {
        var A[2, 2]: psd, b[2];
        maximize log_det(A);
        subject to { inside: norm2(A @ points[i] + b) <= 1 for i in 0..count; }
    }?;
    let best = m.solve()?;

    let touching = best.dual(&m.inside)?.iter().filter(|&&dual| dual > 1e-4).count();
    println!("area {:.4}, touching {touching} points", PI / best.objective().exp());
    let (a, b) = (best.matrix(&m.A)?, best.vector(&m.b)?);
    let inverse = array![[a[[1, 1]], -a[[0, 1]]], [-a[[0, 1]], a[[0, 0]]]] / best.objective().exp();
    let edge = (0..90)
        .map(|k| TAU * f64::from(k) / 90.0)
        .map(|angle| inverse.dot(&(array![angle.cos(), angle.sin()] - &b)));
    picture::save(
        "enclosing_ellipse.svg",
        "The smallest enclosing ellipse",
        Frame::Square(-4.5..4.5),
        |chart| {
            picture::shape(chart, edge.map(|p| (p[0], p[1])).collect(), BLUE, 0.2)?;
            picture::dots(chart, points.rows().into_iter().map(|p| (p[0], p[1])), ORANGE, 3)
        },
    )
}
