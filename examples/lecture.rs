//! A first lecture on DC programming: why a model is not convex, what the procedure does about it,
//! and reports to open in a browser.

use dcp::prelude::*;
use dcp::{Point, Report};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let well = problem! {
        var x in [-1.4, 1.4];
        minimize x^4 - x^2;
    }?;
    println!("{}\n", well.explain()?);
    if let Err(refusal) = well.solve_with(Convex::new()) {
        println!("{refusal}\n");
    }
    let paper = Ccp::textbook().penalty(Penalty::none()).tolerance(1e-6);
    println!("The subproblem at x = 1:\n{}\n", paper.subproblem(&Point::new(&well).with(&well.x, 1)?)?);
    let from_near_the_top = paper.start_at(&well.x, 0.05);
    for step in from_near_the_top.steps(&well)?.take(5) {
        println!("x = {:.4} -> {:.4}", step.before().scalar(&well.x)?, step.after().scalar(&well.x)?);
    }
    save("lecture_well", "A double well", 1, &well.solve_with(from_near_the_top)?)?;

    let detour = problem! {
        var x in [-3, 3], y in [-3, 3];
        minimize (x - 0.6)^2 + 2 * (y + 0.3)^2;
        subject to {
            pond: x^2 + y^2 >= 2.25;
            hill: y >= -2.4 + 0.25 * x^2;
        }
    }?;
    let far_side = Ccp::textbook().tolerance(1e-6).start_at(&detour.x, -0.6).start_at(&detour.y, 2.4);
    save(
        "lecture_detour",
        "Around a pond",
        2,
        &detour.solve_with(far_side.clone().penalty(Penalty::none()))?,
    )?;
    save("lecture_penalty", "Through a pond, at a price", 4, &detour.solve_with(far_side)?)?;
    save("lecture_proof", "Around a pond, with a proof", 0, &detour.solve_with(Global::new())?)
}

/// Writes the report, and beside it the picture of one iteration.
fn save(name: &str, title: &str, shown: usize, best: &Solution) -> Result<(), Box<dyn std::error::Error>> {
    let report = Report::new(best)?.title(title);
    report.save(format!("{name}.html"))?;
    report.iterates().get(shown).into_iter().try_for_each(|plot| plot.save(format!("{name}.svg")))?;
    println!("wrote {name}.html and {name}.svg");
    Ok(())
}
