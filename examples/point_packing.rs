//! Five points in a square, as far apart as can be, with a proof (Horst and Thoai, section 3.5).

use dcp::prelude::*;

fn main() -> Result<(), dcp::Error> {
    let n = 5;
    let m = problem! {
        var z[n, 2] in [0, 1];
        maximize min(sum_squares(z[i] - z[k]) for i in 0..n, k in 0..i);
    }?;
    let best = m.solve_with(Global::new().progress(true))?;
    println!("{best}\nleast distance: {:.6}\n{:.3}", best.objective().sqrt(), best.matrix(&m.z)?);
    Ok(())
}
