//! Large and repeated convex models, beside CVXPY, with one thread each.

use std::path::PathBuf;
use std::time::Instant;

use dcp::ndarray::{Array2, array};
use dcp::prelude::*;

use crate::Outcome;
use crate::corpus::{Source, paths};
use crate::peers::{Peers, median, repeated, shifted_mean, time};
use crate::seeded::Seeded;
use crate::work::Data;

const NAMES: [&str; 5] = ["max_cut60", "control", "warm_control", "max_cut500", "centred"];
/// The peer takes minutes for these.
const ALONE: [&str; 2] = ["max_cut500", "centred"];

#[derive(clap::Args)]
pub struct Arguments {
    /// Only these: max_cut60, control, warm_control, max_cut500, centred
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// In place of those, each quadratic program of this folder
    #[arg(long)]
    qp: Option<PathBuf>,
    /// Leaves the peers out, for profiling
    #[arg(long)]
    alone: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let peers = Peers::set_up(arguments.alone)?;
    if let Some(folder) = &arguments.qp {
        let mut seconds = Vec::new();
        for path in paths(folder)? {
            let (source, started) = (Source::read(&path)?, Instant::now());
            drop(source.problem()?.solve_with(Auto::new().time_limit(std::time::Duration::from_secs(10))));
            seconds.push(started.elapsed().as_secs_f64());
        }
        let there = peers.ask_about("conic", "qp", folder)?;
        let [here, there] = [shifted_mean(seconds.into_iter()), shifted_mean(there.seconds())].map(time);
        println!("In the shifted geometric mean, `solve()` takes {here}, and CVXPY on Clarabel {there}.");
        return Ok(());
    }
    println!(
        "| model | `solve()` | CVXPY | ratio | our answer | its objective | peak memory so far |\n|---|---|---|---|---|---|---|"
    );
    for name in NAMES
        .into_iter()
        .filter(|name| arguments.only.is_empty() || arguments.only.iter().any(|own| own == name))
    {
        let data = data(name);
        let (seconds, answer) = ours(name, &data)?;
        let there =
            if ALONE.contains(&name) { Default::default() } else { peers.ask("conic", name, &data)? };
        let (peer, objective, memory) =
            (there.median_seconds(), median(there.objectives()), crate::growth::peak_megabytes());
        println!(
            "| {name} | {} | {} | {:.1} | {answer} | {objective:.6} | {memory:.0} MB |",
            time(seconds),
            time(peer),
            peer / seconds
        );
    }
    Ok(())
}

fn data(name: &str) -> Data {
    let random = &mut Seeded::new(1);
    match name {
        "max_cut60" | "max_cut500" => {
            let n = if name == "max_cut60" { 60 } else { 500 };
            let draws = random.uniform((n, n), 0.0..1.0);
            let edges = Array2::from_shape_fn((n, n), |(i, j)| {
                f64::from(i != j && draws[[i.min(j), i.max(j)]] < 0.5)
            });
            [("L", (Array2::from_diag(&edges.sum_axis(dcp::ndarray::Axis(0))) - edges).into_dyn())].into()
        }
        "centred" => Data::new(),
        // A mass in the plane, which is knocked about and now and then needs its full thrust.
        _ => {
            let a = array![
                [1.0, 0.0, 0.1, 0.0],
                [0.0, 1.0, 0.0, 0.1],
                [0.0, 0.0, 1.0, 0.0],
                [0.0, 0.0, 0.0, 1.0]
            ];
            let b = array![[0.005, 0.0], [0.0, 0.005], [0.1, 0.0], [0.0, 0.1]];
            [
                ("A", a.into_dyn()),
                ("B", b.into_dyn()),
                ("knocks", (0.03 * random.gaussian((1000, 4))).into_dyn()),
            ]
            .into()
        }
    }
}

#[allow(non_snake_case)]
fn ours(name: &str, data: &Data) -> Outcome<(f64, String)> {
    let summary = |best: &Solution| format!("{}, {:.6}", best.status(), best.objective());
    match name {
        "max_cut60" | "max_cut500" => repeated(|| {
            let (L, n) = (&data["L"], data["L"].shape()[0]);
            Ok(summary(
                &problem! { var X[n, n]: psd; maximize trace(L @ X) / 4; subject to { diag(X) == 1; } }?
                    .solve()?,
            ))
        }),
        "centred" => repeated(|| {
            let m = problem! { var x[1_000_000]; minimize sum_squares(x - mean(x)); subject to { x[0] == 1; x[1] == 3; } }?;
            Ok(summary(&m.solve()?))
        }),
        _ => repeated(|| {
            let (A, B, steps) = (&data["A"], &data["B"], 20);
            let m = problem! {
                var x[steps + 1, 4], u[steps, 2] in [-1, 1];
                param state = [3.0, -2.0, 0.0, 0.0];
                minimize sum_squares(x) + 0.1 * sum_squares(u);
                subject to { x[0] == state; x[t + 1] == A @ x[t] + B @ u[t] for t in 0..steps; }
            }?;
            let (mut plan, next) = (m.solve()?, m.x.at(1));
            for knock in data["knocks"].outer_iter() {
                let now = m.with(&m.state, plan.value(&next)? + knock)?;
                plan = if name == "control" {
                    now.solve()?
                } else {
                    now.solve_with(Auto::new().warm_start(&plan))?
                };
            }
            Ok(summary(&plan))
        }),
    }
}
