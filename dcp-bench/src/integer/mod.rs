//! Models with whole variables as people write them, beside HiGHS and SCIP, with one thread each.

mod data;
mod models;

use dcp::prelude::*;

use crate::Outcome;
use crate::peers::{Peers, geometric_mean, median, repeated, time};

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the models of these names
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// The seed of the data
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Leaves the peers out, for profiling
    #[arg(long)]
    alone: bool,
    /// Prints the two bounds of one solve as they close
    #[arg(long)]
    verbose: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    Ok(one_thread.install(|| compare(arguments).map_err(|error| error.to_string()))?)
}

fn compare(arguments: &Arguments) -> Outcome {
    let is_chosen = |name: &&str| arguments.only.is_empty() || arguments.only.iter().any(|own| own == name);
    let (peers, mut ratios) = (Peers::set_up(arguments.alone)?, Vec::new());
    println!(
        "| model | `solve()` | HiGHS | SCIP | our answer | the peers' objectives |\n|---|---|---|---|---|---|"
    );
    for name in models::NAMES.into_iter().filter(is_chosen) {
        let data = data::of(name, arguments.seed);
        if arguments.verbose {
            drop(models::model(name, &data)?.solve_with(Auto::new().verbose(true)));
        }
        let (seconds, solved) = repeated(|| Ok(models::model(name, &data)?.solve()))?;
        let there = [peers.ask("highs", name, &data)?, peers.ask("scip", name, &data)?];
        let [highs, scip] = there.each_ref().map(|record| record.median_seconds());
        let objectives = there.each_ref().map(|record| median(record.objectives()));
        let answer = solved.map_or_else(|error| error.to_string(), |best| best.to_string());
        let answer = answer.lines().next().unwrap_or_default();
        println!(
            "| {name} | {} | {} | {} | {answer} | {objectives:.6?} |",
            time(seconds),
            time(highs),
            time(scip)
        );
        ratios.extend(Some(seconds / highs.min(scip)).filter(|ratio| ratio.is_finite()));
    }
    println!(
        "\nIn the geometric mean, `solve()` takes {:.2} times as long as the faster peer.",
        geometric_mean(&ratios)
    );
    Ok(())
}
