//! One run of QMDCF (Ben-Tal and Tretushvili) against the procedure from 200 random starts, on an
//! indefinite quadratic over a box.

mod support;

use dcp::prelude::*;
use support::picture;

fn main() -> support::Outcome {
    let (n, random) = (60, &mut support::seeded(1));
    let (q, c) = (support::gaussian((n, n), random), support::gaussian(n, random));
    let m = problem! {
        var x[n] in [-1, 1];
        maximize quad_form(x, q) / 2 + c @ x;
    }?;

    let (printed, ladder) =
        (m.solve_with(Mdcf::textbook())?.objective(), m.solve_with(Mdcf::new())?.objective());
    let scattered = support::objectives(&m.solve_with(Ccp::new().runs(200))?);
    let marks = [("QMDCF with a ladder of radii", ladder), ("QMDCF as printed", printed)];
    for (name, value) in marks {
        let better = scattered.iter().filter(|&&other| other > value + 1e-6).count();
        println!("{name}: {value:.3}, which {better} of {} random starts beat", scattered.len());
    }
    picture::histogram(
        "start_without_a_guess.svg",
        "Random starts against one run of QMDCF",
        "objective",
        &scattered,
        &marks,
    )
}
