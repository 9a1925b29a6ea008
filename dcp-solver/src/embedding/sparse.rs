//! The system of all variables and rows, as one quasidefinite matrix of a fixed pattern.

use std::ops::Range;

use super::{Scaling, System};
use crate::cones::{ConeData, rows_of};
use crate::factor::{Factorisation, Pattern, for_quasidefinite};
use crate::sparse::nonzeros;
use crate::vectors::{largest, largest_magnitude, quick_dot as dot};
use crate::{triangle, work};

/// A second-order cone with more rows is a multiple of the identity and two terms of rank one, which get rows of their own.
const DENSE_CONE: usize = 5;
/// The shifts of the diagonal that are tried in turn: of the variables and equalities, and of the other rows. Refinement takes
/// them out again. The second starts far lower, since large multipliers need that and those rows have pivots of their own.
const SHIFTS: [[f64; 2]; 5] = [[1e-8, 1e-16], [1e-8, 1e-12], [1e-7, 1e-9], [1e-6, 1e-7], [1e-4, 1e-5]];
/// A solve has failed if it leaves so many times what is allowed, and its factor if that is as many times what the shifts leave.
const FAILED: f64 = 10.0;
/// A shift is at least this share of its entry, since rounding may have made a dense block indefinite.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
const MAX_REFINEMENTS: usize = 8;
/// Refinement goes on while it leaves at most this share of the residual, or did so the time before.
const LEFT: f64 = 0.7;
const MAX_FACTOR: usize = 100_000_000;

pub struct SparseSystem {
    cones: Vec<(Range<usize>, Scaling)>,
    pattern: Pattern,
    /// Of the entries of `P` and `A`, and of those of the cones.
    positions: [Vec<usize>; 2],
    values: Vec<f64>,
    /// For each entry of the diagonal, which of the two shifts it gets, and a factor on that with the sign of its pivot.
    shifts: Vec<(usize, f64)>,
    /// The first of the `SHIFTS` that has not failed on this program.
    level: usize,
    factor: Box<dyn Factorisation>,
}

fn is_expanded((rows, scaling): &(Range<usize>, Scaling)) -> bool {
    matches!(scaling, Scaling::SecondOrder(_)) && rows.len() > DENSE_CONE
}

/// The pattern of a program's system, with the positions of its entries.
fn pattern_of(data: ConeData, cones: &[(Range<usize>, Scaling)]) -> (Pattern, Vec<usize>) {
    let ((p, _), (a, _)) = (data.cost, data.rows);
    let (mut entries, mut order) = (Vec::new(), a.n + a.m);
    for cone in cones {
        let (first, rows) = (a.n + cone.0.start, a.n + cone.0.start..a.n + cone.0.end);
        match cone.1 {
            Scaling::Zero | Scaling::Nonnegative(_) => entries.extend(rows.map(|row| (row, row))),
            _ if is_expanded(cone) => {
                entries.extend(rows.flat_map(|row| [(row, row), (row, order), (row, order + 1)]));
                entries.extend([(order, order), (order + 1, order + 1)]);
                order += 2;
            }
            _ => entries.extend(triangle::indices(rows.len()).map(|(i, j)| (first + i, first + j))),
        }
    }
    let own =
        nonzeros(p).map(|(i, j, _)| (i, j)).chain(nonzeros(a).map(|(row, column, _)| (column, a.n + row)));
    Pattern::new(order, own.chain(entries.iter().copied()))
}

fn cones_of(data: ConeData) -> Option<Vec<(Range<usize>, Scaling)>> {
    let mut end = 0;
    let cone = |cone| {
        end += rows_of(cone);
        Some((end - rows_of(cone)..end, Scaling::of(cone, rows_of(cone))?))
    };
    data.cones.iter().filter(|cone| rows_of(cone) > 0).map(cone).collect()
}

