//! For one or two variables: the model, and at each iterate its convex stand-in.

use dcp_ccp::{Ccp, Penalty};
use dcp_core::presentation::Rounded;
use dcp_core::{Interval, Point, Problem, Solution};
use plotters::style::{BLACK, Color, RGBAColor, WHITE};

use super::canvas::{Axis, BLUE, Canvas, GREEN, GREY, Line, Mark, ORANGE, Ticks};
use super::field::{Field, Grid};
use super::{Plot, shown_run};

/// Of a longer run, the first frames and the last are drawn.
const MAX_FRAMES: usize = 40;
const CONTOURS: usize = 14;

pub struct Scene {
    canvas: Canvas,
    is_planar: bool,
    has_restricted_set: bool,
    /// The model itself.
    background: String,
    pub frames: Vec<Frame>,
}

pub struct Frame {
    pub layer: String,
    pub caption: String,
    /// The convex problem at the iterate, without slacks.
    pub subproblem: Option<Problem>,
}

impl Scene {
    pub fn new(solution: &Solution) -> Option<Self> {
        let (problem, end) = (solution.point().problem(), solution.point().slots());
        let end = match *end {
            [x] => [x, 0.0],
            [x, y] => [x, y],
            _ => return None,
        };
        let history = shown_run(solution).map_or(&[][..], |run| run.history());
        let legs: Vec<_> = history.iter().filter_map(|step| step.leg()).collect();
        let visited: Vec<_> = legs.iter().flatten().copied().chain([end]).collect();
        let (variables, bounds) =
            (problem.compiled().model.bounds().len(), problem.compiled().model.bounds());
        let axis = |slot: usize| {
            view(problem.compiled().label(slot), bounds[slot], visited.iter().map(|point| point[slot]))
        };
        let is_planar = variables == 2;
        let size = if is_planar { (640, 644) } else { (640, 460) };
        let mut canvas = Canvas { size, x: axis(0), y: axis(variables - 1) };
        let grid = Grid::new(&canvas, variables);
        let field = grid.sample(problem);
        if !is_planar {
            let heights = visited.iter().map(|point| at(problem, *point).objective());
            let mut sorted = sorted(&field.objective);
            // A pole or a steep wall must not flatten the rest.
            sorted.drain(..if problem.is_maximization() { sorted.len() / 6 } else { sorted.len() / 50 });
            sorted.truncate(
                sorted.len() - if problem.is_maximization() { sorted.len() / 50 } else { sorted.len() / 6 },
            );
            canvas.y = Axis::around("objective", sorted.into_iter().chain(heights), Ticks::Reals);
        }
        let painter = Painter { canvas: &canvas, grid: &grid, problem, is_planar };
        let background = canvas.layer(painter.model(&field));
        let drawn = (0..legs.len()).filter(|&step| step + 1 < MAX_FRAMES || step + 1 == legs.len());
        let mut frames: Vec<_> = drawn.map(|step| painter.iteration(&legs, step)).collect();
        frames.push(Frame {
            layer: canvas.layer(
                painter.trail(&legs).chain([Mark::Dot(painter.place(end), BLACK.to_rgba(), 6.0)]).collect(),
            ),
            caption: format!("The answer ({}): {}.", solution.status(), describe(solution.point())),
            subproblem: None,
        });
        Some(Self { canvas, is_planar, has_restricted_set: has_restricted_set(problem), background, frames })
    }

    /// The model, with these layers over it.
    pub fn plot(&self, title: &str, layers: &str) -> Plot {
        let mut legend = vec![
            ("objective", if self.is_planar { GREY } else { BLUE }.to_rgba()),
            ("feasible", GREEN.mix(0.35)),
        ];
        if self.frames.len() > 1 {
            legend.push(("surrogate", ORANGE.to_rgba()));
            legend.extend(self.has_restricted_set.then_some(("restricted set", ORANGE.mix(0.35))));
        }
        self.canvas.plot(title, Vec::new(), &format!("{}{layers}", self.background), &legend)
    }
}

struct Painter<'a> {
    canvas: &'a Canvas,
    grid: &'a Grid,
    problem: &'a Problem,
    is_planar: bool,
}

