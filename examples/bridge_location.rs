//! The shortest bridge from an island to the shore of a lake (Horst and Thoai, section 3.2).

mod support;

use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREEN, ORANGE};

fn main() -> support::Outcome {
    let (half_axes, corners) = ([5.0, 3.5], [[-2.5, -0.5], [0.5, -1.0], [3.0, 0.6], [-1.0, 1.2]]);
    let m = problem! {
        var share[4] >= 0, shore[2] in [-6, 6];
        let pier = share @ corners;
        minimize sum_squares(shore - pier);
        subject to {
            on_the_island: sum(share) == 1;
            off_the_lake: sum_squares(shore / half_axes) >= 1;
        }
    }?;
    let best = m.solve_with(Global::new())?;
    println!("{best}\nlength: {:.4}", best.objective().sqrt());

    let ends = [best.vector(&m.pier)?, best.vector(&m.shore)?].map(|end| (end[0], end[1]));
    picture::save("bridge_location.svg", "The shortest bridge", Frame::Square(-6.0..6.0), |chart| {
        let angles = (0..120).map(|step| f64::from(3 * step).to_radians());
        picture::shape(
            chart,
            angles.map(|angle| (half_axes[0] * angle.cos(), half_axes[1] * angle.sin())).collect(),
            BLUE,
            0.2,
        )?;
        picture::shape(chart, corners.map(<(f64, f64)>::from).to_vec(), GREEN, 0.6)?;
        picture::lines(chart, vec![("", ORANGE, ends.to_vec())])
    })
}
