//! Restoration (section 3.3): where no step is acceptable, the same method lowers the rows' violation.

use super::filter::{Filter, Merit};
use super::iterate::Iterate;
use super::kkt::Kkt;
use super::run::Run;
use super::{Ending, Limits, Progress, SmoothProgram, Start, Structure, largest};

/// ρ of (30).
const PRICE: f64 = 1e3;
/// κ_resto: restoration must take the infeasibility down to this share.
const ENOUGH: f64 = 0.9;
/// Larger multipliers of the bounds are not carried back.
const LARGEST_MULTIPLIER: f64 = 1e3;

/// (30): minimise `ρ sum(p + n) + ζ |D (x - x_R)|² / 2` with `c(x) - p + n` in the place of each row.
/// An inequality needs no `n`.
struct Elastic<'a> {
    program: &'a mut dyn SmoothProgram,
    structure: Structure,
    /// The row and the weight of each new variable.
    springs: Vec<(usize, f64)>,
    /// The iterate that needs restoring, with its barrier parameter, filter and infeasibility.
    origin: (&'a Iterate, f64, &'a Filter, f64),
    /// `ζ D²`, and `x - x_R` at the last point.
    weights: Vec<f64>,
    offsets: Vec<f64>,
    /// The program's own objective and rows at the last point, and this one's objective.
    own: (f64, Vec<f64>),
    objective: f64,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
}

fn elastic_structure(inner: &Structure) -> (Structure, Vec<(usize, f64)>) {
    let (mut structure, mut springs) = (Structure { starts: vec![0], columns: Vec::new(), ..inner.clone() }, Vec::new());
    for (row, &is_equality) in inner.equalities.iter().enumerate() {
        structure.columns.extend_from_slice(&inner.columns[inner.row(row)]);
        let count = if inner.definitions.contains(&row) { 0 } else { 1 + usize::from(is_equality) };
        for weight in [-1.0, 1.0].into_iter().take(count) {
            structure.columns.push((inner.variables + springs.len()) as u32);
            springs.push((row, weight));
        }
        structure.starts.push(structure.columns.len());
    }
    structure.variables += springs.len();
    structure.hessian.extend((0..inner.variables as u32).map(|index| (index, index)));
    (structure, springs)
}

impl SmoothProgram for Elastic<'_> {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&mut self, x: &mut [f64], rows: &mut [f64]) -> f64 {
        let (x, stretches) = x.split_at_mut(self.weights.len());
        self.own.0 = self.program.values(x, rows);
        self.own.1.copy_from_slice(rows);
        self.springs.iter().zip(&*stretches).for_each(|(&(row, weight), stretch)| rows[row] += weight * stretch);
        self.offsets.iter_mut().zip(x.iter().zip(&self.origin.0.w)).for_each(|(own, (x, from))| *own = x - from);
        let distance: f64 = self.offsets.iter().zip(&self.weights).map(|(offset, weight)| weight * offset * offset).sum();
        self.objective = PRICE * stretches.iter().sum::<f64>() + distance / 2.0;
        if self.own.0.is_finite() { self.objective } else { f64::NAN }
    }

    fn slopes(&mut self, gradient: &mut [f64], jacobian: &mut [f64]) {
        self.program.slopes(&mut self.gradient, &mut self.jacobian);
        gradient.fill(PRICE);
        gradient.iter_mut().zip(self.offsets.iter().zip(&self.weights)).for_each(|(own, (offset, weight))| *own = weight * offset);
        let inner = self.program.structure();
        for row in 0..inner.equalities.len() {
            let (own, springs) = jacobian[self.structure.row(row)].split_at_mut(inner.row(row).len());
            own.copy_from_slice(&self.jacobian[inner.row(row)]);
            springs.copy_from_slice(&[-1.0, 1.0][..springs.len()]);
        }
    }

    fn hessian(&mut self, weight: f64, multipliers: &mut [f64], entries: &mut [f64]) {
        let (inner, diagonal) = entries.split_at_mut(entries.len() - self.weights.len());
        self.program.hessian(0.0, multipliers, inner);
        diagonal.iter_mut().zip(&self.weights).for_each(|(entry, own)| *entry = weight * own);
    }

    fn variation(&self) -> f64 {
        self.objective.max(PRICE * self.origin.3)
    }

    fn work(&self) -> f64 {
        self.program.work()
    }

    fn is_enough(&self, x: &[f64], slacks: &[f64]) -> bool {
        let (origin, barrier, filter, before) = self.origin;
        let w = restored(origin, x, slacks, &self.own.1);
        let merit = Merit {
            infeasibility: Iterate::infeasibility(&w, &self.own.1),
            objective: origin.barrier_objective(&w, self.own.0, barrier),
        };
        merit.infeasibility <= ENOUGH * before && filter.admits(merit)
    }
}

/// The variables and slacks of the first program.
fn restored(origin: &Iterate, x: &[f64], slacks: &[f64], rows: &[f64]) -> Vec<f64> {
    let (variables, is_equality) = (origin.variables(), &origin.is_fixed[origin.variables()..]);
    let slack = |row: usize| if is_equality[row] { 0.0 } else { slacks[row].max(-rows[row]) };
    x[..variables].iter().copied().chain((0..rows.len()).map(slack)).collect()
}

