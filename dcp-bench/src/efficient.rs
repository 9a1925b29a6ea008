//! Muu's method on random dense programs.

use std::time::{Duration, Instant};

use dcp::prelude::*;
use dcp::{Bisection, EfficientSet, FirstPolyhedron, PenaltyForm};

use crate::Outcome;
use crate::seeded::Seeded;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(long, default_value_t = 100)]
    variables: usize,
    #[arg(long, default_value_t = 3)]
    criteria: usize,
    /// The number of programs; every other one has a concave objective
    #[arg(long, default_value_t = 4)]
    programs: u64,
    /// Also the variants that are not the default
    #[arg(long)]
    all: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let n = arguments.variables;
    for seed in 0..arguments.programs {
        let mut random = Seeded::new(seed);
        let (a, c) =
            (random.uniform((n / 2, n), 0.0..1.0), random.uniform((arguments.criteria, n), -1.0..1.0));
        let (b, d, bend) = (random.uniform(n / 2, 5.0..10.0), random.uniform(n, -1.0..1.0), seed % 2);
        let m = problem! { var x[n] >= 0; maximize d @ x - bend * sum_squares(x) / 10; subject to { a @ x <= b; } }?;
        let method = EfficientSet::maximizing(expr! { c @ m.x }).time_limit(Duration::from_secs(60));
        let variants = [
            ("default", method.clone()),
            (
                "inner polyhedron, rule 1",
                method.clone().first_polyhedron(FirstPolyhedron::Inner).bisection(Bisection::Euclidean),
            ),
            ("the paper's bound", method.clone().form(PenaltyForm::DecoupledGap)),
            ("weights", method.form(PenaltyForm::Weights)),
        ];
        for (name, variant) in variants.into_iter().take(if arguments.all { 4 } else { 1 }) {
            let started = Instant::now();
            let best = m.solve_with(variant)?.to_string();
            println!(
                "seed {seed}, {name}: {} in {:.1?}",
                best.lines().next().unwrap_or_default(),
                started.elapsed()
            );
        }
    }
    Ok(())
}