impl Painter<'_> {
    fn model(&self, field: &Field) -> Vec<Mark> {
        let mut marks = self.set(field, GREEN.mix(0.13), GREEN.to_rgba(), 1.0);
        if !self.is_planar {
            marks.push(Mark::Line(self.graph(field), BLUE.to_rgba(), 2.5));
            return marks;
        }
        // Levels with equal areas between them show a deep valley and a steep wall alike.
        let sorted = sorted(&field.objective);
        let shares = (1..=CONTOURS).map(|level| (level as f64 / (CONTOURS + 1) as f64).powf(1.5));
        let places = shares.map(|share| if self.problem.is_maximization() { 1.0 - share } else { share });
        let levels = places.filter_map(|share| sorted.get((share * sorted.len() as f64) as usize));
        let curves = levels.flat_map(|&level| self.grid.curves(&field.objective, level));
        marks.extend(curves.map(|curve| Mark::Line(curve, GREY.mix(0.55), 1.0)));
        marks
    }

    fn iteration(&self, legs: &[[[f64; 2]; 2]], step: usize) -> Frame {
        let [from, to] = legs[step];
        let here = at(self.problem, from);
        let subproblem = Ccp::textbook().penalty(Penalty::none()).subproblem(&here).ok();
        let mut marks = Vec::new();
        // Lifted variables have no place on the axes.
        if let Some(convex) =
            subproblem.as_ref().filter(|convex| convex.compiled().model.bounds().len() == here.slots().len())
        {
            let field = self.grid.sample(convex);
            if has_restricted_set(self.problem) {
                marks = self.set(&field, ORANGE.mix(0.3), ORANGE.mix(0.6), 0.06);
            }
            if self.is_planar {
                let levels = [from, to].map(|point| at(convex, point).objective());
                let curves = levels.into_iter().flat_map(|level| self.grid.curves(&field.objective, level));
                marks.extend(curves.map(|curve| Mark::Dashes(curve, ORANGE.to_rgba())));
            } else {
                marks.push(Mark::Line(self.graph(&field), ORANGE.to_rgba(), 2.0));
            }
        }
        marks.extend(self.trail(&legs[..=step]));
        marks.extend([
            Mark::Dot(self.place(to), BLACK.to_rgba(), 5.5),
            Mark::Dot(self.place(to), WHITE.to_rgba(), 4.0),
            Mark::Dot(self.place(from), BLACK.to_rgba(), 5.5),
        ]);
        let remark =
            if here.violations(dcp_core::FEASIBILITY_TOLERANCE).is_empty() { "" } else { ", not feasible" };
        let caption = format!(
            "Iteration {} of {}: from ● {}{remark}; to ○ {}.",
            step + 1,
            legs.len(),
            describe(&here),
            describe(&at(self.problem, to))
        );
        Frame { layer: self.canvas.layer(marks), caption, subproblem }
    }

    /// Where the constraints hold. On a line that is a band of this share of the height.
    fn set(&self, field: &Field, fill: RGBAColor, edge: RGBAColor, height: f64) -> Vec<Mark> {
        let fill = if field.equalities.is_empty() { fill } else { fill.mix(0.3) };
        if self.is_planar {
            // One outline that returns to its start after each ring, so that holes stay empty.
            let rings = self.grid.rings(&field.room, 0.0);
            let home = rings.first().and_then(|ring| ring.first());
            let outline = rings.iter().flat_map(|ring| ring.iter().chain(home)).copied().collect();
            let edges =
                self.grid.curves(&field.room, 0.0).into_iter().map(|curve| Mark::Line(curve, edge, 1.5));
            let curves = field.equalities.iter().flat_map(|values| self.grid.curves(values, 0.0));
            return [Mark::Area(outline, fill)]
                .into_iter()
                .chain(edges)
                .chain(curves.map(|curve| Mark::Line(curve, edge, 3.0)))
                .collect();
        }
        let range = &self.canvas.y.range;
        let (low, high) = (range.start, range.end - (1.0 - height) * (range.end - range.start));
        let band =
            |(left, right)| Mark::Area(vec![(left, low), (right, low), (right, high), (left, high)], fill);
        let roots = field.equalities.iter().flat_map(|values| self.grid.roots(values));
        let posts = roots.map(|x| Mark::Line(vec![(x, low), (x, high)], edge, 3.0));
        self.grid.stretches(&field.room).into_iter().map(band).chain(posts).collect()
    }

    fn graph(&self, field: &Field) -> Line {
        self.grid.points.iter().zip(&field.objective).map(|(point, &value)| (point[0], value)).collect()
    }

    fn trail(&self, legs: &[[[f64; 2]; 2]]) -> impl Iterator<Item = Mark> + use<> {
        let path: Line = legs.iter().flatten().map(|&point| self.place(point)).collect();
        let dots: Vec<_> = path.iter().map(|&point| Mark::Dot(point, BLACK.mix(0.45), 2.5)).collect();
        self.is_planar.then(|| Mark::Line(path, BLACK.mix(0.6), 1.25)).into_iter().chain(dots)
    }

    fn place(&self, point: [f64; 2]) -> (f64, f64) {
        (point[0], if self.is_planar { point[1] } else { at(self.problem, point).objective() })
    }
}

fn has_restricted_set(problem: &Problem) -> bool {
    !problem.compiled().model.rows().iter().all(|row| problem.compiled().analysis.is_convex(row))
}

fn at(problem: &Problem, point: [f64; 2]) -> Point {
    Point::from_slots(problem, point[..problem.compiled().model.bounds().len()].to_vec())
}

fn describe(point: &Point) -> String {
    let short = |value: f64| Rounded(format!("{value:.3e}").parse().unwrap_or(value));
    let entry = |(slot, &value): (usize, &f64)| {
        format!("{} = {}, ", point.problem().compiled().label(slot), short(value))
    };
    format!(
        "{}objective {}",
        point.slots().iter().enumerate().map(entry).collect::<String>(),
        Rounded(point.objective())
    )
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<_> = values.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    sorted
}

/// The bounds if they are near, and otherwise the iterates with room around them.
fn view(label: String, bounds: Interval, visited: impl Iterator<Item = f64> + Clone) -> Axis {
    let (low, high) =
        (visited.clone().fold(f64::INFINITY, f64::min), visited.fold(f64::NEG_INFINITY, f64::max));
    let room = (0.6 * (high - low)).max(1.0).max(0.5 * low.abs().max(high.abs()));
    let ends = [(bounds.lo(), low - room), (bounds.hi(), high + room)];
    let chosen = ends.map(|(bound, end)| if (bound - end).abs() <= 10.0 * room { bound } else { end });
    Axis::around(label, chosen, Ticks::Reals)
}