impl Run<'_> {
    /// Moves to a point that the filter admits and that breaks the rows less, or says why there is none.
    pub fn restore(&mut self) -> Result<(), Ending> {
        self.evaluate();
        let (here, (iterations, work)) = (self.merit(), self.spent());
        if self.limits.deadline.is_due() {
            return Err(Ending::Interrupted);
        }
        let Some(kkt) = self.elastic.as_deref_mut().filter(|_| self.at.violation() > 1.0) else {
            return Err(Ending::Stalled);
        };
        let (structure, springs) = elastic_structure(self.program.structure());
        if kkt.is_none() {
            *kkt = Kkt::new(&structure);
        }
        let kkt = kkt.as_mut().ok_or(Ending::Stalled)?;
        self.filter.add(here);
        let (at, variables) = (&self.at, self.at.variables());
        let shortfall = |row: usize| at.rows[row] + at.w[variables + row];
        let barrier = self.barrier.max(largest((0..at.y.len()).map(shortfall)));
        let first = elastic_start(at, &structure, &springs, barrier);
        let weight = |(index, x): (usize, &f64)| {
            let is_free = !at.is_fixed[index] && !structure.defined.contains(&index);
            if is_free { self.barrier.sqrt() / x.abs().min(at.steps[index]).max(1.0).powi(2) } else { 0.0 }
        };
        let mut elastic = Elastic {
            weights: at.x().iter().enumerate().map(weight).collect(),
            offsets: vec![0.0; variables],
            own: (0.0, at.rows.clone()),
            objective: 0.0,
            gradient: vec![0.0; variables],
            jacobian: vec![0.0; self.program.structure().columns.len()],
            origin: (at, self.barrier, &self.filter, here.infeasibility),
            program: &mut *self.program,
            structure,
            springs,
        };
        let limits = Limits {
            tolerance: 1e-6,
            iterations: self.limits.iterations.saturating_sub(iterations),
            work: self.limits.work - work,
            deadline: self.limits.deadline.clone(),
            takes_any_point: false,
        };
        let (watch, violation) = (&mut *self.watch, at.violation());
        let mut watch = |own: Progress| watch(Progress { x: &own.x[..variables], objective: at.objective, violation, is_restoring: true, ..own });
        let mut run = Run::new(&mut elastic, first, kkt, &limits, &mut watch);
        run.barrier = barrier;
        run.evaluate();
        let ending = run.iterate();
        run.evaluate();
        let (spent, end) = (run.spent(), run.at);
        let (x, slacks) = end.w.split_at(end.variables());
        let is_enough = elastic.is_enough(x, slacks);
        let w = restored(at, x, slacks, &elastic.own.1);
        (self.iterations, self.work) = (self.iterations + spent.0.max(1), self.work + spent.1);
        self.adopt(w);
        match ending {
            _ if is_enough => Ok(()),
            Ending::Converged | Ending::Stalled if self.merit().infeasibility < 0.1 * here.infeasibility => {
                self.filter.clear();
                Ok(())
            }
            Ending::Converged => Err(Ending::LocallyInfeasible),
            Ending::Undefined | Ending::Diverged => Err(Ending::Stalled),
            other => Err(other),
        }
    }

    /// Takes all of restoration as one step, and starts the multipliers of the rows afresh.
    fn adopt(&mut self, w: Vec<f64>) {
        let step: Vec<_> = w.iter().zip(&self.at.w).map(|(to, from)| to - from).collect();
        self.at.step_multipliers(&step, self.barrier, 0.99);
        if largest(self.at.sides.iter().map(|side| side.multiplier)) > LARGEST_MULTIPLIER {
            self.at.sides.iter_mut().for_each(|side| side.multiplier = 1.0);
        }
        self.at.w = w;
        self.at.y.fill(0.0);
        self.at.safeguard(self.barrier);
        self.evaluate();
    }
}

/// (32) and (33): the new variables begin on their central path.
fn elastic_start(at: &Iterate, structure: &Structure, springs: &[(usize, f64)], barrier: f64) -> Iterate {
    let variables = at.variables();
    let stretch = |&(row, weight): &(usize, f64)| {
        let (excess, usual) = (-weight * (at.rows[row] + at.w[variables + row]), barrier / PRICE);
        let root = excess.hypot(usual);
        (usual + if excess > 0.0 { excess + root } else { usual * usual / (root - excess) }) / 2.0
    };
    let mut first = Iterate::new(structure, Start {
        x: at.x().iter().copied().chain(springs.iter().map(stretch)).collect(),
        multipliers: None,
        bounds: at.bounds().into_iter().chain(springs.iter().map(|_| (0.0, f64::INFINITY))).collect(),
        steps: at.steps.iter().copied().chain(springs.iter().map(|_| 1.0)).collect(),
        allowances: at.allowances.clone(),
        units: Vec::new(),
    });
    first.w[structure.variables..].copy_from_slice(&at.w[variables..]);
    for &(row, _) in springs.iter().filter(|spring| !structure.equalities[spring.0]) {
        first.w[structure.variables + row] += stretch(&(row, 1.0));
    }
    let mut earlier = at.sides.iter();
    for side in &mut first.sides {
        let is_spring = (variables..structure.variables).contains(&side.index);
        let own = if is_spring { None } else { earlier.next() };
        side.multiplier = own.map_or(barrier / side.distance(&first.w), |own| own.multiplier.min(PRICE));
    }
    first
}
