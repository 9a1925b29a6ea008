//! Seeded small models with whole variables, against the value of every whole point.
//!
//! A model may have one real variable too. It enters only linearly, so that its best value follows from the others.

use dcp::Error;
use dcp::atoms::{abs, ceil, exp, floor, maximum, norm2, sign, sin, square, stack};
use dcp::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// Every variable lies within this of 0, by its bounds or else by the rows.
const REACH: i32 = 3;
/// A row that some point misses by less, and by more than rounding, leaves the answer to the tolerance.
const UNCLEAR: f64 = 1e-4;

type Weights = Vec<f64>;

/// A function of two affine forms.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Square,
    Product,
    Abs,
    Exp,
    Norm,
    Maximum,
    Sin,
    Cube,
    Ceil,
    Floor,
    Sign,
}

#[derive(Debug)]
struct Formula {
    /// The last weight of a form is its constant.
    linear: Weights,
    terms: Vec<(f64, Shape, Weights, Weights)>,
    /// The weight of the real variable.
    real: f64,
}

impl Formula {
    fn value(&self, point: &[f64]) -> f64 {
        let at =
            |form: &Weights| form.iter().zip(point.iter().chain(&[1.0])).map(|(w, x)| w * x).sum::<f64>();
        let term = |(weight, shape, a, b): &(f64, Shape, Weights, Weights)| {
            let (a, b) = (at(a), at(b));
            weight
                * match shape {
                    Shape::Square => a * a,
                    Shape::Product => a * b,
                    Shape::Abs => a.abs(),
                    Shape::Exp => (a / 4.0).exp(),
                    Shape::Norm => (a * a + b * b + 1.0).sqrt(),
                    Shape::Maximum => a.max(b),
                    Shape::Sin => a.sin(),
                    Shape::Cube => a.powi(3) / 16.0,
                    Shape::Ceil => (a / 4.0).ceil(),
                    Shape::Floor => (a / 2.0).floor(),
                    Shape::Sign => f64::from(a > 0.0) - f64::from(a < 0.0),
                }
        };
        at(&self.linear) + self.terms.iter().map(term).sum::<f64>()
    }

    fn expr(&self, x: &[Variable], real: &Variable) -> Expr {
        let at =
            |form: &Weights| x.iter().zip(form).map(|(x, weight)| *weight * x).sum::<Expr>() + form[x.len()];
        let term = |(weight, shape, a, b): &(f64, Shape, Weights, Weights)| {
            let (a, b) = (at(a), at(b));
            *weight
                * match shape {
                    Shape::Square => square(a),
                    Shape::Product => a * b,
                    Shape::Abs => abs(a),
                    Shape::Exp => exp(a / 4),
                    Shape::Norm => norm2(stack([a, b, dcp::constant(1.0)])),
                    Shape::Maximum => maximum(a, b),
                    Shape::Sin => sin(a),
                    Shape::Cube => a.pow(3) / 16,
                    Shape::Ceil => ceil(a / 4),
                    Shape::Floor => floor(a / 2),
                    Shape::Sign => sign(a),
                }
        };
        self.terms.iter().map(term).fold(at(&self.linear) + self.real * real, |sum, term| sum + term)
    }
}

#[derive(Debug)]
struct Model {
    /// None for a variable that has no bounds of its own.
    bounds: Vec<Option<(i32, i32)>>,
    objective: Formula,
    /// Each is at most 0, or with `true` equal to 0.
    rows: Vec<(Formula, bool)>,
}

impl Model {
    fn new(seed: u64) -> Self {
        use Shape::*;
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let shapes: &[Shape] = match seed % 4 {
            0 | 1 => &[],
            2 => &[Square, Abs, Exp, Norm, Maximum],
            _ => &[Square, Product, Product, Abs, Norm, Maximum, Sin, Cube, Ceil, Floor, Sign],
        };
        let (booleans, others) = [(10, 0), (5, 2), (0, 4), (3, 1)][random.random_range(0..4)];
        let mut other = || [None, Some((-REACH, REACH)), Some((0, REACH))][random.random_range(0..3)];
        let bounds: Vec<_> = (0..booleans + others)
            .map(|index| if index < booleans { Some((0, 1)) } else { other() })
            .collect();
        let (count, has_real, is_convex) = (bounds.len(), random.random_bool(0.5), seed % 4 == 2);
        let form = |random: &mut ChaCha8Rng, reach: i32, density: f64| -> Weights {
            (0..=count)
                .map(|_| {
                    f64::from(random.random_range(-reach..=reach)) * f64::from(random.random_bool(density))
                })
                .collect()
        };
        let formula = |random: &mut ChaCha8Rng, most_terms: usize| {
            let (linear, unit) = (form(random, 20, 0.7), [1.0, 1.0, 0.1, 0.37][random.random_range(0..4)]);
            let term = |_| {
                let weight = f64::from(random.random_range(if is_convex { 1 } else { -3 }..=3));
                (
                    weight,
                    shapes[random.random_range(0..shapes.len())],
                    form(random, 2, 0.4),
                    form(random, 2, 0.4),
                )
            };
            let terms = (0..most_terms.min(shapes.len())).map(term).collect();
            let real = f64::from(random.random_range(-3..=3)) * f64::from(has_real);
            Formula { linear: linear.iter().map(|weight| weight * unit).collect(), terms, real }
        };
        let witness = |bounds: &Option<(i32, i32)>| {
            f64::from(random.random_range(bounds.map_or(-REACH..=REACH, |(lo, hi)| lo..=hi)))
        };
        let (witness, mut rows): (Vec<_>, _) = (bounds.iter().map(witness).collect(), Vec::new());
        for index in 0..random.random_range(1..=5) {
            let (mut row, is_equality) = (formula(random, index % 2), index == 2);
            row.linear[count] -= row.value(&witness)
                + f64::from(random.random_range(-1..=2)) * if is_equality { 1.0 } else { 5.0 };
            if booleans > 0 && !is_equality && random.random_bool(0.4) {
                let (big, is_turned) = (10_f64.powi(random.random_range(2..=8)), random.random_bool(0.5));
                row.linear[random.random_range(0..booleans)] += if is_turned { big } else { -big };
                row.linear[count] -= if is_turned { big } else { 0.0 };
            }
            rows.push((row, is_equality));
        }
        Self { objective: formula(random, 3), bounds, rows }
    }

