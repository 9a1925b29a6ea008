use super::{matrix_variable, spread, trace};
use crate::atom::{Atom, AtomRef, Layout};
use crate::atoms::{broadcast_to, diag, hstack, sum_squares};
use crate::cone::Cones;
use crate::graph::{Along, Data, Expr, ToExpr};
use crate::math::triangle::{self, Spectrum, Triangle};
use crate::math::{Affine, Curvature, Interval, Monotonicity};

/// `trace(x' p^-1 x)` for a vector or matrix `x`, and a matrix `p` that must be symmetric and
/// positive definite. If `p` is data, it needs no semidefinite cone.
#[track_caller]
pub fn matrix_frac(x: impl ToExpr, p: impl ToExpr) -> Expr {
    let (x, p) = (x.to_expr(), p.to_expr());
    let fraction = p.when_square("matrix_frac", |order| {
        let columns = match *x.dims() {
            [rows] if rows == order => 1,
            [rows, columns] if rows == order => columns,
            _ => {
                return x.misfit(format!(
                    "`matrix_frac` needs as many rows in {} as in {}",
                    x.with_shape(),
                    p.with_shape()
                ));
            }
        };
        if let Some(refusal) = x.unless_keys_agree(&p) {
            return refusal;
        }
        let (x, p) = (x.by_position(0), p.by_position(0));
        if x.is_complex() || p.is_complex() {
            return matrix_frac(crate::atoms::concatenate(x.both_parts()), p.real_form());
        }
        if !p.has_variables() {
            return sum_squares(
                p.symmetric_triangle().derived("matrix_frac", p.dims(), inverse_root).matmul(&x),
            );
        }
        let border = |entry: usize| {
            (triangle::position(entry / columns, order + entry % columns) - triangle::length(order), entry)
        };
        let rest = x.mapped(
            &[triangle::length(order + columns) - triangle::length(order)],
            (0..x.size()).map(border),
        );
        Along::all().apply_shared(AtomRef::new(SchurTrace(order)), [hstack([p.symmetric_triangle(), rest])])
    });
    fraction.called("matrix_frac", [x, p])
}

/// The trace of the inverse of a matrix, which must be symmetric and positive definite.
#[track_caller]
pub fn tr_inv(x: impl ToExpr) -> Expr {
    let x = x.to_expr();
    x.when_square("tr_inv", |order| matrix_frac(diag(broadcast_to(1, [order])), &x)).called("tr_inv", [x])
}

/// A matrix `R` with `R'R` the inverse of the one whose triangle is given.
fn inverse_root(triangle: &Data, length: usize) -> Result<Data, &'static str> {
    let spectrum = Spectrum::of(&(0..length).map(|entry| triangle.get(entry)).collect::<Vec<_>>());
    let order = spectrum.values.len();
    if !spectrum.values.iter().all(|&value| value > 0.0) {
        return Err("must be positive definite, since it is inverted");
    }
    Ok(Data::from_fn(order * order, |entry| {
        spectrum.vector(entry / order)[entry % order] / spectrum.values[entry / order].sqrt()
    }))
}

/// For `[[P, X], [X', C]]` with `P` of this order, `trace(X' P^-1 X - C)`. In this form the atom
/// falls in the semidefinite order of one matrix.
struct SchurTrace(usize);

impl SchurTrace {
    /// The columns of `P^-1 X`.
    fn solved(&self, matrix: Triangle<f64>, eigenvalues: impl Fn(&Spectrum) -> Vec<f64>) -> Vec<Vec<f64>> {
        let spectrum = Spectrum::of(&matrix.0[..triangle::length(self.0)]);
        let values = eigenvalues(&spectrum);
        let solve = |column: usize| {
            let mut solution = vec![0.0; self.0];
            for (k, value) in values.iter().enumerate() {
                let share =
                    spectrum.vector(k).iter().enumerate().map(|(i, v)| v * matrix.at(i, column)).sum::<f64>()
                        / value;
                solution.iter_mut().zip(spectrum.vector(k)).for_each(|(entry, v)| *entry += share * v);
            }
            solution
        };
        (self.0..matrix.order()).map(solve).collect()
    }
}

impl Atom for SchurTrace {
    fn name(&self) -> &str {
        "matrix_frac"
    }

    fn layout(&self) -> Layout {
        Layout::Symmetric { monotonicity: Monotonicity::Decreasing, semidefinite: self.0 }
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    fn range(&self, ranges: &[Interval]) -> Interval {
        Triangle(ranges).diagonal().skip(self.0).fold(Interval::NONNEGATIVE, |sum, &corner| sum + -corner)
    }

    fn value(&self, args: &[f64]) -> f64 {
        let matrix = Triangle(args);
        let positive = |spectrum: &Spectrum| {
            spectrum.values.iter().map(|&value| if value > 0.0 { value } else { f64::NAN }).collect()
        };
        let column_part = |(solved, column): (&Vec<f64>, usize)| {
            solved.iter().enumerate().map(|(i, entry)| entry * matrix.at(i, column)).sum::<f64>()
                - matrix.at(column, column)
        };
        self.solved(matrix, positive).iter().zip(self.0..).map(column_part).sum()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        let solved = self.solved(Triangle(args), |spectrum| spectrum.inside_domain().collect());
        for ((i, j), slope) in triangle::indices(Triangle(args).order()).zip(slopes) {
            let copies = if i == j { 1.0 } else { 2.0 };
            *slope = match j.checked_sub(self.0) {
                None => -copies * solved.iter().map(|column| column[i] * column[j]).sum::<f64>(),
                Some(column) if i < self.0 => 2.0 * solved[column][i],
                Some(_) => -f64::from(i == j),
            };
        }
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let matrix = Triangle(args);
        let corner = matrix_variable(matrix.order() - self.0, spread(args), cones);
        cones.semidefinite(matrix.order(), |i, j| match i.checked_sub(self.0) {
            Some(row) => matrix.at(i, j) + Triangle(&corner).at(row, j - self.0),
            None => matrix.at(i, j).clone(),
        });
        Some(trace(&corner))
    }
}
