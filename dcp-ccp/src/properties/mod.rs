//! What must hold for every expression, tried on seeded random graphs.

mod graphs;

use std::cell::Cell;

use dcp_core::interface::Row;
use dcp_core::{Convex, Domain, Error, Problem, Side, Status};
use graphs::{Graph, VARIABLES, graphs, shares};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};

use crate::convexify::{TieBreak, convexify};
use crate::{Ccp, Penalty};
use dcp_local::Formulation;

const MODERATE: f64 = 1e3;

/// Runs `property` on `cases` graphs with 12 points each. It returns how many comparisons it made,
/// and there must be at least one for each graph, so that skipping cannot pass for success.
fn check(
    cases: u32,
    max_steps: usize,
    property: impl Fn(&Graph, &Problem, &[Vec<f64>]) -> Result<usize, TestCaseError>,
) {
    let mut runner = TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    });
    let comparisons = Cell::new(0);
    let outcome = runner.run(&(graphs(max_steps), shares(12)), |(graph, shares)| {
        if let Some(problem) = graph.minimized() {
            let points: Vec<_> = shares.iter().map(|shares| graph.point(shares)).collect();
            comparisons.set(comparisons.get() + property(&graph, &problem, &points)?);
        }
        Ok(())
    });
    if let Err(TestError::Fail(reason, (graph, _))) = &outcome {
        panic!("{reason}\nfor {graph:?}");
    }
    outcome.unwrap();
    assert!(comparisons.get() >= cases as usize, "only {} comparisons", comparisons.get());
}

/// The points at which no node is large, with the values there.
fn valued<'a>(graph: &Graph, points: &'a [Vec<f64>]) -> Vec<(&'a [f64], f64)> {
    points.iter().filter_map(|point| Some((&point[..], graph.value_within(point, MODERATE)?))).collect()
}

fn slack(value: f64) -> f64 {
    1e-8 * value.abs().max(1.0)
}

#[test]
fn the_graph_and_its_flat_form_have_the_plain_value() {
    check(3000, 6, |graph, problem, points| {
        let points = valued(graph, points);
        for &(point, value) in &points {
            let at = graph.at(problem, point);
            prop_assert!((at.scalar(&graph.root).unwrap() - value).abs() <= slack(value));
            prop_assert!(
                (at.objective() - value).abs() <= 10.0 * slack(value),
                "{} for {value}",
                at.objective()
            );
            prop_assert!(at.violations(1e-9).is_empty());
        }
        Ok(points.len())
    });
}

#[test]
fn a_claimed_range_and_sign_hold() {
    check(5000, 6, |graph, _, points| {
        let (range, points) = (graph.root.range().unwrap(), valued(graph, points));
        prop_assert_eq!(graph.root.sign().unwrap(), range.sign());
        for &(point, value) in &points {
            prop_assert!(
                (range.nearest(value) - value).abs() <= slack(value),
                "{value} at {point:?} is not in {range}"
            );
        }
        Ok(points.len())
    });
}

#[test]
fn a_claimed_curvature_holds_on_a_convex_domain() {
    check(8000, 5, |graph, _, points| {
        let (curvature, points) = (graph.root.curvature().unwrap(), valued(graph, points));
        if !curvature.is_convex() && !curvature.is_concave() {
            return Ok(0);
        }
        for pair in points.windows(2) {
            let middle: Vec<_> = pair[0].0.iter().zip(pair[1].0).map(|(a, b)| 0.3 * a + 0.7 * b).collect();
            let chord = 0.3 * pair[0].1 + 0.7 * pair[1].1;
            // The plain evaluation has no value for 0 * log(0), which the library takes as 0.
            let Some(value) = graph
                .value(&middle)
                .or_else(|| graph.at(&graph.minimized()?, &middle).scalar(&graph.root).ok())
            else {
                return Err(TestCaseError::fail(format!("{curvature}, but has no value at {middle:?}")));
            };
            prop_assert!(!curvature.is_convex() || value <= chord + slack(chord), "not convex at {middle:?}");
            prop_assert!(
                !curvature.is_concave() || value >= chord - slack(chord),
                "not concave at {middle:?}"
            );
        }
        Ok(points.len())
    });
}

