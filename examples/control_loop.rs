//! Plans the way of a unicycle around a disc, and plans again at every step while a wind pushes it aside.

mod support;

use std::time::Instant;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let (n, dt) = (60, 0.1);
    let m = problem! {
        var x[n + 1], y[n + 1], heading[n + 1], speed[n] in [0, 1.5], turn[n] in [-1, 1], overlap >= 0;
        param here = [0.0, 0.0, 0.0];
        minimize sum_squares(x - 6) + sum_squares(y) + sum_squares(speed) + sum_squares(turn) + 1000 * overlap;
        subject to {
            [x[0], y[0], heading[0]] == here;
            diff(x) == dt * speed * cos(heading[..n]);
            diff(y) == dt * speed * sin(heading[..n]);
            diff(heading) == dt * turn;
            // The wind may push it into the margin of 0.2, so that has a price and is no wall.
            (x - 3)^2 + (y + 0.2)^2 >= 1.2^2 - overlap;
        }
    }?;
    let mut plan = m.solve()?;
    let first = plan.vector(&m.x)?.into_iter().zip(plan.vector(&m.y)?).collect();

    let (mut driven, mut iterations, started) = (vec![(0.0, 0.0)], 0, Instant::now());
    for _ in 0..n {
        let here = [plan.vector(&m.x)?[1], plan.vector(&m.y)?[1] + 0.15 * dt, plan.vector(&m.heading)?[1]];
        plan = m.with(&m.here, here)?.solve_with(Auto::new().warm_start(&plan))?;
        driven.push((here[0], here[1]));
        iterations += plan.runs()[0].history().len();
    }
    println!("each of {n} plans took {:.1?} and {} iterations", started.elapsed() / n as u32, iterations / n);

    picture::save("control_loop.svg", "A unicycle in a side wind", Frame::Square(-2.0..7.0), |chart| {
        picture::disc(chart, (3.0, -0.2), 1.0, GREY)?;
        picture::lines(chart, vec![("the first plan", BLUE, first), ("driven", ORANGE, driven)])
    })
}
