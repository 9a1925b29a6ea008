//! Packs 41 equal circles in a square (Lipp and Boyd, section 5.2).

mod support;

use std::f64::consts::PI;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY};

/// The densest known packing of 41 circles, in percent of the square.
const BEST_KNOWN: f64 = 79.273;

fn main() -> support::Outcome {
    let n = 41;
    let m = problem! {
        var c[n, 2], r >= 0;
        maximize r;
        subject to {
            inside: r <= c <= 10 - r;
            apart: norm2(c[i, ..] - c[j, ..]) >= 2 * r for i in 0..n, j in 0..i;
        }
    }?;
    let runs = if support::full_size() { 1000 } else { 100 };
    let best = m.solve_with(Ccp::new().runs(runs).seed(1).progress(true))?;

    // The square's area is 100, so the circles' area is their coverage in percent.
    let coverage = |radius: f64| n as f64 * PI * radius * radius;
    let radius = best.scalar(&m.r)?;
    let close =
        best.runs().iter().filter_map(|run| run.objective()).filter(|&r| coverage(r) >= 0.99 * BEST_KNOWN);
    println!("{best}");
    println!("best coverage: {:.3}% (the best known is {BEST_KNOWN}%)", coverage(radius));
    println!("runs within 1% of the best known: {} of {runs}", close.count());

    let centres = best.matrix(&m.c)?;
    let title = format!("{n} circles cover {:.3}% of the square", coverage(radius));
    picture::save("circle_packing.svg", &title, Frame::Square(0.0..10.0), |chart| {
        picture::rectangle(chart, 0.0..10.0, 0.0..10.0, GREY, 0.0)?;
        centres
            .rows()
            .into_iter()
            .try_for_each(|centre| picture::disc(chart, (centre[0], centre[1]), radius, BLUE))
    })
}
