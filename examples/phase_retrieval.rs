//! Recovers a complex signal, up to its phase, from the magnitudes of linear measurements.

mod support;

use dcp::ndarray::Array1;
use dcp::num_complex::Complex64;
use dcp::prelude::*;

fn main() -> support::Outcome {
    let (rows, n, random) = (96, 16, &mut support::seeded(1));
    let (truth, a) = (support::complex_gaussian(n, random), support::complex_gaussian((rows, n), random));
    let magnitudes = a.dot(&truth).mapv(Complex64::norm);

    let m = problem! {
        var x[n]: complex;
        subject to { abs(a @ x) == magnitudes; }
    }?;
    let best = m.solve()?;

    let overlap: Complex64 = best.read(expr! { vdot(m.x, truth) })?;
    let aligned: Array1<Complex64> = best.read(&m.x * (overlap / overlap.norm()))?;
    println!(
        "relative error, up to a phase: {:.1e}",
        best.scalar(expr! { norm2(aligned - truth) / norm2(truth) })?
    );
    let parts = |signal: &Array1<Complex64>| signal.iter().flat_map(|z| [z.re, z.im]).collect::<Vec<_>>();
    support::picture::compare(
        "phase_retrieval.svg",
        "Real and imaginary parts: the signal (stems), recovered (dots)",
        &parts(&truth),
        &parts(&aligned),
    )
}
