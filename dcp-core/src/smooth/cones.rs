//! Membership of a cone as smooth rows, whose barrier terms keep the iterates off its apex and its edges.

use std::f64::consts::SQRT_2;

use super::Obstacle;
use crate::atom::AtomRef;
use crate::atoms::primitives::{PRODUCT, Power, SQUARE};
use crate::cone::Cone;
use crate::flat::{FlatModel, Row, Tape};
use crate::math::triangle::{self, Spectrum};
use crate::math::{Affine, Interval, euclidean_norm, largest_magnitude};

/// The factor of a semidefinite cone brings in a product for each of a sixth of the cube of its order.
const MAX_ORDER: usize = 30;
/// How far inside its cone a start is put, as a share of its size: a cold one, and a warm one.
const DEPTHS: [f64; 2] = [1e-1, 1e-6];

pub(super) struct SmoothCone {
    cone: Cone,
    forms: Vec<Affine>,
    /// The first of its variables.
    first: usize,
}

/// Refuses a cone, of the term in `slot`, that has no smooth rows.
pub(super) fn check(cone: Cone, slot: usize) -> Result<(), Obstacle> {
    match cone {
        Cone::Zero(_) | Cone::Nonnegative(_) | Cone::SecondOrder(_) => Ok(()),
        // The judge would have no way to test a point in it.
        Cone::Semidefinite(_) if !cfg!(feature = "sdp") => Err(Obstacle::Term(slot)),
        Cone::Semidefinite(order) if order <= MAX_ORDER => Ok(()),
        Cone::Semidefinite(_) => Err(Obstacle::LargeCone(slot)),
        _ => Err(Obstacle::Term(slot)),
    }
}

/// The number of variables that its smooth rows need.
pub(super) fn variables_of(cone: Cone) -> usize {
    match cone {
        Cone::SecondOrder(_) => 1,
        Cone::Semidefinite(_) => cone.rows(),
        _ => 0,
    }
}

pub(super) fn sum_of_squares(forms: impl Iterator<Item = Affine>, tape: &mut Tape) -> Affine {
    let mut sum = Affine::default();
    for form in forms {
        match form.is_constant() {
            true => sum.add_constant(form.offset().powi(2)),
            false => sum.add_term(tape.push(SQUARE, [(form, Interval::ALL)]), 1.0),
        }
    }
    sum
}

impl SmoothCone {
    /// Adds the rows and the variables to `model`. None for a linear cone, which has no variables.
    pub fn add(cone: Cone, forms: Vec<Affine>, model: &mut FlatModel) -> Option<Self> {
        let (first, tape) = (model.bounds.len(), &mut model.tape);
        let mut term = |atom: AtomRef, args: &[&Affine]| {
            Affine::unknown(tape.push(atom, args.iter().map(|&arg| (arg.clone(), Interval::ALL))))
        };
        match cone {
            // `|v|^2 / t <= t` for `t > 0`, which is convex.
            Cone::SecondOrder(_) => {
                let (t, inverse) = (
                    Affine::unknown(first),
                    term(AtomRef::new(Power::new(-1.0)), &[&Affine::unknown(first)]),
                );
                let squares = sum_of_squares(forms[1..].iter().cloned(), &mut model.tape);
                let ratio =
                    model.tape.push(PRODUCT, [squares, inverse].map(|arg| (arg, Interval::NONNEGATIVE)));
                model.bounds.push(Interval::NONNEGATIVE);
                model.rows.extend([
                    Row { form: &forms[0] - &t, equality: true },
                    Row::nonpositive(Affine::unknown(ratio) - &t),
                ]);
            }
            // `M = L L'` for a lower triangle with a positive diagonal, whose barrier is `log det M`.
            Cone::Semidefinite(order) => {
                let factor = |i: usize, k: usize| Affine::unknown(first + triangle::position(i, k));
                for ((i, j), form) in triangle::indices(order).zip(&forms) {
                    let mut rest = form * if i == j { 1.0 } else { SQRT_2.recip() };
                    for k in 0..=i {
                        let product = if i == j {
                            term(SQUARE, &[&factor(i, k)])
                        } else {
                            term(PRODUCT, &[&factor(i, k), &factor(j, k)])
                        };
                        rest.add_scaled(&product, -1.0);
                    }
                    model.rows.push(Row { form: rest.merged(), equality: true });
                    model.bounds.push(if i == j { Interval::NONNEGATIVE } else { Interval::ALL });
                }
            }
            _ => {
                model.rows.extend(
                    forms.iter().map(|form| Row { form: -form, equality: matches!(cone, Cone::Zero(_)) }),
                );
                return None;
            }
        }
        Some(Self { cone, forms, first })
    }

    /// Sets its variables in `x` to those of the nearest point inside the cone.
    pub fn start(&self, slots: &[f64], is_warm: bool, x: &mut [f64]) {
        let mut values: Vec<_> = self.forms.iter().map(|form| form.value(slots)).collect();
        let size =
            Some(largest_magnitude(values.iter().copied())).filter(|size| size.is_normal()).unwrap_or(1.0);
        let depth = DEPTHS[usize::from(is_warm)] * size;
        let Cone::Semidefinite(order) = self.cone else {
            x[self.first] = euclidean_norm(values[1..].iter().copied()) + depth;
            return;
        };
        triangle::indices(order)
            .zip(&mut values)
            .filter(|((i, j), _)| i != j)
            .for_each(|(_, value)| *value /= SQRT_2);
        let shift = depth - Spectrum::values_of(&values)[0].min(0.0);
        let factor = &mut x[self.first..][..values.len()];
        for (position, (k, i)) in triangle::indices(order).enumerate() {
            let known: f64 =
                (0..k).map(|l| factor[triangle::position(i, l)] * factor[triangle::position(k, l)]).sum();
            factor[position] = if i == k {
                (values[position] + shift - known).max(depth).sqrt()
            } else {
                (values[position] - known) / factor[triangle::position(k, k)]
            };
        }
    }
}
