//! Random 3-SAT as a Boolean feasibility problem (Lipp and Boyd, section 5.1).
//! `--full` goes on to the threshold of satisfiability.

mod support;

use dcp::ndarray::{Array1, Array2};
use dcp::prelude::*;
use rand::RngExt;
use support::picture::{self, BLUE, Frame, ORANGE};

const VARIABLES: usize = 100;
const INSTANCES: u64 = 10;

/// The clauses of the uniform random model, as `a @ x <= b`.
fn instance(clauses: usize, seed: u64) -> (Array2<f64>, Array1<f64>) {
    let random = &mut support::seeded(seed);
    let (mut a, mut b) = (Array2::zeros((clauses, VARIABLES)), Array1::from_elem(clauses, -1.0));
    for clause in 0..clauses {
        for variable in rand::seq::index::sample(random, VARIABLES, 3) {
            let is_negated = random.random();
            a[[clause, variable]] = if is_negated { 1.0 } else { -1.0 };
            b[clause] += f64::from(is_negated);
        }
    }
    (a, b)
}

/// Whether ten random starts, and the start from the relaxation (7), find an assignment.
fn attempt(clauses: usize, seed: u64) -> support::Outcome<[bool; 2]> {
    let (a, b) = instance(clauses, seed);
    let m = problem! {
        var x[VARIABLES]: boolean;
        subject to { a @ x <= b; }
    }?;
    let relaxation = problem! {
        var x[VARIABLES] in [0, 1];
        minimize norm1(x - 0.5);
        subject to { a @ x <= b; }
    }?;
    let centre = relaxation.solve()?.vector(&relaxation.x)?;
    let found = |method| match m.solve_with(method) {
        Err(dcp::Error::NoFeasiblePoint { .. }) => Ok(false),
        other => other.map(|_| true),
    };
    Ok([found(Ccp::new().runs(10))?, found(Ccp::new().start_at(&m.x, centre))?])
}

fn main() -> support::Outcome {
    let sizes: &[usize] =
        if support::full_size() { &[200, 250, 300, 325, 350, 375, 400, 425] } else { &[250, 300, 350] };
    let (mut random, mut relaxed) = (Vec::new(), Vec::new());
    println!("clauses  solved from 10 random starts  from the relaxation  (of {INSTANCES} instances)");
    for &clauses in sizes {
        let outcomes = (0..INSTANCES).map(|seed| attempt(clauses, seed)).collect::<Result<Vec<_>, _>>()?;
        let [from_random, from_relaxed] =
            [0, 1].map(|start| outcomes.iter().filter(|solved| solved[start]).count());
        println!("{clauses:7} {from_random:29} {from_relaxed:20}");
        random.push((clauses as f64, from_random as f64));
        relaxed.push((clauses as f64, from_relaxed as f64));
    }
    let frame = Frame::Plot(
        ("clauses", picture::span(sizes.iter().map(|&size| size as f64))),
        ("instances solved, of 10", 0.0..12.5),
    );
    picture::save("three_sat.svg", "Random 3-SAT with 100 variables", frame, |chart| {
        picture::lines(
            chart,
            vec![("10 random starts", BLUE, random), ("from the relaxation", ORANGE, relaxed)],
        )
    })
}
