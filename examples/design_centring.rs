//! The design with the most tolerance: the largest disc in a region with holes (Horst and Thoai,
//! section 3.3).

mod support;

use dcp::prelude::*;
use support::picture::{self, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let holes =
        [([2.0, 2.5], 1.2), ([7.0, 2.0], 1.5), ([5.0, 5.5], 0.8), ([2.0, 8.0], 1.0), ([8.5, 7.5], 1.1)];
    let m = problem! {
        var x[2], r >= 0;
        maximize r;
        subject to {
            r <= x <= 10 - r;
            norm2(x - centre) >= r + radius for (centre, radius) in holes;
        }
    }?;
    let best = m.solve_with(Global::new())?;
    println!("{best}");

    let design = best.vector(&m.x)?;
    picture::save(
        "design_centring.svg",
        "The design with the most tolerance",
        Frame::Square(0.0..10.0),
        |chart| {
            picture::rectangle(chart, 0.0..10.0, 0.0..10.0, GREY, 0.0)?;
            holes
                .into_iter()
                .try_for_each(|(centre, radius)| picture::disc(chart, centre.into(), radius, GREY))?;
            picture::disc(chart, (design[0], design[1]), best.objective(), ORANGE)
        },
    )
}
