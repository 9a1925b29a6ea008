//! The Newton system `[[W + Σ + δI, J'], [J, -D]]` of (13), with the slacks eliminated into `D`.

use super::{Structure, largest_magnitude};
use crate::factor::{self, DenseLdl, Factorisation, Pattern};

/// About 3 GB of factor.
const MAX_ENTRIES: usize = 200_000_000;
/// What is added to the equilibrated diagonal, with the sign of its block. Refinement takes it out again, as far as
/// the matrix is regular. A kernel that does not pivot tries these in turn while its solves are poor.
const SHIFTS: [f64; 4] = [1e-10, 1e-13, 1e-15, 1e-8];
const PIVOTING_SHIFT: f64 = 1e-14;
const EQUILIBRATIONS: usize = 2;
const REFINEMENTS: usize = 8;
/// Refinement ends at this residual, relative to the right-hand side.
const ACCURATE: f64 = 1e-11;
/// A solve is poor if this much is left.
const POOR: f64 = 1e-5;
/// After so many poor solves, the dense kernel takes over if it is at most this much work.
const POOR_SOLVES: usize = 2;
const SLOW_SOLVES: usize = 4;
const AFFORDABLE: f64 = 2e7;
/// A row with no larger entry is left unscaled.
const EMPTY_ROW: f64 = 1e-40;

pub struct Kkt {
    pattern: Pattern,
    variables: usize,
    /// The position of each entry of the Hessian, and then of the Jacobian.
    positions: Vec<usize>,
    /// `W` and `J`.
    loaded: Vec<f64>,
    /// With the diagonal, and equilibrated by `scales`.
    values: Vec<f64>,
    scales: Vec<f64>,
    kernel: Box<dyn Factorisation>,
    fallback: Option<DenseLdl>,
    poor_solves: usize,
    /// Those that refinement has not made accurate.
    slow_solves: usize,
    has_fallen_back: bool,
    scratch: [Vec<f64>; 3],
    /// The operations so far in this run.
    pub work: f64,
}

impl Kkt {
    pub fn new(structure: &Structure) -> Option<Self> {
        let (variables, rows) = (structure.variables, structure.equalities.len());
        let hessian = structure.hessian.iter().map(|&(i, j)| (i as usize, j as usize));
        let jacobian = (0..rows).flat_map(|row| {
            structure.row(row).map(move |entry| (structure.columns[entry] as usize, variables + row))
        });
        let (pattern, positions) = Pattern::new(variables + rows, hessian.chain(jacobian));
        let zeros = |length: usize| vec![0.0; length];
        Some(Self {
            kernel: factor::fastest(&pattern, MAX_ENTRIES)?,
            loaded: zeros(pattern.nonzeros()),
            values: zeros(pattern.nonzeros()),
            scales: zeros(pattern.order()),
            scratch: [pattern.order(); 3].map(zeros),
            fallback: None,
            poor_solves: 0,
            slow_solves: 0,
            has_fallen_back: false,
            work: 0.0,
            pattern,
            variables,
            positions,
        })
    }

    /// Forgets what earlier runs have learnt.
    pub fn reset(&mut self) {
        (self.poor_solves, self.slow_solves, self.has_fallen_back, self.work) = (0, 0, false, 0.0);
    }

    /// With no Hessian, `W` is 0.
    pub fn load(&mut self, hessian: Option<&[f64]>, jacobian: &[f64]) {
        self.loaded.fill(0.0);
        let (of_hessian, of_jacobian) = self.positions.split_at(self.positions.len() - jacobian.len());
        for (&position, value) in
            of_hessian.iter().zip(hessian.unwrap_or_default()).chain(of_jacobian.iter().zip(jacobian))
        {
            self.loaded[position] += value;
        }
    }

