//! Orthonormal directions that capture the most variance in the worst of several covariance
//! matrices, by Algorithm 4.2 (Lipp and Boyd, section 5.4). Needs `--features sdp`.
//! `--full` has the paper's n = 100, m = 10, p = 8.

mod support;

use dcp::Point;
use dcp::ndarray::{Array1, Array2, Axis};
use dcp::prelude::*;
use rand::RngExt;
use support::picture::{self, BLUE, Frame, GREY, ORANGE};

fn main() -> support::Outcome {
    let (n, m, p) = if support::full_size() { (100, 10, 8) } else { (20, 4, 4) };
    let covariances = covariances(n, p)?;
    let identity = Array2::<f64>::eye(m);

    let model = problem! {
        var X[n, m];
        maximize min(trace(X.T @ a @ X) for a in &covariances);
        subject to {
            X.T @ X << identity;
            X.T @ X >> identity;
        }
    }?;

    let principal = |a: &Array2<f64>| {
        support::eigenvectors(a).map(|vectors| vectors.select(Axis(1), &(n - m..n).collect::<Vec<_>>()))
    };
    let worth = |x: &Array2<f64>| Point::new(&model).with(&model.X, x).map(|point| point.objective());
    let mut best_single = f64::NEG_INFINITY;
    for a in &covariances {
        best_single = best_single.max(worth(&principal(a)?)?);
    }
    let of_mean = principal(&covariances.iter().fold(Array2::zeros((n, n)), |sum, a| sum + a))?;

    // A penalty below the largest eigenvalue would let the first iterates swell.
    let started = std::time::Instant::now();
    let method = Ccp::textbook().penalty(Penalty::geometric(1.5, 1.05, 1e4)).tolerance(1e-5);
    let best = model.solve_with(method.start_at(&model.X, &of_mean))?;
    let (x, history) = (&model.X, best.runs()[0].history());
    println!("best PCA of one matrix: {best_single:.4}");
    println!("PCA of the mean:        {:.4}", worth(&of_mean)?);
    println!(
        "Algorithm 4.2:          {:.4} ({}, {} iterations, {:.1?})",
        best.objective(),
        best.status(),
        history.len(),
        started.elapsed()
    );
    println!("largest entry of X'X - I: {:.1e}", best.scalar(expr! { norm_inf(x.T @ x - identity) })?);

    let (objectives, end): (Vec<_>, _) =
        (history.iter().map(|step| step.objective).collect(), history.len() as f64);
    let level = |value: f64| vec![(0.0, value), (end, value)];
    let series = vec![
        ("Algorithm 4.2", BLUE, picture::numbered(&objectives).collect()),
        ("PCA of the mean", ORANGE, level(worth(&of_mean)?)),
        ("best PCA of one matrix", GREY, level(best_single)),
    ];
    let frame = Frame::Plot(
        ("iteration", 0.0..end),
        (
            "worst variance captured",
            picture::span(objectives.iter().copied().chain([best_single, 1.2 * best.objective()])),
        ),
    );
    picture::save("multi_matrix_pca.svg", "Multi-matrix PCA", frame, |chart| picture::lines(chart, series))
}

/// One matrix with uniform eigenvalues in a random basis, with each entry varied by up to half.
/// Eigenvalues that this makes negative are raised, since a covariance has none.
fn covariances(n: usize, count: usize) -> support::Outcome<Vec<Array2<f64>>> {
    let random = &mut support::seeded(1);
    let noise = support::gaussian((n, n), random);
    let basis = support::eigenvectors(&(&noise + &noise.t()))?;
    let common = (&basis * &Array1::from_shape_simple_fn(n, || random.random::<f64>())).dot(&basis.t());
    let varied = |_| {
        let factors = Array2::from_shape_simple_fn((n, n), || random.random_range(0.5..1.5));
        let noisy = Array2::from_shape_fn((n, n), |(i, j)| common[[i, j]] * factors[[i.min(j), i.max(j)]]);
        let axes = support::eigenvectors(&noisy)?;
        let variances = axes.t().dot(&noisy).dot(&axes).diag().mapv(|variance| variance.max(1e-3));
        Ok((&axes * &variances).dot(&axes.t()))
    };
    (0..count).map(varied).collect()
}
