//! Proofs of infeasibility, by Farkas' lemma: `A'z = 0` and `b'z < 0`, with `z` in the dual cone.
//!
//! A solver's `z` leaves `A'z` at 1e-8, which rules out only points of moderate size. Here it is cleaned
//! until every column cancels down to rounding, or else has bounds that pay for what is left.

use std::f64::consts::SQRT_2;

use dcp_solver::Deadline;

use super::{Judge, Reading};
use crate::cone::{Cone, StandardForm, Tally};
use crate::flat::Lowered;
use crate::math::triangle::{self, Spectrum};
use crate::math::{conjugate_gradients, euclidean_norm, largest_magnitude};
use crate::model::{ConstraintEntry, Error, Problem};

/// A sum is 0 if it is below this share of its summands.
pub(super) const CANCELLED: f64 = 1e-13;
/// Entries below one of these shares of the largest are taken for the solver's leftovers, in turn.
pub(super) const LEFTOVERS: [f64; 6] = [1e-4, 1e-6, 1e-2, 1e-8, 1e-11, 0.0];
/// `b'z` must be below 0 by this share of its summands.
const CLEAR: f64 = 1e-14;
/// The cleanings of one reading of a certificate. Those of all readings share this work, but are at least so many.
const CLEANINGS: usize = 25;
const CLEANING_WORK: usize = 100_000_000;
const LEAST_CLEANINGS: usize = 4;
/// Cleaning goes on while it leaves at most this share. On a face of a semidefinite cone it converges slowly.
const LEFT: f64 = 0.8;
/// After a cleaning, only entries this much smaller are dropped, or it would be undone.
const LATER_LEFTOVERS: f64 = 1e-3;
/// An entry within this share of a cone's bound puts the point beside an axis.
const NEAR_AXIS: f64 = 1e-9;

/// A checked proof that no point meets some rows.
#[derive(Clone, Debug)]
pub struct Infeasibility {
    rows: Vec<usize>,
}

impl Infeasibility {
    /// The rows that take part.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The same proof for a model that has these rows under other numbers, and may have more.
    #[must_use]
    pub fn renumbered(self, number: impl FnMut(usize) -> Option<usize>) -> Self {
        Self { rows: self.rows.into_iter().filter_map(number).collect() }
    }

    /// The error, for the problem whose rows these are.
    pub fn into_error(self, problem: &Problem) -> Error {
        let entry = |row| ConstraintEntry::new(problem, row);
        Error::Infeasible { constraints: self.rows.into_iter().map(entry).collect() }
    }
}