#[test]
fn slopes_agree_with_finite_differences() {
    check(2000, 5, |graph, problem, points| {
        let mut comparisons = 0;
        for (point, value) in valued(graph, &points[..3]) {
            let gradient = graph.at(problem, point).gradient(&graph.root, &graph.x).unwrap();
            for axis in 0..VARIABLES {
                let quotient = |step: f64| {
                    let mut moved = point.to_vec();
                    moved[axis] += step;
                    graph.value(&moved).map_or(f64::NAN, |other| (other - value) / step)
                };
                let (right, left) = (quotient(1e-6), quotient(-1e-6));
                let tolerance = 1e-4 * right.abs().max(1.0);
                if (right - left).abs() <= tolerance {
                    prop_assert!(
                        (gradient[axis] - (right + left) / 2.0).abs() <= tolerance,
                        "{} for {right} at {point:?}",
                        gradient[axis]
                    );
                    comparisons += 1;
                }
            }
        }
        Ok(comparisons)
    });
}

#[test]
fn second_derivatives_agree_with_finite_differences() {
    check(2000, 3, |graph, problem, points| {
        let tape = problem.compiled().model.tape();
        let mut comparisons = 0;
        for (point, _) in valued(graph, &points[..2]) {
            let slots = tape.values(point);
            for term in tape.terms() {
                let args = term.tangent(&slots).args;
                let direction: Vec<_> = (0..args.len()).map(|index| 1.0 - 0.7 * index as f64).collect();
                let slopes = |step: f64| {
                    term.tangent_at(args.iter().zip(&direction).map(|(arg, d)| arg + step * d).collect())
                        .slopes
                };
                let mut product = vec![0.0; args.len()];
                let is_clear = args.iter().enumerate().all(|(i, a)| {
                    a.abs() > 1e-2 && args[..i].iter().all(|b| (a.abs() - b.abs()).abs() > 1e-4)
                });
                if is_clear && term.atom.hessian_product(&args, &direction, &mut product) {
                    for ((ahead, behind), found) in slopes(1e-6).iter().zip(slopes(-1e-6)).zip(product) {
                        let expected = (ahead - behind) / 2e-6;
                        prop_assert!(
                            (found - expected).abs() <= 1e-4 * expected.abs().max(1.0),
                            "{:?}: {found} for {expected}",
                            term.atom
                        );
                        comparisons += 1;
                    }
                }
            }
        }
        Ok(comparisons)
    });
}

#[test]
fn a_cone_form_agrees_with_the_value() {
    check(2000, 3, |graph, _, points| {
        let curvature = graph.root.curvature().unwrap();
        let points: Vec<_> =
            points[..4].iter().filter_map(|point| Some((point, graph.value_within(point, 50.0)?))).collect();
        let mut comparisons = 0;
        for (point, value) in points.into_iter().filter(|_| curvature.is_convex() || curvature.is_concave()) {
            // Pinned by a row that is no plain bound, and read through a variable of its own, so
            // that neither the ranges nor the evaluation can supply the answer.
            let mixing = [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0], [1.0, 0.0, 1.0]];
            let pinned = dcp_core::constant(mixing).matmul(&graph.x - point).equals(0);
            let (bound, sign) =
                (dcp_core::Variable::scalar("bound"), if curvature.is_convex() { 1.0 } else { -1.0 });
            let builder = Problem::builder()
                .minimize(&bound)
                .subject_to(pinned)
                .subject_to((sign * &graph.root).at_most(&bound));
            let solution = builder
                .build()
                .unwrap()
                .solve_with(Convex::new())
                .map_err(|error| TestCaseError::fail(format!("{error} at {point:?}")))?;
            prop_assert!(
                (sign * solution.objective() - value).abs() <= 1e-4 * value.abs().max(1.0),
                "{solution} for {value}"
            );
            comparisons += 1;
        }
        Ok(comparisons)
    });
}

