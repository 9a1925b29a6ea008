//! Explicit splits, the canonical form and duality. dcp-ccp also tries splits on random graphs.

use dcp::calculus::{CanonicalForm, DualPoint, Split, conjugate};
use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

#[test]
fn splits_read_like_those_of_the_paper() -> Outcome {
    let m = problem! { var x, y, z in [-1, 1]; }?;
    let (x, y, z) = (&m.x, &m.y, &m.z);
    for (e, g, h) in [
        (expr! { x^4 - x^2 + 3 * x }, "x^4 + 3 * x", "x^2"),
        (expr! { x * y }, "0.25 * (x + y)^2", "0.25 * (x - y)^2"),
        (expr! { max([x^2 - y^2, -exp(x)]) }, "maximum(x^2 + exp(x), y^2)", "y^2 + exp(x)"),
        (expr! { abs(x^2 - 1) }, "2 * maximum(x^2 - 1, 0)", "x^2 - 1"),
        (expr! { x^3 }, "pos(x)^3", "pos(-x)^3"),
        // The slope of exp is at most 1 on [-1, 0].
        (expr! { exp(-z^2) }, "exp(-z^2) + 1 * z^2", "z^2"),
    ] {
        let split = Split::of(&e)?;
        assert_eq!((split.g().to_string().as_str(), split.h().to_string().as_str()), (g, h), "{e}");
    }
    Ok(())
}

#[test]
fn the_parts_of_a_split_can_be_solved_with() -> Outcome {
    let m = problem! { var x[2] in [-1, 2]; }?;
    let e = expr! { exp(m.x * m.x[0] - 1) + m.x^3 };
    let (split, at) = (Split::of(&e)?, Point::new(&m).with(&m.x, [0.5, -0.7])?);
    assert_all_near(&at.vector(split.g() - split.h())?, &at.vector(&e)?.to_vec(), 1e-10);
    for part in [split.g(), split.h()] {
        let pinned = problem! { minimize sum(part); subject to { m.x + m.x[0] == [1, -0.2]; } }?;
        assert_solves(&pinned, at.vector(part)?.sum(), Status::Optimal);
    }
    Ok(())
}

#[test]
fn a_split_names_what_it_lacks() -> Outcome {
    let m = problem! { var x, y in [0, 1], z in [-1, 1]; param k = 1; }?;
    let Err(Error::MissingBounds { variables, .. }) = Split::of(expr! { exp(m.x * m.y) }) else {
        panic!("no bounds were missed")
    };
    assert_eq!(variables, ["x"]);
    assert_error!(Split::of(expr! { 1 / m.z }), Error::Unsupported { .. }, "pole");
    assert_error!(Split::of(expr! { sqrt(m.x^2 - 1) }), Error::Unsupported { .. }, "domain");
    assert_error!(Split::of(expr! { m.k * m.x }), Error::Unsupported { .. }, "parameter");
    Ok(())
}

#[test]
fn the_canonical_form_has_one_reverse_convex_constraint_and_the_same_optimum() -> Outcome {
    let m = problem! { var x in [0, 5], y in [0, 4]; maximize x^2 + 3 * y; subject to { x * y <= 3; x + y <= 7; } }?;
    let canonical = CanonicalForm::of(&m)?;
    let (problem, last) = (canonical.problem(), canonical.reverse_convex().to_string());
    let others = problem.constraints().filter(|constraint| constraint.to_string() != last);
    assert!(Problem::builder().subject_to_all(others).build()?.is_convex() && !problem.is_convex());
    assert!(
        problem
            .objective()
            .is_some_and(|objective| objective.curvature().is_ok_and(|curvature| curvature.is_affine()))
    );
    let best = problem.solve_with(Global::new())?;
    assert_all_near(&[best.objective(), best.scalar(&m.x)?, best.scalar(&m.y)?], &[26.8, 5.0, 0.6], 1e-5);
    Ok(())
}

#[test]
fn the_dual_of_the_double_well_has_its_optimum() -> Outcome {
    let m = problem! { var x; minimize x^4 - x^2; }?;
    // The conjugate of x⁴ is 3 (y / 4)^(4/3), and that of x² is y² / 4.
    assert_near(conjugate(expr! { m.x^4 }, &m.x, 32)?, 48.0, 1e-6);
    assert_eq!(conjugate(expr! { abs(m.x) }, &m.x, 2)?, f64::INFINITY);
    assert_error!(conjugate(expr! { -m.x^2 }, &m.x, 2), Error::NotConvex { .. });
    let optimal = DualPoint::of(&Point::new(&m).with(&m.x, 0.5_f64.sqrt())?)?;
    assert_all_near(
        &[optimal.y().scalar(&m.x)?, optimal.h_conjugate(), optimal.g_conjugate(), optimal.objective()],
        &[2_f64.sqrt(), 0.5, 0.75, -0.25],
        1e-6,
    );
    assert_near(DualPoint::of(&Point::new(&m).with(&m.x, 2)?)?.objective(), 4.0 - 3.0, 1e-6);
    Ok(())
}
