use clarabel::algebra::CscMatrix;

use super::builder::{FIRST_PROBE, PROBE_WEIGHT};
use super::rows::Rows;
use super::{Cone, Cones};
use crate::math::{Affine, largest_magnitude};

/// The objective is scaled so that no coefficient exceeds this.
const LARGEST_COST: f64 = 1e4;

/// Minimise `cost_scale * (x'Px/2 + q'x) + cost_offset` subject to `b - Ax` in the cones.
#[derive(Debug)]
pub struct StandardForm {
    pub(crate) p: CscMatrix<f64>,
    pub(crate) q: Vec<f64>,
    pub(crate) a: CscMatrix<f64>,
    pub(crate) b: Vec<f64>,
    pub(crate) cones: Vec<Cone>,
    pub(crate) cost_scale: f64,
    pub(crate) cost_offset: f64,
    probes: usize,
    /// The probe, the row and the weight of each occurrence.
    probe_entries: Vec<(usize, usize, f64)>,
}

impl StandardForm {
    /// Minimises `linear + x'Px / 2` over `cones`. The solver's tolerance applies in
    /// units of `cost_unit`, as far as the size of the coefficients allows.
    pub(crate) fn new(cones: Cones, linear: &Affine, mut p: CscMatrix<f64>, cost_unit: f64) -> Self {
        let mut q = vec![0.0; cones.columns];
        for &(column, weight) in linear.terms() {
            q[column] += weight;
        }
        let largest = largest_magnitude(q.iter().chain(&p.nzval).copied());
        let cost_scale =
            if largest.is_normal() { cost_unit.max(largest / LARGEST_COST).min(largest) } else { 1.0 };
        q.iter_mut().chain(&mut p.nzval).for_each(|cost| *cost /= cost_scale);
        Self {
            p,
            q,
            a: negated_columns(cones.columns, &cones.rows),
            probes: cones.probes,
            probe_entries: cones
                .rows
                .iter()
                .enumerate()
                .take_while(|_| cones.probes > 0)
                .flat_map(probe_entries)
                .collect(),
            b: cones.rows.offsets,
            cones: cones.cones,
            cost_scale,
            cost_offset: linear.offset(),
        }
    }

    /// The slope of the optimum in each probe.
    pub(crate) fn probe_slopes(&self, z: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.probes];
        self.probe_entries
            .iter()
            .for_each(|&(probe, row, weight)| slopes[probe] -= self.cost_scale * weight * z[row]);
        slopes
    }

    /// Clarabel checks none of this, and may answer `Solved` all the same.
    pub(super) fn is_well_formed(&self) -> bool {
        let exponent_is_valid = |cone: &Cone| match cone {
            Cone::Power(alpha) => 0.0 < *alpha && *alpha < 1.0,
            _ => true,
        };
        let mut numbers = self.p.nzval.iter().chain(&self.q).chain(&self.a.nzval).chain(&self.b);
        numbers.all(|number| number.abs() < 1e20) && self.cones.iter().all(exponent_is_valid)
    }
}

/// The matrix whose rows are the negated weights of `rows`, each of which is merged.
fn negated_columns(columns: usize, rows: &Rows) -> CscMatrix<f64> {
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
    CscMatrix::new(rows.len(), columns, starts, indices, values)
}

fn variable_terms(row: &[(usize, f64)]) -> &[(usize, f64)] {
    &row[..row.len() - row.iter().rev().take_while(|term| term.0 >= FIRST_PROBE).count()]
}

fn probe_entries((index, row): (usize, &[(usize, f64)])) -> impl Iterator<Item = (usize, usize, f64)> {
    row[variable_terms(row).len()..]
        .iter()
        .map(move |&(probe, weight)| (probe - FIRST_PROBE, index, weight / PROBE_WEIGHT))
}

pub(super) fn accumulate(counts: &mut [usize]) {
    for index in 1..counts.len() {
        counts[index] += counts[index - 1];
    }
}
