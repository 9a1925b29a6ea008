//! A leader who sets prices, and a follower whose best answer is a complementarity condition
//! (Horst and Thoai, section 3.1).

use dcp::prelude::*;

fn main() -> Result<(), dcp::Error> {
    // The follower buys the x >= 0 that maximises (worth - price) @ x - x @ saturation @ x / 2.
    let saturation = [[2.0, 1.2, 0.4], [1.2, 1.5, 0.9], [0.4, 0.9, 1.0]];
    let (worth, cost) = ([10.0, 9.0, 5.0], [2.0, 1.0, 3.5]);
    let m = problem! {
        var x[3] >= 0, price[3] in [0, 10];
        let regret = saturation @ x + price - worth;
        maximize (price - cost) @ x;
        subject to {
            regret >= 0;
            x * regret == 0;
        }
    }?;
    println!("{}", m.solve_with(Global::new())?);
    Ok(())
}
