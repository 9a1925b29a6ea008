//! The optimality conditions at a solution, linearised in the variables, the multipliers and the parameter.

use std::ops::Range;

use dcp_solver::Deadline;
use dcp_solver::nonlinear::{Limits, SmoothProgram};
use dcp_solver::singular::SingularSystem;

use crate::flat::{FlatModel, Multipliers, Tape};
use crate::judge::{Judge, scattered};
use crate::math::{FEASIBILITY_TOLERANCE, Interval, largest_magnitude};
use crate::model::{Error, Problem};
use crate::smooth::{Obstacle, SmoothModel, SmoothView, extent};

/// The second-order method sharpens the solution to this share of the objective's variation.
const SHARPNESS: f64 = 1e-11;
const ITERATIONS: usize = 300;
/// It is still at the same solution if the objective has risen, or the point has moved, by no more than this share.
const SAME: f64 = 1e-4;
/// How often rows change sides before the set of active ones counts as found.
const EXCHANGES: usize = 4;
/// The slopes on the two sides of a point are taken this share of each value away.
const BESIDE: f64 = 1e-7;
/// A slope that changes by this share over so short a move has met a kink.
const KINK: f64 = 1e-2;
/// Derivatives need a point that holds to this share of the usual tolerance.
const SHARPER: f64 = 1e-2;

/// A row or a bound.
struct Condition {
    slopes: Vec<(usize, f64)>,
    value: f64,
    multiplier: f64,
    equality: bool,
    is_active: bool,
    /// Whether both its slack and its multiplier are 0.
    is_weak: bool,
}

pub(super) struct Conditions {
    /// The variables of the smooth model, in which `moving` is the parameter.
    pub steps: Vec<f64>,
    pub point: Vec<f64>,
    /// The objective's variation.
    size: f64,
    pub moving: Range<usize>,
    is_free: Vec<bool>,
    gradient: Vec<f64>,
    hessian: Vec<(usize, usize, f64)>,
    rows: Vec<Condition>,
}

/// The conditions with one choice of active rows: `K [dx; dy] = -B dp`.
pub(super) struct Linearisation {
    pub system: SingularSystem,
    /// The row, the entry of the parameter and the value of each entry of `B`.
    pub coupling: Vec<(usize, usize, f64)>,
}

/// A point a little to one `side`, so that a kink shows as a difference between the slopes on the two sides.
pub(super) fn beside(point: &[f64], steps: &[f64], side: f64) -> Vec<f64> {
    let moved = |(slot, (x, step)): (usize, (&f64, &f64))| {
        x + side * BESIDE * step * (1.0 + scattered(0, slot).abs())
    };
    point.iter().zip(steps).enumerate().map(moved).collect()
}

/// Whether some term that is not smooth has other slopes on one side of the point than on the other.
fn has_kink((tape, is_used): (&Tape, Vec<bool>), point: &[f64], steps: &[f64]) -> bool {
    let [one, other] = [1.0, -1.0].map(|side| tape.values(&beside(&point[..tape.variables()], steps, side)));
    tape.terms().filter(|term| is_used[term.slot] && !term.atom.is_smooth(term.ranges)).any(|term| {
        term.tangent(&one)
            .slopes
            .iter()
            .zip(term.tangent(&other).slopes)
            .any(|(a, b)| (a - b).abs() > KINK * a.abs().max(1.0))
    })
}

