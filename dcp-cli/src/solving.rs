//! The options of a solve, and the method that they choose.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::Args;
use dcp::{Auto, Error, External, Global, Problem, Solution};

use crate::outcome::{INTERRUPTED, Outcome};

#[derive(Args, Default)]
pub struct Options {
    /// Searches until it has proved a global optimum. With --solver, says that the solver proves one
    #[arg(long)]
    pub global: bool,
    /// Ends with the best point after this long, which includes the reading
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// The share of the objective to which --global proves it [default: 1e-5]
    #[arg(long, requires = "global", conflicts_with = "solver")]
    pub gap: Option<f64>,
    /// The number of local runs [default: as many as are worth their cost]
    #[arg(long, conflicts_with_all = ["global", "solver"])]
    pub runs: Option<usize>,
    /// Seeds the random starts and choices
    #[arg(long, default_value_t = 0, conflicts_with = "solver")]
    pub seed: u64,
    /// Hands the model to a program that speaks the AMPL protocol, such as ipopt, and checks its answer
    #[arg(long, value_name = "PROGRAM")]
    pub solver: Option<PathBuf>,
    /// An option of that program; may be repeated
    #[arg(long, value_name = "NAME=VALUE", requires = "solver", value_parser = pair)]
    pub option: Vec<(String, String)>,
    /// Shows no progress on the terminal
    #[arg(short, long)]
    pub quiet: bool,
    #[arg(skip)]
    pub verbose: bool,
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("expected a number of seconds, 0 or more".into()),
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("expected NAME=VALUE")
}

impl Options {
    pub fn solve(&self, read: impl FnOnce() -> Result<Problem, Error>) -> Outcome {
        let start = Instant::now();
        Outcome(read().and_then(|problem| self.run(&problem, start)))
    }

    fn run(&self, problem: &Problem, start: Instant) -> Result<Solution, Error> {
        let time = self.time_limit.map_or(Duration::MAX, |limit| limit.saturating_sub(start.elapsed()));
        let (is_interrupted, progress) =
            (watch_for_interrupts(self.solver.is_none()), !self.quiet && std::io::stderr().is_terminal());
        if let Some(program) = &self.solver {
            let method =
                External::new(program).global(self.global).time_limit(time).stop_when(is_interrupted);
            problem.solve_with(
                self.option.iter().fold(method, |method, (name, value)| method.option(name, value)),
            )
        } else if self.global {
            let method = Global::new().seed(self.seed).time_limit(time).stop_when(is_interrupted);
            problem.solve_with(
                self.gap.into_iter().fold(method.progress(progress).verbose(self.verbose), Global::gap),
            )
        } else {
            let method = Auto::new().seed(self.seed).time_limit(time).stop_when(is_interrupted);
            problem.solve_with(
                self.runs.into_iter().fold(method.progress(progress).verbose(self.verbose), Auto::runs),
            )
        }
    }
}

/// From now on, a first Ctrl-C or request to terminate only makes the function say so. An exit at the second would
/// leave an outside solver running.
fn watch_for_interrupts(exits_at_second: bool) -> fn() -> bool {
    static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
    // Where no handler can be set, Ctrl-C keeps its usual effect.
    let _ = ctrlc::set_handler(move || {
        if IS_INTERRUPTED.swap(true, Ordering::Relaxed) && exits_at_second {
            std::process::exit(INTERRUPTED.into());
        }
    });
    || IS_INTERRUPTED.load(Ordering::Relaxed)
}
