//! The same work here and in each peer, in one run, on the same data, with one thread each.

mod corpus;
mod ours;
mod processes;

use std::f64::consts::PI;
use std::path::PathBuf;

pub use ours::repeated;
pub use processes::Peers;
use serde_json::Value;

use crate::{Outcome, work};

const BEST_COVERAGE: f64 = 79.273;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only these: small, lasso, loop, mpc, tv, circles41, boolean_ls100, sat100x350, globallib, threads
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// A folder of GLOBALLib models; without one, that comparison is left out
    #[arg(long, env = "DCP_GLOBALLIB")]
    globallib: Option<PathBuf>,
    /// In place of the rest, `Newton` and `solve()` beside Ipopt and pounce on each of these folders of smooth models
    #[arg(long, value_delimiter = ',')]
    corpus: Vec<PathBuf>,
    /// Leaves the peers out, for profiling
    #[arg(long)]
    alone: bool,
}

/// What one tool did with one model.
#[derive(Default)]
pub struct Record {
    /// From the data to the cone program.
    build: Option<f64>,
    /// For each run, the seconds from the data to the answer, and the objective if it is feasible.
    runs: Vec<(f64, Option<f64>)>,
}

impl Record {
    fn parse(line: &Value) -> Self {
        let runs = line["runs"].as_array().into_iter().flatten();
        let runs = runs.filter_map(|run| Some((run[0].as_f64()?, run[1].as_f64()))).collect();
        Self { build: line["build"].as_f64(), runs }
    }

    pub fn seconds(&self) -> impl Iterator<Item = f64> {
        self.runs.iter().map(|run| run.0)
    }

    pub fn median_seconds(&self) -> f64 {
        median(self.seconds())
    }

    fn total_seconds(&self) -> f64 {
        self.seconds().sum()
    }

    pub fn objectives(&self) -> impl Iterator<Item = f64> {
        self.runs.iter().filter_map(|run| run.1)
    }

    fn feasible(&self) -> String {
        format!("{} of {}", self.objectives().count(), self.runs.len())
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// The geometric mean of times with 0.1 s added, so that the shortest do not decide it.
pub fn shifted_mean(seconds: impl Iterator<Item = f64>) -> f64 {
    const SHIFT: f64 = 0.1;
    geometric_mean(&seconds.map(|own| own + SHIFT).collect::<Vec<_>>()) - SHIFT
}

pub fn time(seconds: f64) -> String {
    match seconds {
        _ if seconds.is_nan() => "none".into(),
        ..0.01 => format!("{:.3} ms", 1e3 * seconds),
        ..1.0 => format!("{:.1} ms", 1e3 * seconds),
        _ => format!("{seconds:.2} s"),
    }
}

fn row(work: &str, peer: &str, ours: f64, theirs: f64, answers: &str) {
    let ratio = if theirs.is_nan() { String::new() } else { format!("{:.2}", theirs / ours) };
    println!("| {work} | {} | {peer} | {} | {ratio} | {answers} |", time(ours), time(theirs));
}

pub fn run(arguments: &Arguments) -> Outcome {
    let is_chosen = |name: &&str| arguments.only.is_empty() || arguments.only.iter().any(|own| own == name);
    let peers = Peers::set_up(arguments.alone)?;
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let alone = |measure: &(dyn Fn() -> Outcome<Record> + Sync)| {
        one_thread.install(|| measure().map_err(|error| error.to_string()))
    };
    if !arguments.corpus.is_empty() {
        let compare = |folder: &PathBuf| corpus::compare(&peers, folder).map_err(|error| error.to_string());
        return Ok(one_thread.install(|| arguments.corpus.iter().try_for_each(compare))?);
    }
    println!("| work | here | peer | there | ratio | answers: here, there |\n|---|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for name in work::CONVEX.into_iter().filter(is_chosen) {
        let data = work::data(name, 1.0);
        let here = alone(&|| ours::convex(name, &data))?;
        let optimum = median(here.objectives());
        for peer in ["cvxpy", "cvxrust"] {
            let there = peers.ask(peer, name, &data)?;
            let found = median(there.objectives());
            let agrees = (found - optimum).abs() <= 1e-5 * optimum.abs().max(1.0);
            let verdict = match found {
                _ if agrees => "the same".into(),
                _ if found.is_nan() => "no answer there".into(),
                _ => format!("different: {optimum:.6}, {found:.6}"),
            };
            let [ours, theirs] = [here.build, there.build].map(|seconds| seconds.unwrap_or(f64::NAN));
            row(&format!("{name}, to the cone program"), peer, ours, theirs, "");
            row(
                &format!("{name}, to the answer"),
                peer,
                here.median_seconds(),
                there.median_seconds(),
                &verdict,
            );
            ratios.extend((peer == "cvxpy").then_some(theirs / ours));
        }
    }
    for name in ["circles41", "boolean_ls100", "sat100x350"].into_iter().filter(is_chosen) {
        let data = work::data(name, 1.0);
        let (here, there) = (alone(&|| ours::nonconvex(name, &data))?, peers.ask("dccp", name, &data)?);
        let answers = [&here, &there].map(|record| match name {
            "sat100x350" => format!("{} satisfied", record.feasible()),
            _ => format!("median {:.4} ({} feasible)", median(record.objectives()), record.feasible()),
        });
        row(
            &format!("{name}, one run"),
            "dccp",
            here.median_seconds(),
            there.median_seconds(),
            &answers.join(", "),
        );
        if name == "circles41" {
            let ipopt = peers.ask("ipopt", name, &data)?;
            let is_near = |radius: &f64| 41.0 * PI * radius * radius >= 0.99 * BEST_COVERAGE;
            let hits = [&here, &ipopt].map(|record| record.objectives().filter(is_near).count());
            let [ours, theirs] =
                [here.total_seconds() / hits[0] as f64, ipopt.total_seconds() / hits[1] as f64];
            let answers = format!("{} and {} of {} runs", hits[0], hits[1], here.runs.len());
            row("circles41, for each packing within 1%", "ipopt", ours, theirs, &answers);
        }
    }
    if let Some(folder) = arguments.globallib.as_ref().filter(|_| is_chosen(&"globallib")) {
        let (here, there) =
            (alone(&|| ours::corpus(folder))?, peers.ask_about("ipopt", "globallib", folder)?);
        let answers = format!("{} and {} feasible", here.feasible(), there.feasible());
        row("globallib, the median run", "ipopt", here.median_seconds(), there.median_seconds(), &answers);
    }
    if is_chosen(&"threads") {
        row(
            "circles41, 100 runs on 2 threads",
            "one thread",
            ours::in_parallel(2)?,
            ours::in_parallel(1)?,
            "",
        );
    }
    if !ratios.is_empty() {
        let mean = geometric_mean(&ratios);
        println!("\nTo the cone program, the geometric mean of the ratios to CVXPY is {mean:.0}.");
    }
    Ok(())
}
