//! Decodes 60 signs from as many noisy linear measurements.

mod support;

use dcp::prelude::*;

fn main() -> support::Outcome {
    let (n, random) = (60, &mut support::seeded(1));
    let truth = support::gaussian(n, random).mapv(f64::signum);
    let a = support::gaussian((n, n), random);
    let y = a.dot(&truth) + 2.0 * support::gaussian(n, random);

    let m = problem! {
        var x[n];
        minimize norm2(a @ x - y);
        subject to { x^2 == 1; }
    }?;
    let best = m.solve()?;

    let x = best.vector(&m.x)?;
    let wrong = x.iter().zip(&truth).filter(|(found, sent)| *found * *sent < 0.0).count();
    println!(
        "{best}\nthe signs sent leave a residual of {:.4}",
        best.scalar(expr! { norm2(a @ truth - y) })?
    );
    println!("wrong signs: {wrong} of {n}");
    support::picture::compare(
        "boolean_least_squares.svg",
        "The signs sent (stems) and decoded (dots)",
        &truth.to_vec(),
        &x.to_vec(),
    )
}
