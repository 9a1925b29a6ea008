//! No point that is called a local optimum has a way down that sampling can find. Each random model is also a
//! plain function, which does the sampling.

use dcp::Method;
use dcp::prelude::*;

use crate::support::Seeded;

type Function = Box<dyn Fn([f64; 3]) -> f64>;

fn random_function(x: &Variable, depth: usize, random: &mut Seeded) -> (Expr, Function) {
    if depth == 0 {
        let (i, a, b) = (random.below(3), random.uniform(-2.0, 2.0), random.uniform(-1.0, 1.0));
        return (expr! { a * x[i] + b }, Box::new(move |x| a * x[i] + b));
    }
    let ((p, f), (q, g)) =
        (random_function(x, depth - 1, random), random_function(x, random.below(depth), random));
    match random.below(12) {
        0 => (expr! { sin(p) }, Box::new(move |x| f(x).sin())),
        1 => (expr! { p^2 - q }, Box::new(move |x| f(x).powi(2) - g(x))),
        2 => (expr! { abs(p) + q }, Box::new(move |x| f(x).abs() + g(x))),
        3 => (expr! { q - abs(p) }, Box::new(move |x| g(x) - f(x).abs())),
        4 => (expr! { maximum(p, q) }, Box::new(move |x| f(x).max(g(x)))),
        5 => (expr! { minimum(p, q) }, Box::new(move |x| f(x).min(g(x)))),
        6 => (expr! { p * q }, Box::new(move |x| f(x) * g(x))),
        7 => (expr! { p / (1 + q^2) }, Box::new(move |x| f(x) / (1.0 + g(x).powi(2)))),
        8 => (expr! { tanh(300 * p) + q }, Box::new(move |x| (300.0 * f(x)).tanh() + g(x))),
        9 => (expr! { exp(-p^2) * 3 }, Box::new(move |x| (-f(x).powi(2)).exp() * 3.0)),
        10 => (expr! { norm2([p, q]) }, Box::new(move |x| f(x).hypot(g(x)))),
        _ => (expr! { p + q }, Box::new(move |x| f(x) + g(x))),
    }
}

/// A direction along which the objective falls steadily, at three lengths, through feasible points.
fn way_down(objective: &Function, row: &Function, point: [f64; 3], random: &mut Seeded) -> Option<[f64; 3]> {
    let (here, slope) = (objective(point), 2e-3 * objective(point).abs().max(1.0));
    let falls = |direction: &[f64; 3]| {
        [1e-3, 1e-4, 1e-5].into_iter().all(|length| {
            let there = [0, 1, 2].map(|i| (point[i] + length * direction[i]).clamp(-3.0, 3.0));
            row(there) <= row(point).max(0.0) && objective(there) < here - slope * length
        })
    };
    let mut entry = || if random.below(4) == 0 { 0.0 } else { random.uniform(-1.0, 1.0) };
    (0..300).map(|_| [entry(), entry(), entry()]).find(falls)
}

#[test]
fn no_local_optimum_has_a_way_down() {
    let (mut faults, mut solved, mut tried) = (Vec::new(), 0, 0);
    for seed in 0..250 {
        let (random, x) = (&mut Seeded::new(seed), Variable::new("x", [3]).with_bounds(-3, 3));
        let (cost, objective) = random_function(&x, 3, random);
        let (side, row) = random_function(&x, 2, random);
        let level = row([0.5; 3]) + if seed % 2 == 0 { 0.1 } else { 1e3 };
        let row: Function = Box::new(move |x| row(x) - level);
        let m = Problem::builder().minimize(cost).subject_to(constraint! { side <= level }).build().unwrap();
        let methods: [Box<dyn Method>; 3] = [
            Box::new(Ccp::new().runs(1).seed(seed)),
            Box::new(Ccp::textbook().runs(1).max_iterations(50)),
            Box::new(Newton::new()),
        ];
        for (number, best) in
            methods.iter().enumerate().filter_map(|(number, method)| Some((number, method.solve(&m).ok()?)))
        {
            tried += usize::from(number == 0);
            if matches!(best.status(), Status::LocallySolved | Status::Optimal) {
                solved += usize::from(number == 0);
                let point = best.vector(&x).unwrap();
                let direction = way_down(&objective, &row, [point[0], point[1], point[2]], random);
                faults.extend(direction.map(|direction| {
                    format!("seed {seed}, method {number}, along {direction:?}:\n{m}\n{best}")
                }));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(tried >= 225 && 10 * solved >= 9 * tried, "{solved} of {tried}");
}
