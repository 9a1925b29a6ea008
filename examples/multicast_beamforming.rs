//! The beam of least power that gives every listener enough signal (Sidiropoulos, Davidson and Luo, 2006).
//! With the feature `sdp`, the semidefinite relaxation shows how far from the best it can be.

mod support;

use std::f64::consts::PI;

use dcp::ndarray::Array2;
use dcp::num_complex::Complex64;
use dcp::prelude::*;
use support::picture::{self, BLUE, Frame, ORANGE};

const ANTENNAS: usize = 8;
/// Where the listeners are, in degrees from straight ahead.
const BEARINGS: [f64; 9] = [-52.0, -47.0, -41.0, -8.0, -3.0, 4.0, 28.0, 33.0, 39.0];

/// What reaches each bearing from antennas in a line, half a wavelength apart.
fn channels(bearings: &[f64]) -> Array2<Complex64> {
    Array2::from_shape_fn((bearings.len(), ANTENNAS), |(listener, antenna)| {
        Complex64::cis(PI * antenna as f64 * bearings[listener].to_radians().sin())
    })
}

fn main() -> support::Outcome {
    let h = channels(&BEARINGS);
    let m = problem! {
        var w[ANTENNAS]: complex;
        minimize sum_squares(w);
        subject to { abs(conj(h) @ w)^2 >= 1; }
    }?;
    let best = m.solve()?;
    println!("{best}");

    if cfg!(feature = "sdp") {
        let relaxed = problem! {
            var W[ANTENNAS, ANTENNAS]: hermitian: psd;
            minimize trace(W);
            subject to { quad_form(h[k], W) >= 1 for k in 0..BEARINGS.len(); }
        }?;
        println!("no beam needs less power than {:.4}", relaxed.solve()?.objective());
    }

    let around: Vec<_> = (-90..=90).map(f64::from).collect();
    let all = channels(&around);
    let signal = best.vector(expr! { abs(conj(all) @ m.w)^2 })?;
    let frame =
        Frame::Plot(("bearing, degrees", -90.0..90.0), ("signal", picture::span(signal.iter().copied())));
    let title = format!("Every listener gets a signal of 1, for a power of {:.3}", best.objective());
    picture::save("multicast_beamforming.svg", &title, frame, |chart| {
        picture::lines(chart, vec![("", BLUE, around.iter().copied().zip(signal).collect())])?;
        picture::dots(chart, BEARINGS.map(|bearing| (bearing, 1.0)), ORANGE, 4)
    })
}
