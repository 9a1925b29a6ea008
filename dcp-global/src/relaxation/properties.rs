//! Every cut, range and tightening keeps the graph of its atom, on random boxes of every size and place.

use dcp_core::atoms::*;
use dcp_core::interface::Term;
use dcp_core::{Affine, Expr, Interval, Layout, Problem, Side, Variable};
use dcp_solver::Deadline;
use dcp_solver::vectors::largest_magnitude;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::estimators::Estimators;
use super::tightening::Tightening;
use crate::lifted::{Lifted, Link, Role};

const BOXES: usize = 400;
const POINTS: usize = 12;

type Formula = fn(&Expr) -> Expr;

/// Between them, these use every atom. The argument has 7 entries.
const FORMULAS: &[Formula] = &[
    |x| abs(x.at(0)),
    |x| acos(x.at(0)),
    |x| asin(x.at(0)),
    |x| asinh(x.at(0)),
    |x| atan(x.at(0)),
    |x| atanh(x.at(0)),
    |x| cos(x.at(0)),
    |x| cosh(x.at(0)),
    |x| erf(x.at(0)),
    |x| normcdf(x.at(0)),
    |x| sinh(x.at(0)),
    |x| tan(x.at(0)),
    |x| atan2(x.at(0), x.at(1)),
    |x| entr(x.at(0)),
    |x| exp(x.at(0)),
    |x| geo_mean(x.at(..3)),
    |x| harmonic_mean(x.at(..2)),
    |x| huber(x.at(0), 1.5),
    |x| inv_pos(x.at(0)),
    |x| kl_div(x.at(0), x.at(1)),
    |x| lambda_max(symmetric(x)),
    |x| log(x.at(0)),
    |x| log1p(x.at(0)),
    |x| log_det(symmetric(x)),
    |x| log_sum_exp(x.at(..3)),
    |x| log_sum_exp(x),
    |x| logistic(x.at(0)),
    |x| matrix_frac(x.at(3..5), symmetric(x)),
    |x| max(x),
    |x| maximum(x.at(0), x.at(1)),
    |x| min(x.at(..4)),
    |x| minimum(x.at(0), 1),
    |x| norm2(x.at(..2)),
    |x| norm2(x),
    |x| norm_inf(x.at(..3)),
    |x| norm_nuc(symmetric(x)),
    |x| pnorm(x.at(..2), 3),
    |x| pnorm(x.at(..2), 0.4),
    |x| power(x.at(0), 3),
    |x| power(x.at(0), 4),
    |x| power(x.at(0), 7),
    |x| power(x.at(0), -1),
    |x| power(x.at(0), -2),
    |x| power(x.at(0), 1.7),
    |x| power(x.at(0), -0.5),
    |x| x.at(0) * x.at(1),
    |x| quad_over_lin(x.at(..2), x.at(2)),
    |x| rel_entr(x.at(0), x.at(1)),
    |x| sigmoid(x.at(0)),
    |x| sin(x.at(0)),
    |x| sin(1.3 * x.at(0) - 0.7),
    |x| sqrt(x.at(0)),
    |x| square(x.at(0)),
    |x| square(x.at(0) - 1e9),
    |x| sum_largest(x.at(..4), 2.5),
    |x| tanh(x.at(0)),
    |x| von_neumann_entr(symmetric(x)),
    |x| xexp(x.at(0)),
];

fn symmetric(x: &Expr) -> Expr {
    stack([x.at(..2), x.at(1..3)])
}

/// The links of all formulas, each with the number of columns.
fn links() -> Vec<(Link, usize)> {
    let x = Variable::new("x", [7]);
    let of = |formula: &Formula| {
        let problem = Problem::builder().variable(&x).minimize(formula(&x)).build().unwrap();
        let tape = problem.compiled().model.tape();
        let link = |term: Term| Link {
            result: term.slot,
            atom: term.atom.clone(),
            args: term.args.to_vec(),
            needs: Vec::new(),
            role: Role::Branched,
        };
        tape.terms().map(|term| (link(term), tape.slots())).collect::<Vec<_>>()
    };
    FORMULAS.iter().flat_map(of).collect()
}

