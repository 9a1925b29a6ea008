//! Random expression graphs, each with a plain evaluation that shares no code with the library.

use dcp_core::atoms::*;
use dcp_core::{Expr, Point, Problem, Variable, constant};
use proptest::prelude::*;

pub const VARIABLES: usize = 3;
const BOUNDS: [(f64, f64); 6] = [
    (f64::NEG_INFINITY, f64::INFINITY),
    (0.0, f64::INFINITY),
    (f64::NEG_INFINITY, 0.0),
    (-1.0, 2.0),
    (0.5, 3.0),
    (-2.5, -0.25),
];
const EXPONENTS: [f64; 12] = [2.0, 3.0, 4.0, 5.0, -1.0, -2.0, -3.0, 0.5, 1.5, 0.3, -0.5, 2.7];

/// Builds a node from two earlier ones and a number, and computes the same from their values.
type Operation = (fn(&Expr, &Expr, f64) -> Expr, fn(f64, f64, f64) -> f64);

fn exponent(k: f64) -> f64 {
    EXPONENTS[(k.abs() * 1e3) as usize % EXPONENTS.len()]
}

fn if_positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

const OPERATIONS: &[Operation] = &[
    (|a, b, _| a + b, |a, b, _| a + b),
    (|a, b, _| a - b, |a, b, _| a - b),
    (|a, b, k| k * a + b, |a, b, k| k * a + b),
    (|a, _, k| a + k, |a, _, k| a + k),
    (|a, _, k| k - a, |a, _, k| k - a),
    (|a, b, _| a * b, |a, b, _| a * b),
    (|a, b, k| (a + k) * (a - b), |a, b, k| (a + k) * (a - b)),
    (|a, b, _| a / b, |a, b, _| a / b),
    (|a, _, k| a.pow(exponent(k)), |a, _, k| a.powf(exponent(k))),
    (|a, _, k| (a + k).pow(exponent(k)), |a, _, k| (a + k).powf(exponent(k))),
    (|a, b, _| a.pow(b + 0.1), |a, b, _| if_positive(a).powf(b + 0.1)),
    (|a, _, _| abs(a), |a, _, _| a.abs()),
    (|a, _, _| pos(a), |a, _, _| a.max(0.0)),
    (|a, _, _| neg(a), |a, _, _| (-a).max(0.0)),
    (|a, b, _| maximum(a, b), |a, b, _| a.max(b)),
    (|a, b, _| minimum(a, b), |a, b, _| a.min(b)),
    (|a, b, k| max([a, b, &constant(k)]), |a, b, k| a.max(b).max(k)),
    (|a, b, k| min([a, b, &constant(k)]), |a, b, k| a.min(b).min(k)),
    (|a, _, _| square(a), |a, _, _| a * a),
    (|a, _, _| sqrt(a), |a, _, _| a.sqrt()),
    (|a, _, _| exp(a), |a, _, _| a.exp()),
    (|a, _, _| log(a), |a, _, _| a.ln()),
    (|a, _, _| entr(a), |a, _, _| -a * a.ln()),
    (|a, _, _| inv_pos(a), |a, _, _| 1.0 / if_positive(a)),
    (|a, _, _| sin(a), |a, _, _| a.sin()),
    (|a, _, _| cos(a), |a, _, _| a.cos()),
    (|a, _, _| tanh(a), |a, _, _| a.tanh()),
    (|a, _, _| tan(a), |a, _, _| a.tan()),
    (|a, _, _| atan(a), |a, _, _| a.atan()),
    (|a, _, _| asin(a), |a, _, _| a.asin()),
    (|a, _, _| sinh(a), |a, _, _| a.sinh()),
    (|a, _, _| cosh(a), |a, _, _| a.cosh()),
    (|a, _, _| asinh(a), |a, _, _| a.asinh()),
    (|a, _, _| atanh(a), |a, _, _| a.atanh()),
    (|a, b, _| log_sum_exp([a, b]), |a, b, _| (a.exp() + b.exp()).ln()),
    (|a, b, _| norm1([a, b]), |a, b, _| a.abs() + b.abs()),
    (|a, b, _| norm2([a, b]), |a, b, _| a.hypot(b)),
    (|a, b, _| norm_inf([a, b]), |a, b, _| a.abs().max(b.abs())),
    (|a, b, k| sqrt(sum_squares([a, b]) + k * k), |a, b, k| (a * a + b * b + k * k).sqrt()),
    (|a, b, k| quad_form([a, b], [[1.0, k], [k, 2.0]]), |a, b, k| a * a + 2.0 * k * a * b + 2.0 * b * b),
    (|a, b, k| quad_over_lin([a, &constant(k)], b), |a, b, k| (a * a + k * k) / if_positive(b)),
];

