//! Recovers a sparse signal from too few measurements for the l1 norm, with a concave penalty.

mod support;

use dcp::prelude::*;

fn main() -> support::Outcome {
    let (rows, n, random) = (36, 100, &mut support::seeded(1));
    let truth = support::sparse_signal(n, 14, random);
    let a = support::gaussian((rows, n), random);
    let b = a.dot(&truth);

    let convex = problem! {
        var x[n];
        minimize norm1(x);
        subject to { a @ x == b; }
    }?;
    let x = &convex.x;
    let concave = problem! {
        minimize sum(log(1 + abs(x)));
        subject to { a @ x == b; }
    }?;
    let first = convex.solve()?;
    let best = concave.solve_with(Ccp::new().warm_start(&first).runs(8))?;

    let error = expr! { norm2(x - truth) / norm2(truth) };
    println!("relative error with the l1 norm:        {:.1e}", first.scalar(&error)?);
    println!("relative error with the concave penalty: {:.1e}", best.scalar(&error)?);
    support::picture::compare(
        "sparse_recovery.svg",
        "The signal (stems) and what is recovered (dots)",
        &truth.to_vec(),
        &best.vector(x)?.to_vec(),
    )
}
