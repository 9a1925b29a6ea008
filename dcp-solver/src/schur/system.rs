//! Solves `[P A'; A -W²] [x; z] = right` through the dense system of a plan.

use std::ops::Range;

use faer::Mat;

use super::matrices::{Direction, add_products_through};
use super::plan::{Block, Gram, Plan, Role};
use crate::cones::ConeData;
use crate::dense::{cholesky, product, solve_with_cholesky};
use crate::embedding::{Scaling, System};
use crate::factor::{DenseLdl, Factorisation};
use crate::sparse::{add_symmetric_product, nonzeros};
use crate::vectors::largest_magnitude;
use crate::work;

/// The shifts of the unit diagonal that are tried in turn. Refinement takes them out again. The last ones are for a program
/// with no interior, where an entry can cancel to nothing.
const SHIFTS: [f64; 6] = [1e-15, 1e-13, 1e-11, 1e-8, 1e-5, 1e-2];
const MAX_CORRECTIONS: usize = 6;
/// The dense kernels do this many operations in the time that budgets count as one.
const DENSE_SPEED: f64 = 10.0;

enum Factor {
    Definite(Mat<f64>),
    Indefinite(DenseLdl),
}

pub struct Complement {
    plan: Plan,
    factor: Factor,
    /// What gives the matrix a unit diagonal.
    scales: Vec<f64>,
}

impl System for Complement {
    fn cones(&mut self) -> impl Iterator<Item = (Range<usize>, &mut Scaling)> {
        self.plan.blocks.iter_mut().map(|block| (block.rows.clone(), &mut block.scaling))
    }

    fn kept_cones(&self) -> impl Iterator<Item = (Range<usize>, &Scaling)> {
        let kept = self.plan.blocks.iter().filter(|block| block.role == Role::Kept);
        kept.map(|block| (block.rows.clone(), &block.scaling))
    }

    fn factor(&mut self, data: ConeData) -> Option<()> {
        let plan = &self.plan;
        work::add_operations(plan.work / DENSE_SPEED);
        // The last factor may be too large to keep beside the next.
        self.factor = Factor::Definite(Mat::new());
        (self.factor, self.scales) = SHIFTS.into_iter().find_map(|shift| {
            let mut matrix = assembled(data, plan);
            let scales = equilibrate(&mut matrix);
            for i in 0..plan.order() {
                matrix[(i, i)] =
                    (matrix[(i, i)].abs() + shift) * if i < plan.free.len() { 1.0 } else { -1.0 };
            }
            let factor = match plan.kept.is_empty() {
                true => Factor::Definite(cholesky(matrix)?),
                false => Factor::Indefinite(DenseLdl::of_lower_triangle(matrix)?),
            };
            Some((factor, scales))
        })?;
        Some(())
    }

    /// The eliminated equations hold by construction, and the others are refined.
    fn solve(&mut self, data: ConeData, right: [&[f64]; 2], allowed: f64) -> [Vec<f64>; 2] {
        let (mut x, mut z) = (vec![0.0; right[0].len()], vec![0.0; right[1].len()]);
        complete(&self.plan, right[0], right[1], &mut x, &mut z);
        let mut residual = self.residual(data, right, &x, &z);
        for round in 0..MAX_CORRECTIONS {
            let before = largest_magnitude(residual.iter().copied());
            let [mut next_x, mut next_z] = self.correction(data, residual);
            next_x
                .iter_mut()
                .zip(&x)
                .chain(next_z.iter_mut().zip(&z))
                .for_each(|(change, old)| *change += old);
            residual = self.residual(data, right, &next_x, &next_z);
            let after = largest_magnitude(residual.iter().copied());
            if round == 0 || after < before {
                (x, z) = (next_x, next_z);
            }
            if after <= allowed || round > 0 && after > 0.5 * before {
                break;
            }
        }
        [x, z]
    }
}

impl Complement {
    pub fn new(plan: Plan) -> Self {
        Self { plan, factor: Factor::Definite(Mat::new()), scales: Vec::new() }
    }

    fn correction(&mut self, data: ConeData, mut reduced: Vec<f64>) -> [Vec<f64>; 2] {
        let (plan, columns, rows) = (&self.plan, data.cost.1.len(), data.rows.1.len());
        reduced.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
        match &mut self.factor {
            Factor::Definite(factor) => solve_with_cholesky(factor, &mut reduced),
            Factor::Indefinite(factor) => factor.solve(&mut reduced),
        }
        let mut unscaled = reduced.iter().zip(&self.scales).map(|(entry, scale)| entry * scale);
        let (mut x, mut z) = (vec![0.0; columns], vec![0.0; rows]);
        plan.free.iter().zip(&mut unscaled).for_each(|(&column, value)| x[column] = value);
        plan.kept.iter().zip(unscaled).for_each(|(&row, value)| z[row] = value);
        let (mut of_columns, mut of_rows) = (vec![0.0; columns], vec![0.0; rows]);
        plan.a.add_transposed(&z, &mut of_columns);
        plan.a.times(&x, &mut of_rows);
        of_columns.iter_mut().chain(&mut of_rows).for_each(|entry| *entry = -*entry);
        complete(plan, &of_columns, &of_rows, &mut x, &mut z);
        [x, z]
    }

