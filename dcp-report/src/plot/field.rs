//! A model of one or two variables, sampled on a grid.

use contour::ContourBuilder;
use dcp_core::interface::Origin;
use dcp_core::{Domain, Problem};

use super::canvas::{Canvas, Line};

/// The samples along each axis, in the plane and on a line.
const SIDE: usize = 140;
const LENGTH: usize = 600;

pub struct Grid {
    pub points: Vec<[f64; 2]>,
    origin: [f64; 2],
    spacing: [f64; 2],
}

/// The values of a model at the points of a grid.
pub struct Field {
    /// In the user's sense; NaN outside its domain.
    pub objective: Vec<f64>,
    /// Positive where every inequality holds.
    pub room: Vec<f64>,
    /// Each is 0 where it holds.
    pub equalities: Vec<Vec<f64>>,
}

impl Grid {
    pub fn new(canvas: &Canvas, variables: usize) -> Self {
        let (columns, rows) = if variables == 1 { (LENGTH, 1) } else { (SIDE, SIDE) };
        let ranges = [&canvas.x.range, &canvas.y.range];
        let origin = ranges.map(|range| range.start);
        let spacing = ranges.map(|range| (range.end - range.start) / columns as f64);
        // The centres of the cells, which is where `contour` takes its samples to lie.
        let point = |cell: usize| {
            let index = [cell % columns, cell / columns];
            [0, 1].map(|axis| origin[axis] + (index[axis] as f64 + 0.5) * spacing[axis])
        };
        Self { points: (0..columns * rows).map(point).collect(), origin, spacing }
    }

    pub fn sample(&self, problem: &Problem) -> Field {
        let (compiled, model) = (problem.compiled(), &problem.compiled().model);
        let equalities = model.rows().iter().filter(|row| row.equality).count();
        let mut field =
            Field { objective: Vec::new(), room: Vec::new(), equalities: vec![Vec::new(); equalities] };
        let used = model.tape().used_by([model.objective()]);
        for point in &self.points {
            let slots = model.tape().values(&point[..model.bounds().len()]);
            let is_outside = model.tape().terms().filter(|term| used[term.slot]).any(|term| {
                term.args
                    .iter()
                    .zip(term.domains())
                    .any(|(arg, domain)| Domain::is_half_line(domain) && arg.value(&slots) < 0.0)
            });
            let objective = problem.sense() * model.objective().value(&slots);
            field.objective.push(if is_outside || !objective.is_finite() { f64::NAN } else { objective });
            let (mut room, mut equalities) = (1e30_f64, field.equalities.iter_mut());
            for (index, row) in model.rows().iter().enumerate() {
                let value = row.form.value(&slots) / row.form.largest_weight().max(f64::MIN_POSITIVE);
                let value = if value.is_nan() { 1e30 } else { value.clamp(-1e30, 1e30) };
                match compiled.origin(index) {
                    _ if row.equality => equalities.next().into_iter().for_each(|values| values.push(value)),
                    // Single points cannot be shaded, so the relaxation is.
                    Origin::Boolean(_) | Origin::Integer(_) => {}
                    _ => room = room.min(-value),
                }
            }
            field.room.push(room);
        }
        field
    }

    /// The closed rings around where the values of a planar grid are at least `level`.
    pub fn rings(&self, values: &[f64], level: f64) -> Vec<Line> {
        let values: Vec<_> =
            values.iter().map(|value| if value.is_nan() { -1e30 } else { value - level }).collect();
        let builder = ContourBuilder::new(SIDE, SIDE, true)
            .x_origin(self.origin[0])
            .y_origin(self.origin[1])
            .x_step(self.spacing[0])
            .y_step(self.spacing[1]);
        let levels = builder.lines(&values, &[0.0]).unwrap_or_default();
        let rings = levels.iter().flat_map(|level| &level.geometry().0);
        rings.map(|ring| ring.0.iter().map(|corner| (corner.x, corner.y)).collect()).collect()
    }

    /// The level curves: the rings, less what runs along the frame.
    pub fn curves(&self, values: &[f64], level: f64) -> Vec<Line> {
        let is_on_frame = |&(x, y): &(f64, f64)| {
            let cells = [(x - self.origin[0]) / self.spacing[0], (y - self.origin[1]) / self.spacing[1]];
            cells.iter().any(|&cell| !(0.49..SIDE as f64 - 0.49).contains(&cell))
        };
        let pieces = |ring: Line| ring.split(is_on_frame).map(<[_]>::to_vec).collect::<Vec<_>>();
        self.rings(values, level).into_iter().flat_map(pieces).filter(|piece| piece.len() > 1).collect()
    }

    /// On a line, the stretches on which the values are at least 0.
    pub fn stretches(&self, values: &[f64]) -> Vec<(f64, f64)> {
        let samples: Vec<_> = self.points.iter().zip(values).collect();
        let half = self.spacing[0] / 2.0;
        let ends = |run: &[(&[f64; 2], &f64)]| Some((run.first()?.0[0] - half, run.last()?.0[0] + half));
        samples.split(|sample| *sample.1 < 0.0).filter_map(ends).collect()
    }

    /// On a line, where the values change sign.
    pub fn roots(&self, values: &[f64]) -> Vec<f64> {
        let crossings =
            values.windows(2).zip(&self.points).filter(|(pair, _)| (pair[0] < 0.0) != (pair[1] < 0.0));
        crossings.map(|(pair, point)| point[0] + self.spacing[0] * pair[0] / (pair[0] - pair[1])).collect()
    }
}
