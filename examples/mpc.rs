//! Model predictive control of a cart: plan ahead, apply the first input, and plan again.

mod support;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREEN, ORANGE};

fn main() -> support::Outcome {
    let (horizon, dt) = (25, 0.2);
    let (a, b) = ([[1.0, dt], [0.0, 1.0]], [dt * dt / 2.0, dt]);

    let m = problem! {
        var x[horizon + 1, 2], u[horizon] in [-1, 1];
        param state = [8, 0];
        minimize sum_squares(x[1.., 0]) + 0.5 * sum_squares(u);
        subject to {
            x[0] == state;
            x[t + 1] == a @ x[t] + b * u[t] for t in 0..horizon;
            speed_limit: abs(x[1.., 1]) <= 1.5;
        }
    }?;

    let mut state = dcp::ndarray::array![8.0, 0.0];
    let (mut positions, mut speeds, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
    for step in 0..50 {
        let plan = m.with(&m.state, &state)?.solve()?;
        let time = f64::from(step) * dt;
        positions.push((time, state[0]));
        speeds.push((time, state[1]));
        inputs.push((time, plan.scalar(m.u.at(0))?));
        state = plan.vector(m.x.at(1))?;
    }
    println!("position and speed after 10 s: {state:.4}");

    picture::save(
        "mpc.svg",
        "A cart is brought to rest at 0",
        Frame::Plot(("seconds", 0.0..10.0), ("", -2.0..8.5)),
        |chart| {
            picture::lines(
                chart,
                vec![("position", BLUE, positions), ("speed", GREEN, speeds), ("input", ORANGE, inputs)],
            )
        },
    )
}
