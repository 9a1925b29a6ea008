//! Mehrotra's predictor and corrector, from the origin.

use super::Program;
use super::normal::Normal;
use crate::second_order::{Scaling, inverse_step};
use crate::sparse::add_symmetric_product;
use crate::vectors::{largest, quick_dot as dot};
use crate::{ConeSolution, ConeStatus, SolverSettings};

const MAX_ITERATIONS: usize = 40;
/// At the start: the least distance from the edge of a cone, and each product `s z` as a share of the costs.
const FIRST_ROOM: f64 = 0.2;
const FIRST_GAP: f64 = 0.15;
/// An equality enters the normal equations as a quadratic penalty of this weight. Later steps remove what it leaves.
const EQUALITY_WEIGHT: f64 = 1e7;
/// The share of the way to the edge of the cones that a step takes.
const STEP_SHARE: f64 = 0.99;
/// However rough the step may be, the dual residual must fall to this share of the costs.
const MOST_SLIP: f64 = 1e-3;

/// A point or a direction.
struct Triple {
    x: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
}

struct Solver<'a> {
    program: &'a Program<'a>,
    normal: Normal,
    at: Triple,
    step: Triple,
    /// `Ax + s - b` and `Px + q + A'z`.
    primal_residual: Vec<f64>,
    dual_residual: Vec<f64>,
    /// `W^-2` of the linear rows, and of the cones.
    weights: Vec<f64>,
    scalings: Vec<Scaling>,
    /// What `Ax` must change by, were there no change in `z`.
    shortfall: Vec<f64>,
}

pub fn run(program: &Program, settings: &SolverSettings) -> Option<ConeSolution> {
    let mut solver = Solver::new(program)?;
    let (cost_size, mut nearly) = (largest(program.q).max(1.0), None);
    for _ in 0..MAX_ITERATIONS {
        let (objective, gap) = (solver.update_residuals(), dot(&solver.at.s, &solver.at.z));
        // The origin has the objective 0, so the objective is what a step there gains.
        let allowed = (settings.tolerance * objective.abs().max(1.0)).max(-settings.gap_share * objective);
        let slip = largest(&solver.dual_residual) / cost_size;
        let error = (gap / allowed)
            .max(largest(&solver.primal_residual) / settings.tolerance)
            .max(slip / (1e1 * allowed).min(MOST_SLIP));
        let solution = |status| ConeSolution { status, x: solver.at.x.clone(), z: solver.at.z.clone() };
        if !(objective + gap).is_finite() || largest(&solver.at.x) > 1e6 {
            break;
        } else if error <= 1.0 {
            return Some(solution(ConeStatus::Solved));
        } else if settings.deadline.is_due() {
            return Some(solution(ConeStatus::OutOfTime));
        } else if error <= 30.0 {
            nearly = Some(solution(ConeStatus::NearlySolved));
        }
        if solver.advance(gap).is_none() {
            break;
        }
    }
    nearly
}

impl<'a> Solver<'a> {
    fn new(program: &'a Program) -> Option<Self> {
        let zeros = || Triple {
            x: vec![0.0; program.q.len()],
            s: vec![0.0; program.b.len()],
            z: vec![0.0; program.b.len()],
        };
        let (mut at, room, centrality) = (zeros(), FIRST_ROOM, FIRST_GAP * largest(program.q).max(1.0));
        for row in 0..program.inequalities {
            at.s[row] = program.b[row].max(room);
            at.z[row] = centrality / at.s[row];
        }
        for rows in &program.cones {
            let (s, z) = (&mut at.s[rows.clone()], &mut at.z[rows.clone()]);
            s.copy_from_slice(&program.b[rows.clone()]);
            let length = dot(&s[1..], &s[1..]).sqrt();
            s[0] = s[0].max(length + room);
            let factor = centrality / ((s[0] - length) * (s[0] + length));
            z.iter_mut().zip(&*s).for_each(|(z, s)| *z = -factor * s);
            z[0] = -z[0];
        }
        Some(Self {
            program,
            normal: Normal::new(program)?,
            primal_residual: at.s.clone(),
            dual_residual: at.x.clone(),
            weights: vec![EQUALITY_WEIGHT; program.equalities.end],
            scalings: vec![Scaling::default(); program.cones.len()],
            shortfall: at.s.clone(),
            step: zeros(),
            at,
        })
    }

