//! The shortest schedule for seven jobs, each of which visits five machines in an order of its own.

mod support;

use dcp::ndarray::Array2;
use dcp::prelude::*;
use plotters::style::RGBColor;
use rand::RngExt;
use rand::seq::SliceRandom;
use support::picture::{self, BLUE, Frame, GREEN, GREY, ORANGE};

const JOBS: usize = 7;
const MACHINES: usize = 5;
const COLOURS: [RGBColor; JOBS] =
    [BLUE, ORANGE, GREEN, GREY, RGBColor(150, 70, 170), RGBColor(200, 170, 0), RGBColor(190, 30, 60)];

fn main() -> support::Outcome {
    let random = &mut support::seeded(1);
    let minutes = Array2::from_shape_simple_fn((JOBS, MACHINES), || f64::from(random.random_range(10..60)));
    let mut routes = [[0, 1, 2, 3, 4]; JOBS];
    routes.iter_mut().for_each(|route| route.shuffle(random));
    let horizon = minutes.sum();

    let m = problem! {
        var begin[JOBS, MACHINES]: integer >= 0, before[JOBS, JOBS, MACHINES]: boolean;
        let end = begin + minutes;
        minimize max(end);
        subject to {
            end[job, pair[0]] <= begin[job, pair[1]] for job in 0..JOBS, pair in routes[job].windows(2);
            end[i] <= begin[j] + horizon * (1 - before[i, j]) for i in 0..JOBS, j in 0..i;
            end[j] <= begin[i] + horizon * before[i, j] for i in 0..JOBS, j in 0..i;
        }
    }?;
    let best = m.solve()?;
    let (begin, end) = (best.matrix(&m.begin)?, best.matrix(&m.end)?);
    println!("{best}\nthe minute at which each job (row) begins on each machine:\n{begin}");

    let frame =
        Frame::Plot(("minute", 0.0..1.02 * best.objective()), ("machine", 0.4..MACHINES as f64 + 0.6));
    picture::save("job_shop.svg", "The shortest schedule, with a colour for each job", frame, |chart| {
        begin.indexed_iter().try_for_each(|((job, machine), &from)| {
            let row = machine as f64 + 1.0;
            picture::rectangle(chart, from..end[[job, machine]], row - 0.35..row + 0.35, COLOURS[job], 0.6)
        })
    })
}
