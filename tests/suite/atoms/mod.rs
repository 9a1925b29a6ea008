//! Every atom against CVXPY's answers, and against finite differences.

use dcp::atoms::{abs, sin, sum};
use dcp::ndarray::ArrayD;
use dcp::prelude::*;
use dcp::{Curvature, Point, Sign};
use serde_json::Value;

use crate::support::{Formula, assert_all_near, assert_near, solved};

mod table;
#[cfg(feature = "files")]
mod written;

struct Case {
    text: String,
    formula: Formula,
    expected: Value,
    variables: Vec<Variable>,
    /// The inputs and the result, for each sample.
    samples: Vec<(Vec<ArrayD<f64>>, ArrayD<f64>)>,
}

fn shape(entry: &Value) -> Vec<usize> {
    serde_json::from_value(entry["shape"].clone()).unwrap()
}

fn array(entry: &Value, sample: usize) -> ArrayD<f64> {
    ArrayD::from_shape_vec(shape(entry), serde_json::from_value(entry["values"][sample].clone()).unwrap())
        .unwrap()
}

/// Runs `test` on every case, and then lists all that failed.
fn for_each_case(test: fn(&Case)) {
    let fixture: Value = serde_json::from_str(include_str!("fixture.json")).unwrap();
    let names: Vec<_> =
        table::INPUTS.split(|c: char| !c.is_alphabetic()).filter(|name| !name.is_empty()).collect();
    let variable = |name: &&str| match (*name, Variable::new(*name, shape(&fixture[name]))) {
        ("S" | "D", matrix) => matrix.symmetric(),
        ("s", scalar) => scalar.with_lower(0),
        (_, free) => free,
    };
    let mut failures = Vec::new();
    for &(text, formula) in table::FORMULAS {
        let text: String = text.split_whitespace().collect();
        let expected = fixture.get(&text).unwrap_or_else(|| panic!("run atom_fixture.py for {text}")).clone();
        let sample = |k| (names.iter().map(|name| array(&fixture[name], k)).collect(), array(&expected, k));
        let case = Case {
            samples: (0..2).map(sample).collect(),
            variables: names.iter().map(variable).collect(),
            text,
            formula,
            expected,
        };
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| test(&case))).is_err() {
            eprintln!("  in {}", case.text);
            failures.push(case.text);
        }
    }
    assert_eq!(failures, [""; 0]);
}

impl Case {
    fn of(&self, input: impl Fn(usize, &Variable) -> Expr) -> Expr {
        (self.formula)(
            &self.variables.iter().enumerate().map(|(k, variable)| input(k, variable)).collect::<Vec<_>>(),
        )
    }

    fn expr(&self) -> Expr {
        self.of(|_, variable| Expr::clone(variable))
    }

    /// Positive weights that differ, so that an entry in the wrong place shows in a sum.
    fn weights(&self) -> ArrayD<f64> {
        let mut weights = ArrayD::zeros(shape(&self.expected));
        weights.iter_mut().zip(0..).for_each(|(weight, k)| *weight = 1.0 + f64::from(k) / 7.0);
        weights
    }

    /// The variables that the formula uses, with their values among `inputs`.
    fn used<'a>(&'a self, inputs: &'a [ArrayD<f64>]) -> Vec<(&'a Variable, &'a ArrayD<f64>)> {
        let is_named = |variable: &Variable| {
            self.text
                .split('"')
                .step_by(2)
                .flat_map(|code| code.split(|c: char| !c.is_alphanumeric()))
                .any(|word| word == variable.name())
        };
        self.variables.iter().zip(inputs).filter(|pair| is_named(pair.0)).collect()
    }

    fn point(&self, inputs: &[ArrayD<f64>]) -> Point {
        let problem =
            self.variables.iter().fold(Problem::builder(), |builder, variable| builder.variable(variable));
        let origin = Point::new(&problem.build().unwrap());
        self.variables
            .iter()
            .zip(inputs)
            .fold(origin, |point, (variable, value)| point.with(variable, value).unwrap())
    }
}

#[test]
fn values_agree_for_data_and_for_variables() {
    for_each_case(|case| {
        for (inputs, expected) in &case.samples {
            let point = case.point(inputs);
            let mut exprs = vec![case.expr()];
            // A perspective is of a function of variables.
            exprs.extend(
                (!case.text.starts_with("perspective")).then(|| case.of(|k, _| dcp::constant(&inputs[k]))),
            );
            for expr in exprs {
                let found = point.value(&expr).unwrap();
                assert_eq!(found.shape(), expected.shape());
                assert_all_near(&found, expected.as_slice().unwrap(), 1e-9);
            }
        }
    });
}

#[test]
fn curvatures_agree_and_signs_are_no_weaker() {
    for_each_case(|case| {
        let expr = case.expr();
        assert_eq!(
            format!("{:?}", expr.curvature().unwrap()).to_uppercase(),
            case.expected["curvature"].as_str().unwrap()
        );
        let values = || case.samples.iter().flat_map(|sample| &sample.1);
        let range = expr.range().unwrap();
        assert!(values().all(|&value| range.contains(value)), "{range}");
        // CVXPY calls `log_det` nonnegative, which log det(I / 2) is not.
        if case.expected["sign"] != "UNKNOWN" && !case.text.starts_with("log_det") {
            let sign =
                if case.expected["sign"] == "NONNEGATIVE" { Sign::Nonnegative } else { Sign::Nonpositive };
            assert_eq!(expr.sign().unwrap(), sign);
        }
    });
}

