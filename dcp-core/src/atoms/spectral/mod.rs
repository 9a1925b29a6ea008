//! Functions of the eigenvalues of a symmetric matrix, whose arguments are its upper triangle.
//! Their values and slopes need no feature; their cone forms need `sdp`.

mod entropy;
mod largest;
mod log_det;
mod matrix_frac;
mod positive_part;

pub use entropy::von_neumann_entr;
pub use largest::{
    LargestEigenvalues, lambda_max, lambda_min, lambda_sum_largest, lambda_sum_smallest, sigma_max,
};
pub use log_det::log_det;
pub use matrix_frac::{matrix_frac, tr_inv};
pub use positive_part::{PositiveEigenvalues, norm_nuc};

use crate::atom::{Atom, AtomRef};
use crate::cone::Cones;
use crate::graph::shape::MAX_ORDER;
use crate::graph::{Along, Expr};
use crate::math::triangle::{self, Triangle};
use crate::math::{Affine, largest_magnitude};

/// Applies a sum over eigenvalues to a matrix that must be symmetric or Hermitian. `atom` is told the order of the real
/// matrix, and how often that has each eigenvalue.
#[track_caller]
fn of_symmetric<A: Atom>(name: &'static str, x: &Expr, atom: impl FnOnce(usize, usize) -> A) -> Expr {
    x.when_square(name, |order| {
        let (real, copies) = x.with_real_spectrum();
        let atom = AtomRef::new(atom(order * copies, copies));
        per_copy(Along::all().apply_shared(atom, [real.symmetric_triangle()]), copies)
    })
}

/// A sum over a spectrum that has each value so many times, as if it had each once.
#[track_caller]
fn per_copy(sum: Expr, copies: usize) -> Expr {
    if copies == 1 { sum } else { sum / copies }
}

/// The upper triangle of `[[0, x], [x', 0]]`, whose eigenvalues are the singular values of `x`
/// with both signs.
#[track_caller]
fn dilation(name: &str, x: &Expr) -> Expr {
    let &[rows, columns] = x.dims() else {
        return x.misfit(format!("`{name}` takes a matrix, not {}", x.with_shape()));
    };
    if rows + columns > MAX_ORDER {
        return x.misfit(x.past_order());
    }
    let place = |entry: usize| (triangle::position(entry / columns, rows + entry % columns), entry);
    x.mapped(&[triangle::length(rows + columns)], (0..x.size()).map(place))
}

/// How far the entries of a matrix can move.
fn spread(args: &[Affine]) -> f64 {
    largest_magnitude(args.iter().flat_map(|arg| [arg.largest_weight(), arg.offset()]))
}

/// A new symmetric matrix variable, as its upper triangle.
fn matrix_variable(order: usize, spread: f64, cones: &mut Cones) -> Vec<Affine> {
    (0..triangle::length(order)).map(|_| cones.variable_near(0.0, spread)).collect()
}

fn trace(matrix: &[Affine]) -> Affine {
    let mut sum = Affine::default();
    Triangle(matrix).diagonal().for_each(|entry| sum.add_scaled(entry, 1.0));
    sum.merged()
}

/// The least trace of a positive semidefinite matrix above `matrix - shift I`.
fn trace_above(matrix: &[Affine], shift: &Affine, cones: &mut Cones) -> Affine {
    let order = Triangle(matrix).order();
    let excess = matrix_variable(order, spread(matrix), cones);
    cones.semidefinite(order, |i, j| {
        let gap = Triangle(&excess).at(i, j) - Triangle(matrix).at(i, j);
        if i == j { gap + shift } else { gap }
    });
    cones.semidefinite(order, |i, j| Triangle(&excess).at(i, j).clone());
    trace(&excess)
}