    /// `d'Wd`.
    pub fn curvature(&self, direction: &[f64]) -> f64 {
        let mut sum = 0.0;
        self.pattern.for_each(|position, row, column| {
            if column < self.variables {
                sum += if row == column { 1.0 } else { 2.0 }
                    * self.loaded[position]
                    * direction[row]
                    * direction[column];
            }
        });
        sum
    }

    /// Factors the loaded matrix plus `diagonal`, and says whether it has the inertia of a minimum.
    pub fn factor(&mut self, diagonal: &[f64]) -> bool {
        let Self { pattern, values, scales, scratch: [sizes, ..], .. } = self;
        values.copy_from_slice(&self.loaded);
        diagonal.iter().enumerate().for_each(|(index, entry)| values[pattern.diagonal(index)] += entry);
        scales.fill(1.0);
        for _ in 0..EQUILIBRATIONS {
            sizes.fill(0.0);
            pattern.for_each(|position, row, column| {
                let size = values[position].abs();
                sizes[row] = if size > sizes[row] { size } else { sizes[row] };
                sizes[column] = if size > sizes[column] { size } else { sizes[column] };
            });
            sizes
                .iter_mut()
                .for_each(|size| *size = if *size > EMPTY_ROW { size.sqrt().recip() } else { 1.0 });
            pattern.for_each(|position, row, column| values[position] *= sizes[row] * sizes[column]);
            scales.iter_mut().zip(&*sizes).for_each(|(scale, factor)| *scale *= factor);
        }
        let order = pattern.order();
        self.has_fallen_back = self.poor_solves >= POOR_SOLVES
            && !self.kernel.pivots()
            && DenseLdl::work_for(order) <= AFFORDABLE;
        let kernel: &mut dyn Factorisation = if self.has_fallen_back {
            self.fallback.get_or_insert_with(|| DenseLdl::new(order))
        } else {
            &mut *self.kernel
        };
        let shift = if kernel.pivots() {
            PIVOTING_SHIFT
        } else {
            SHIFTS[self.slow_solves / SLOW_SOLVES % SHIFTS.len()]
        };
        for (index, entry) in sizes.iter_mut().enumerate() {
            *entry = values[pattern.diagonal(index)];
            values[pattern.diagonal(index)] += if index < self.variables { shift } else { -shift };
        }
        let positive = kernel.factor(pattern, values);
        sizes.iter().enumerate().for_each(|(index, entry)| values[pattern.diagonal(index)] = *entry);
        self.work += kernel.work() + 8.0 * values.len() as f64;
        positive == Some(self.variables)
    }

    /// Solves in place, with iterative refinement.
    pub fn solve(&mut self, x: &mut [f64]) {
        let kernel: &mut dyn Factorisation = match &mut self.fallback {
            Some(fallback) if self.has_fallen_back => fallback,
            _ => &mut *self.kernel,
        };
        let [right, rest, trial] = &mut self.scratch;
        right.iter_mut().zip(x.iter().zip(&self.scales)).for_each(|(right, (x, scale))| *right = x * scale);
        let size = largest_magnitude(right.iter().copied());
        let mut left = f64::INFINITY;
        x.fill(0.0);
        rest.copy_from_slice(right);
        for _ in 0..=REFINEMENTS {
            kernel.solve(rest);
            trial.iter_mut().zip(x.iter().zip(&*rest)).for_each(|(trial, (x, change))| *trial = x + change);
            rest.copy_from_slice(right);
            self.pattern.subtract_product(&self.values, trial, rest);
            self.work += 6.0 * self.values.len() as f64 + 8.0 * x.len() as f64;
            let (before, now) = (left, largest_magnitude(rest.iter().copied()));
            if now < before {
                x.copy_from_slice(trial);
                left = now;
            }
            if now <= ACCURATE * size || !now.lt(&(0.7 * before)) {
                break;
            }
        }
        self.poor_solves += usize::from(left > POOR * size);
        self.slow_solves += usize::from(left > 1e2 * ACCURATE * size);
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}
