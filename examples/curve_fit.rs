//! Fits a spectral line on a sloping background to 600 counts, with no bounds and no start.

mod support;

use dcp::ndarray::Array1;
use dcp::prelude::*;
use support::picture::{self, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let t = Array1::linspace(630.0_f64, 690.0, 600);
    let truth = t.mapv(|t| 900.0 * (-(t - 656.3).powi(2) / 18.0).exp() + 200.0 - 2.0 * (t - 660.0));
    let counts = truth + 25.0 * support::gaussian(600, &mut support::seeded(1));

    let m = problem! {
        var height, centre, width, level, slope;
        let curve = height * exp(-(t - centre)^2 / (2 * width^2)) + level + slope * (t - 660);
        minimize sum_squares(curve - counts);
    }?;
    let best = m.solve()?;
    println!("{best}");

    let (centre, fitted) = (best.scalar(&m.centre)?, best.vector(&m.curve)?);
    let frame =
        Frame::Plot(("wavelength, nm", 630.0..690.0), ("counts", picture::span(counts.iter().copied())));
    picture::save("curve_fit.svg", &format!("A line at {centre:.2} nm"), frame, |chart| {
        picture::dots(chart, t.iter().copied().zip(counts), GREY, 1)?;
        picture::lines(chart, vec![("", ORANGE, t.iter().copied().zip(fitted).collect())])
    })
}
