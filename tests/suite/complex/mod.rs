//! Complex models against CVXPY's answers, and against what is known in closed form.

use std::f64::consts::{PI, SQRT_2};

use dcp::ndarray::{Array1, Array2, ArrayD};
use dcp::num_complex::{Complex64, c64};
use dcp::prelude::*;
use dcp::{Curvature, Error, Point};
use serde_json::Value;

use crate::support::{Outcome, assert_error, assert_near, assert_solves, solved};

mod table;

const I: Complex64 = Complex64::I;

fn fixture() -> Value {
    serde_json::from_str(include_str!("fixture.json")).unwrap()
}

fn known(name: &str) -> ArrayD<Complex64> {
    let entry = &fixture()[name];
    let [re, im]: [Vec<f64>; 2] =
        ["re", "im"].map(|part| serde_json::from_value(entry[part].clone()).unwrap());
    let shape: Vec<usize> = serde_json::from_value(entry["shape"].clone()).unwrap();
    ArrayD::from_shape_vec(shape, re.into_iter().zip(im).map(|(re, im)| c64(re, im)).collect()).unwrap()
}

#[track_caller]
fn assert_close<'a>(
    found: &ArrayD<Complex64>,
    expected: impl IntoIterator<Item = &'a Complex64>,
    tolerance: f64,
) {
    let expected: Vec<_> = expected.into_iter().collect();
    let close = |(a, b): (&Complex64, &&Complex64)| (a - *b).norm() <= tolerance * b.norm().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(&expected).all(close),
        "found {found}, expected {expected:?}"
    );
}

#[test]
fn formulas_have_cvxpys_values_and_curvatures_and_solve_to_them() -> Outcome {
    let names: Vec<_> =
        table::INPUTS.split(|c: char| !c.is_alphabetic()).filter(|name| !name.is_empty()).collect();
    let data: Vec<_> = names.iter().map(|name| dcp::data(*name, known(name))).collect();
    let declare = |name: &&str| match Variable::new(*name, known(name).shape()) {
        matrix if "HD".contains(name) => matrix.hermitian(),
        array => array.complex(),
    };
    let variables: Vec<_> = names[..5].iter().map(declare).collect();
    let inputs: Vec<_> =
        variables.iter().map(|variable| Expr::clone(variable)).chain(data[5..].iter().cloned()).collect();
    let pins = variables.iter().zip(&data).map(|(variable, value)| variable.equals(value));
    let pinned = Problem::builder().subject_to_all(pins).build()?;
    let point = variables
        .iter()
        .zip(&data)
        .try_fold(Point::new(&pinned), |point, (own, value)| point.with(own, value))?;
    for &(text, formula) in table::FORMULAS {
        let text: String = text.split_whitespace().collect();
        let (expr, expected) = (formula(&inputs), known(&text));
        println!("{text}");
        assert_eq!(expr.shape()?, expected.shape(), "{text}");
        assert_close(&point.complex_value(&expr)?, &expected, 1e-9);
        assert_close(&point.complex_value(formula(&data))?, &expected, 1e-9);
        let curvature = expr.curvature()?;
        if curvature != Curvature::Constant {
            assert_eq!(format!("{curvature:?}").to_uppercase(), fixture()[&text]["curvature"]);
        }
        let sign = if curvature.is_convex() { 1.0 } else { -1.0 };
        if curvature != Curvature::Unknown
            && let Some(best) =
                solved(pinned.minimize(expr! { sign * sum(real(expr)) })?.solve_with(Convex::new()))
        {
            assert_near(sign * best.objective(), expected.sum().re, 1e-5);
        }
    }
    Ok(())
}

#[test]
fn models_have_cvxpys_optima_values_and_duals() -> Outcome {
    let [A, c, P, H] = ["A", "c", "P", "H"].map(known);
    let m = problem! { var z[3]: complex; minimize norm1(z) + sum_squares(z); subject to { fit: A @ z == c[..2]; } }?;
    let best = assert_solves(&m, known("sparse").sum().re, Status::Optimal);
    assert_close(&best.complex_value(&m.z)?, &known("sparse z"), 1e-3);
    assert_close(&best.complex_dual(&m.fit)?, &known("sparse dual"), 1e-3);
    assert_error!(best.dual(&m.fit), Error::Unsupported { .. }, "complex_dual");
    assert_error!(best.vector(&m.z), Error::InvalidData { .. }, "`z` is complex", "complex_value");

    let phases = [
        Problem::from(problem! { var X[3, 3]: hermitian; minimize real(trace(H @ X)); subject to { X >> 0; diag(X) == 1; } }?),
        problem! { var X[3, 3]: hermitian: psd; minimize trace(H @ X); subject to { X[i, i] == 1 for i in 0..3; } }?.into(),
        problem! { var X[3, 3]: psd: complex; minimize vdot(H, X); subject to { 1 <= diag(X) <= 1; } }?.into(),
    ];
    for best in phases.iter().filter_map(|m| solved(m.solve())) {
        assert_near(best.objective(), known("phases").sum().re, 1e-5);
    }
    let design = problem! { var X[3, 3]: hermitian; maximize log_det(X) - lambda_max(X + H); subject to { trace(P @ X) <= 2; } }?;
    solved(design.solve()).inspect(|best| assert_near(best.objective(), known("design").sum().re, 1e-5));
    Ok(())
}

