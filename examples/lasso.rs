//! Finds a sparse signal from noisy measurements, by least squares with an l1 penalty.

mod support;

use dcp::prelude::*;

fn main() -> support::Outcome {
    let (rows, n, random) = (60, 120, &mut support::seeded(1));
    let truth = support::sparse_signal(n, 8, random);
    let a = support::gaussian((rows, n), random);
    let b = a.dot(&truth) + 0.3 * support::gaussian(rows, random);

    let m = problem! {
        var x[n];
        minimize sum_squares(a @ x - b) / 2 + 6 * norm1(x);
    }?;
    let best = m.solve()?;

    let x = best.vector(&m.x)?;
    println!("{best}\nnonzeros: {} of {n}", x.iter().filter(|entry| entry.abs() > 1e-3).count());
    support::picture::compare(
        "lasso.svg",
        "The signal (stems) and its lasso estimate (dots)",
        &truth.to_vec(),
        &x.to_vec(),
    )
}
