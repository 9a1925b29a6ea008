//! A program in units that suit its start (section 3.8).

use super::iterate::{Iterate, pushed_inside};
use super::{SmoothProgram, Start, Structure, largest_magnitude};

/// No slope at the start is larger than this.
const STEEPEST: f64 = 100.0;
/// A variable keeps its own unit while its typical step is within this factor of 1.
const ORDINARY: f64 = 100.0;
/// How far a cold start is moved inside its bounds, in typical steps, and a warm one.
const COLD_PUSH: f64 = 1e-2;
const WARM_PUSH: f64 = 1e-11;
/// Tried between the warm and the cold push, where the first leaves the start with no value.
const MIDDLE_PUSH: f64 = 1e-6;
/// A slope beyond these comes from a pole or a plateau, and gives no scale.
const USABLE_SLOPES: std::ops::Range<f64> = 1e-20..1e20;

/// The scaled program has the variables `x / variables`, and its rows and objective times these factors.
#[derive(Clone)]
pub struct Units {
    variables: Vec<f64>,
    rows: Vec<f64>,
    pub objective: f64,
    /// The factor of an objective with no steep slope.
    pub flattest: f64,
}

impl Units {
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.variables).map(|(x, unit)| x * unit).collect()
    }

    pub fn multipliers(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.rows).map(|(y, factor)| y * factor / self.objective).collect()
    }
}

/// The factor by which an objective with these slopes could be raised.
pub fn flatness(gradient: &[f64]) -> f64 {
    STEEPEST / largest_magnitude(gradient.iter().copied())
}

pub struct Scaled<'a> {
    program: &'a mut dyn SmoothProgram,
    pub units: Units,
    x: Vec<f64>,
    y: Vec<f64>,
}

impl<'a> Scaled<'a> {
    /// With the first iterate; none if the start has no value.
    pub fn new(program: &'a mut dyn SmoothProgram, start: &Start) -> Option<(Self, Iterate)> {
        let rows = start.allowances.len();
        let pushes = if start.multipliers.is_some() {
            [WARM_PUSH, MIDDLE_PUSH, COLD_PUSH]
        } else {
            [COLD_PUSH, MIDDLE_PUSH, WARM_PUSH]
        };
        let (mut gradient, mut jacobian) =
            (vec![0.0; start.x.len()], vec![0.0; program.structure().columns.len()]);
        let mut values = vec![0.0; rows];
        let x = pushes.into_iter().find_map(|push| {
            let inside =
                |(slot, &x): (usize, &f64)| pushed_inside(x, start.bounds[slot], push, start.steps[slot]);
            let mut x: Vec<_> = start.x.iter().enumerate().map(inside).collect();
            program
                .values(&mut x, &mut values)
                .is_finite()
                .then(|| program.slopes(&mut gradient, &mut jacobian))?;
            gradient.iter().chain(&jacobian).all(|slope| slope.is_finite()).then_some(x)
        })?;
        let structure = program.structure();
        let unit = |step: &f64| 1_f64.clamp(step / ORDINARY, step * ORDINARY.sqrt());
        // Powers of 2 change no digit.
        let mut variables: Vec<_> = start.steps.iter().map(|step| unit(step).log2().round().exp2()).collect();
        let steepest = |row: usize, variables: &[f64]| {
            largest_magnitude(
                structure
                    .row(row)
                    .map(|entry| jacobian[entry] * variables[structure.columns[entry] as usize]),
            )
        };
        for (slot, row) in structure.defined.clone().zip(structure.definitions.clone()) {
            variables[slot] = 0.0;
            variables[slot] =
                Some(steepest(row, &variables)).filter(|size| (USABLE_SLOPES).contains(size)).unwrap_or(1.0);
        }
        let factor = |slope: f64, unit: f64| (STEEPEST / slope).min(unit.recip());
        let row_factor = |row: usize| match row.checked_sub(structure.definitions.start) {
            Some(position) if position < structure.defined.len() => {
                variables[structure.defined.start + position].recip()
            }
            _ => factor(steepest(row, &variables), start.units[row]),
        };
        let slope = largest_magnitude(gradient.iter().zip(&variables).map(|(slope, unit)| slope * unit));
        let units = Units {
            rows: (0..rows).map(row_factor).collect(),
            objective: factor(slope, start.units[rows]),
            flattest: start.units[rows].recip(),
            variables,
        };
        let per_variable =
            |values: &[f64]| values.iter().zip(&units.variables).map(|(own, unit)| own / unit).collect();
        let scaled = Start {
            x: per_variable(&x),
            multipliers: start.multipliers.as_ref().map(|own| {
                own.iter().zip(&units.rows).map(|(y, factor)| y * units.objective / factor).collect()
            }),
            bounds: start
                .bounds
                .iter()
                .zip(&units.variables)
                .map(|(ends, unit)| (ends.0 / unit, ends.1 / unit))
                .collect(),
            steps: per_variable(&start.steps),
            allowances: start.allowances.iter().zip(&units.rows).map(|(own, factor)| own * factor).collect(),
            units: Vec::new(),
        };
        let at = Iterate::new(structure, scaled);
        Some((Self { program, units, x, y: values }, at))
    }
}

impl SmoothProgram for Scaled<'_> {
    fn structure(&self) -> &Structure {
        self.program.structure()
    }

    fn values(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        self.x
            .iter_mut()
            .zip(x.iter().zip(&self.units.variables))
            .for_each(|(own, (x, unit))| *own = x * unit);
        let objective = self.program.values(&mut self.x, rows);
        self.structure().defined.clone().for_each(|slot| x[slot] = self.x[slot] / self.units.variables[slot]);
        rows.iter_mut().zip(&self.units.rows).for_each(|(value, factor)| *value *= factor);
        objective * self.units.objective
    }

    fn slopes(&mut self, gradient: &mut [f64], jacobian: &mut [f64]) {
        self.program.slopes(gradient, jacobian);
        let (Units { variables, rows, objective, .. }, structure) = (&self.units, self.structure());
        gradient.iter_mut().zip(variables).for_each(|(slope, unit)| *slope *= unit * objective);
        for (row, factor) in rows.iter().enumerate() {
            structure
                .row(row)
                .for_each(|entry| jacobian[entry] *= factor * variables[structure.columns[entry] as usize]);
        }
    }

    fn hessian(&mut self, weight: f64, multipliers: &mut [f64], entries: &mut [f64]) {
        let Units { variables, rows, objective, .. } = &self.units;
        self.y.iter_mut().zip(multipliers.iter().zip(rows)).for_each(|(own, (y, factor))| *own = y * factor);
        self.program.hessian(weight * objective, &mut self.y, entries);
        let structure = self.program.structure();
        structure.definitions.clone().for_each(|row| multipliers[row] = self.y[row] / rows[row]);
        for (entry, &(i, j)) in entries.iter_mut().zip(&structure.hessian) {
            *entry *= variables[i as usize] * variables[j as usize];
        }
    }

    fn variation(&self) -> f64 {
        self.program.variation() * self.units.objective
    }

    fn work(&self) -> f64 {
        self.program.work()
    }
}