    /// Returns the objective.
    fn update_residuals(&mut self) -> f64 {
        let (program, Triple { x, s, z }, gradient) = (self.program, &self.at, &mut self.dual_residual);
        program.a.times(x, &mut self.primal_residual);
        self.primal_residual
            .iter_mut()
            .zip(s)
            .zip(&program.b)
            .for_each(|((residual, s), b)| *residual += s - b);
        gradient.copy_from_slice(program.q);
        add_symmetric_product(program.p, x, gradient);
        let objective = (dot(gradient, x) + dot(program.q, x)) / 2.0;
        program.a.add_transposed(z, gradient);
        objective
    }

    fn advance(&mut self, gap: f64) -> Option<()> {
        let (program, Triple { s, z, .. }) = (self.program, &self.at);
        let count = program.inequalities;
        self.weights[..count].iter_mut().zip(z.iter().zip(s)).for_each(|(weight, (z, s))| *weight = z / s);
        for (scaling, rows) in self.scalings.iter_mut().zip(&program.cones) {
            scaling.update(&s[rows.clone()], &z[rows.clone()]);
        }
        self.normal.factorise(program, &self.weights, &self.scalings)?;

        self.shortfall
            .iter_mut()
            .zip(self.primal_residual.iter().zip(s))
            .for_each(|(own, (residual, s))| *own = residual - s);
        let [primal, dual] = self.find_step(1.0);
        let (at, step) = (&self.at, &mut self.step);
        let predicted = gap
            + primal * dot(&step.s, &at.z)
            + dual * dot(&at.s, &step.z)
            + primal * dual * dot(&step.s, &step.z);
        let target = (predicted / gap).clamp(0.0, 1.0).powi(3) * gap / (count + program.cones.len()) as f64;
        let corrections = step.s.iter().zip(&step.z).zip(&at.z).map(|((ds, dz), z)| (ds * dz - target) / z);
        self.shortfall[..count].iter_mut().zip(corrections).for_each(|(own, correction)| *own -= correction);
        for (scaling, rows) in self.scalings.iter_mut().zip(&program.cones) {
            let own = &mut self.shortfall[rows.clone()];
            scaling.correction(&step.s[rows.clone()], &step.z[rows.clone()], target, own);
            own.iter_mut()
                .zip(rows.clone())
                .for_each(|(own, row)| *own = self.primal_residual[row] - at.s[row] - *own);
        }
        let [primal, dual] = self.find_step(STEP_SHARE);
        let (at, step) = (&mut self.at, &self.step);
        for (point, direction, length) in
            [(&mut at.x, &step.x, primal), (&mut at.s, &step.s, primal), (&mut at.z, &step.z, dual)]
        {
            point.iter_mut().zip(direction).for_each(|(entry, change)| *entry += length * change);
        }
        Some(())
    }

    /// Solves for the step, and gives its primal and dual lengths, at `share` of the way to the edge.
    fn find_step(&mut self, share: f64) -> [f64; 2] {
        let (program, step) = (self.program, &mut self.step);
        let weigh = |vector: &mut [f64]| {
            vector.iter_mut().zip(&self.weights).for_each(|(entry, weight)| *entry *= weight);
            self.scalings
                .iter()
                .zip(&program.cones)
                .for_each(|(scaling, rows)| scaling.weigh(&mut vector[rows.clone()]));
        };
        step.z.copy_from_slice(&self.shortfall);
        weigh(&mut step.z);
        step.x.copy_from_slice(&self.dual_residual);
        program.a.add_transposed(&step.z, &mut step.x);
        step.x.iter_mut().for_each(|entry| *entry = -*entry);
        self.normal.factor.solve_in_place(&mut step.x);
        program.a.times(&step.x, &mut step.s);
        step.z
            .iter_mut()
            .zip(step.s.iter().zip(&self.shortfall))
            .for_each(|(dz, (change, shortfall))| *dz = change + shortfall);
        weigh(&mut step.z);
        step.s.iter_mut().zip(&self.primal_residual).for_each(|(ds, residual)| *ds = -*ds - residual);
        step.s[program.equalities.clone()].fill(0.0);

        let length = |point: &[f64], direction: &[f64]| {
            let mut inverse = share;
            for (entry, change) in point[..program.inequalities].iter().zip(direction) {
                if -change > inverse * entry {
                    inverse = -change / entry;
                }
            }
            let cones =
                program.cones.iter().map(|rows| inverse_step(&point[rows.clone()], &direction[rows.clone()]));
            share / cones.fold(inverse, f64::max)
        };
        let lengths = [length(&self.at.s, &step.s), length(&self.at.z, &step.z)];
        // Only a linear program lets the two sides move apart.
        if program.p.nzval.is_empty() && program.cones.is_empty() {
            lengths
        } else {
            [lengths[0].min(lengths[1]); 2]
        }
    }
}