impl SparseSystem {
    /// None if the factor would be too large.
    pub fn new(data: ConeData) -> Option<Self> {
        let cones = cones_of(data)?;
        let (pattern, mut of_data) = pattern_of(data, &cones);
        let of_cones = of_data.split_off(data.cost.0.nnz() + data.rows.0.nnz());
        let (factor, values) = (for_quasidefinite(&pattern, MAX_FACTOR)?, vec![0.0; pattern.nonzeros()]);
        Some(Self {
            cones,
            pattern,
            positions: [of_data, of_cones],
            values,
            shifts: Vec::new(),
            level: 0,
            factor,
        })
    }

    /// The pattern that [`Self::new`] would analyse.
    #[cfg(feature = "supernodal")]
    pub fn pattern(data: ConeData) -> Option<Pattern> {
        Some(pattern_of(data, &cones_of(data)?).0)
    }

    /// Takes in the numbers of a program of its pattern.
    pub fn fill(&mut self, ConeData { cost: (p, _), rows: (a, _), .. }: ConeData) {
        p.nzval
            .iter()
            .chain(&a.nzval)
            .zip(&self.positions[0])
            .for_each(|(&value, &at)| self.values[at] = value);
        let column = |ends: &[usize]| {
            let size = largest(&a.nzval[ends[0]..ends[1]]).powi(2);
            (0, if size.is_normal() { size } else { 1.0 })
        };
        self.shifts.clear();
        self.shifts.extend(a.colptr.windows(2).map(column));
        for (rows, scaling) in &self.cones {
            self.shifts.extend(rows.clone().map(|_| (usize::from(scaling.degree() > 0), -1.0)));
        }
        self.shifts
            .extend(self.cones.iter().filter(|cone| is_expanded(cone)).flat_map(|_| [(1, 1.0), (1, -1.0)]));
        self.level = 0;
    }

    fn shift(&self, index: usize) -> f64 {
        let (kind, factor) = self.shifts[index];
        SHIFTS[self.level][kind] * factor
    }

    /// Writes `-W²` of each cone, in the order of [`pattern_of`].
    fn write_scalings(&mut self) {
        let mut positions = self.positions[1].iter();
        let mut subtract = |value: f64| positions.next().into_iter().for_each(|&at| self.values[at] = -value);
        for cone in &self.cones {
            match &cone.1 {
                Scaling::Zero => cone.0.clone().for_each(|_| subtract(0.0)),
                Scaling::Nonnegative(ratios) => ratios.iter().copied().for_each(&mut subtract),
                Scaling::SecondOrder(own) if is_expanded(cone) => {
                    // W² / η² has the eigenvalues `stretch` and its reciprocal, along (1, ±w) at 45 degrees, and otherwise 1.
                    let length = dot(&own.w[1..], &own.w[1..]).sqrt();
                    let stretch = (own.w[0] + length).powi(2);
                    let [up, down] =
                        [stretch - 1.0, 1.0 - 1.0 / stretch].map(|part| own.eta * (part / 2.0).sqrt());
                    [own.eta * own.eta, up, down].into_iter().for_each(&mut subtract);
                    for unit in own.w[1..].iter().map(|w| if length > 0.0 { w / length } else { 0.0 }) {
                        [own.eta * own.eta, up * unit, -down * unit].into_iter().for_each(&mut subtract);
                    }
                    [-1.0, 1.0].into_iter().for_each(&mut subtract);
                }
                Scaling::SecondOrder(own) => {
                    for (i, j) in triangle::indices(own.w.len()) {
                        let sign = if j == 0 { 1.0 } else { -f64::from(i == j) };
                        subtract(own.eta * own.eta * (2.0 * own.w[i] * own.w[j] - sign));
                    }
                }
                Scaling::Skewed(own) => triangle::indices(3).for_each(|(i, j)| subtract(own.matrix[i][j])),
                #[cfg(feature = "sdp")]
                Scaling::Semidefinite(own) => own.upper_triangle(false).into_iter().for_each(&mut subtract),
            }
        }
    }
}

impl System for SparseSystem {
    fn cones(&mut self) -> impl Iterator<Item = (Range<usize>, &mut Scaling)> {
        self.cones.iter_mut().map(|(rows, scaling)| (rows.clone(), scaling))
    }