fn power_of_ten(random: &mut ChaCha8Rng, exponents: std::ops::Range<f64>) -> f64 {
    10_f64.powf(random.random_range(exponents))
}

/// `kind` is shared by the columns of a box, so that they are far out or tiny together.
fn random_range(kind: usize, random: &mut ChaCha8Rng) -> Interval {
    let (a, b) = (random.random_range(-4.0..6.0), random.random_range(-4.0..6.0));
    let range = match kind {
        0 => Interval::new(a, b),
        1 => Interval::new(a, if b < 0.0 { f64::NEG_INFINITY } else { f64::INFINITY }),
        2 => Interval::new(a, b) * power_of_ten(random, 2.0..30.0),
        3 => Interval::new(a, b) * power_of_ten(random, -30.0..-2.0),
        4 => Interval::new(a, b) + Interval::point(1e9),
        5 => Interval::new(a, b) + Interval::point(power_of_ten(random, 1.0..17.0).copysign(a)),
        6 => Interval::new(a, b) + Interval::point(random.random_range(-800.0..800.0)),
        7 => Interval::new(a, a + power_of_ten(random, -14.0..-1.0)),
        8 => Interval::new(a, b) * power_of_ten(random, -300.0..300.0),
        _ => Interval::new(0.0, b * power_of_ten(random, -9.0..9.0)),
    };
    match random.random_range(0..20) {
        0 => Interval::ALL,
        1 => Interval::point(range.nearest(a)),
        _ => range,
    }
}

fn random_member(range: Interval, random: &mut ChaCha8Rng) -> f64 {
    let anchor = range.nearest(0.0);
    let member = match random.random_range(0..5) {
        0 => range.lo(),
        1 => range.hi(),
        2 => anchor + random.random_range(-1.0..1.0) * power_of_ten(random, -3.0..3.0),
        _ => range.lo() + random.random_range(0.0..1.0) * range.width(),
    };
    range.nearest(if member.is_finite() { member } else { anchor + random.random_range(-100.0..100.0) })
}

/// A point of the box on the graph of the link, unless the atom has no value there.
fn random_point(link: &Link, bounds: &[Interval], random: &mut ChaCha8Rng) -> Option<Vec<f64>> {
    let mut point: Vec<_> = bounds.iter().map(|&range| random_member(range, random)).collect();
    let args: Vec<_> = link.args.iter().map(|arg| arg.value(&point)).collect();
    let is_inside = |(index, arg): (usize, &f64)| {
        arg.is_finite() && (*arg >= 0.0 || !link.atom.domain(index, args.len()).is_half_line())
    };
    // These atoms have a value a little outside their domain, too.
    if let Layout::Symmetric { semidefinite: 2, .. } = link.atom.layout()
        && (args[0].min(args[2]) < 0.0 || args[1].abs() > 0.999 * args[0].sqrt() * args[2].sqrt())
    {
        return None;
    }
    point[link.result] = link.atom.value(&args);
    (args.iter().enumerate().all(is_inside) && point[link.result].is_finite()).then_some(point)
}

fn for_each_box(mut test: impl FnMut(&Link, &[Interval], &[Vec<f64>])) {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    for (link, columns) in links() {
        for index in 0..BOXES {
            let mut bounds: Vec<_> = (0..columns).map(|_| random_range(index % 10, random)).collect();
            bounds[link.result] = Interval::ALL;
            let points: Vec<_> = (0..POINTS).filter_map(|_| random_point(&link, &bounds, random)).collect();
            test(&link, &bounds, &points);
        }
    }
}

