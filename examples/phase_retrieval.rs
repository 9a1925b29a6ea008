//! Recovers a complex signal, up to its phase, from the magnitudes of linear measurements.

mod support;

use dcp::prelude::*;

fn main() -> support::Outcome {
    let (rows, n, random) = (96, 16, &mut support::seeded(1));
    // A complex number is a row of two, and `turn` multiplies it by i.
    let (truth, turn) = (support::gaussian((n, 2), random), dcp::ndarray::array![[0.0, 1.0], [-1.0, 0.0]]);
    let (real, imaginary) = (support::gaussian((rows, n), random), support::gaussian((rows, n), random));
    let measured = real.dot(&truth) + imaginary.dot(&truth).dot(&turn);
    let magnitudes: Vec<_> = measured.rows().into_iter().map(|z| z[0].hypot(z[1])).collect();

    let m = problem! {
        var x[n, 2];
        subject to { norm2(real @ x + imaginary @ x @ turn, axis = 1) == magnitudes; }
    }?;
    let best = m.solve()?;

    let x = best.matrix(&m.x)?;
    let phase = (&x.dot(&turn) * &truth).sum().atan2((&x * &truth).sum());
    let aligned = phase.cos() * &x + phase.sin() * x.dot(&turn);
    println!(
        "relative error, up to a phase: {:.1e}",
        best.scalar(expr! { sqrt(sum_squares(aligned - truth) / sum_squares(truth)) })?
    );
    let (truth, aligned): (Vec<_>, Vec<_>) = truth.into_iter().zip(aligned).unzip();
    support::picture::compare(
        "phase_retrieval.svg",
        "Real and imaginary parts: the signal (stems), recovered (dots)",
        &truth,
        &aligned,
    )
}
