use dcp_core::interface::{Judge, Options};
use dcp_core::{Problem, Status};
use dcp_solver::Deadline;
use rand::SeedableRng;

use crate::Progress;

/// The seeded generator of a run, whose stream is the same on every platform.
pub type Random = rand_chacha::ChaCha8Rng;

/// What all runs of one solve share, whatever their methods.
pub struct Context<'a> {
    /// As the user gave them.
    pub options: &'a Options,
    /// What is solved.
    pub problem: &'a Problem,
    /// When all runs must end.
    pub deadline: Deadline,
    /// With the user's tolerance.
    pub judge: Judge<'a>,
    /// What the user is shown.
    pub progress: Progress,
}

impl<'a> Context<'a> {
    /// Starts the clock.
    pub fn new(options: &'a Options, problem: &'a Problem) -> Self {
        let (deadline, progress) = (options.stopping.start(), Progress::new(options, problem.sense()));
        Self {
            options,
            problem,
            deadline,
            judge: Judge::new(problem, options.feasibility_tolerance),
            progress,
        }
    }

    /// Why all work must end now, if it must.
    pub fn interruption(&self) -> Option<Status> {
        Status::at(&self.deadline)
    }

    /// The generator of one run.
    pub fn random(&self, run: usize) -> Random {
        generator(self.options.seed, run)
    }
}

/// One of the independent streams of a seed.
pub fn generator(seed: u64, stream: usize) -> Random {
    let mut random = Random::seed_from_u64(seed);
    random.set_stream(stream as u64);
    random
}