#[test]
fn the_solve_with_pinned_arguments_gives_the_value() {
    for_each_case(|case| {
        let (expr, weights) = (case.expr(), case.weights());
        let curvature = expr.curvature().unwrap();
        for (inputs, expected) in case.samples.iter().filter(|_| curvature != Curvature::Unknown) {
            let (bound, sign) = (Variable::scalar("bound"), if curvature.is_convex() { 1.0 } else { -1.0 });
            let pins =
                case.used(inputs).into_iter().map(|(variable, value)| abs(variable - value).at_most(1e-9));
            let builder = Problem::builder()
                .minimize(&bound)
                .subject_to((sign * sum(&weights * &expr)).at_most(&bound));
            if let Some(best) =
                solved(builder.subject_to_all(pins).build().unwrap().solve_with(Convex::new()))
            {
                assert_near(sign * best.objective(), (&weights * expected).sum(), 1e-5);
                assert_eq!(best.status(), Status::Optimal);
            }
        }
    });
}

#[test]
fn slopes_agree_with_finite_differences() {
    for_each_case(|case| {
        let total = sum(case.weights() * case.expr());
        for (inputs, _) in &case.samples {
            let point = case.point(inputs);
            for (variable, value) in case.used(inputs) {
                let direction = value.mapv(|entry| (40.0 * entry).sin());
                let at = |step: f64| {
                    point
                        .clone()
                        .with(variable, value + &(step * &direction))
                        .unwrap()
                        .scalar(&total)
                        .unwrap()
                };
                let slope = (point.gradient(&total, variable).unwrap() * &direction).sum();
                assert_near(slope, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-5);
            }
        }
    });
}

/// Where all inputs are equal, every norm, order statistic and eigenvalue has a kink.
#[test]
fn a_subgradient_at_a_kink_gives_a_tangent_that_holds_elsewhere() {
    for_each_case(|case| {
        let total = sum(case.weights() * case.expr());
        let curvature = total.curvature().unwrap();
        let level = |(variable, value): (&Variable, &ArrayD<f64>)| match variable.name() {
            "D" => dcp::ndarray::Array2::eye(4).into_dyn(),
            name => ArrayD::from_elem(value.shape(), f64::from("pqRs".contains(name))),
        };
        let kink: Vec<_> = case.variables.iter().zip(&case.samples[0].0).map(level).collect();
        let at_kink = case.point(&kink);
        for (inputs, _) in case.samples.iter().filter(|_| curvature != Curvature::Unknown) {
            let steps = case.used(inputs).into_iter().zip(case.used(&kink));
            let rise: f64 = steps
                .map(|((variable, to), (_, from))| {
                    (at_kink.gradient(&total, variable).unwrap() * (to - from)).sum()
                })
                .sum();
            let gap = case.point(inputs).scalar(&total).unwrap() - at_kink.scalar(&total).unwrap() - rise;
            assert!(gap * if curvature.is_convex() { 1.0 } else { -1.0 } >= -1e-9, "{gap}");
        }
    });
}

/// From a feasible sample, the procedure must get nearer to the other one, whichever side of the
/// constraint the atom is on, and whether or not its arguments are affine.
#[test]
fn every_atom_works_on_both_sides_of_a_constraint() {
    for_each_case(|case| {
        let (start, target) = (&case.samples[0].0, &case.samples[1].0);
        let distance: Expr = case
            .used(target)
            .into_iter()
            .map(|(variable, value)| dcp::atoms::sum_squares(variable - value))
            .sum();
        let mut exprs = vec![case.expr()];
        // Neither has a convex estimate for such arguments, and each refuses them.
        if !case.text.starts_with("perspective") && !case.text.starts_with("von_neumann") {
            exprs.push(case.of(|_, x| x + 0.02 * x * x + 0.02 * sin(x)));
        }
        for (expr, sign) in exprs.iter().flat_map(|expr| [(expr, 1.0), (expr, -1.0)]) {
            let (total, first) = (sign * sum(case.weights() * expr), case.point(start));
            let level = first.scalar(&total).unwrap() + 0.1;
            let problem =
                Problem::builder().minimize(&distance).subject_to(total.at_most(level)).build().unwrap();
            let method = Ccp::textbook().penalty(Penalty::none()).max_iterations(3);
            let method = case
                .used(start)
                .into_iter()
                .fold(method, |method, (variable, value)| method.start_at(variable, value));
            if let Some(best) = solved(problem.solve_with(method)) {
                assert!(
                    best.scalar(&total).unwrap() <= level + 1e-5 * level.abs().max(1.0),
                    "{problem}\n{:?} {:?}",
                    best.runs(),
                    best.scalar(&total)
                );
                assert!(best.objective() < 0.999 * first.scalar(&distance).unwrap(), "{problem}\n{best}");
            }
        }
    });
}

#[test]
fn the_manual_gives_each_atom_its_curvature() {
    for_each_case(|case| {
        let call = format!("{}(", case.text.split('(').next().unwrap());
        let first = table::FORMULAS
            .iter()
            .map(|entry| entry.0.replace([' ', '\n'], ""))
            .find(|text| text.starts_with(&call));
        if first.as_ref() == Some(&case.text) {
            let row = include_str!("../../../docs/atoms.md")
                .lines()
                .find(|line| line.starts_with(&format!("| `{call}")));
            let curvature = match case.expr().curvature().unwrap() {
                Curvature::Unknown => "neither".into(),
                known => known.to_string(),
            };
            assert_eq!(row.unwrap().split('|').nth(2).unwrap().trim(), curvature);
        }
    });
}
