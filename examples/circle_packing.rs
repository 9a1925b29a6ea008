//! Packs equal circles in a square (Lipp and Boyd, section 5.2): 41 of them, from 100 starts.
//! `--full` makes the paper's 1,000 starts, and then packs 400 circles.

mod support;

use std::f64::consts::PI;
use std::time::Instant;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY};

fn main() -> support::Outcome {
    if support::full_size() {
        pack("circle_packing", 41, 79.273, Ccp::new().runs(1000))?;
        pack("circle_packing_400", 400, 86.28, Ccp::new().runs(10))
    } else {
        pack("circle_packing", 41, 79.273, Ccp::new().runs(100))
    }
}

/// `best_known` is the densest known packing, in percent of the square.
fn pack(name: &str, n: usize, best_known: f64, method: Ccp) -> support::Outcome {
    let started = Instant::now();
    let m = problem! {
        var c[n, 2], r >= 0;
        maximize r;
        subject to {
            inside: r <= c <= 10 - r;
            apart: norm2(c[i, ..] - c[j, ..]) >= 2 * r for i in 0..n, j in 0..i;
        }
    }?;
    let best = m.solve_with(method.seed(1).progress(true))?;

    // The square's area is 100, so the circles' area is their coverage in percent.
    let coverage = |radius: f64| n as f64 * PI * radius * radius;
    let (radius, centres) = (best.scalar(&m.r)?, best.matrix(&m.c)?);
    let coverages: Vec<_> = support::objectives(&best).into_iter().map(coverage).collect();
    let within = |share: f64| coverages.iter().filter(|&&found| found >= (1.0 - share) * best_known).count();
    println!("{best}\nbest coverage: {:.3}% (the best known is {best_known}%)", coverage(radius));
    println!(
        "runs within 1% of the best known: {}; within 3%: {}; in {:.1?}",
        within(0.01),
        within(0.03),
        started.elapsed()
    );

    let title = format!("{n} circles cover {:.3}% of the square", coverage(radius));
    picture::save(&format!("{name}.svg"), &title, Frame::Square(0.0..10.0), |chart| {
        picture::rectangle(chart, 0.0..10.0, 0.0..10.0, GREY, 0.0)?;
        centres
            .rows()
            .into_iter()
            .try_for_each(|centre| picture::disc(chart, (centre[0], centre[1]), radius, BLUE))
    })?;
    picture::histogram(
        &format!("{name}_runs.svg"),
        &format!("{n} circles"),
        "coverage, %",
        &coverages,
        &[("best known", best_known)],
    )
}
