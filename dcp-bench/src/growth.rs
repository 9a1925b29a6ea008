//! How the time and the memory from a model to its cone program grow with its size.

use std::process::Command;
use std::time::Instant;

use dcp::ndarray::Array2;
use dcp::prelude::*;

use crate::{Outcome, work};

#[derive(clap::Args)]
pub struct Arguments {
    /// Measures one model in this process, whose peak memory is then its own
    #[arg(long, hide = true, requires = "factor")]
    model: Option<String>,
    #[arg(long, hide = true)]
    factor: Option<f64>,
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let (Some(name), Some(factor)) = (&arguments.model, arguments.factor) {
        return measure(name, factor);
    }
    println!(
        "| model | size | time | memory | ten times the size: time | memory |\n|---|---|---|---|---|---|"
    );
    let sizes = work::CONVEX.into_iter().chain(["parameter"]).map(|name| (name, 1.0)).chain([("loop", 10.0)]);
    for (name, factor) in sizes {
        let [[time, memory], [more_time, more_memory]] =
            [in_a_process(name, factor)?, in_a_process(name, 10.0 * factor)?];
        println!(
            "| {name} | {factor} | {:.2} ms | {memory:.0} MB | {:.1} ms ({:.1} times) | {more_memory:.0} MB ({:.1} times) |",
            1e3 * time,
            1e3 * more_time,
            more_time / time,
            more_memory / memory
        );
    }
    Ok(())
}

/// The least seconds and megabytes of three.
fn in_a_process(name: &str, factor: f64) -> Outcome<[f64; 2]> {
    let mut least = [f64::NAN; 2];
    for _ in 0..3 {
        let arguments = ["growth", "--model", name, "--factor", &factor.to_string()];
        let done = Command::new(std::env::current_exe()?).args(arguments).output()?;
        let printed = String::from_utf8(done.stdout)?;
        let (seconds, megabytes) = printed.trim().split_once(' ').ok_or(String::from_utf8(done.stderr)?)?;
        least = [least[0].min(seconds.parse()?), least[1].min(megabytes.parse()?)];
    }
    Ok(least)
}

fn measure(name: &str, factor: f64) -> Outcome {
    let data = work::data(if name == "parameter" { "lasso" } else { name }, factor);
    let started = Instant::now();
    let problem =
        if name == "parameter" { lasso_with_a_parameter(&data)? } else { work::model(name, &data)? };
    let _program = problem.cone_program()?;
    let seconds = started.elapsed().as_secs_f64();
    println!("{seconds} {}", peak_megabytes());
    Ok(())
}

/// That of this process, which only Linux tells.
pub fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
    peak.and_then(|peak| peak.parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

/// The same lasso, built with zeros for its dense matrix and then given the matrix.
fn lasso_with_a_parameter(data: &work::Data) -> Outcome<Problem> {
    let (rows, n, b) = (data["A"].shape()[0], data["A"].shape()[1], &data["b"]);
    let zeros = Array2::<f64>::zeros((rows, n));
    let m = problem! { var x[n]; param a = zeros; minimize sum_squares(a @ x - b) / 2 + 100 * norm1(x); }?;
    Ok(m.with(&m.a, &data["A"])?)
}
