//! The curves of a run, the histogram over runs, and the two bounds of a search.

use dcp_core::{Bracket, Iteration, Run, Solution};
use plotters::style::{Color, RGBColor};

use super::canvas::{Axis, BLUE, Canvas, Line, Mark, ORANGE, Ticks};
use super::{Plot, shown_run};

const SIZE: (u32, u32) = (480, 320);
const BINS: usize = 24;
/// A smaller violation is drawn as this one.
const LEAST_VIOLATION: f64 = 1e-12;

pub fn curves(solution: &Solution) -> Vec<Plot> {
    let mut plots = Vec::new();
    if let Some(search) = solution.search() {
        let series = |value: fn(&Bracket) -> Option<f64>| {
            search.history().iter().filter_map(|step| Some((step.nodes as f64, value(step)?))).collect()
        };
        let series = vec![
            ("best point", BLUE, series(|step| step.objective)),
            ("bound", ORANGE, series(|step| Some(step.bound))),
        ];
        plots.push(lines("The two bounds close", "nodes", "objective", Ticks::Reals, series));
    }
    if let Some(run) = shown_run(solution).filter(|run| !run.history().is_empty()) {
        let mut draw = |title: &str, label: &str, ticks, value: fn(&Iteration) -> f64| {
            let line: Line = (1..).map(f64::from).zip(run.history().iter().map(value)).collect();
            plots.push(lines(title, "iteration", label, ticks, vec![("", BLUE, line)]));
        };
        draw("Objective", "objective", Ticks::Reals, |step| step.objective);
        if run.history().iter().any(|step| step.penalty > 0.0 || step.violation > 0.0) {
            draw("Violation", "share of the constraint's scale", Ticks::PowersOfTen, |step| {
                step.violation.max(LEAST_VIOLATION).log10()
            });
        }
        if run.history().iter().any(|step| step.penalty > 0.0) {
            draw("Penalty", "largest price of a slack", Ticks::Reals, |step| step.penalty);
        }
    }
    let objectives: Vec<_> = solution.runs().iter().filter_map(Run::objective).collect();
    plots.extend((objectives.len() > 1).then(|| histogram(&objectives)));
    plots
}

fn lines(title: &str, x: &str, y: &str, ticks: Ticks, series: Vec<(&str, RGBColor, Line)>) -> Plot {
    let points = || series.iter().flat_map(|line| &line.2);
    let x = Axis::around(x, points().map(|point| point.0), Ticks::Counts);
    let canvas = Canvas { size: SIZE, x, y: Axis::around(y, points().map(|point| point.1), ticks) };
    let legend: Vec<_> =
        series.iter().filter(|line| !line.0.is_empty()).map(|line| (line.0, line.1.to_rgba())).collect();
    let mut marks = Vec::new();
    for (_, colour, line) in series {
        marks.extend(
            line.iter().filter(|_| line.len() <= 40).map(|&point| Mark::Dot(point, colour.to_rgba(), 3.0)),
        );
        marks.push(Mark::Line(line, colour.to_rgba(), 2.0));
    }
    canvas.plot(title, marks, "", &legend)
}

fn histogram(objectives: &[f64]) -> Plot {
    let x = Axis::around("objective", objectives.iter().copied(), Ticks::Reals);
    let (start, width) = (x.range.start, (x.range.end - x.range.start) / BINS as f64);
    let mut counts = [0.0; BINS];
    objectives.iter().for_each(|value| counts[(((value - start) / width) as usize).min(BINS - 1)] += 1.0);
    let bar = |(bin, count): (usize, f64)| {
        let [left, right] = [0.05, 0.95].map(|share| start + (bin as f64 + share) * width);
        Mark::Area(vec![(left, 0.0), (right, 0.0), (right, count), (left, count)], BLUE.mix(0.7))
    };
    let mut y = Axis::around("runs", counts, Ticks::Counts);
    y.range.start = 0.0;
    let bars = counts.into_iter().enumerate().filter(|bar| bar.1 > 0.0).map(bar).collect();
    Canvas { size: SIZE, x, y }.plot(
        &format!("Where {} feasible runs ended", objectives.len()),
        bars,
        "",
        &[],
    )
}
