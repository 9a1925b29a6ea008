//! Shows how runs go: a table of iterations on standard output, and a bar or a few lines on standard error.
//! A closed pipe is no reason to lose the solve, so errors in writing are dropped.

use std::fmt;
use std::io::Write;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use dcp_core::interface::Options;
use dcp_core::{Algorithm, Iteration};

use crate::runs::Outcome;

/// Without a terminal, a line is written at most this often, but for those that count off the runs.
const QUIET: Duration = Duration::from_secs(1);

/// What `verbose` and `progress` show of one solve.
pub struct Progress {
    is_shown: bool,
    is_verbose: bool,
    sense: f64,
    tally: Mutex<Tally>,
    #[cfg(feature = "progress")]
    bar: Option<indicatif::ProgressBar>,
}

struct Tally {
    done: usize,
    /// None while that depends on what the runs find.
    total: Option<usize>,
    /// As a minimisation.
    best: Option<f64>,
    last_line: Instant,
    has_heading: bool,
}

impl Progress {
    /// `sense` turns a minimisation's objective into the user's.
    pub fn new(options: &Options, sense: f64) -> Self {
        Self {
            is_shown: options.progress,
            is_verbose: options.verbose,
            sense,
            tally: Mutex::new(Tally {
                done: 0,
                total: None,
                best: None,
                last_line: Instant::now(),
                has_heading: false,
            }),
            #[cfg(feature = "progress")]
            bar: options.progress.then(indicatif::ProgressBar::new_spinner).filter(|bar| !bar.is_hidden()),
        }
    }

    fn tally(&self) -> std::sync::MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// There will be so many runs.
    pub fn expect(&self, runs: usize) {
        self.tally().total = Some(runs);
        #[cfg(feature = "progress")]
        if let (Some(bar), Ok(style)) =
            (&self.bar, indicatif::ProgressStyle::with_template("{bar:30} {msg} ({eta} left)"))
        {
            bar.set_style(style);
            bar.set_length(runs as u64);
        }
    }

    /// Iteration `count` of a run has ended. `note` holds what only its method has.
    pub fn iteration(
        &self,
        (run, algorithm): (usize, Algorithm),
        count: usize,
        iteration: &Iteration,
        note: fmt::Arguments,
    ) {
        let Iteration { objective, violation, .. } = *iteration;
        if self.is_verbose {
            let mut output = std::io::stdout().lock();
            if !std::mem::replace(&mut self.tally().has_heading, true) {
                let _ = writeln!(output, " run  method  iteration        objective  violation");
            }
            let _ = writeln!(
                output,
                "{run:4}  {algorithm:6}  {count:9}  {objective:15.8e}  {violation:9.2e}  {note}"
            );
        }
        if self.is_shown {
            self.show(
                false,
                Some(format_args!("run {run} is at iteration {count}, objective {objective:.6}")),
            );
        }
    }

    /// A line of the table that is no iteration.
    pub fn remark(&self, (run, algorithm): (usize, Algorithm), remark: fmt::Arguments) {
        if self.is_verbose {
            let _ = writeln!(std::io::stdout(), "{run:4}  {algorithm:6}  {remark}");
        }
    }

    /// Counts the run, and shows how it ended.
    pub fn run_ended(&self, outcome: &Outcome) {
        let run = (outcome.index, outcome.algorithm);
        match outcome.objective() {
            Some(objective) => {
                self.remark(run, format_args!("{}: {:.8e}", outcome.verdict.status(), self.sense * objective))
            }
            None => self.remark(run, format_args!("no feasible point")),
        }
        if self.is_shown {
            let mut tally = self.tally();
            (tally.done, tally.best) =
                (tally.done + 1, tally.best.into_iter().chain(outcome.objective()).reduce(f64::min));
            let is_due = tally.total.map_or(tally.done.is_power_of_two(), |total| {
                tally.done.is_multiple_of(total.div_ceil(10)) || tally.done == total
            });
            drop(tally);
            self.show(is_due, None);
        }
    }

    fn show(&self, is_due: bool, news: Option<fmt::Arguments>) {
        let mut tally = self.tally();
        let line = |tally: &Tally| {
            let total = tally.total.map(|total| format!("/{total}")).unwrap_or_default();
            let best = tally.best.map_or("no feasible point yet".into(), |best| {
                format!("best objective {:.6}", self.sense * best)
            });
            format!(
                "{}{total} runs, {best}{}",
                tally.done,
                news.map(|news| format!("; {news}")).unwrap_or_default()
            )
        };
        #[cfg(feature = "progress")]
        if let Some(bar) = &self.bar {
            bar.set_position(tally.done as u64);
            return bar.set_message(line(&tally));
        }
        if is_due || tally.last_line.elapsed() >= QUIET {
            tally.last_line = Instant::now();
            let _ = writeln!(std::io::stderr(), "{}", line(&tally));
        }
    }
}
