//! Seeded models with a known optimum, restated in other units, from another origin, with a big-M or with a huge
//! idle cost. Each method gives the same answer or claims nothing. The checks are plain arithmetic on the point.

use dcp::prelude::*;
use dcp::{Error, Method};

use crate::support::Seeded;

/// A minimisation in `u`, which lies in `[-4, 4]³`.
struct Known {
    objective: Expr,
    /// Each is at most 0.
    rows: Vec<Expr>,
    is_psd: Option<Expr>,
    /// The objective and the worst excess of a row at a point, with the Boolean.
    check: Box<dyn Fn([f64; 3], f64) -> (f64, f64)>,
    optimum: f64,
    /// The objectives of the other local optima.
    local: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Linear,
    Conic,
    Exponential,
    Semidefinite,
    Boolean,
    Sphere,
    Bilinear,
    Wells,
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn known(kind: Kind, u: &Expr, (b, big): (&Variable, f64), random: &mut Seeded) -> Known {
    let (c, r) = ([(); 3].map(|()| random.uniform(0.5, 2.0)), random.uniform(1.0, 2.0));
    let (least, length, linear) = (c.into_iter().fold(9.0, f64::min), dot(c, c).sqrt(), expr! { c @ u });
    let of = |objective, rows, optimum, check| Known {
        objective,
        rows,
        is_psd: None,
        check,
        optimum,
        local: Vec::new(),
    };
    match kind {
        Kind::Linear => of(
            linear,
            vec![expr! { r - sum(u) }, expr! { -u }],
            least * r,
            Box::new(move |u, _| {
                (dot(c, u), u.into_iter().fold(r - dot(u, [1.0; 3]), |worst, u| worst.max(-u)))
            }),
        ),
        Kind::Conic => of(
            linear,
            vec![expr! { norm2(u) - r }],
            -r * length,
            Box::new(move |u, _| (dot(c, u), dot(u, u).sqrt() - r)),
        ),
        Kind::Exponential => of(
            expr! { c @ exp(u) },
            vec![expr! { -sum(u) }],
            3.0 * (c[0] * c[1] * c[2]).cbrt(),
            Box::new(move |u, _| (dot(c, u.map(f64::exp)), -dot(u, [1.0; 3]))),
        ),
        Kind::Semidefinite => Known {
            is_psd: Some(expr! { [[u[0], r], [r, u[1]]] }),
            ..of(
                linear,
                vec![expr! { -u[2] }],
                2.0 * r * (c[0] * c[1]).sqrt(),
                Box::new(move |u, _| {
                    (dot(c, u), (((u[0] - u[1]).hypot(2.0 * r) - u[0] - u[1]) / 2.0).max(-u[2]))
                }),
            )
        },
        // The cheap source has a fixed cost, which is worth paying.
        Kind::Boolean => Known {
            local: vec![5.0 * r],
            ..of(
                expr! { c[0] * u[0] + 5 * u[1] + u[2] + b },
                vec![expr! { r - u[0] - u[1] }, expr! { -u }, expr! { u[0] - big * b }],
                c[0] * r + 1.0,
                Box::new(move |u, b| {
                    (
                        dot([c[0], 5.0, 1.0], u) + b,
                        u.into_iter().fold((r - u[0] - u[1]).max(u[0] - big * b), |worst, u| worst.max(-u)),
                    )
                }),
            )
        },
        Kind::Sphere => of(
            expr! { sum_squares(u - 0.2 * c) },
            vec![expr! { r * r - sum_squares(u) }],
            (r - 0.2 * length).powi(2),
            Box::new(move |u, _| (dot(u, u) - 0.4 * dot(c, u) + 0.04 * dot(c, c), r * r - dot(u, u))),
        ),
        Kind::Bilinear => of(
            linear,
            vec![expr! { r - u[0] * u[1] }, expr! { -u }],
            2.0 * (r * c[0] * c[1]).sqrt(),
            Box::new(move |u, _| (dot(c, u), u.into_iter().fold(r - u[0] * u[1], |worst, u| worst.max(-u)))),
        ),
        Kind::Wells => of(
            expr! { c @ (u^2 - r)^2 + 1 },
            Vec::new(),
            1.0,
            Box::new(move |u, _| (dot(c, u.map(|u| (u * u - r).powi(2))) + 1.0, 0.0)),
        ),
    }
}

#[derive(Clone, Copy, Debug)]
struct Restatement {
    units: [f64; 3],
    origin: f64,
    rows: f64,
    objective: f64,
    big: f64,
    idle_cost: Option<f64>,
}

impl Restatement {
    /// Changes one thing, by up to this many powers of ten.
    fn random(change: usize, powers: f64, random: &mut Seeded) -> Self {
        let same =
            Self { units: [1.0; 3], origin: 0.0, rows: 1.0, objective: 1.0, big: 10.0, idle_cost: None };
        let huge = 10_f64.powf(random.uniform(powers / 2.0, if powers > 6.0 { 9.0 } else { powers }));
        let mut factor =
            || 10_f64.powf(random.uniform(powers / 2.0, powers) * random.uniform(-1.0, 1.0).signum());
        match change % 7 {
            0 => Self { units: [factor(); 3], ..same },
            1 => Self { units: [factor(), factor(), factor()], ..same },
            2 => Self { rows: factor(), ..same },
            3 => Self { objective: factor(), ..same },
            4 => Self { origin: huge, ..same },
            5 => Self { big: huge, ..same },
            _ => Self { idle_cost: Some(huge), ..same },
        }
    }
}

/// Whether the method gives the answer; an error if it claims what is false.
fn trial(kind: Kind, change: Restatement, method: &dyn Method, random: &mut Seeded) -> Result<bool, String> {
    let Restatement { units, origin, rows, objective: factor, big, idle_cost } = change;
    let x = Variable::new("x", [3])
        .with_bounds(units.map(|unit| origin - 4.0 * unit), units.map(|unit| origin + 4.0 * unit));
    let (b, idle) = (Variable::scalar("b").boolean(), Variable::scalar("idle").with_bounds(0, 1));
    let u = expr! { (x - origin) / units };
    let mut known = known(kind, &u, (&b, big), random);
    if let Some(cost) = idle_cost {
        known.objective += cost * &idle;
        known.rows.iter_mut().take(1).for_each(|row| *row = &*row - &idle);
    }
    let mut builder = Problem::builder()
        .minimize(factor * known.objective)
        .subject_to(constraint! { sum(u) <= big + 12.0 });
    builder =
        known.rows.iter().fold(builder, |builder, row| builder.subject_to(constraint! { rows * row <= 0 }));
    builder = known
        .is_psd
        .iter()
        .fold(builder, |builder, matrix| builder.subject_to(constraint! { rows * matrix >> 0 }));
    let best = match method.solve(&builder.build().unwrap()) {
        Ok(best) => best,
        Err(Error::NoFeasiblePoint { .. } | Error::NumericalFailure { .. }) => return Ok(false),
        Err(error) => return Err(error.to_string()),
    };
    let (x, used) = (best.vector(&x).unwrap(), best.scalar(&idle).unwrap_or(0.0));
    let (value, excess) =
        (known.check)([0, 1, 2].map(|i| (x[i] - origin) / units[i]), best.scalar(&b).unwrap_or(0.0));
    let value = value + used * idle_cost.unwrap_or(0.0);
    let is_at = |optimum: &f64| (value - optimum).abs() <= 1e-4 * optimum.abs().max(1.0);
    let faults = [
        (excess > 1e-5 + used, "a broken row"),
        ((best.objective() / factor - value).abs() > 1e-6 * value.abs().max(1.0), "another objective"),
        (best.bound().is_some_and(|bound| bound / factor > known.optimum + 1e-4), "a false bound"),
        (best.status() == Status::Optimal && !is_at(&known.optimum), "a false optimum"),
        (
            best.status() == Status::LocallySolved
                && !is_at(&known.optimum)
                && !known.local.iter().any(is_at),
            "a false local optimum",
        ),
    ];
    match faults.into_iter().find(|fault| fault.0) {
        Some((_, fault)) => Err(format!("{fault}: {value} for {}, off by {excess:e}; {best}", known.optimum)),
        None => Ok((is_at(&known.optimum) || known.local.iter().any(is_at))
            && matches!(best.status(), Status::Optimal | Status::LocallySolved)),
    }
}

#[track_caller]
fn assert_invariant(method: impl Method, kinds: &[Kind], rounds: usize) {
    let (mut faults, mut unanswered, mut count) = (Vec::new(), Vec::new(), 0);
    for &kind in kinds.iter().filter(|&&kind| kind != Kind::Semidefinite || cfg!(feature = "sdp")) {
        for (seed, powers) in (0..7 * rounds).flat_map(|seed| [(seed, 6.0), (seed, 8.0)]) {
            let random = &mut Seeded::new(seed as u64 + 1000 * kind as u64);
            let change = Restatement::random(seed, powers, random);
            count += usize::from(powers == 6.0);
            match trial(kind, change, &method, random) {
                Err(fault) => faults.push(format!("{kind:?} under {change:?}: {fault}")),
                Ok(false) if powers == 6.0 => unanswered.push(format!("{kind:?} under {change:?}")),
                Ok(_) => {}
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(20 * unanswered.len() <= count, "of {count}: {unanswered:#?}");
}

const CONVEX: [Kind; 4] = [Kind::Linear, Kind::Conic, Kind::Exponential, Kind::Semidefinite];
const NONCONVEX: [Kind; 4] = [Kind::Sphere, Kind::Bilinear, Kind::Wells, Kind::Boolean];

#[test]
fn convex_answers_survive_a_restatement() {
    assert_invariant(Convex::new(), &CONVEX, 12);
}

#[test]
fn the_answers_of_solve_survive_a_restatement() {
    assert_invariant(Auto::new(), &NONCONVEX, 4);
}

#[test]
fn the_answers_of_newton_survive_a_restatement() {
    assert_invariant(Newton::new(), &[&CONVEX[..], &NONCONVEX[..3]].concat(), 8);
}

#[test]
fn the_answers_of_the_procedure_survive_a_restatement() {
    assert_invariant(Ccp::new().runs(2), &NONCONVEX, 6);
}

#[test]
fn the_answers_of_mdcf_survive_a_restatement() {
    assert_invariant(Mdcf::new(), &[Kind::Wells], 3);
}

#[test]
fn the_proofs_of_global_survive_a_restatement() {
    assert_invariant(Global::new().local_search(Ccp::new().runs(1)).max_nodes(400), &NONCONVEX, 2);
}
