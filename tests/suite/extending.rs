//! Parameters, explicit cones, solver settings, the cone program, and an atom of the user's own.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dcp::extend::{Affine, Atom, Cones, Monotonicity, apply};
use dcp::prelude::*;
use dcp::{Cone, Curvature, Error, Interval};

use crate::support::{Outcome, assert_all_near, assert_error, assert_near, assert_solves};

/// Counts how often it is analysed.
#[derive(Default)]
struct Cosh(Arc<AtomicUsize>);

impl Atom for Cosh {
    fn name(&self) -> &str {
        "cosh"
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        self.0.fetch_add(1, Ordering::Relaxed);
        Curvature::Convex
    }

    fn monotonicity(&self, _: usize, ranges: &[Interval]) -> Monotonicity {
        Monotonicity::of_magnitude(ranges[0])
    }

    fn value(&self, args: &[f64]) -> f64 {
        args[0].cosh()
    }

    fn subgradient(&self, args: &[f64], slopes: &mut [f64]) {
        slopes[0] = args[0].sinh();
    }

    fn cone_form(&self, args: &[Affine], _: &[Interval], cones: &mut Cones) -> Option<Affine> {
        let (up, down) = (cones.variable(), cones.variable());
        cones.exponential(args[0].clone(), Affine::constant(1.0), up.clone());
        cones.exponential(-&args[0], Affine::constant(1.0), down.clone());
        Some((up + &down) * 0.5)
    }
}

fn cosh(x: &Expr) -> Expr {
    apply(Cosh::default(), [x])
}

#[test]
fn an_atom_of_the_users_works_on_either_side() -> Outcome {
    assert_solves(
        &*problem! { var x; minimize cosh(x) - x; }?,
        2_f64.sqrt() - 1_f64.asinh(),
        Status::Optimal,
    );
    assert_solves(
        &*problem! { var x; minimize (x - 0.1)^2; subject to { cosh(x) >= 2; } }?,
        (2_f64.acosh() - 0.1).powi(2),
        Status::LocallySolved,
    );
    Ok(())
}

#[test]
fn a_new_parameter_value_repeats_no_analysis_of_what_is_fixed() -> Outcome {
    let (x, analyses) = (Variable::new("x", [3]), Arc::new(AtomicUsize::new(0)));
    let fixed = apply(Cosh(analyses.clone()), [&x]);
    let m = problem! { param c = [0, 0, 0]; minimize sum(fixed) - c @ x; }?;
    let before = analyses.load(Ordering::Relaxed);
    let changed = m.with(&m.c, [1, 1, 0])?.with(&m.c, [0, 0, 1])?;
    assert_eq!((before, analyses.load(Ordering::Relaxed)), (3, 3));
    assert_solves(&changed, 2.0 + 2_f64.sqrt() - 1_f64.asinh(), Status::Optimal);
    Ok(())
}

#[test]
fn a_parameter_can_flip_a_sign_a_range_or_a_matrix() -> Outcome {
    let m = problem! { param lo = 0; var x in [lo, 2]; minimize x^3 - x; }?;
    assert_solves(&m, -2.0 / 27_f64.sqrt(), Status::Optimal);
    assert_solves(&m.with(&m.lo, -2)?, -6.0, Status::LocallySolved);
    assert_error!(m.with(&m.lo, 3), Error::InvalidData { .. }, "`x`", "[3, 2]");

    let m = problem! { param Q = [[2, 1], [1, 2]], p = 2; var x[2] in [-1, 1]; minimize quad_form(x, Q) + x[0]^p; }?;
    assert_solves(&m, 0.0, Status::Optimal);
    let indefinite = m.with(&m.Q, [[1, 3], [3, 1]])?;
    assert_solves(&indefinite, -3.0, Status::LocallySolved);
    assert_solves(&indefinite.with(&m.p, 1)?, -5.0, Status::LocallySolved);

    let m = problem! { param a = 1, width = 1; var x; minimize huber(x - 5, width); subject to { cap: a * x <= 2; x >= -9; } }?;
    assert_near(assert_solves(&m, 5.0, Status::Optimal).shadow_price(&m.cap)?.sum(), -2.0, 1e-5);
    assert_solves(&m.with(&m.width, 4)?, 9.0, Status::Optimal);
    assert_near(assert_solves(&m.with(&m.a, -1)?, 0.0, Status::Optimal).scalar(&m.a * 3)?, -3.0, 0.0);
    assert_error!(m.with(&m.width, -1), Error::InvalidData { .. }, "`width`", "nonnegative");
    assert_error!(
        problem! { param k = 2; var x[3]; minimize sum_largest(x, k); },
        Error::Unsupported { .. },
        "`k`"
    );
    Ok(())
}

