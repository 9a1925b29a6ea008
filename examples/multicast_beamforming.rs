//! The beam of least power that gives every listener enough signal (Sidiropoulos, Davidson and Luo, 2006).
//! With the feature `sdp`, the semidefinite relaxation shows how far from the best it can be.

mod support;

use dcp::prelude::*;

fn main() -> support::Outcome {
    let (antennas, listeners) = if support::full_size() { (16, 64) } else { (8, 16) };
    let channels = support::complex_gaussian((listeners, antennas), &mut support::seeded(1));

    let m = problem! {
        var w[antennas]: complex;
        let signal = abs(conj(channels) @ w)^2;
        minimize sum_squares(w);
        subject to { signal >= 1; }
    }?;
    let best = m.solve()?;
    println!("{best}\nweakest signal: {:.4}", best.scalar(expr! { min(m.signal) })?);

    if cfg!(feature = "sdp") {
        let relaxed = problem! {
            var W[antennas, antennas]: hermitian: psd;
            minimize trace(W);
            subject to { quad_form(channels[k], W) >= 1 for k in 0..listeners; }
        }?;
        println!("no beam needs less power than {:.4}", relaxed.solve()?.objective());
    }
    Ok(())
}
