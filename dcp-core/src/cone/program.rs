use dcp_solver::sparse::SparseMatrix;

use super::builder::{FIRST_TRACER, TRACER_WEIGHT};
use super::rows::Rows;
use super::{Cone, Cones};
use crate::math::{Affine, largest_magnitude};

/// The objective is scaled so that no coefficient exceeds this.
const LARGEST_COST: f64 = 1e4;

/// Minimise `cost_scale * (x'Px/2 + q'x) + cost_offset` subject to `b - Ax` in the cones.
#[derive(Debug)]
pub struct StandardForm {
    pub(crate) p: SparseMatrix,
    pub(crate) q: Vec<f64>,
    pub(crate) a: SparseMatrix,
    pub(crate) b: Vec<f64>,
    pub(crate) cones: Vec<Cone>,
    pub(crate) cost_scale: f64,
    pub(crate) cost_offset: f64,
    tracers: usize,
    /// The tracer, the row and the weight of each occurrence.
    tracer_entries: Vec<(usize, usize, f64)>,
}

impl StandardForm {
    /// Minimises `linear + x'Px / 2` over `cones`. The solver's tolerance applies in
    /// units of `cost_unit`, as far as the size of the coefficients allows.
    pub(crate) fn new(cones: Cones, linear: &Affine, mut p: SparseMatrix, cost_unit: f64) -> Self {
        let mut q = vec![0.0; cones.columns];
        for &(column, weight) in linear.terms() {
            q[column] += weight;
        }
        let largest = largest_magnitude(q.iter().chain(p.values()).copied());
        let cost_scale =
            if largest.is_normal() { cost_unit.max(largest / LARGEST_COST).min(largest) } else { 1.0 };
        q.iter_mut().chain(p.values_mut()).for_each(|cost| *cost /= cost_scale);
        Self {
            p,
            q,
            a: negated_columns(cones.columns, &cones.rows),
            tracers: cones.tracers,
            tracer_entries: cones
                .rows
                .iter()
                .enumerate()
                .take_while(|_| cones.tracers > 0)
                .flat_map(tracer_entries)
                .collect(),
            b: cones.rows.offsets,
            cones: cones.cones,
            cost_scale,
            cost_offset: linear.offset(),
        }
    }

    /// The slope of the optimum in each tracer.
    pub(crate) fn tracer_slopes(&self, z: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.tracers];
        self.tracer_entries
            .iter()
            .for_each(|&(tracer, row, weight)| slopes[tracer] -= self.cost_scale * weight * z[row]);
        slopes
    }
}

/// The matrix whose rows are the negated weights of `rows`, each of which is merged.
fn negated_columns(columns: usize, rows: &Rows) -> SparseMatrix {
    let mut starts = vec![0; columns + 1];
    for &(column, _) in rows.iter().flat_map(variable_terms) {
        starts[column + 1] += 1;
    }
    accumulate(&mut starts);
    let mut next = starts.clone();
    let (mut indices, mut values) = (vec![0; starts[columns]], vec![0.0; starts[columns]]);
    for (index, row) in rows.iter().enumerate() {
        for &(column, weight) in variable_terms(row) {
            (indices[next[column]], values[next[column]]) = (index, -weight);
            next[column] += 1;
        }
    }
    SparseMatrix::new(rows.len(), starts, indices, values)
}

fn variable_terms(row: &[(usize, f64)]) -> &[(usize, f64)] {
    &row[..row.len() - row.iter().rev().take_while(|term| term.0 >= FIRST_TRACER).count()]
}

fn tracer_entries((index, row): (usize, &[(usize, f64)])) -> impl Iterator<Item = (usize, usize, f64)> {
    row[variable_terms(row).len()..]
        .iter()
        .map(move |&(tracer, weight)| (tracer - FIRST_TRACER, index, weight / TRACER_WEIGHT))
}

pub(super) fn accumulate(counts: &mut [usize]) {
    for index in 1..counts.len() {
        counts[index] += counts[index - 1];
    }
}