#[test]
fn explicit_cones_have_duals_in_the_dual_cone() -> Outcome {
    let (t, x) = (Variable::scalar("t"), Variable::new("x", [2]));
    let solve = |objective: Expr, cone: &Constraint, optimum: f64| {
        assert_solves(
            &Problem::builder().minimize(objective).subject_to(cone).build()?,
            optimum,
            Status::Optimal,
        )
        .dual(cone)
    };
    // At the apex, where no gradient gives it, the dual is the cost.
    let cone = Constraint::second_order_cone(&t, &x - [1, 2]);
    assert_all_near(&solve(expr! { t + [0.3, -0.4] @ x }, &cone, -0.5)?, &[1.0, 0.3, -0.4], 1e-5);
    // t >= y exp(x / y) at x = 2, y = 1 has the slopes e² and -e².
    let (cone, e2) = (Constraint::exponential_cone(2, 1, &t), 2_f64.exp());
    assert_all_near(&solve(dcp::constant(&t), &cone, e2)?, &[-e2, e2, 1.0], 1e-4);
    // x <= a^0.25 b^0.75 at (16, 1) and (1, 1).
    let cone = Constraint::power_cone([16, 1], 1, &x, 0.25);
    assert_all_near(
        &solve(expr! { -sum(x) }, &cone, -3.0)?,
        &[1.0 / 32.0, 0.25, 1.5, 0.75, -1.0, -1.0],
        1e-4,
    );
    assert_error!(
        Problem::builder().subject_to(Constraint::power_cone(1, 1, &t, 1.0)).build(),
        Error::InvalidData { .. },
        "between 0 and 1"
    );
    Ok(())
}

#[test]
fn a_second_order_cone_takes_coordinates_that_are_not_affine() -> Outcome {
    let m = problem! {
        var x in [0, 3];
        maximize x;
        subject to { { Constraint::second_order_cone(5, expr! { [x^2 - 1, 4] }) }; }
    }?;
    assert_solves(&m, 2.0, Status::LocallySolved);
    Ok(())
}

#[test]
fn shadow_prices_are_slopes_of_the_optimum_for_both_senses() -> Outcome {
    for sense in [1.0, -1.0] {
        let build = |b: [f64; 3]| {
            let x = Variable::new("x", [3]);
            let rows = [
                constraint! { sum(exp(x)) <= b[0] },
                constraint! { x[0] - x[1] == b[1] },
                constraint! { sqrt(x[2] + 2) >= b[2] },
            ];
            let objective = expr! { sense * (sum_squares(x - [2, 1, -3])) };
            let builder = if sense > 0.0 {
                Problem::builder().minimize(objective)
            } else {
                Problem::builder().maximize(objective)
            };
            Ok::<_, Error>((
                builder.subject_to_all(&rows).build()?.solve_with(Convex::new().tolerance(1e-10))?,
                rows,
            ))
        };
        let (best, rows) = build([3.0, 0.2, 1.0])?;
        for (k, row) in rows.iter().enumerate() {
            let at = |step: f64| {
                build(std::array::from_fn(|i| [3.0, 0.2, 1.0][i] + if i == k { step } else { 0.0 }))
                    .map(|moved| moved.0.objective())
            };
            assert_near(best.shadow_price(row)?.sum(), (at(1e-3)? - at(-1e-3)?) / 2e-3, 1e-4);
        }
    }
    Ok(())
}

#[test]
fn a_limit_on_iterations_shows_in_the_status() -> Outcome {
    let m = problem! { var x[20] in [1, 2]; minimize log_sum_exp(x) + norm2(x - 1.5); }?;
    assert_eq!(m.solve_with(Convex::new().max_iterations(2))?.status(), Status::IterationLimit);
    assert_error!(m.solve_with(Convex::new().tolerance(0.0)), Error::InvalidOption { .. }, "tolerance");
    Ok(())
}

#[test]
fn the_cone_program_leads_back_to_the_problem() -> Outcome {
    let m = problem! { var x[2]; maximize 7 - x @ x; subject to { line: x[0] + 2 * x[1] == 5; } }?;
    let program = m.cone_program()?;
    assert_eq!(program.cones(), [Cone::Zero(1)]);
    // With a diagonal P and one equality, Px + q + a z = 0 and a'x = b can be solved by hand.
    let (p, a) = (program.p().diag().to_dense(), program.a().to_dense().row(0).to_owned());
    assert_eq!(program.q(), [0.0, 0.0]);
    let z = -program.b()[0] / (&a * &a / &p).sum();
    let x = -z * &a / &p;
    assert_near(program.objective((&p * &x * &x).sum() / 2.0), 2.0, 1e-12);
    let solution = program.solution(&x.to_vec(), Some(&[z]), Status::Optimal)?;
    assert_all_near(&solution.vector(&m.x)?, &[1.0, 2.0], 1e-12);
    assert_all_near(&solution.shadow_price(&m.line)?, &[-2.0], 1e-12);
    assert_error!(
        program.solution(&[0.0, 0.0], None, Status::Optimal),
        Error::NoFeasiblePoint { .. },
        "line"
    );
    assert_error!(program.solution(&[0.0], None, Status::Optimal), Error::Shape { .. }, "2 entries");
    Ok(())
}
