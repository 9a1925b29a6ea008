//! Reports finished runs on standard error: a bar on a terminal, and otherwise a few lines.

use std::io::Write;
use std::sync::{Mutex, PoisonError};

pub struct Progress {
    total: usize,
    sense: f64,
    /// The number of finished runs, and their best objective as a minimisation.
    tally: Mutex<(usize, Option<f64>)>,
    #[cfg(feature = "progress")]
    bar: indicatif::ProgressBar,
}

impl Progress {
    pub fn new(total: usize, sense: f64) -> Self {
        Self {
            total,
            sense,
            tally: Mutex::default(),
            #[cfg(feature = "progress")]
            bar: {
                let style =
                    indicatif::ProgressStyle::with_template("{bar:30} {pos}/{len} runs, {msg} ({eta} left)");
                indicatif::ProgressBar::new(total as u64)
                    .with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
            },
        }
    }

    pub fn run_finished(&self, objective: Option<f64>) {
        let mut tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        *tally = (tally.0 + 1, tally.1.into_iter().chain(objective).reduce(f64::min));
        let (done, best) = *tally;
        let best = best.map_or("no feasible point yet".into(), |best| {
            format!("best objective {:.6}", self.sense * best)
        });
        #[cfg(feature = "progress")]
        if !self.bar.is_hidden() {
            self.bar.set_message(best);
            self.bar.inc(1);
            return;
        }
        if done.is_multiple_of(self.total.div_ceil(10)) || done == self.total {
            // A closed pipe is no reason to lose the solve.
            let _ = writeln!(std::io::stderr(), "{done}/{} runs, {best}", self.total);
        }
    }
}
