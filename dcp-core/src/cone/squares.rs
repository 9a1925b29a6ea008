//! The matrix `P` of a sum of squares.

use dcp_solver::sparse::SparseMatrix;

use super::program::accumulate;
use crate::math::Affine;

/// Squares are tried for the factor of a sparse matrix from so many weights on, and up to so many products.
const FACTOR: (usize, u64) = (5000, 8_000_000_000);
/// What is left of a factor's fill once it is multiplied out.
const FILL: f64 = 1e-11;

/// The upper triangle of the Hessian of `sum(weight * form^2)`.
pub(crate) fn upper_triangle(order: usize, squares: &[(f64, Affine)]) -> SparseMatrix {
    multiplied(order, squares, 0.0, usize::MAX)
        .unwrap_or_else(|| SparseMatrix::square(order, std::iter::empty()))
}

/// The same if the squares are the factor of a much sparser matrix, as those of a sparse `quad_form` are.
pub(crate) fn unfactored(order: usize, squares: &[(f64, Affine)]) -> Option<SparseMatrix> {
    let lengths = squares.iter().map(|square| square.1.terms().len());
    let (weights, products) =
        (lengths.clone().sum::<usize>(), lengths.map(|own| (own as u64).pow(2)).sum::<u64>());
    (weights >= FACTOR.0 && products <= FACTOR.1).then(|| multiplied(order, squares, FILL, weights / 2))?
}

/// One column at a time, so that memory follows the result and not the number of products. An entry below `noise` times
/// the mean of its two diagonal ones is dropped. None if more than `most` are left.
fn multiplied(order: usize, squares: &[(f64, Affine)], noise: f64, most: usize) -> Option<SparseMatrix> {
    let mut occurrences = Vec::new();
    for (square, (_, form)) in squares.iter().enumerate() {
        occurrences.extend(form.terms().iter().enumerate().map(|(at, term)| (term.0, square, at)));
    }
    occurrences.sort_unstable();
    let (mut starts, mut rows, mut values) = (vec![0; order + 1], Vec::new(), Vec::new());
    let mut sums: Vec<Option<f64>> = vec![None; order];
    let mut roots = vec![0.0; order];
    for column in occurrences.chunk_by(|a, b| a.0 == b.0) {
        let first = rows.len();
        for &(_, square, at) in column {
            let (weight, form) = &squares[square];
            let factor = 2.0 * weight * form.terms()[at].1;
            for &(row, value) in &form.terms()[..=at] {
                *sums[row].get_or_insert_with(|| {
                    rows.push(row);
                    0.0
                }) += factor * value;
            }
        }
        let own = column[0].0;
        roots[own] = sums[own].map_or(0.0, f64::sqrt);
        if noise > 0.0 {
            let met = rows.split_off(first);
            rows.extend(met.into_iter().filter(|&row| {
                sums[row].take_if(|sum| sum.abs() < noise * roots[row] * roots[own]).is_none()
            }));
        }
        if rows.len() > most {
            return None;
        }
        rows[first..].sort_unstable();
        values.extend(rows[first..].iter().filter_map(|&row| sums[row].take()));
        starts[own + 1] = rows.len() - first;
    }
    accumulate(&mut starts);
    Some(SparseMatrix::new(order, starts, rows, values))
}