#[test]
fn the_estimates_enclose_the_value_and_touch_it_at_the_point() {
    check(6000, 6, |graph, problem, points| {
        let Some(&(centre, value)) = valued(graph, points).first() else { return Ok(0) };
        let compiled = problem.compiled();
        let (model, at) = (&compiled.model, Formulation::new(compiled, false).position(centre));
        let mut requests = vec![(model.objective(), Side::Under), (model.objective(), Side::Over)];
        requests.extend(model.rows().iter().map(|row| (&row.form, Side::Over)));
        let mut estimates =
            convexify(model.tape(), &compiled.analysis, &at, &requests, 0, TieBreak::First).unwrap();
        estimates.domain_rows.extend(estimates.forms.drain(2..).map(Row::nonpositive));
        let sides = |point: &[f64]| {
            let slots = estimates.tape.values(point);
            // A cone form has its own domain: a half line, or the side of a pole that the range is on.
            let inside = estimates.tape.terms().all(|term| {
                term.args.iter().zip(term.domains()).zip(term.ranges).all(|((arg, domain), range)| {
                    match domain {
                        Domain::Reals => true,
                        Domain::Nonzero if range.hi() <= 0.0 => arg.value(&slots) <= 0.0,
                        _ => arg.value(&slots) >= 0.0,
                    }
                })
            });
            let holds = inside && estimates.domain_rows.iter().all(|row| row.excess(&slots) <= 1e-12);
            (holds && slots.iter().all(|slot| slot.abs() < 1e8))
                .then(|| (estimates.forms[0].value(&slots), estimates.forms[1].value(&slots)))
        };
        // On the edge of a domain the tangent is taken just inside, and misses by a little.
        let on_edge = model.tape().terms().any(|term| {
            term.args
                .iter()
                .zip(term.domains())
                .any(|(arg, domain)| domain.is_half_line() && arg.value(at.slots()) < 1e-9)
        });
        if !on_edge {
            let (under, over) =
                sides(centre).ok_or(TestCaseError::fail("the point is outside its own subproblem"))?;
            prop_assert!(
                (under - value).abs().max((over - value).abs()) <= 10.0 * slack(value),
                "{under} and {over} for {value}"
            );
        }
        let mut comparisons = 0;
        for far in points {
            for share in [1.0, 0.2, 0.02] {
                let point: Vec<_> = centre.iter().zip(far).map(|(a, b)| a + share * (b - a)).collect();
                let middle: Vec<_> = centre.iter().zip(&point).map(|(a, b)| (a + b) / 2.0).collect();
                let Some((under, over)) = sides(&point) else { continue };
                let found = graph.at(problem, &point);
                prop_assert!(
                    found.violations(1e-9).is_empty(),
                    "{point:?} is in the subproblem, but not in the domain"
                );
                let (exact, tolerance) = (
                    graph.value(&point).unwrap_or(found.objective()),
                    1e2 * slack(over - under).max(slack(value)),
                );
                if exact.is_nan() {
                    // Within the domain, as just checked, but a node overflows.
                    continue;
                }
                prop_assert!(
                    under <= exact + tolerance && exact <= over + tolerance,
                    "{under} <= {exact} <= {over} at {point:?} from {centre:?}"
                );
                if let (Some(start), Some(halfway)) = (sides(centre), sides(&middle)) {
                    prop_assert!(halfway.0 >= (start.0 + under) / 2.0 - tolerance, "under is not concave");
                    prop_assert!(halfway.1 <= (start.1 + over) / 2.0 + tolerance, "over is not convex");
                }
                comparisons += 1;
            }
        }
        Ok(comparisons)
    });
}

/// The graph as a constraint that `point` meets, with the distance to `target` as the objective.
fn nearest_within(graph: &Graph, level: f64, target: &[f64]) -> Problem {
    let distance = dcp_core::atoms::sum_squares(&graph.x - target);
    Problem::builder().minimize(distance).subject_to(graph.root.at_most(level)).build().unwrap()
}

#[test]
fn without_slacks_iterates_stay_feasible_and_descend() {
    check(400, 4, |graph, _, points| {
        let Some(&(start, value)) = valued(graph, points).first() else { return Ok(0) };
        let problem = nearest_within(graph, value + 0.1, &points[11]);
        let method = Ccp::textbook().penalty(Penalty::none()).max_iterations(15).start_at(&graph.x, start);
        let solution = problem.solve_with(method).map_err(|error| TestCaseError::fail(error.to_string()))?;
        let mut previous = graph.at(&problem, start).objective();
        let history = solution.runs().first().map_or(&[][..], |run| run.history());
        for iteration in history {
            prop_assert!(
                iteration.violation <= 1e-6 && iteration.objective <= previous + slack(previous),
                "{history:?}"
            );
            previous = iteration.objective;
        }
        Ok(history.len())
    });
}

