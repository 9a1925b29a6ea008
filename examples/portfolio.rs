//! Trades risk against return for a range of risk aversions, and prices the limits on holdings.

mod support;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, ORANGE};

fn main() -> support::Outcome {
    let (n, random) = (12, &mut support::seeded(1));
    let returns = support::gaussian(n, random).mapv(|z| 0.08 + 0.03 * z);
    let exposures = 0.05 * support::gaussian((n, n), random);
    let covariance = exposures.t().dot(&exposures);

    let m = problem! {
        var w[n] >= 0;
        param aversion = 1;
        let gain = returns @ w;
        let variance = quad_form(w, covariance);
        maximize gain - aversion * variance;
        subject to {
            budget: sum(w) == 1;
            cap: w <= 0.3;
        }
    }?;

    println!("aversion  return    risk  worth of budget  worth of all caps");
    let mut frontier = Vec::new();
    for step in -4..=10 {
        let aversion = 1.6_f64.powi(step);
        let best = m.with(&m.aversion, aversion)?.solve()?;
        let (gain, risk) = (best.scalar(&m.gain)?, best.scalar(&m.variance)?.sqrt());
        let (budget, caps) = (best.shadow_price(&m.budget)?.sum(), best.shadow_price(&m.cap)?.sum());
        println!("{aversion:8.2} {gain:7.4} {risk:7.4} {budget:16.4} {caps:18.4}");
        frontier.push((risk, gain));
    }

    let assets: Vec<_> = (0..n).map(|i| (covariance[[i, i]].sqrt(), returns[i])).collect();
    let frame = Frame::Plot(("risk", 0.0..0.25), ("return", picture::span(returns.iter().copied())));
    picture::save("portfolio.svg", "The efficient frontier, and the single assets", frame, |chart| {
        picture::dots(chart, assets, ORANGE, 4)?;
        picture::lines(chart, vec![("", BLUE, frontier)])
    })
}
