//! A quasiconvex program: the ratio of two cubics that is nearest to a softened kink, in the worst case.

mod support;

use dcp::ndarray::{Array1, Array2, Axis};
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let t = Array1::<f64>::linspace(-1.0, 1.0, 401);
    let y = t.mapv(|t| (t - 0.2).hypot(0.1));
    let powers = Array2::from_shape_fn((t.len(), 7), |(i, k)| t[i].powi(k as i32));
    let (above, below) = (powers.select(Axis(1), &[0, 1, 2, 3]), powers.select(Axis(1), &[1, 2, 3]));

    let rational = problem! {
        var p[4], q[3];
        let error = above @ p / (1 + below @ q) - y;
        minimize norm_inf(error);
        subject to { 1 + below @ q >= 0.01; }
    }?;
    let polynomial = problem! { var p[7]; let error = powers @ p - y; minimize norm_inf(error); }?;
    let (best, plain) = (rational.solve()?, polynomial.solve()?);
    println!(
        "A {}\n{best}\nA polynomial with as many coefficients is off by {:.6}.",
        rational.class(),
        plain.objective()
    );

    let curve = |error: Array1<f64>| t.iter().copied().zip(error).collect();
    let series = vec![
        ("ratio of cubics", BLUE, curve(best.vector(&rational.error)?)),
        ("polynomial of degree 6", ORANGE, curve(plain.vector(&polynomial.error)?)),
    ];
    let frame = Frame::Plot(("t", -1.0..1.0), ("error", -1.1 * plain.objective()..1.6 * plain.objective()));
    picture::save("rational_fit.svg", "The errors of two fits with seven coefficients", frame, |chart| {
        picture::lines(chart, series)
    })
}
