//! Convex models of each kind of cone, solved again and again as a parameter moves.

use std::time::Instant;

use dcp::ndarray::{Array1, Array2, ArrayD, Axis, arr0, array};
use dcp::prelude::*;

use crate::Outcome;
use crate::peers::time;
use crate::seeded::Seeded;

const NAMES: [&str; 11] = [
    "shipping",
    "lasso",
    "landing",
    "frontier",
    "denoising",
    "logistic",
    "fairness",
    "power",
    "sharpe",
    "cut",
    "covariance",
];
/// The values that each parameter takes.
const VALUES: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the models of these names
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Prints the solvers' logs of the warm starts
    #[arg(long)]
    verbose: bool,
}

/// A model with one parameter, and the values of that.
struct Series {
    problem: Problem,
    values: Vec<ArrayD<f64>>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    println!(
        "| model | class | first solve | `with` | a re-solve | warm | ratio | optimal | largest difference |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let is_chosen = |name: &&str| arguments.only.is_empty() || arguments.only.iter().any(|own| own == name);
    for name in NAMES.into_iter().filter(is_chosen) {
        let Series { problem, values } = series(name)?;
        let parameter = problem.parameters().next().ok_or("no parameter")?.clone();
        let (first, mut last) = timed(|| problem.with(&parameter, &values[0])?.solve())?;
        let (mut seconds, mut optimal, mut difference) = ([0.0; 3], 0, 0.0_f64);
        for value in &values[1..] {
            let (filling, next) = timed(|| problem.with(&parameter, value))?;
            let (cold, expected) = timed(|| next.solve())?;
            // Another copy, so that the two solves share nothing that depends on the values.
            let (next, method) = (problem.with(&parameter, value)?, Auto::new().warm_start(&last));
            let (warm, found) = timed(|| next.solve_with(method.verbose(arguments.verbose)))?;
            seconds.iter_mut().zip([filling, cold, warm]).for_each(|(sum, own)| *sum += own);
            optimal += usize::from([&found, &expected].iter().all(|own| own.status() == Status::Optimal));
            difference = difference.max((found.objective() / expected.objective() - 1.0).abs());
            last = found;
        }
        let (count, ratio) = (VALUES - 1, seconds[1] / seconds[2]);
        let [filling, cold, warm] = seconds.map(|sum| time(sum / count as f64));
        println!(
            "| {name} | {} | {} | {filling} | {cold} | {warm} | {ratio:.1} | {optimal} of {count} | {difference:.0e} |",
            problem.class(),
            time(first)
        );
    }
    Ok(())
}

fn timed<T>(work: impl FnOnce() -> Result<T, dcp::Error>) -> Outcome<(f64, T)> {
    let (started, outcome) = (Instant::now(), work()?);
    Ok((started.elapsed().as_secs_f64(), outcome))
}

/// From `first`, by this factor each time.
fn sweep(first: f64, factor: f64) -> Vec<ArrayD<f64>> {
    (0..VALUES).map(|step| arr0(first * factor.powi(step as i32)).into_dyn()).collect()
}

/// From `first`, with each entry changed by about 2% each time.
fn drift(first: ArrayD<f64>, random: &mut Seeded) -> Vec<ArrayD<f64>> {
    let next = |last: &ArrayD<f64>| Some(last * (1.0 + 0.02 * random.gaussian(last.raw_dim())));
    std::iter::successors(Some(first), next).take(VALUES).collect()
}

#[allow(non_snake_case)]
fn series(name: &str) -> Outcome<Series> {
    let random = &mut Seeded::new(1);
    let (problem, values): (Problem, _) = match name {
        "shipping" => {
            let (cost, first) = (random.uniform((30, 100), 2.0..40.0), random.uniform(100, 100.0..900.0));
            let m = problem! {
                var x[30, 100] >= 0;
                param demand = first;
                minimize sum(cost * x);
                subject to { sum(x, axis = 0) >= demand; sum(x, axis = 1) <= 2000; }
            }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        "lasso" | "logistic" => {
            let (A, truth) =
                (random.gaussian((500, 50)), random.gaussian(50).mapv(|x| x * f64::from(x.abs() > 1.0)));
            let b = A.dot(&truth) + 2.0 * random.gaussian(500);
            let labels = b.mapv(f64::signum);
            let m = match name {
                "lasso" => {
                    problem! { var x[50]; param k = 1.0; minimize sum_squares(A @ x - b) / 8 + k * norm1(x); }?.into()
                }
                _ => problem! { var x[50]; param k = 1.0; minimize sum(logistic(-labels * (A @ x))) + k * norm1(x); }?.into(),
            };
            (m, sweep(30.0, 0.85))
        }
        "landing" => {
            let (first, gravity) =
                (array![400.0, -250.0, 1500.0, -20.0, 10.0, -70.0], array![0.0, 0.0, -3.71]);
            let m = problem! {
                var r[61, 3], v[61, 3], u[60, 3];
                param state = first;
                minimize sum(norm2(u[t]) for t in 0..60);
                subject to {
                    r[0] == state[..3]; v[0] == state[3..]; r[60] == 0; v[60] == 0;
                    r[t + 1] == r[t] + (v[t] + v[t + 1]) / 2 for t in 0..60;
                    v[t + 1] == v[t] + u[t] + gravity for t in 0..60;
                    norm2(u[t]) <= 9 for t in 0..60;
                    norm2(r[t, ..2]) <= 2 * r[t, 2] for t in 1..60;
                }
            }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        "frontier" => {
            let (F, own) = (0.05 * random.gaussian((20, 500)), random.uniform(500, 0.1..0.3));
            let mean = 0.05 + 0.03 * random.gaussian(500);
            let m = problem! {
                var w[500] in [0, 0.05];
                param risk = 0.1;
                maximize mean @ w;
                subject to { sum(w) == 1; norm2(hstack(F @ w, own * w)) <= risk; }
            }?;
            (m.into(), sweep(0.02, 1.05))
        }
        "denoising" => {
            let first =
                Array2::from_shape_fn((40, 40), |(i, j)| 60.0 + 120.0 * f64::from(i * i + j * j < 900));
            let m = problem! { var x[40, 40]; param frame = first; minimize sum_squares(x - frame) + 10 * tv(x); }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        "fairness" => {
            let routes = random.uniform((60, 200), 0.0..1.0).mapv(|draw| f64::from(draw < 0.1));
            let first = random.uniform(60, 100.0..1000.0);
            let m = problem! {
                var rate[200] in [0, 500];
                param capacity = first;
                maximize sum(rate^0.3);
                subject to { routes @ rate <= capacity; }
            }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        "power" => {
            let gains = random.uniform((20, 20), 1e-4..1e-2) * (1.0 - Array2::<f64>::eye(20));
            let m = problem! {
                var p[20] in [0.01, 5];
                param noise = 0.1;
                minimize prod((gains @ p + noise) / p);
                subject to { sum(p) <= 40; }
            }?;
            (m.into(), sweep(0.01, 1.1))
        }
        "sharpe" => {
            let (F, own) = (0.05 * random.gaussian((10, 200)), random.uniform(200, 0.1..0.3));
            let first = 0.05 + 0.03 * random.gaussian(200);
            let m = problem! {
                var w[200] in [0, 0.05];
                param mean = first;
                maximize mean @ w / norm2(hstack(F @ w, own * w));
                subject to { sum(w) == 1; }
            }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        "cut" => {
            let first = random.uniform((60, 60), 0.0..1.0);
            let m = problem! { var X[60, 60]: psd; param W = first; maximize sum(W * (1 - X)); subject to { diag(X) == 1; } }?;
            (m.into(), drift(first.into_dyn(), random))
        }
        _ => {
            let samples = random.gaussian((40, 10));
            let samples = &samples - samples.mean_axis(Axis(0)).unwrap_or_else(|| Array1::zeros(10));
            let S = samples.t().dot(&samples) / 40.0;
            let m = problem! { var X[10, 10]: psd; param k = 1.0; minimize trace(S @ X) - log_det(X) + k * sum(abs(X)); }?;
            (m.into(), sweep(0.3, 0.9))
        }
    };
    Ok(Series { problem, values })
}