/// The Pauli matrix has the eigenvalues 1 and -1, and the dual is the projector on the eigenvector `(1, i)` of the first.
#[test]
fn the_dual_of_a_hermitian_inequality_is_a_projector() -> Outcome {
    let pauli = [[0.0 * I, -I], [I, 0.0 * I]];
    let m = problem! { var t; minimize t; subject to { above: t * eye(2) >> pauli; } }?;
    if let Some(best) = solved(m.solve()) {
        assert_near(best.objective(), 1.0, 1e-6);
        assert_close(&best.complex_dual(&m.above)?, &[c64(0.5, 0.0), -0.5 * I, 0.5 * I, c64(0.5, 0.0)], 1e-4);
    }
    Ok(())
}

#[test]
fn arithmetic_agrees_with_num_complex() -> Outcome {
    let (a, b) = (c64(0.7, -1.3), c64(-0.4, 0.9));
    let m = problem! { var z: complex, w: complex, t; }?;
    let (z, w, t) = (&m.z, &m.w, &m.t);
    let point = Point::new(&m).with(z, a)?.with(w, b)?.with(t, 0.5)?;
    let cases = [
        (expr! { z / w + 1 / z + t / w + z / t }, a / b + 1.0 / a + 0.5 / b + a / 0.5),
        (expr! { z^5 + w^-2 + z^0 + square(w) }, a.powi(5) + b.powi(-2) + 1.0 + b * b),
        (expr! { exp(z) + exp(I * t) }, a.exp() + (I * 0.5).exp()),
        (expr! { prod([z, w, t]) + det(vstack([z, w], [t, I])) }, a * b * 0.5 + a * I - b * 0.5),
        (
            expr! { sum_squares([z, w]) + quad_over_lin([z, w], t) },
            (3.0 * (a.norm_sqr() + b.norm_sqr())).into(),
        ),
        (expr! { var([z, w]) + huber(z, 1) }, ((a - b).norm_sqr() / 4.0 + 2.0 * a.norm() - 1.0).into()),
        (expr! { sqrt(conj(z) * z) + atan2(imag(z), real(z)) }, (a.norm() + a.arg()).into()),
        (expr! { tr_inv([[2, w], [conj(w), 1]]) }, (3.0 / (2.0 - b.norm_sqr())).into()),
        (I * z + Expr::clone(w) * b, I * a + b * b),
    ];
    for (expr, expected) in cases {
        assert!((point.read::<Complex64>(&expr)? - expected).norm() < 1e-12, "{expr}");
    }
    Ok(())
}

/// With one user the best beam is the matched filter, of power `1 / norm2(h)^2`.
#[test]
fn nonconvex_models_work_under_every_method() -> Outcome {
    let h = [c64(1.0, 1.0), c64(0.0, -2.0)];
    let m = problem! {
        var w[2]: complex;
        minimize sum_squares(w);
        subject to { abs(vdot(h, w))^2 >= 1; abs(w) <= 2; }
    }?;
    for best in [m.solve()?, m.solve_with(Ccp::new())?, m.solve_with(Newton::new())?] {
        assert_near(best.objective(), 1.0 / 6.0, 1e-4);
    }
    let circle = problem! { var z: complex; maximize real(z * c64(1, 1)); subject to { abs(z) == 1; } }?;
    let best = circle.solve_with(Global::new())?;
    assert_near(best.objective(), SQRT_2, 1e-4);
    assert_eq!(best.status(), Status::Optimal);
    let turn = problem! { var angle in [0, 2 * pi]; minimize abs(exp(I * angle) + I)^2; }?;
    assert_near(turn.solve_with(Global::new())?.scalar(&turn.angle)?, 1.5 * PI, 1e-2);
    Ok(())
}

