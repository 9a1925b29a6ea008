//! Our side of each comparison.

use std::path::Path;
use std::time::Instant;

use dcp::ndarray::Axis;
use dcp::prelude::*;

use super::Record;
use crate::Outcome;
use crate::work::{self, Data};

/// The median seconds of as many repeats as fit in one second, as each peer measures them.
pub fn repeated<T>(work: impl Fn() -> Outcome<T>) -> Outcome<(f64, T)> {
    let (began, mut times) = (Instant::now(), Vec::new());
    loop {
        let (started, outcome) = (Instant::now(), work()?);
        times.push(started.elapsed().as_secs_f64());
        if began.elapsed().as_secs() >= 1 {
            return Ok((super::median(times.into_iter()), outcome));
        }
    }
}

pub fn convex(name: &str, data: &Data) -> Outcome<Record> {
    let (build, _) = repeated(|| Ok(work::model(name, data)?.cone_program()?))?;
    let (seconds, best) = repeated(|| Ok(work::model(name, data)?.solve()?))?;
    let optimum = (best.status() == Status::Optimal).then_some(best.objective());
    Ok(Record { build: Some(build), runs: vec![(seconds, optimum)] })
}

pub fn nonconvex(name: &str, data: &Data) -> Outcome<Record> {
    timed_runs(data["starts"].axis_iter(Axis(0)), |start| {
        let problem = work::model(name, data)?;
        Ok(problem.solve_with(Ccp::new().start_at(&problem.variable("x")?, start)).ok())
    })
}

pub fn corpus(folder: &Path) -> Outcome<Record> {
    timed_runs(crate::corpus::paths(folder)?, |path| {
        Ok(crate::corpus::problem(&path)?.solve_with(Ccp::new().runs(1)).ok())
    })
}

fn timed_runs<T>(
    inputs: impl IntoIterator<Item = T>,
    run: impl Fn(T) -> Outcome<Option<Solution>>,
) -> Outcome<Record> {
    let mut runs = Vec::new();
    for input in inputs {
        let (started, best) = (Instant::now(), run(input)?);
        runs.push((started.elapsed().as_secs_f64(), best.map(|best| best.objective())));
    }
    Ok(Record { build: None, runs })
}

pub fn in_parallel(threads: usize) -> Outcome<f64> {
    let (problem, pool) = (
        work::model("circles41", &Data::new())?,
        rayon::ThreadPoolBuilder::new().num_threads(threads).build()?,
    );
    let started = Instant::now();
    pool.install(|| problem.solve_with(Ccp::new().runs(100)))?;
    Ok(started.elapsed().as_secs_f64())
}