    fn kept_cones(&self) -> impl Iterator<Item = (Range<usize>, &Scaling)> {
        // Along the stretched axis of a long cone, `W² dz` has lost its digits.
        self.cones.iter().filter(|cone| !is_expanded(cone)).map(|(rows, scaling)| (rows.clone(), scaling))
    }

    fn factor(&mut self, _: ConeData) -> Option<()> {
        self.write_scalings();
        let (order, positive) =
            (self.pattern.order(), self.shifts.iter().filter(|shift| shift.1 > 0.0).count());
        let diagonal: Vec<_> = (0..order).map(|i| self.values[self.pattern.diagonal(i)]).collect();
        loop {
            work::add_operations(self.factor.work() + 30.0 * self.values.len() as f64 + 200.0 * order as f64);
            for (i, entry) in diagonal.iter().enumerate() {
                self.values[self.pattern.diagonal(i)] += self.shift(i) + ROUNDING * entry;
            }
            let found = self.factor.factor(&self.pattern, &self.values);
            (0..order).for_each(|i| self.values[self.pattern.diagonal(i)] = diagonal[i]);
            if found == Some(positive) || self.level + 1 == SHIFTS.len() {
                return found.map(drop);
            }
            self.level += 1;
        }
    }

    fn solve(&mut self, data: ConeData, right: [&[f64]; 2], allowed: f64) -> [Vec<f64>; 2] {
        let mut solution = loop {
            let mut rest = right.concat();
            rest.resize(self.pattern.order(), 0.0);
            let mut solution = rest.clone();
            self.factor.solve(&mut solution);
            self.pattern.subtract_product(&self.values, &solution, &mut rest);
            let first = largest(&rest);
            if first <= allowed {
                break solution;
            }
            // An error that the shifts do not explain is from small pivots, and larger shifts are the cure.
            let explained =
                largest_magnitude(solution.iter().enumerate().map(|(i, entry)| entry * self.shift(i)));
            let left = self.refine(&mut solution, rest, allowed);
            if left <= FAILED * allowed || first <= FAILED * explained || self.level + 1 == SHIFTS.len() {
                break solution;
            }
            self.level += 1;
            if self.factor(data).is_none() {
                break vec![f64::NAN; solution.len()];
            }
        };
        solution.truncate(right[0].len() + right[1].len());
        let z = solution.split_off(right[0].len());
        [solution, z]
    }
}

impl SparseSystem {
    /// By generalised conjugate residuals, which also remove the few directions in which the shift outweighs the matrix.
    /// Gives the largest entry that is left of the `rest`.
    fn refine(&mut self, solution: &mut [f64], mut rest: Vec<f64>, allowed: f64) -> f64 {
        let add = |sum: &mut [f64], factor: f64, other: &[f64]| {
            sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other)
        };
        // Each step, what it adds to the residual, and the square of that.
        let (mut earlier, mut was_slow) = (Vec::<(Vec<f64>, Vec<f64>, f64)>::new(), false);
        while earlier.len() < MAX_REFINEMENTS && largest(&rest) > allowed {
            let (mut step, mut change) = (rest.clone(), vec![0.0; rest.len()]);
            self.factor.solve(&mut step);
            self.pattern.subtract_product(&self.values, &step, &mut change);
            for (other_step, other_change, size) in &earlier {
                let overlap = dot(&change, other_change) / size;
                add(&mut step, -overlap, other_step);
                add(&mut change, -overlap, other_change);
            }
            let (size, before) = (dot(&change, &change), dot(&rest, &rest));
            let length = -dot(&rest, &change) / size;
            if !length.is_finite() {
                break;
            }
            add(solution, length, &step);
            add(&mut rest, length, &change);
            let is_slow = dot(&rest, &rest) > LEFT * LEFT * before;
            if is_slow && was_slow {
                break;
            }
            earlier.push((step, change, size));
            was_slow = is_slow;
        }
        largest(&rest)
    }
}