#[test]
fn starts_parameters_sparse_data_and_fixed_values_can_be_complex() -> Outcome {
    let roots = |start: Complex64| problem! { var z: complex = start; subject to { z^2 == -4; } };
    for root in [2.0 * I, -2.0 * I] {
        let m = roots(root * 0.7 + 0.1)?;
        assert!((m.solve()?.read::<Complex64>(&m.z)? - root).norm() < 1e-5);
    }
    let mut shift = dcp::sprs::TriMat::new((2, 2));
    shift.add_triplet(0, 1, I);
    shift.add_triplet(1, 0, c64(2, 0));
    let m = problem! { param b = [I, I]; var z[2]: complex; minimize sum_squares(shift @ z - b); }?;
    assert_close(&m.solve()?.complex_value(&m.z)?, &[I / 2.0, c64(1, 0)], 1e-6);
    let moved = m.with(&m.b, [3, 4])?;
    assert_close(&moved.solve()?.read::<Array1<Complex64>>(&m.z)?.into_dyn(), &[c64(2, 0), -3.0 * I], 1e-6);
    assert_near(moved.fix(m.z.at(0), I)?.solve()?.objective(), 20.0, 1e-6);

    let hermitian = problem! { var H[2, 2]: hermitian; }?;
    let value = [[c64(1, 0), c64(2, 3)], [c64(2, -3), c64(4, 0)]];
    let fixed = hermitian.fix(&hermitian.H, value)?.solve()?.read::<Array2<Complex64>>(&hermitian.H)?;
    assert_close(&fixed.into_dyn(), value.iter().flatten(), 1e-9);
    for wrong in [[[I, 0.0 * I], [0.0 * I, 0.0 * I]], [[0.0 * I, I], [I, 0.0 * I]]] {
        assert_error!(
            Point::new(&hermitian).with(&hermitian.H, wrong),
            Error::InvalidData { .. },
            "not Hermitian"
        );
    }
    Ok(())
}

#[test]
fn what_has_no_meaning_for_complex_numbers_is_refused() {
    let (z, skew) = (&Variable::new("z", [2]).complex(), [[I, I], [I, I]]);
    assert_error!(problem! { minimize sum(z); }, Error::InvalidData { .. }, "`sum(z)` is complex", "`real`");
    assert_error!(problem! { subject to { z >= 0; } }, Error::InvalidData { .. }, "`z` is complex");
    assert_error!(problem! { minimize max(z); }, Error::InvalidData { .. }, "`z` is complex");
    assert_error!(problem! { minimize abs(sqrt(z[0])); }, Error::InvalidData { .. }, "`z[0]` is complex");
    assert_error!(problem! { minimize abs(z[0]^0.5); }, Error::InvalidData { .. }, "is complex");
    assert_error!(problem! { var x >= I; }, Error::InvalidData { .. }, "`I` is complex");
    assert_error!(problem! { var x = I; }, Error::InvalidData { .. }, "is complex");
    assert_error!(
        problem! { minimize quad_form(z, skew); },
        Error::InvalidData { .. },
        "`skew`",
        "Hermitian"
    );
    assert_error!(problem! { subject to { z == [1, 2, 3]; } }, Error::Shape { .. }, "`z` of shape (2,)");
    // Real at this value of the parameter, and not at others.
    assert_error!(
        problem! { param p = c64(1, 0); var x; minimize p * x; },
        Error::InvalidData { .. },
        "is complex"
    );
    assert_error!(z.clone().with_lower(0).shape(), Error::InvalidData { .. }, "no order");
    assert_error!(z.clone().integer().shape(), Error::InvalidData { .. }, "complex and whole");
    assert_error!(z.clone().hermitian().shape(), Error::Shape { .. }, "not a square matrix");
}

#[test]
fn messages_show_what_was_written() -> Outcome {
    let h = [c64(1.0, 1.0), c64(0.0, -2.0)];
    let m =
        problem! { var w[2]: complex; minimize norm2(w - h); subject to { gain: abs(conj(h) @ w)^2 >= 1; } }?;
    let text = m.to_string();
    assert!(text.contains("var w[2]: complex;") && text.contains("gain: abs(conj(h) @ w)^2 >= 1;"), "{text}");
    assert!(m.explain()?.to_string().contains("conj(h) @ w"));
    assert!(m.to_latex().contains(r"\mathbf{C}^{2}"));
    assert_error!(m.solve_with(Convex::new()), Error::NotConvex { .. }, "culprit:  `abs(conj(h) @ w)^2`");
    let clash = problem! { var z[2]: complex; subject to { a: z == h; b: imag(z[1]) >= 0; } }?;
    assert_error!(clash.solve(), Error::Infeasible { .. }, "a: `z == h` at [1] in its imaginary part");
    assert_error!(
        problem! { var z[2]: complex; minimize imag(z[1]); }?.solve(),
        Error::Unbounded { .. },
        "imag(z[1])"
    );
    Ok(())
}
