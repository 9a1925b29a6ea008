//! Where a service attracts most, if its pull on each customer fades with distance (Horst and Thoai,
//! section 3.4). Each global method takes the same model.

mod support;

use dcp::prelude::*;
use dcp::{Conical, CuttingPlane, Method, Simplicial};
use support::picture::{self, BLUE, Frame, GREEN, GREY, ORANGE};

fn main() -> support::Outcome {
    let customers = [
        ([1.0, 1.5], 3.0),
        ([2.0, 8.0], 4.0),
        ([3.0, 7.0], 2.5),
        ([7.5, 3.0], 4.5),
        ([8.5, 2.0], 2.0),
        ([8.0, 8.5], 3.0),
    ];
    let m = problem! {
        var x[2] in [0, 10];
        maximize sum(weight * exp(-norm2([x[0] - home[0], x[1] - home[1], 1]) / 2) for (home, weight) in customers);
    }?;

    let methods: [(&str, _, &dyn Method); 4] = [
        ("spatial", BLUE, &Global::new()),
        ("simplicial", ORANGE, &Simplicial::new()),
        ("prismatic", GREEN, &Conical::prismatic()),
        ("cutting planes", GREY, &CuttingPlane::new()),
    ];
    let mut curves = Vec::new();
    for (name, colour, method) in methods {
        let best = m.solve_with(method)?;
        println!("{name}: {best}");
        let steps =
            best.search().into_iter().flat_map(|search| search.history()).filter(|step| step.nodes > 0);
        let curve = steps.map(|step| ((step.nodes as f64).log10(), (step.bound - best.objective()).log10()));
        curves.push((name, colour, curve.filter(|point| point.1.is_finite()).collect()));
    }
    let frame = Frame::Plot(("log10 of the nodes", 0.0..4.0), ("log10 of the gap", -5.0..2.0));
    picture::save("facility_location.svg", "Four methods close the gap", frame, |chart| {
        picture::lines(chart, curves)
    })
}