impl Judge<'_> {
    /// The proof that a solver's certificate `z` leads to, if any, for a program built around `centre`.
    pub(crate) fn infeasibility(
        &self,
        lowered: &Lowered,
        z: &[f64],
        centre: Option<&Reading>,
        deadline: &Deadline,
    ) -> Option<Infeasibility> {
        let (program, largest) = (&lowered.program, largest_magnitude(z.iter().copied()));
        let mut tried = Vec::new();
        let mut cleanings =
            0..(CLEANING_WORK / (program.q.len() * program.nonzeros()).max(1)).max(LEAST_CLEANINGS);
        let proof = LEFTOVERS.into_iter().find_map(|share| {
            let mut z = without_leftovers(program, z, share * largest);
            if tried.contains(&z) {
                return None;
            }
            tried.push(z.clone());
            let mut before = f64::INFINITY;
            for _ in 0..CLEANINGS {
                if self.is_proof(lowered, &z, centre) {
                    return Some(z);
                }
                let left = euclidean_norm(program.transposed_product(&z).iter().map(|sum| sum.net));
                if left > LEFT * std::mem::replace(&mut before, left)
                    || deadline.is_due()
                    || cleanings.next().is_none()
                {
                    break;
                }
                z = without_leftovers(program, &cleaned(program, &z)?, LATER_LEFTOVERS * share * largest);
            }
            None
        })?;
        let takes_part = |&row: &usize| lowered.rows[row].is_some_and(|row| proof[row.index] != 0.0);
        Some(Infeasibility { rows: (0..lowered.rows.len()).filter(takes_part).collect() })
    }

    /// For a search that has ruled out every box, each by a bound that it has checked.
    pub fn exhausted(&self, rows: impl IntoIterator<Item = usize>) -> Infeasibility {
        Infeasibility { rows: rows.into_iter().collect() }
    }

    fn is_proof(&self, lowered: &Lowered, z: &[f64], centre: Option<&Reading>) -> bool {
        let program = &lowered.program;
        let mut support = Tally::of(program.b.iter().zip(z).map(|(b, z)| b * z));
        // What is left of a column that counts as cancelled may hide as large a share of `b'z`.
        let mut left = 0.0_f64;
        for (column, sum) in program.transposed_product(z).iter().enumerate() {
            if sum.net.abs() > CANCELLED * sum.gross || sum.net.is_nan() {
                support.add((lowered.range(self.model, column) * -sum.net).hi());
            } else if sum.net != 0.0 {
                left = left.max(sum.net.abs() / sum.gross);
            }
        }
        // Around a centre, `b` holds the values of the rows there, with their rounding.
        for (row, own) in lowered.rows.iter().zip(centre.iter().flat_map(|centre| &centre.rows)) {
            support.add(row.map_or(0.0, |row| (z[row.index] / row.divisor).abs() * own.rounding));
        }
        support.net < -(CLEAR + 2.0 * left) * support.gross
            && program.blocks().all(|(cone, rows)| is_in_dual_cone(cone, &z[rows]))
    }
}

fn is_in_dual_cone(cone: Cone, z: &[f64]) -> bool {
    let inside = 1.0 - 1e1 * CANCELLED;
    match (cone, z) {
        (Cone::Zero(_), _) => true,
        (Cone::Nonnegative(_), _) => z.iter().all(|&entry| entry >= 0.0),
        // On the edge only along an axis. Beside it, a second entry hides a parabola that closes far out.
        (Cone::SecondOrder(_), [bound, rest @ ..]) => {
            let is_axis = rest.iter().filter(|&&entry| entry != 0.0).count() <= 1;
            let is_near_axis = largest_magnitude(rest.iter().copied()) >= (1.0 - NEAR_AXIS) * bound;
            let leeway = if is_near_axis && !is_axis { inside } else { 1.0 + CANCELLED };
            euclidean_norm(rest.iter().copied()) <= leeway * bound
        }
        (Cone::Exponential, &[0.0, v, w]) => v >= 0.0 && w >= 0.0,
        (Cone::Exponential, &[u, v, w]) => u < 0.0 && w > 0.0 && -u * (v / u - 1.0).exp() <= inside * w,
        (Cone::Power(alpha), &[u, v, w]) => {
            u >= 0.0
                && v >= 0.0
                && w.abs() <= inside * (u / alpha).powf(alpha) * (v / (1.0 - alpha)).powf(1.0 - alpha)
        }
        (Cone::Semidefinite(order), _) => {
            // With a unit diagonal, so that a small entry beside a zero one is not overlooked.
            let (matrix, root) = (unscaled(z), |i: usize| z[triangle::position(i, i)].sqrt());
            let unit = |((i, j), entry): (_, f64)| if entry == 0.0 { 0.0 } else { entry / root(i) / root(j) };
            let unit: Vec<_> = triangle::indices(order).zip(matrix).map(unit).collect();
            Spectrum::values_of(&unit).iter().all(|&value| value >= -CANCELLED * order as f64)
        }
        _ => false,
    }
}

/// The upper triangle of the matrix in a block of a semidefinite cone.
fn unscaled(block: &[f64]) -> Vec<f64> {
    block.iter().enumerate().map(|(position, entry)| entry / root_of_copies(position)).collect()
}

fn root_of_copies(position: usize) -> f64 {
    let (i, j) = triangle::index(position);
    if i == j { 1.0 } else { SQRT_2 }
}