/// The error of a value that comes from eigenvalues, which follows the largest entry of the matrix.
fn spectral_error(link: &Link, point: &[f64]) -> f64 {
    let Layout::Symmetric { .. } = link.atom.layout() else { return 0.0 };
    let args: Vec<_> = link.args.iter().map(|arg| arg.value(point)).collect();
    let mut slopes = vec![0.0; args.len()];
    link.atom.subgradient(&args, &mut slopes);
    32.0 * f64::EPSILON * largest_magnitude(args) * largest_magnitude(slopes)
}

/// Whether the cut is broken by more than the rounding of its own sum.
fn is_broken(cut: &Affine, link: &Link, point: &[f64]) -> bool {
    let summands = cut.terms().iter().map(|&(column, weight)| (weight * point[column]).abs());
    cut.value(point) > 4.0 * f64::EPSILON * summands.sum::<f64>() + spectral_error(link, point)
}

#[test]
fn every_cut_holds_on_the_graph_of_its_atom() {
    let (mut checked, mut failures) = (0, std::collections::BTreeMap::new());
    for_each_box(|link, bounds, points| {
        for side in [Side::Under, Side::Over] {
            let estimators = Estimators::new(link, side, bounds);
            let later = points.iter().take(3).filter_map(|point| estimators.cut_at(point));
            for cut in estimators.first_cuts().into_iter().chain(later) {
                assert!(cut.is_finite());
                checked += points.len();
                if let Some(point) = points.iter().find(|point| is_broken(&cut, link, point)) {
                    let args: Vec<_> = link.args.iter().map(|arg| arg.value(point)).collect();
                    let (excess, ranges) = (cut.value(point), &estimators.ranges);
                    let failure = format!("{side:?} {cut:?} by {excess:e} at {args:?} in {ranges:?}");
                    failures.insert(link.atom.name().to_string(), failure);
                }
            }
        }
    });
    assert!(failures.is_empty() && checked > 500_000, "{checked} checked: {failures:#?}");
}

#[test]
fn propagation_keeps_the_graph_of_every_atom() {
    let mut failures = std::collections::BTreeMap::new();
    for_each_box(|link, bounds, points| {
        let lifted = Lifted::of_link(link.clone(), bounds);
        for point in points.iter().take(3) {
            // The value that was computed stands for an exact one nearby.
            let (mut tightened, value) = (bounds.to_vec(), point[link.result]);
            let doubt = 8.0 * f64::EPSILON * value.abs() + f64::MIN_POSITIVE + spectral_error(link, point);
            tightened[link.result] = Interval::new(value - doubt, value + doubt);
            let mut tightening = Tightening::new(&lifted, tightened);
            let outcome = tightening.propagate_all(f64::INFINITY, &Deadline::default());
            let tightened = tightening.into_bounds();
            let is_kept = link.columns().all(|column| tightened[column].contains(point[column]));
            if outcome.is_err() || !is_kept {
                let args: Vec<_> = link.args.iter().map(|arg| arg.value(point)).collect();
                let (before, after) = (link.ranges(bounds), link.ranges(&tightened));
                failures
                    .insert(link.atom.name().to_string(), format!("{args:?} in {before:?}, not {after:?}"));
            }
        }
    });
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_value_that_underflows_is_not_taken_for_zero() {
    let (tiny, far) = (Interval::new(1e-250, 1e-200), Interval::new(-900.0, -800.0));
    let cases = [
        ("square", tiny),
        ("*", tiny),
        ("power", tiny),
        ("exp", far),
        ("sigmoid", far),
        ("log_sum_exp", far),
    ];
    for (link, columns) in links() {
        let has_constant = link.args.iter().any(Affine::is_constant);
        for (name, range) in cases.into_iter().filter(|case| case.0 == link.atom.name()) {
            let values = link.atom.range(&link.ranges(&vec![range; columns]));
            assert!(values.hi() > 0.0 || name == "log_sum_exp" && !has_constant, "{name} on {range}");
        }
    }
}
