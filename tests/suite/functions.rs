//! The elementary functions under every method. Their values and slopes are in the table of atoms.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, PI};

use dcp::Error;
use dcp::prelude::*;

use crate::support::{Outcome, assert_error, assert_near};

/// Each function rises here, so the least `x` with `f(x) >= f(0.5)` is 0.5, and so is the largest with `<=`.
#[test]
fn every_method_inverts_every_function() -> Outcome {
    let x = &Variable::scalar("x").with_bounds(0.05, 0.95);
    let half = 0.5_f64;
    let functions = [
        (expr! { tan(x) }, half.tan()),
        (expr! { atan(x) }, half.atan()),
        (expr! { atan2(x, -2 * x + 3) }, half.atan2(2.0)),
        (expr! { asin(x) }, PI / 6.0),
        (expr! { -acos(x) }, -PI / 3.0),
        (expr! { sinh(x) }, half.sinh()),
        (expr! { cosh(x) }, half.cosh()),
        (expr! { asinh(x) }, half.asinh()),
        (expr! { atanh(x) }, half.atanh()),
        (expr! { log2(x) }, -1.0),
        (expr! { log10(x) }, half.log10()),
        // From the tables of Abramowitz and Stegun, 26.1 and 7.1.
        (expr! { normcdf(x) }, 0.691462461274013),
        (expr! { erf(x) }, 0.5204998778),
        (expr! { sum(cumprod([x, x, x])) }, 0.875),
        (expr! { det(x * eye(3) + vstack([0, -1, 0], [1, 0, 0], [0, 0, 0])) }, 0.625),
    ];
    for (f, level) in &functions {
        let sides: [Problem; 2] = [
            problem! { minimize x; subject to { f >= level; } }?.into(),
            problem! { maximize x; subject to { f <= level; } }?.into(),
        ];
        for m in sides {
            println!("{m}");
            let proof = m.solve_with(Global::new())?;
            assert_eq!(proof.status(), Status::Optimal);
            for best in [proof, m.solve()?, m.solve_with(Ccp::new())?, m.solve_with(Newton::new())?] {
                assert_near(best.objective(), 0.5, 1e-4);
            }
        }
    }
    Ok(())
}

#[test]
fn global_proves_optima_at_the_edges_of_domains_and_across_bends() -> Outcome {
    let cases: [(Problem, f64); 7] = [
        (problem! { var x in [-2, 1]; minimize det([[x, 1], [x^2, 3]]); }?.into(), -10.0),
        (problem! { var x in [-3, 3]; maximize asin(x); }?.into(), FRAC_PI_2),
        (problem! { var x in [-3, 3]; maximize acos(x); }?.into(), PI),
        (problem! { var x in [-3, 3]; minimize x / 2 - atan(x); }?.into(), 0.5 - FRAC_PI_4),
        (problem! { var x in [-1, 2]; minimize sinh(x) - 1.25 * x; }?.into(), 0.75 - 1.25 * LN_2),
        (
            problem! { var p[2]; maximize atan2(p[1], p[0]); subject to { norm2(p - [2, 0]) <= 1; } }?.into(),
            PI / 6.0,
        ),
        // Hadamard's bound is met.
        (problem! { var X[2, 2] in [-1, 1]; maximize det(X); }?.into(), 2.0),
    ];
    for (m, optimum) in cases {
        let best = m.solve_with(Global::new())?;
        assert_near(best.objective(), optimum, 2e-3);
        assert_eq!(best.status(), Status::Optimal, "{m}");
    }
    Ok(())
}

#[test]
fn the_manual_has_the_exact_logarithm_of_the_gamma_function() -> Outcome {
    let m = problem! { var x; }?;
    let (x, y) = (&m.x, &m.x + 10);
    let exact = expr! {
        (y - 0.5) * log(y) - y + log(2 * pi) / 2 + 1 / (12 * y) - 1 / (360 * y^3) + 1 / (1260 * y^5) - sum(log(x + k) for k in 0..10)
    };
    for (at, gamma) in [(0.5, PI.sqrt()), (1.0, 1.0), (6.0, 120.0)] {
        assert_near(dcp::Point::new(&m).with(x, at)?.scalar(&exact)?, gamma.ln(), 1e-10);
    }
    Ok(())
}

#[test]
fn bad_arguments_are_refused() {
    assert_error!(problem! { var x; minimize x + asin(2); }, Error::InvalidData { .. }, "domain");
    assert_error!(problem! { var X[9, 9]; minimize det(X); }, Error::Shape { .. }, "order 8", "log_det");
    assert_error!(problem! { var X[2, 3]; minimize det(X); }, Error::Shape { .. }, "square");
}
