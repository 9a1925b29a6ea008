//! A geometric program: the least transmitter power that gives each of eight links a signal-to-interference ratio.

mod support;

use dcp::ndarray::Array2;
use dcp::prelude::*;
use rand::RngExt;
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let (n, random) = (8, &mut support::seeded(1));
    // In watts, with path losses of 60 dB on a link and 75 to 90 dB between links.
    let (own_gain, noise) = (1e-6, 1e-9);
    let cross_gain = Array2::from_shape_fn((n, n), |(i, j)| {
        f64::from(i != j) * 10_f64.powf(-random.random_range(7.5..9.0))
    });

    let m = problem! {
        var power[n] in [1e-6, 5];
        param budget = 1.0;
        let ratio = own_gain * power / (noise + cross_gain @ power);
        maximize min(ratio);
        subject to { total: sum(power) <= budget; }
    }?;
    println!("{}\n", m.explain()?.to_string().lines().next().unwrap_or_default());

    println!("budget (W)  worst ratio  gain for one more watt");
    let (mut best_ratios, mut even_ratios) = (Vec::new(), Vec::new());
    for step in -12..=4 {
        let budget = 10_f64.powf(f64::from(step) / 4.0);
        let problem = m.with(&m.budget, budget)?;
        let best = problem.solve()?;
        println!("{budget:10.4} {:12.4} {:23.4}", best.objective(), best.shadow_price(&m.total)?.sum());
        let even = dcp::Point::new(&problem).with(&m.power, budget / n as f64)?;
        best_ratios.push((budget.log10(), best.objective()));
        even_ratios.push((budget.log10(), even.objective()));
    }

    let frame = Frame::Plot(("log10 of the budget in watts", -3.0..1.0), ("worst ratio", 0.0..21.0));
    picture::save("power_control.svg", "The worst link's signal-to-interference ratio", frame, |chart| {
        picture::lines(
            chart,
            vec![("optimal powers", BLUE, best_ratios), ("equal powers", ORANGE, even_ratios)],
        )
    })
}
