//! The shortest path between two points that keeps clear of round obstacles.

mod support;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY};

fn main() -> support::Outcome {
    let steps = 50;
    let obstacles =
        [([2.5, 2.0], 1.3), ([4.0, 5.5], 1.6), ([7.5, 4.0], 1.4), ([7.0, 8.0], 1.5), ([1.2, 6.5], 0.9)];

    let m = problem! {
        var p[steps + 1, 2] in [0, 10], length;
        minimize length;
        subject to {
            p[0] == 0;
            p[steps] == 10;
            norm2(diff(p), axis = 1) <= length / steps;
            norm2(p - centre, axis = 1) >= radius for (centre, radius) in obstacles;
        }
    }?;
    let best = m.solve()?;
    println!("{best}\nthe straight line is {:.4} long", 200_f64.sqrt());

    let path = best.matrix(&m.p)?.rows().into_iter().map(|p| (p[0], p[1])).collect();
    picture::save(
        "path_planning.svg",
        &format!("A path of length {:.3}", best.objective()),
        Frame::Square(0.0..10.0),
        |chart| {
            obstacles.iter().try_for_each(|&([x, y], radius)| picture::disc(chart, (x, y), radius, GREY))?;
            picture::lines(chart, vec![("", BLUE, path)])
        },
    )
}