    fn residual(&self, data: ConeData, right: [&[f64]; 2], x: &[f64], z: &[f64]) -> Vec<f64> {
        let (plan, mut of_columns) = (&self.plan, vec![0.0; x.len()]);
        add_symmetric_product(data.cost.0, x, &mut of_columns);
        plan.a.add_transposed(z, &mut of_columns);
        let mut residual: Vec<_> =
            plan.free.iter().map(|&column| right[0][column] - of_columns[column]).collect();
        for (rows, scaling) in self.kept_cones() {
            let first = residual.len();
            residual.extend(&z[rows.clone()]);
            scaling.multiply(&mut residual[first..]);
            for (entry, row) in residual[first..].iter_mut().zip(rows.clone()) {
                *entry += right[1][row] - plan.a.row_times(row, x);
            }
        }
        residual
    }
}

/// Sets the eliminated unknowns, given what the others leave of each right-hand side.
fn complete(plan: &Plan, of_columns: &[f64], of_rows: &[f64], x: &mut [f64], z: &mut [f64]) {
    let owned = || plan.owners.iter().enumerate().filter_map(|(column, owner)| Some((column, (*owner)?)));
    owned().for_each(|(column, (row, weight))| z[row] = of_columns[column] / weight);
    let mut stretched = z.to_vec();
    for Block { rows, role, scaling, .. } in &plan.blocks {
        match role {
            Role::Condensed => {
                rows.clone().for_each(|row| z[row] = -of_rows[row]);
                scaling.divide(&mut z[rows.clone()]);
            }
            Role::Owner => scaling.multiply(&mut stretched[rows.clone()]),
            Role::Kept => {}
        }
    }
    owned().for_each(|(column, (row, weight))| x[column] = (of_rows[row] + stretched[row]) / weight);
}

/// The lower triangle of `[P + A'W^-2 A, G'; G, -F W² F']`, where `G` and `F` are the kept rows with the owned
/// variables written out.
fn assembled(data: ConeData, plan: &Plan) -> Mat<f64> {
    let mut matrix = Mat::zeros(plan.order(), plan.order());
    let mut add = |i: usize, j: usize, value: f64| matrix[(i.max(j), i.min(j))] += value;
    for (i, j, value) in nonzeros(data.cost.0) {
        plan.places[i].zip(plan.places[j]).into_iter().for_each(|(i, j)| add(i, j, value));
    }
    for (&row, place) in plan.kept.iter().zip(plan.free.len()..) {
        let mut add_free = |entries: &[(usize, f64)], factor: f64| {
            for &(column, value) in entries {
                plan.places[column].into_iter().for_each(|other| add(place, other, factor * value));
            }
        };
        add_free(plan.a.row(row), 1.0);
        for &(column, value) in plan.a.row(row) {
            plan.owners[column]
                .into_iter()
                .for_each(|(owner, weight)| add_free(plan.a.row(owner), -value / weight));
        }
    }
    for block in &plan.blocks {
        let is_inverse = block.role == Role::Condensed;
        let sign = if is_inverse { 1.0 } else { -1.0 };
        let signed = |i: usize, j: usize, value: f64| matrix[(i.max(j), i.min(j))] += sign * value;
        match (&block.gram, &block.scaling) {
            (Gram::Matrices(products), Scaling::Semidefinite(own)) => {
                products.for_each(&own.squares[usize::from(is_inverse)], signed)
            }
            (Gram::Short(directions), Scaling::Semidefinite(own)) => {
                add_products_through(&own.upper_triangle(is_inverse), directions, sign, &mut matrix)
            }
            (Gram::Vectors(directions), _) => for_each_product(block, directions, is_inverse, signed),
            _ => {}
        }
    }
    matrix
}

fn for_each_product(
    block: &Block,
    directions: &[Direction],
    is_inverse: bool,
    mut add: impl FnMut(usize, usize, f64),
) {
    let weigh =
        |rows: &mut [f64]| if is_inverse { block.scaling.divide(rows) } else { block.scaling.multiply(rows) };
    let pairs = (0..directions.len()).flat_map(|j| (j..directions.len()).map(move |i| (i, j)));
    if block.rows.len() == 1 {
        let (mut weight, value) = ([1.0], |i: usize| directions[i].entries[0].1);
        weigh(&mut weight);
        return pairs.for_each(|(i, j)| {
            add(directions[i].place, directions[j].place, weight[0] * value(i) * value(j))
        });
    }
    let mut plain = Mat::zeros(block.rows.len(), directions.len());
    for (column, direction) in directions.iter().enumerate() {
        direction.entries.iter().for_each(|&(row, value)| plain[(row, column)] = value);
    }
    let mut scaled = plain.clone();
    (0..directions.len()).for_each(|column| weigh(scaled.col_as_slice_mut(column)));
    let products = product(plain.transpose(), scaled.as_ref());
    pairs.for_each(|(i, j)| add(directions[i].place, directions[j].place, products[(i, j)]));
}

/// Scales the lower triangle to a unit diagonal, or where that is 0 to a largest entry of 1, and gives the scales.
fn equilibrate(matrix: &mut Mat<f64>) -> Vec<f64> {
    let order = matrix.nrows();
    let usable = |size: f64| Some(size.recip()).filter(|scale| scale.is_normal());
    let first: Vec<_> = (0..order).map(|i| usable(matrix[(i, i)].abs().sqrt())).collect();
    let by_row = |i: usize| {
        usable(largest_magnitude((0..order).map(|j| matrix[(i.max(j), i.min(j))] * first[j].unwrap_or(1.0))))
    };
    let scales: Vec<_> = (0..order).map(|i| first[i].or_else(|| by_row(i)).unwrap_or(1.0)).collect();
    for j in 0..order {
        let column = &mut matrix.col_as_slice_mut(j)[j..];
        column.iter_mut().zip(&scales[j..]).for_each(|(entry, scale)| *entry *= scale * scales[j]);
    }
    scales
}
