//! Muu's method, against an enumeration of the efficient faces.

use dcp::ndarray::{Array1, Array2, Axis, concatenate};
use dcp::prelude::*;
use dcp::{Bisection, EfficientSet, Error, FirstPolyhedron, PenaltyForm, Point};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Outcome, assert_all_near, assert_error, assert_near};

#[test]
fn the_gap_function_measures_what_the_criteria_can_gain() -> Outcome {
    let m = problem! { var x[2] >= 0; maximize -sum_squares(x); subject to { x[0] + 2 * x[1] <= 4; x[0] <= 2; } }?;
    let (method, at) = (EfficientSet::maximizing(&m.x), |x: [f64; 2]| Point::new(&m).with(&m.x, x));
    assert_near(method.inefficiency(&at([0.0, 0.0])?)?, 3.0, 1e-7);
    assert_near(method.inefficiency(&at([0.0, 1.5])?)?, 1.0, 1e-7);
    assert_eq!(method.inefficiency(&at([3.0, 0.0])?)?, f64::NEG_INFINITY);
    // The side x[0] = 2 is only weakly efficient.
    assert!(
        method.is_efficient(&at([1.0, 1.5])?)?
            && !method.is_efficient(&at([2.0, 0.5])?)?
            && !method.is_efficient(&at([3.0, 3.0])?)?
    );
    // The foot of the perpendicular on the efficient side is not a vertex.
    let best = m.solve_with(&method)?;
    assert_all_near(&best.vector(&m.x)?, &[0.8, 1.6], 1e-5);
    assert_eq!(best.status(), Status::Optimal);
    assert_near(m.solve_with(EfficientSet::minimizing(&m.x))?.objective(), 0.0, 1e-6);
    Ok(())
}

/// The best value on any efficient face. A face is efficient if some weights of at least 1 make the
/// weighted criteria a nonnegative combination of its sides.
fn by_enumeration(
    x: &Variable,
    objective: &Expr,
    (A, b): (&Array2<f64>, &Array1<f64>),
    C: &Array2<f64>,
) -> Result<f64, Error> {
    let mut best = f64::NEG_INFINITY;
    for mask in (1..1_u32 << b.len()).filter(|mask| mask.count_ones() as usize <= A.ncols()) {
        let face: Vec<_> = (0..b.len()).filter(|side| mask >> side & 1 == 1).collect();
        let dual = problem! { var w[C.nrows()] >= 1, y[face.len()] >= 0; subject to { w @ C == y @ A[&face, ..]; } }?;
        if dual.solve().is_ok() {
            match problem! { maximize objective; subject to { A @ x <= b; A[&face, ..] @ x == b[&face]; } }?
                .solve()
            {
                Err(Error::Infeasible { .. }) => {}
                solved => best = best.max(solved?.objective()),
            }
        }
    }
    Ok(best)
}

#[test]
fn every_variant_agrees_with_enumeration() -> Outcome {
    for seed in 0..16 {
        let (n, random) = (3 + seed % 2, &mut ChaCha8Rng::seed_from_u64(seed as u64));
        let mut matrix =
            |rows: usize, low: f64| Array2::from_shape_simple_fn((rows, n), || random.random_range(low..1.0));
        let (A, b) = (
            concatenate![Axis(0), matrix(4, 0.05), -Array2::eye(n)],
            Array1::from_shape_fn(4 + n, |side| f64::from(side < 4)),
        );
        let (mut C, target) = (matrix(2 + seed / 2 % 2, -0.6), matrix(1, -1.0).row(0).to_owned());
        if seed % 5 == 4 {
            C.push_row((&C.row(0) - &C.row(1) / 2.0).view()).unwrap();
        }
        let x = Variable::new("x", [n]);
        let objective = if seed % 3 == 0 {
            expr! { target @ x }
        } else {
            expr! { -sum_squares(x - target / 2) }
        };
        let (m, expected) = (
            problem! { maximize objective; subject to { A @ x <= b; } }?,
            by_enumeration(&x, &objective, (&A, &b), &C)?,
        );
        let method = EfficientSet::maximizing(expr! { C @ x });
        for variant in [
            method.clone(),
            method.clone().first_polyhedron(FirstPolyhedron::Inner).bisection(Bisection::Euclidean),
            method.clone().form(PenaltyForm::DecoupledGap).absolute_gap(2e-2),
            method.clone().form(PenaltyForm::DecoupledGap).absolute_gap(2e-2).bisection(Bisection::Euclidean),
            method.clone().form(PenaltyForm::Weights),
            method.clone().form(PenaltyForm::Weights).first_polyhedron(FirstPolyhedron::Inner),
        ] {
            let best = m.solve_with(variant.clone().max_nodes(50_000))?;
            let is_right = best.objective() <= expected + 1e-5 && best.bound().unwrap() >= expected - 1e-6;
            assert!(
                is_right && best.status() == Status::Optimal && method.is_efficient(best.point())?,
                "seed {seed}: {variant:?}\n{best}\nnot {expected}"
            );
        }
    }
    Ok(())
}

#[test]
fn it_names_the_assumption_that_fails() -> Outcome {
    let x = Variable::new("x", [2]).with_lower(0);
    let method = EfficientSet::maximizing(&x);
    assert_error!(
        problem! { maximize sum(x); subject to { disc: norm2(x) <= 1; } }?.solve_with(&method),
        Error::Unsupported { .. },
        "linear",
        "disc"
    );
    assert_error!(
        problem! { maximize x @ x; subject to { sum(x) <= 1; } }?.solve_with(&method),
        Error::NotConvex { .. },
        "concave"
    );
    assert_error!(problem! { minimize sum(x); }?.solve_with(&method), Error::MissingBounds { .. }, "x[0]");
    let m = problem! { minimize sum(x); subject to { sum(x) <= 1; } }?;
    assert_error!(
        m.solve_with(EfficientSet::maximizing(expr! { sqrt(x) })),
        Error::Unsupported { .. },
        "affine"
    );
    assert_error!(
        m.solve_with(EfficientSet::maximizing(Variable::scalar("z"))),
        Error::NotInProblem { .. },
        "`z`"
    );
    Ok(())
}
