//! Separates two clouds of points by the line of greatest likelihood.

mod support;

use dcp::ndarray::Array1;
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let count = 200;
    let labels = Array1::from_shape_fn(count, |i| if i % 2 == 0 { 1.0 } else { -1.0 });
    let mut points = support::gaussian((count, 2), &mut support::seeded(1));
    points.indexed_iter_mut().for_each(|((i, axis), entry)| *entry += labels[i] * [1.2, 0.7][axis]);

    let m = problem! {
        var w[2], offset;
        let margins = labels * (points @ w + offset);
        minimize mean(logistic(-margins)) + 0.01 * sum_squares(w);
    }?;
    let best = m.solve()?;

    let right = best.vector(&m.margins)?.iter().filter(|&&margin| margin > 0.0).count();
    println!("{best}\non the right side: {right} of {count}");
    let (w, offset) = (best.vector(&m.w)?, best.scalar(&m.offset)?);
    picture::save("logistic_regression.svg", "The line of even odds", Frame::Square(-5.0..5.0), |chart| {
        for (first, colour) in [(0, BLUE), (1, ORANGE)] {
            picture::dots(
                chart,
                (first..count).step_by(2).map(|i| (points[[i, 0]], points[[i, 1]])),
                colour,
                3,
            )?;
        }
        picture::lines(
            chart,
            vec![("", GREY, [-5.0, 5.0].map(|y| (-(offset + w[1] * y) / w[0], y)).to_vec())],
        )
    })
}
