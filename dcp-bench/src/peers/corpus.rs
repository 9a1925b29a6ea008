//! `Newton` and `solve()` beside Ipopt and pounce, on a folder of smooth models. Every time includes the model's build.

use std::path::Path;
use std::time::{Duration, Instant};

use dcp::Method;
use dcp::prelude::*;

use super::{Peers, Record, shifted_mean, time};
use crate::Outcome;
use crate::corpus::{Source, paths};

const LIMIT: Duration = Duration::from_secs(10);

/// The objectives are those of minimisations.
fn ours(folder: &Path, method: &impl Method) -> Outcome<Record> {
    let mut runs = Vec::new();
    for path in paths(folder)? {
        let (source, started) = (Source::read(&path)?, Instant::now());
        let problem = source.problem()?;
        let objective = method.solve(&problem).ok().map(|best| problem.sense() * best.objective());
        runs.push((started.elapsed().as_secs_f64(), objective));
    }
    Ok(Record { runs, ..Record::default() })
}

pub fn compare(peers: &Peers, folder: &Path) -> Outcome {
    let records = [
        ("Ipopt, one random start", peers.ask_about("ipopt", "corpus", folder)?),
        ("pounce, the same start", peers.ask_about("pounce", "corpus", folder)?),
        ("`Newton`, one run", ours(folder, &Newton::new().time_limit(LIMIT))?),
        ("`solve()`", ours(folder, &Auto::new().time_limit(LIMIT))?),
    ];
    let least = |model: usize| {
        records.iter().filter_map(|own| own.1.runs.get(model)?.1).fold(f64::INFINITY, f64::min)
    };
    println!(
        "| {} | feasible | best of these four | shifted mean time |\n|---|---|---|---|",
        folder.display()
    );
    for (tool, record) in &records {
        let is_best = |model: &usize| {
            record.runs[*model].1.is_some_and(|own| own <= least(*model) + 1e-4 * own.abs().max(1.0))
        };
        let (best, mean) = ((0..record.runs.len()).filter(is_best).count(), shifted_mean(record.seconds()));
        println!("| {tool} | {} | {best} | {} |", record.feasible(), time(mean));
    }
    println!();
    Ok(())
}