impl Conditions {
    /// At the solution of `model` near `point`, with the variables in `moving` held. Its rows are in the units of the `first`
    /// problem's, whose constants those variables were.
    pub fn new(
        first: &Problem,
        (model, is_included): (&FlatModel, &[bool]),
        (point, multipliers): (&[f64], Option<&Multipliers>),
        moving: Range<usize>,
        refusal: impl Fn(Obstacle) -> Error,
    ) -> Result<Self, Error> {
        let mut held = model.clone();
        moving.clone().for_each(|slot| held.bounds[slot] = Interval::point(point[slot]));
        let (judge, view) = (
            Judge::of_model(&held, SHARPER * FEASIBILITY_TOLERANCE)
                .with_units_of(&Judge::new(first, FEASIBILITY_TOLERANCE), first.compiled().written_rows()),
            SmoothView::new(&held, is_included).map_err(&refusal)?,
        );
        let limits = Limits {
            tolerance: SHARPNESS,
            iterations: ITERATIONS,
            work: f64::INFINITY,
            deadline: Deadline::default(),
            takes_any_point: false,
        };
        let before = judge.glance(point);
        // An objective that is tiny is first taken at its word, and then for 0.
        let mut floors = vec![judge.finest_variation(&before), judge.least_variation()];
        floors.dedup();
        let mut attempts = floors.into_iter().flat_map(|floor| [(floor, multipliers), (floor, None)]);
        let sharpened = attempts.find_map(|(floor, multipliers)| {
            let (point, multipliers) =
                view.sharpened(&judge, (point, multipliers), floor, &limits).ok()??;
            let after = judge.glance(&point);
            let (moved, extent) = (
                after.point().iter().zip(before.point()).take(moving.start),
                extent(&before.point()[..moving.start]),
            );
            let is_same = after.objective <= before.objective + SAME * before.objective.abs()
                || largest_magnitude(moved.map(|(after, before)| after - before))
                    <= SAME * extent.unwrap_or(1.0);
            (is_same && after.lenient_violation <= FEASIBILITY_TOLERANCE).then_some((
                point,
                multipliers,
                floor,
            ))
        });
        let Some((point, multipliers, floor)) = sharpened else {
            return Err(Error::no_derivative(
                "the optimality conditions have no regular solution near this point",
            ));
        };
        let view = SmoothView::new(model, is_included).map_err(&refusal)?;
        let mut own = Self::read(&view, (&judge, floor), (&point, &multipliers), moving);
        if has_kink(view.terms(), &own.point, &own.steps) {
            return Err(Error::no_derivative(
                "the solution lies on a kink of a term that is not kept convex",
            ));
        }
        own.settle_active_rows().ok_or_else(|| refusal(Obstacle::TooDense))?;
        Ok(own)
    }

    fn read(
        view: &SmoothView,
        (judge, floor): (&Judge, f64),
        at: (&[f64], &Multipliers),
        moving: Range<usize>,
    ) -> Self {
        let (structure, mut program) = (view.structure(), SmoothModel::new(view, floor));
        let mut start = view.start(judge, at.0, Some(at.1));
        let (mut values, mut y) =
            (vec![0.0; structure.equalities.len()], start.multipliers.take().unwrap_or_default());
        let (mut gradient, mut jacobian) =
            (vec![0.0; structure.variables], vec![0.0; structure.columns.len()]);
        let mut hessian = vec![0.0; structure.hessian.len()];
        program.values(&mut start.x, &mut values);
        program.slopes(&mut gradient, &mut jacobian);
        program.hessian(1.0, &mut y, &mut hessian);
        // The data may say nothing of a variable's units, and the parameter's bounds only tell its sign.
        let extent = extent(&start.x[..moving.start]);
        start.steps[..moving.start].iter_mut().for_each(|step| *step = step.min(extent.unwrap_or(f64::MAX)));
        moving.clone().for_each(|slot| {
            start.steps[slot] = if start.x[slot] == 0.0 { 1.0 } else { start.x[slot].abs() }
        });
        let size = program.variation();
        let condition = |slopes: Vec<(usize, f64)>, value: f64, multiplier: f64, equality: bool| {
            let reach = largest_magnitude(slopes.iter().map(|&(column, slope)| slope * start.steps[column]));
            let is_active = equality || -value / reach < multiplier * reach / size;
            Condition { slopes, value, multiplier, equality, is_active, is_weak: false }
        };
        let (mut rows, mut left) = (Vec::new(), gradient.clone());
        for (row, &equality) in structure.equalities.iter().enumerate() {
            let slopes: Vec<_> =
                structure.row(row).map(|at| (structure.columns[at] as usize, jacobian[at])).collect();
            slopes.iter().for_each(|&(column, slope)| left[column] += y[row] * slope);
            rows.push(condition(slopes, values[row], y[row], equality));
        }
        let is_free: Vec<_> = start
            .bounds
            .iter()
            .enumerate()
            .map(|(column, (lo, hi))| lo < hi && !moving.contains(&column))
            .collect();
        for (column, &(lo, hi)) in start.bounds.iter().enumerate().filter(|own| is_free[own.0]) {
            for (side, end) in [(-1.0, lo), (1.0, hi)].into_iter().filter(|own| own.1.is_finite()) {
                rows.push(condition(
                    vec![(column, side)],
                    side * (start.x[column] - end),
                    (-side * left[column]).max(0.0),
                    false,
                ));
            }
        }
        let hessian = structure
            .hessian
            .iter()
            .zip(hessian)
            .map(|(&(i, j), value)| (i as usize, j as usize, value))
            .collect();
        Self { steps: start.steps, point: start.x, size, moving, is_free, gradient, hessian, rows }
    }

