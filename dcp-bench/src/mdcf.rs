//! The experiments of Ben-Tal and Tretushvili whose data was not published, on seeded data: MDCF
//! once, as printed and by default, beside the DC algorithm from random starts.

use std::time::Instant;

use dcp::Point;
use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;

use crate::Outcome;
use crate::seeded::Seeded;

#[derive(clap::Args)]
pub struct Arguments {
    /// The paper's table
    #[arg(value_parser = ["1", "2", "3", "6"])]
    table: String,
    /// The number of random starts
    #[arg(long, default_value_t = 100)]
    starts: usize,
}

/// A maximisation over `x`, the half width of the box of random starts, and an upper bound if one is known.
type Experiment = (Problem, f64, Option<f64>);

pub fn run(arguments: &Arguments) -> Outcome {
    let sizes: &[[usize; 5]] = match arguments.table.as_str() {
        "1" => &[
            [100, 10, 0, 0, 0],
            [100, 20, 0, 0, 0],
            [200, 10, 0, 0, 0],
            [500, 5, 0, 0, 0],
            [1000, 5, 0, 0, 0],
        ],
        "2" => &[
            [10, 15, 5, 20, 60],
            [50, 62, 3, 30, 60],
            [100, 130, 2, 80, 120],
            [200, 240, 2, 160, 240],
            [240, 280, 1, 150, 300],
        ],
        "3" => &[200, 500, 700, 1000].map(|n| [n, 0, 0, 0, 0]),
        _ => &[3, 10, 20, 50, 100, 200, 250, 300].map(|n| [n, 0, 0, 0, 0]),
    };
    println!(
        "| n | as printed | default | best of the random runs | runs that reach the best of all | bound |\n|---|---|---|---|---|---|"
    );
    for (seed, size) in (1..).zip(sizes) {
        let random = &mut Seeded::new(seed);
        let (problem, reach, bound) = match arguments.table.as_str() {
            "1" => quadratic_less_log_sum_exp(size[0], size[1], random),
            "2" => convex_quadratic(*size, random),
            "3" => indefinite_quadratic(size[0], random),
            _ => two_ellipsoids(size[0], random),
        }?;
        let x = problem.variable("x")?;
        let start = |_| Point::new(&problem).with(&x, random.uniform(size[0], -reach..reach));
        let starts: Vec<_> = (0..arguments.starts).map(start).collect::<Result<_, _>>()?;
        let printed = timed(|| problem.solve_with(Mdcf::textbook().qmdcf(arguments.table != "2")))?;
        let default = timed(|| problem.solve_with(Mdcf::new()))?;
        let scattered = timed(|| Mdcf::new().tolerance(1e-8).climb_from(&problem, &starts))?;
        let best = [&printed, &default, &scattered]
            .map(|timed| timed.0.objective())
            .into_iter()
            .fold(f64::MIN, f64::max);
        let hits = scattered
            .0
            .runs()
            .iter()
            .filter_map(dcp::Run::objective)
            .filter(|value| best - value <= 1e-5 * best.abs())
            .count();
        let bound = bound.map(|bound| format!("{bound:.5}")).unwrap_or_default();
        println!("| {} | {} | {} | {} | {hits} | {bound} |", size[0], printed.1, default.1, scattered.1);
    }
    Ok(())
}

fn timed(solve: impl FnOnce() -> Result<Solution, dcp::Error>) -> Outcome<(Solution, String)> {
    let (started, best) = (Instant::now(), solve()?);
    let digits = (5.0 - best.objective().abs().max(1.0).log10().floor()).max(0.0) as usize;
    let remark =
        if best.status() == Status::LocallySolved { String::new() } else { format!(", {}", best.status()) };
    let cell = format!("{:.digits$} ({:.2} s{remark})", best.objective(), started.elapsed().as_secs_f64());
    Ok((best, cell))
}

/// Section 5.1. The three ellipsoids lie along the axes.
fn quadratic_less_log_sum_exp(n: usize, k: usize, random: &mut Seeded) -> Outcome<Experiment> {
    let (root, c, a, b) =
        (random.gaussian((n, n)), random.gaussian(n), random.gaussian((k, n)), random.gaussian(k));
    let (d, weights, centres) =
        (root.t().dot(&root) / n as f64, random.uniform((3, n), 0.5..2.0), random.uniform((3, n), -0.3..0.3));
    let m = problem! {
        var x[n];
        maximize quad_form(x, d) / 2 + c @ x - log_sum_exp(a @ x + b);
        subject to { weights[i] @ (x - centres[i])^2 <= n for i in 0..3; }
    }?;
    Ok((m.into(), 1000.0, None))
}

/// Problems 3 to 7 of section 5.2.
fn convex_quadratic([n, q, top, low, high]: [usize; 5], random: &mut Seeded) -> Outcome<Experiment> {
    let (l, a, b) = (
        random.uniform((n, n), 0.0..1.0),
        random.uniform((q, n), 0.0..1.0),
        random.uniform(q, low as f64..high as f64).floor(),
    );
    let m = problem! { var x[n] in [0, top]; maximize sum_squares(l @ x); subject to { a @ x <= b; } }?;
    Ok((m.into(), top as f64, None))
}

/// Section 5.3.
fn indefinite_quadratic(n: usize, random: &mut Seeded) -> Outcome<Experiment> {
    let (d, b, a) =
        (random.uniform((n, n), -1.0..1.0), random.uniform(n, -1.0..1.0), random.uniform(n, 0.0..1.0));
    let (lower, upper) = (random.uniform(n, -2.0..0.0), random.uniform(n, 0.0..2.0));
    let m = problem! { var x[n] in [lower, upper]; maximize quad_form(x, d) / 2 + b @ x; subject to { a @ x <= 1; } }?;
    Ok((m.into(), 2.0, None))
}

/// Section 5.7. One change of basis makes two definite matrices diagonal, so they are drawn that way.
fn two_ellipsoids(n: usize, random: &mut Seeded) -> Outcome<Experiment> {
    let (a, weights) = (random.gaussian((n, n)) / (n as f64).sqrt(), random.uniform((2, n), 0.2..2.0));
    let m = problem! { var x[n]; maximize quad_form(x, a); subject to { weights @ x^2 <= 1; } }?;
    Ok((m.into(), 1.0, Some(semidefinite_bound(&a, &weights)?)))
}

/// The dual of the relaxation: the least largest eigenvalue of `a` against a mixture of the constraints.
fn semidefinite_bound(a: &Array2<f64>, weights: &Array2<f64>) -> Outcome<f64> {
    let largest = |share: f64| -> Outcome<f64> {
        let roots: Array1<f64> = (&weights.row(0) * share + &weights.row(1) * (1.0 - share)).sqrt();
        let scaled = faer::Mat::from_fn(a.nrows(), a.nrows(), |i, j| {
            (a[[i, j]] + a[[j, i]]) / 2.0 / roots[i] / roots[j]
        });
        Ok(dcp_solver::dense::eigenvalues(scaled.as_ref()).ok_or("no eigenvalues")?[a.nrows() - 1].max(0.0))
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..30 {
        let (left, right) = (0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high);
        if largest(left)? < largest(right)? { high = right } else { low = left }
    }
    largest(low)
}