/// `z` on the face of the dual cone that its entries and eigenvalues above `least` span.
fn without_leftovers(program: &StandardForm, z: &[f64], least: f64) -> Vec<f64> {
    let mut z = z.to_vec();
    for (cone, rows) in program.blocks() {
        let block = &mut z[rows];
        if let Cone::Semidefinite(order) = cone {
            let is_kept: Vec<_> = (0..order).map(|i| block[triangle::position(i, i)] > least).collect();
            let spectrum = Spectrum::of(&unscaled(block));
            let values: Vec<_> =
                spectrum.values.iter().map(|&value| if value > least { value } else { 0.0 }).collect();
            spectrum.write_slopes(&values, block);
            for (position, (i, j)) in triangle::indices(order).enumerate() {
                let entry = block[position] / root_of_copies(position);
                block[position] = if is_kept[i] && is_kept[j] && entry.abs() > LATER_LEFTOVERS * least {
                    entry
                } else {
                    0.0
                };
            }
            continue;
        }
        block.iter_mut().filter(|entry| entry.abs() <= least).for_each(|entry| *entry = 0.0);
        if matches!(cone, Cone::Nonnegative(_)) {
            block.iter_mut().for_each(|entry| *entry = entry.max(0.0));
        }
    }
    z
}

/// The nearest `z` with `A'z = 0`, in a metric that keeps it on its face: each entry moves in proportion
/// to its size, and a matrix `Z` by `ZY + YZ`. None if nothing is left of it.
fn cleaned(program: &StandardForm, z: &[f64]) -> Option<Vec<f64>> {
    let mut weights: Vec<_> = z.iter().map(|entry| entry * entry).collect();
    let mut matrices = Vec::new();
    for (cone, rows) in program.blocks() {
        let Cone::Semidefinite(order) = cone else { continue };
        let (matrix, size) = (unscaled(&z[rows.clone()]), largest_magnitude(z[rows.clone()].iter().copied()));
        for ((i, j), weight) in triangle::indices(order).zip(&mut weights[rows.clone()]) {
            let [first, second] = [i, j].map(|k| matrix[triangle::position(k, k)]);
            *weight = if first.min(second) > 0.0 { size * (first + second) } else { 0.0 };
        }
        matrices.push((order, rows, matrix, size));
    }
    let change = |multipliers: &[f64]| {
        let image: Vec<_> = program.product(multipliers).iter().map(|sum| sum.net).collect();
        let mut change: Vec<_> = image.iter().zip(&weights).map(|(entry, weight)| entry * weight).collect();
        for (order, rows, matrix, size) in &matrices {
            let is_free = |position: usize| weights[rows.start + position] > 0.0;
            let mut y = unscaled(&image[rows.clone()]);
            (0..y.len()).filter(|&position| !is_free(position)).for_each(|position| y[position] = 0.0);
            let entry = |i: usize, j: usize| -> f64 {
                (0..*order).map(|k| matrix[triangle::position(i, k)] * y[triangle::position(k, j)]).sum()
            };
            for (position, (i, j)) in triangle::indices(*order).enumerate().filter(|pair| is_free(pair.0)) {
                change[rows.start + position] = size * (entry(i, j) + entry(j, i)) * root_of_copies(position);
            }
        }
        change
    };
    let transposed = |z: &[f64]| program.transposed_product(z).iter().map(|sum| sum.net).collect::<Vec<_>>();
    let mut diagonal = vec![0.0; program.q.len()];
    program.entries().for_each(|(row, column, value)| diagonal[column] += value * value * weights[row]);
    let work = program.nonzeros() + matrices.iter().map(|matrix| matrix.0.pow(3)).sum::<usize>();
    let multipliers = conjugate_gradients(|x| transposed(&change(x)), &diagonal, transposed(z), work);
    let cleaned: Vec<_> = z.iter().zip(change(&multipliers)).map(|(entry, change)| entry - change).collect();
    let size = |z: &[f64]| largest_magnitude(z.iter().copied());
    (size(&cleaned) > 0.1 * size(z)).then_some(cleaned)
}
