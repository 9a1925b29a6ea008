//! Smooth nonconvex models at the sizes that people use, beside Ipopt, with one thread each.

mod data;
mod models;

use std::time::{Duration, Instant};

use data::Case;
use dcp::prelude::*;

use crate::Outcome;
use crate::peers::{Peers, Record, geometric_mean, median, repeated, time};

/// The re-solves of the control loop.
const PERIODS: usize = 30;

#[derive(clap::Args)]
pub struct Arguments {
    /// Only the models of these names; `unicycle` is the control loop
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// The seed of the data
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// In place of the comparison, one `Newton` run on a beam of each of these numbers of pieces
    #[arg(long, value_delimiter = ',')]
    beam: Vec<usize>,
    /// Leaves Ipopt out, for profiling
    #[arg(long)]
    alone: bool,
    /// Prints the iterations of one solve of each kind
    #[arg(long)]
    verbose: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let work = || if arguments.beam.is_empty() { compare(arguments) } else { beams(arguments) };
    Ok(one_thread.install(|| work().map_err(|error| error.to_string()))?)
}

fn from_the_start(problem: &Problem, case: &Case) -> Outcome<Newton> {
    case.start
        .iter()
        .try_fold(Newton::new(), |newton, (name, value)| Ok(newton.start_at(&problem.variable(name)?, value)))
}

fn answer(solved: &Result<Solution, dcp::Error>) -> String {
    let iterations = |best: &Solution| best.runs().iter().map(|run| run.history().len()).sum::<usize>();
    match solved {
        Ok(best) => format!(
            "{:.7e}, {:?}, {} in {}",
            best.objective(),
            best.status(),
            iterations(best),
            best.runs().len()
        ),
        Err(error) => error.to_string().lines().next().unwrap_or_default().into(),
    }
}

fn ask_ipopt(peers: &Peers, name: &str, case: &Case) -> Outcome<Record> {
    peers.ask("ipopt", name, &case.data.clone().into_iter().chain(case.start.clone()).collect())
}

fn compare(arguments: &Arguments) -> Outcome {
    let is_chosen = |name: &&str| arguments.only.is_empty() || arguments.only.iter().any(|own| own == name);
    let (peers, mut ratios) = (Peers::set_up(arguments.alone)?, [Vec::new(), Vec::new()]);
    println!(
        "| model | Ipopt | `Newton` | `solve()` | Ipopt's objective | `Newton`'s, with iterations in runs | that of `solve()` |"
    );
    println!("|---|---|---|---|---|---|---|");
    for name in models::NAMES.into_iter().filter(is_chosen) {
        let case = data::case(name, arguments.seed);
        let newton = |verbose: bool| {
            let problem = models::model(name, &case.data)?;
            Ok(problem.solve_with(from_the_start(&problem, &case)?.verbose(verbose)))
        };
        let auto = Auto::new().time_limit(Duration::from_secs(20));
        let auto =
            |verbose: bool| Ok(models::model(name, &case.data)?.solve_with(auto.clone().verbose(verbose)));
        if arguments.verbose {
            drop((newton(true)?, auto(true)?));
        }
        let (here, there) =
            ([repeated(|| newton(false))?, repeated(|| auto(false))?], ask_ipopt(&peers, name, &case)?);
        let [theirs, newton, auto] = [there.median_seconds(), here[0].0, here[1].0].map(time);
        let objective = median(there.objectives());
        println!(
            "| {name} | {theirs} | {newton} | {auto} | {objective:.7e} | {} | {} |",
            answer(&here[0].1),
            answer(&here[1].1)
        );
        ratios.iter_mut().zip(&here).for_each(|(ratios, own)| ratios.push(own.0 / there.median_seconds()));
    }
    let [newton, auto] = ratios.map(|ratios| geometric_mean(&ratios));
    println!(
        "\nIn the geometric mean, `Newton` takes {newton:.2} times Ipopt's time, and `solve()` {auto:.2} times."
    );
    if is_chosen(&"unicycle") { control_loop(&peers, arguments) } else { Ok(()) }
}

/// Each period begins where the last plan was after one step, and from the rest of that plan.
fn control_loop(peers: &Peers, arguments: &Arguments) -> Outcome {
    let case = data::case("unicycle", arguments.seed);
    let mut problem = models::model("unicycle", &case.data)?;
    let (mut plan, mut seconds) = (problem.solve_with(from_the_start(&problem, &case)?)?, Vec::new());
    for _ in 0..PERIODS {
        let state = ["x", "y", "th"].into_iter().map(|name| Ok(plan.vector(&problem.variable(name)?)?[1]));
        let (state, started) = (state.collect::<Outcome<Vec<_>>>()?, Instant::now());
        problem = problem.with(&problem.parameter("here")?, state)?;
        let mut method = Auto::new().warm_start(&plan).verbose(arguments.verbose);
        for name in case.start.keys() {
            let (variable, mut values) =
                (problem.variable(name)?, plan.vector(&problem.variable(name)?)?.to_vec());
            values.copy_within(1.., 0);
            method = method.start_at(&variable, values);
        }
        plan = problem.solve_with(method)?;
        seconds.push(started.elapsed().as_secs_f64());
    }
    let (again, there) =
        (problem.solve_with(Auto::new().warm_start(&plan)), ask_ipopt(peers, "unicycle", &case)?);
    let (ours, theirs) = (time(median(seconds.into_iter())), time(there.median_seconds()));
    let last = there.objectives().last().unwrap_or(f64::NAN);
    println!(
        "The unicycle's median re-solve takes {ours}, and Ipopt's {theirs}; the last ends at {:.7e} and {last:.7e}.",
        plan.objective()
    );
    println!("From its own optimum: {}.", answer(&again));
    Ok(())
}

fn beams(arguments: &Arguments) -> Outcome {
    for &pieces in &arguments.beam {
        let (case, started) = (data::beam(pieces), Instant::now());
        let solved = models::model("beam", &case.data)?.solve_with(Newton::new().verbose(arguments.verbose));
        println!("{pieces} pieces: {}; {}", time(started.elapsed().as_secs_f64()), answer(&solved));
    }
    Ok(())
}
