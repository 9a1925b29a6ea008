//! The assembled Jacobians and Hessians of random graphs, against finite differences.

use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;
use dcp_core::interface::{SmoothModel, SmoothView};
use dcp_solver::nonlinear::SmoothProgram;

use crate::support::Seeded;

/// A vector of 4 smooth functions. Arguments of `width` variables are short, dense, or long and sparse.
fn random_graph(x: &Variable, (n, width): (usize, usize), random: &mut Seeded) -> Vec<Expr> {
    let affine = |random: &mut Seeded| {
        let mut A = Array2::zeros((4, n));
        (0..4 * width).for_each(|entry| {
            A[[entry % 4, random.below(n)]] = random.uniform(-1.0, 1.0) / (width as f64).sqrt()
        });
        expr! { A @ x + 0.3 }
    };
    let mut nodes = vec![affine(random), affine(random), expr! { x[..4] }];
    for _ in 0..7 {
        let [p, q] = [(); 2].map(|()| nodes[random.below(nodes.len())].clone());
        nodes.push(match random.below(12) {
            0 => expr! { sin(p) + q },
            1 => expr! { p * q },
            2 => expr! { p / (2 + cos(q)) },
            3 => expr! { tanh(p) * sum(q) },
            4 => expr! { log(1 + p^2) - q },
            5 => expr! { log_sum_exp(p) * q },
            6 => expr! { sqrt(2 + sin(p)) + sigmoid(q) },
            7 => expr! { kl_div(2 + sin(p), 2 + cos(q)) },
            8 => expr! { geo_mean(2 + tanh(p)) + q },
            9 => expr! { exp(-p^2) * p[0] },
            10 => expr! { quad_over_lin(p, 1 + sigmoid(q[1])) - q },
            _ => expr! { sin(p + q)^3 },
        });
    }
    nodes.split_off(7)
}

/// Along `direction`: the objective and the rows, their slopes, and the second derivative of the Lagrangian.
fn along(
    program: &mut SmoothModel,
    x: &Array1<f64>,
    direction: &Array1<f64>,
    prices: &[f64],
) -> (Vec<f64>, Vec<f64>, f64) {
    let shape = program.structure().clone();
    let (mut x, mut step, mut rows) = (x.to_vec(), direction.to_vec(), vec![0.0; shape.equalities.len()]);
    x.resize(shape.variables, 0.0);
    step.resize(shape.variables, 0.0);
    let objective = program.values(&mut x, &mut rows);
    let (mut gradient, mut jacobian, mut hessian) =
        (vec![0.0; x.len()], vec![0.0; shape.columns.len()], vec![0.0; shape.hessian.len()]);
    program.slopes(&mut gradient, &mut jacobian);
    let mut multipliers = prices[1..].to_vec();
    multipliers.resize(rows.len(), 0.0);
    program.hessian(prices[0], &mut multipliers, &mut hessian);
    let slope = |row: usize, step: &[f64]| {
        shape.row(row).map(|entry| jacobian[entry] * step[shape.columns[entry] as usize]).sum::<f64>()
    };
    for (variable, row) in shape.defined.clone().zip(shape.definitions.clone()) {
        step[variable] = slope(row, &step);
    }
    let bend = |(&(i, j), entry): (&(u32, u32), f64)| {
        entry * step[i as usize] * step[j as usize] * if i == j { 1.0 } else { 2.0 }
    };
    let own = 0..shape.definitions.start;
    let slopes = [gradient.iter().zip(&step).map(|(a, b)| a * b).sum()]
        .into_iter()
        .chain(own.clone().map(|row| slope(row, &step)));
    ([&[objective], &rows[own]].concat(), slopes.collect(), shape.hessian.iter().zip(hessian).map(bend).sum())
}

#[test]
fn assembled_derivatives_agree_with_finite_differences() {
    let (h, mut defined) = (1e-5, 0);
    for seed in 0..120 {
        let (random, (n, width)) =
            (&mut Seeded::new(seed), [(5, 2), (30, 3), (60, 90), (400, 50)][seed as usize % 4]);
        let x = Variable::new("x", [n]);
        let nodes = random_graph(&x, (n, width), random);
        let rows = [constraint! { nodes[0] == 1 }, constraint! { nodes[1] == nodes[2] }];
        let builder = Problem::builder().minimize(expr! { sum(sin(nodes[2])) + sum_squares(x) });
        let m = rows.into_iter().fold(builder, |builder, row| builder.subject_to(row)).build().unwrap();
        let model = &m.compiled().model;
        let view = SmoothView::new(model, &vec![true; model.rows().len()]).unwrap();
        let (program, shape) = (&mut SmoothModel::new(&view, 1.0), view.structure());
        defined += shape.defined.len();
        let [point, direction] =
            [(); 2].map(|()| Array1::from_shape_fn(shape.defined.start, |_| random.uniform(0.1, 1.0)));
        let prices: Vec<_> = (0..=shape.definitions.start).map(|_| random.uniform(-1.0, 1.0)).collect();
        let [before, here, after] =
            [-h, 0.0, h].map(|length| along(program, &(&point + length * &direction), &direction, &prices));
        let agrees =
            |exact: f64, change: f64| (exact - change / (2.0 * h)).abs() <= 1e-5 * exact.abs().max(1.0);
        for (form, &slope) in here.1.iter().enumerate() {
            assert!(agrees(slope, after.0[form] - before.0[form]), "seed {seed}, form {form}");
        }
        let change =
            prices.iter().enumerate().map(|(form, price)| price * (after.1[form] - before.1[form])).sum();
        assert!(agrees(here.2, change), "seed {seed}: {} and {}", here.2, change / (2.0 * h));
    }
    assert!(defined > 0);
}