#[test]
fn a_feasible_bounded_model_gets_a_feasible_point_and_no_false_claim() {
    check(400, 5, |graph, _, points| {
        let feasible = valued(graph, points);
        let Some(&(_, level)) = feasible.first() else { return Ok(0) };
        let (problem, level) = (nearest_within(graph, level + 0.01, &points[11]), level + 0.01);
        let solution = match problem.solve_with(Ccp::new().runs(2)) {
            Err(Error::NoFeasiblePoint { .. }) => return Ok(0),
            solved => solved.map_err(|error| TestCaseError::fail(error.to_string()))?,
        };
        if let Some(value) = graph.value(solution.point().slots()) {
            prop_assert!(
                value <= level + 1e-4 * level.abs().max(1.0),
                "{value} is above {level}: {solution}"
            );
        }
        for (point, _) in
            feasible.into_iter().filter(|point| point.1 <= level && solution.status() == Status::Optimal)
        {
            prop_assert!(solution.objective() <= graph.at(&problem, point).objective() + 1e-5);
        }
        Ok(2)
    });
}

#[test]
fn a_split_has_two_convex_parts_whose_difference_is_the_expression() {
    check(4000, 4, |graph, problem, points| {
        let split = match crate::calculus::Split::of(&graph.root) {
            Err(Error::MissingBounds { .. } | Error::Unsupported { .. }) => return Ok(0),
            split => split.unwrap(),
        };
        let points = valued(graph, points);
        let mut differences: Vec<_> = points.iter().map(|point| (point.1, 1.0_f64)).collect();
        for (part, sign) in [(split.g(), 1.0), (split.h(), -1.0)] {
            prop_assert!(part.curvature().unwrap().is_convex(), "{part} fails the rules");
            let value = |point: &[f64]| graph.at(problem, point).scalar(part).unwrap_or(f64::NAN);
            for ((point, _), (rest, size)) in points.iter().zip(&mut differences) {
                (*rest, *size) = (*rest - sign * value(point), size.max(value(point).abs()));
            }
            for pair in points.windows(2) {
                let middle: Vec<_> =
                    pair[0].0.iter().zip(pair[1].0).map(|(a, b)| 0.3 * a + 0.7 * b).collect();
                let chord = 0.3 * value(pair[0].0) + 0.7 * value(pair[1].0);
                prop_assert!(
                    !value(&middle).gt(&(chord + slack(chord))),
                    "{part} is not convex at {middle:?}"
                );
            }
        }
        prop_assert!(
            differences.iter().all(|&(rest, size)| rest.abs() <= slack(size)),
            "{split}\nis off by {differences:?}"
        );
        Ok(points.len())
    });
}

#[test]
fn a_restated_subproblem_is_provably_convex_and_touches_from_above() {
    check(4000, 5, |graph, problem, points| {
        let points = valued(graph, points);
        let Some(&(point, value)) = points.first() else { return Ok(0) };
        let Ok(restated) = Ccp::new().penalty(Penalty::none()).subproblem(&graph.at(problem, point)) else {
            return Ok(0);
        };
        prop_assert!(restated.is_convex(), "{restated}\n{:?}", restated.solve_with(Convex::new()));
        if restated.variable("lifted").is_ok() {
            let pinned = restated.variable("x").unwrap().equals(point);
            let builder = Problem::builder().subject_to_all(restated.constraints()).subject_to(pinned);
            let best =
                builder.minimize(restated.objective().unwrap()).build().unwrap().solve_with(Convex::new());
            let Some(best) = best.ok().filter(|best| best.status() == Status::Optimal) else { return Ok(0) };
            prop_assert!(
                (best.objective() - value).abs() <= 1e5 * slack(value),
                "{best} for {value} in {restated}"
            );
            return Ok(1);
        }
        let touching = graph.at(&restated, point).objective();
        prop_assert!((touching - value).abs() <= 1e3 * slack(value), "{touching} for {value} in {restated}");
        for &(other, value) in &points {
            let there = graph.at(&restated, other);
            // Far from the point, an estimate may overflow.
            let is_above = there.objective() >= value - 1e3 * slack(value) || there.objective().is_nan();
            prop_assert!(is_above || !there.violations(0.0).is_empty(), "below at {other:?}: {restated}");
        }
        Ok(points.len())
    });
}
