//! Of the production plans that trade profit against jobs without waste, the one nearest to today's
//! (Horst and Thoai, section 3.6, by the method of Muu).

mod support;

use dcp::EfficientSet;
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let needs = [[2.0, 1.0, 3.0, 1.0], [1.0, 3.0, 1.0, 2.0], [1.0, 1.0, 2.0, 3.0]];
    let (stock, today) = ([24.0, 24.0, 22.0], [2.0, 3.0, 1.0, 3.0]);
    let (profit, jobs) = ([5.0, 1.0, 6.0, -1.0], [-0.5, 4.0, 1.0, 5.0]);
    let m = problem! {
        var x[4] in [0, 7];
        let criteria = [profit @ x, jobs @ x];
        minimize sum_squares(x - today);
        subject to { limits: needs @ x <= stock; }
    }?;
    let best = m.solve_with(EfficientSet::maximizing(&m.criteria))?;
    println!("{best}\nprofit and jobs: {:.3}", best.vector(&m.criteria)?);

    // The outline of all that can be reached, by maximising in each direction.
    let (mut outline, mut front) = (Vec::new(), Vec::new());
    for degrees in (1..360).step_by(2) {
        let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
        let corner = problem! { maximize [cosine, sine] @ m.criteria; subject to { m.limits; } }?
            .solve()?
            .vector(&m.criteria)?;
        outline.push((corner[0], corner[1]));
        front.extend((degrees < 90).then_some((corner[0], corner[1])));
    }
    let [now, chosen] =
        [dcp::Point::new(&m).with(&m.x, today)?.vector(&m.criteria)?, best.vector(&m.criteria)?]
            .map(|levels| (levels[0], levels[1]));
    let frame = Frame::Plot(
        ("profit", picture::span(outline.iter().map(|corner| corner.0))),
        ("jobs", picture::span(outline.iter().map(|corner| corner.1))),
    );
    picture::save("efficient_set.svg", "The efficient plan nearest to today's", frame, |chart| {
        picture::shape(chart, outline, GREY, 0.15)?;
        picture::dots(chart, [now], GREY, 5)?;
        picture::dots(chart, [chosen], ORANGE, 6)?;
        picture::lines(
            chart,
            vec![("the front", BLUE, front), ("from today's plan", ORANGE, vec![now, chosen])],
        )
    })
}
