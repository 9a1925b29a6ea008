//! The cheapest dispatch of an AC grid of 30 buses, in polar form, and the price of power at each bus.

mod support;

use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;
use rand::RngExt;
use support::picture::{self, BLUE, Frame, GREY, ORANGE};

const BUSES: usize = 30;

#[allow(non_snake_case)]
fn main() -> support::Outcome {
    // A ring with five chords, and a plant at every fifth bus. Powers are in units of 100 MW.
    let ring = (0..BUSES).map(|bus| (bus, (bus + 1) % BUSES));
    let ends: Vec<_> = ring.chain((0..5).map(|k| (6 * k + 1, (6 * k + 9) % BUSES))).collect();
    let From = Array2::from_shape_fn((ends.len(), BUSES), |(line, bus)| f64::from(ends[line].0 == bus));
    let To = Array2::from_shape_fn((ends.len(), BUSES), |(line, bus)| f64::from(ends[line].1 == bus));
    let Plants = Array2::from_shape_fn((BUSES, 6), |(bus, plant)| f64::from(bus == 5 * plant));
    let random = &mut support::seeded(1);
    let load = Array1::from_shape_simple_fn(BUSES, || random.random_range(0.03..0.14));
    let (g, b, limit) = (2.0, -8.0, 0.3);
    let dollars = [1200, 3800, 2000, 3300, 1500, 2900];

    let m = problem! {
        var v[BUSES] in [0.94, 1.06], angle[BUSES], p[6] in [0, 1], q[6] in [-0.5, 0.5];
        let c = (From @ v) * (To @ v) * cos(From @ angle - To @ angle);
        let s = (From @ v) * (To @ v) * sin(From @ angle - To @ angle);
        let real = g * ((From @ v)^2 - c) - b * s;
        let reactive = -b * ((From @ v)^2 - c) - g * s;
        minimize dollars @ p + 400 * sum_squares(p);
        subject to {
            angle[0] == 0;
            balance: Plants @ p - From.T @ real - To.T @ (g * ((To @ v)^2 - c) + b * s) == load;
            Plants @ q - From.T @ reactive - To.T @ (-b * ((To @ v)^2 - c) + g * s) == 0.3 * load;
            real^2 + reactive^2 <= limit^2;
        }
    }?;
    let best = m.solve()?;
    let prices = best.shadow_price(&m.balance)? / 100.0;
    println!("{best}\nprices in $/MWh: {prices:.1}");

    let flows = best.vector(&expr! { sqrt(m.real^2 + m.reactive^2) })?;
    let place = |bus: usize| (bus as f64 * std::f64::consts::TAU / BUSES as f64).sin_cos();
    picture::save(
        "power_flow.svg",
        "Full lines (orange) set the prices (discs) apart",
        Frame::Square(-1.2..1.2),
        |chart| {
            let colour = |flow: f64| if flow > 0.999 * limit { ORANGE } else { GREY };
            let lines = ends
                .iter()
                .zip(flows)
                .map(|(&(from, to), flow)| ("", colour(flow), vec![place(from), place(to)]));
            picture::lines(chart, lines.collect())?;
            prices
                .iter()
                .enumerate()
                .try_for_each(|(bus, price)| picture::disc(chart, place(bus), 0.002 * price, BLUE))
        },
    )
}