    /// The optimum, which is infinite if there is no point, with each row loosened by `slack`.
    fn enumerate(&self, slack: f64) -> f64 {
        let ranges: Vec<_> = self.bounds.iter().map(|bounds| bounds.unwrap_or((-REACH, REACH))).collect();
        let value = |mut code: i32| {
            let digit = |&(lo, hi): &(i32, i32)| {
                let own = lo + code % (hi - lo + 1);
                code /= hi - lo + 1;
                f64::from(own)
            };
            let point: Vec<_> = ranges.iter().map(digit).collect();
            let is_free = |index: &usize| self.bounds[*index].is_none();
            let (mut lo, mut hi) = (0.0_f64, 10.0_f64);
            let mut holds = (0..point.len()).filter(is_free).map(|index| point[index].abs()).sum::<f64>()
                <= f64::from(REACH);
            for (row, is_equality) in &self.rows {
                let value = row.value(&point);
                for side in if *is_equality { &[1.0, -1.0][..] } else { &[1.0] } {
                    let (room, weight) = (slack - side * value, side * row.real);
                    holds &= weight != 0.0 || room >= 0.0;
                    (lo, hi) = (
                        if weight < 0.0 { lo.max(room / weight) } else { lo },
                        if weight > 0.0 { hi.min(room / weight) } else { hi },
                    );
                }
            }
            let real = self.objective.real;
            if holds && lo <= hi {
                self.objective.value(&point) + (real * lo).min(real * hi)
            } else {
                f64::INFINITY
            }
        };
        (0..ranges.iter().map(|(lo, hi)| hi - lo + 1).product()).map(value).fold(f64::INFINITY, f64::min)
    }

    fn problem(&self) -> (Problem, Vec<Variable>) {
        let variable = |(index, bounds): (usize, &Option<(i32, i32)>)| match (
            Variable::scalar(format!("x{index}")),
            *bounds,
        ) {
            (own, Some((0, 1))) => own.boolean(),
            (own, Some((lo, hi))) => own.integer().with_bounds(lo, hi),
            (own, None) => own.integer(),
        };
        let (x, real): (Vec<_>, _) = (
            self.bounds.iter().enumerate().map(variable).collect(),
            Variable::scalar("y").with_bounds(0, 10),
        );
        let free = x.iter().zip(&self.bounds).filter(|own| own.1.is_none()).map(|own| abs(own.0));
        let mut builder = x.iter().chain([&real]).fold(Problem::builder(), dcp::ProblemBuilder::variable);
        builder =
            builder.minimize(self.objective.expr(&x, &real)).subject_to(free.sum::<Expr>().at_most(REACH));
        for (row, is_equality) in &self.rows {
            builder = builder.subject_to(if *is_equality {
                row.expr(&x, &real).equals(0)
            } else {
                row.expr(&x, &real).at_most(0)
            });
        }
        (builder.build().unwrap(), x)
    }
}

/// What is wrong with the answers to a model, if anything.
fn fault(seed: u64) -> Option<String> {
    let model = Model::new(seed);
    let (optimum, loosest) = (model.enumerate(1e-7), model.enumerate(UNCLEAR));
    (optimum == loosest || optimum - loosest < 1e2 * UNCLEAR).then_some(())?;
    let ((problem, x), margin) = (model.problem(), 1e-4 * (1.0 + optimum.abs()));
    let is_right = |solved: &Result<Solution, Error>, must_prove: bool| match solved {
        Ok(best) => {
            let is_proved = best.status() == Status::Optimal;
            x.iter().all(|own| best.scalar(own).unwrap().fract() == 0.0)
                && optimum.is_finite()
                && best.objective() >= optimum - margin
                && best.bound().unwrap() <= optimum + 0.01 * margin
                && if is_proved { best.objective() <= optimum + margin } else { !must_prove }
        }
        Err(Error::Infeasible { .. }) => optimum.is_infinite(),
        Err(error) => matches!(error, Error::NoFeasiblePoint { .. }) && !must_prove,
    };
    let answers = [(problem.solve(), true), (problem.solve_with(Global::new().seed(1).max_nodes(2)), false)];
    let wrong = answers.into_iter().find(|(solved, must_prove)| !is_right(solved, *must_prove))?;
    Some(format!(
        "seed {seed}: {:?} for {optimum}\n{problem}",
        wrong.0.map(|best| best.to_string()).map_err(|error| error.to_string())
    ))
}

#[test]
fn thousands_of_small_models_get_the_optimum_of_enumeration() {
    let faults: Vec<_> = (0..4000).into_par_iter().filter_map(fault).collect();
    assert!(
        faults.is_empty(),
        "{} faults, the first of them:\n{}",
        faults.len(),
        faults[..faults.len().min(3)].join("\n")
    );
}