    /// Takes one Newton step on the active rows. A multiplier or a slack that it takes most of was only the barrier's, and
    /// one that it takes past 0 shows a row on the wrong side (El-Bakry, Tapia and Zhang, 1994).
    fn settle_active_rows(&mut self) -> Option<()> {
        let variables = self.point.len();
        for round in 1..=EXCHANGES {
            let mut right: Vec<_> = self.gradient.iter().map(|slope| -slope).collect();
            for row in &self.rows {
                right.push(if row.is_active { -row.value } else { 0.0 });
                row.slopes
                    .iter()
                    .filter(|_| row.is_active)
                    .for_each(|&(column, slope)| right[column] -= row.multiplier * slope);
            }
            self.clear_held(&mut right);
            let (step, mut has_changed) = (self.linearised(true)?.system.nearest(&right), false);
            for (row, change) in self.rows.iter_mut().zip(&step[variables..]).filter(|own| !own.0.equality) {
                let (before, change) = match row.is_active {
                    true => (row.multiplier, *change),
                    false => (
                        -row.value,
                        -row.slopes.iter().map(|&(column, slope)| slope * step[column]).sum::<f64>(),
                    ),
                };
                row.is_weak = before + change <= 0.25 * before.abs();
                if before + change < -before.abs() && round < EXCHANGES {
                    (row.is_active, row.is_weak, has_changed) = (!row.is_active, false, true);
                }
            }
            if !has_changed {
                break;
            }
        }
        self.rows.iter_mut().for_each(|row| row.is_active |= row.is_weak);
        Some(())
    }

    /// Sets the entries of the variables that cannot move to 0.
    pub fn clear_held(&self, right: &mut [f64]) {
        right.iter_mut().zip(&self.is_free).filter(|own| !own.1).for_each(|own| *own.0 = 0.0);
    }

    /// With the weak rows among the active ones, or without. None if there is no room for the factor.
    pub fn linearised(&self, has_weak_rows: bool) -> Option<Linearisation> {
        let (variables, mut entries, mut coupling) = (self.point.len(), Vec::new(), Vec::new());
        let mut add = |row: usize, column: usize, value: f64| {
            if self.moving.contains(&column) {
                coupling.push((row, column - self.moving.start, value));
            } else if self.is_free[column] {
                entries.push((row, column, value));
            }
        };
        for &(i, j, value) in &self.hessian {
            let (free, other) = if self.is_free[i] { (i, j) } else { (j, i) };
            self.is_free[free].then(|| add(free, other, value));
        }
        let is_active = |row: &Condition| row.is_active && (has_weak_rows || !row.is_weak);
        for (row, place) in self.rows.iter().zip(variables..).filter(|own| is_active(own.0)) {
            row.slopes.iter().for_each(|&(column, slope)| add(place, column, slope));
        }
        let system = SingularSystem::new(
            &self.steps.iter().map(|step| step / self.size.sqrt()).collect::<Vec<_>>(),
            self.rows.len(),
            &entries,
        )?;
        Some(Linearisation { system, coupling })
    }
}
