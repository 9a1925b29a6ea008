//! Sensitivities: tunes a weight for each coefficient of a lasso, by descent on the error at held-out points.

mod support;

use dcp::ndarray::Array1;
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let (n, random) = (30, &mut support::seeded(1));
    let truth = support::sparse_signal(n, 6, random);
    let [(a, b), (held_a, held_b), (fresh_a, fresh_b)] = [40, 200, 2000].map(|rows| {
        let inputs = support::gaussian((rows, n), random);
        let outputs = inputs.dot(&truth) + 0.5 * support::gaussian(rows, random);
        (inputs, outputs)
    });

    let mut weights = Array1::from_elem(n, 2.0);
    let m = problem! {
        var x[n];
        param weight = weights;
        let held_out = mean((held_a @ x - held_b)^2);
        let unseen = mean((fresh_a @ x - fresh_b)^2);
        minimize sum_squares(a @ x - b) + weight @ abs(x);
    }?;

    println!("step  held-out error  error on unseen points");
    let (mut held_out, mut unseen) = (Vec::new(), Vec::new());
    for step in 0..30 {
        let fit = m.with(&m.weight, &weights)?.solve()?;
        held_out.push(fit.scalar(&m.held_out)?);
        unseen.push(fit.scalar(&m.unseen)?);
        println!("{step:4} {:15.4} {:23.4}", held_out[step], unseen[step]);
        // One linear solve gives the slopes in all the weights. Steps in their logarithms keep them positive.
        let slopes = fit.sensitivity(&m.weight)?.reverse(&m.held_out, 1)?;
        weights
            .iter_mut()
            .zip(slopes)
            .for_each(|(weight, slope)| *weight *= (-20.0 * *weight * slope).clamp(-0.3, 0.3).exp());
    }

    let frame = Frame::Plot(
        ("step", 0.0..29.0),
        ("mean squared error", picture::span(held_out.iter().chain(&unseen).copied())),
    );
    let series = vec![
        ("held-out points", BLUE, picture::numbered(&held_out).collect()),
        ("unseen points", ORANGE, picture::numbered(&unseen).collect()),
    ];
    picture::save("tuning.svg", "Descent on the weights of a lasso", frame, |chart| {
        picture::lines(chart, series)
    })
}