#[derive(Clone)]
pub struct Graph {
    bounds: Vec<(f64, f64)>,
    steps: Vec<(usize, usize, usize, f64)>,
    pub x: Variable,
    pub root: Expr,
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} within {:?}", self.root, self.bounds)
    }
}

/// Each step reads the newest node and any earlier one, so the root depends on all of them.
fn walk<T>(
    mut nodes: Vec<T>,
    steps: &[(usize, usize, usize, f64)],
    apply: impl Fn(&Operation, &T, &T, f64) -> T,
) -> Vec<T> {
    for &(operation, other, order, k) in steps {
        let pair = [&nodes[nodes.len() - 1], &nodes[other % nodes.len()]];
        let first = usize::from(
            order == 0 && OPERATIONS[operation].1(0.5, 0.25, 1.0) != OPERATIONS[operation].1(0.5, 0.75, 1.0),
        );
        nodes.push(apply(&OPERATIONS[operation], pair[first], pair[1 - first], k));
    }
    nodes
}

pub fn graphs(max_steps: usize) -> impl Strategy<Value = Graph> {
    let bounds = prop::collection::vec(prop::sample::select(&BOUNDS[..]), VARIABLES);
    let steps =
        prop::collection::vec((0..OPERATIONS.len(), 0..100_usize, 0..2_usize, -2.0..2.0), 1..=max_steps);
    (bounds, steps).prop_map(|(bounds, steps)| {
        let (lower, upper): (Vec<f64>, Vec<f64>) = bounds.iter().copied().unzip();
        let x = Variable::new("x", [VARIABLES]).with_bounds(lower, upper);
        let leaves = (0..VARIABLES).map(|i| x.at(i)).collect();
        let root = walk(leaves, &steps, |operation, a, b, k| operation.0(a, b, k)).pop().unwrap();
        Graph { bounds, steps, x, root }
    })
}

/// Positions within the box, as shares of each side.
pub fn shares(count: usize) -> impl Strategy<Value = Vec<Vec<f64>>> {
    prop::collection::vec(prop::collection::vec(0.001..0.999, VARIABLES), count)
}

impl Graph {
    pub fn point(&self, shares: &[f64]) -> Vec<f64> {
        let place =
            |(&(lo, hi), share): (&(f64, f64), &f64)| lo.max(-3.0) + share * (hi.min(3.0) - lo.max(-3.0));
        self.bounds.iter().zip(shares).map(place).collect()
    }

    /// The value, if every node has one.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        self.value_within(point, f64::MAX)
    }

    /// The value, if no node is larger than `limit`, beyond which rounding cancellations a comparison.
    pub fn value_within(&self, point: &[f64], limit: f64) -> Option<f64> {
        let values = walk(point.to_vec(), &self.steps, |operation, a, b, k| operation.1(*a, *b, k));
        values.iter().all(|value| value.abs() <= limit).then(|| values[values.len() - 1])
    }

    /// None if the graph holds bad data, such as `1 / (a - a)`.
    pub fn minimized(&self) -> Option<Problem> {
        Problem::builder().variable(&self.x).minimize(&self.root).build().ok()
    }

    pub fn at(&self, problem: &Problem, point: &[f64]) -> Point {
        Point::new(problem).with(&self.x, point).unwrap()
    }
}
