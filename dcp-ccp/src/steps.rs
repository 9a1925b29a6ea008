//! The procedure, one iteration at a time.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;

use dcp_core::{Error, Point, Problem, Solution};

use crate::Ccp;
use crate::driver::Driver;
use crate::setup::{Setup, Step, Watcher};
use dcp_local::Context;

/// The iterations of one run; see [`Ccp::steps`]. Each is made only when it is asked for.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x; minimize x^4 - x^2; }?;
/// for step in Ccp::textbook().start_at(&m.x, 2).steps(&m)?.take(3) {
///     println!("{}", step.subproblem());
///     assert!(step.after().objective() < step.before().objective());
/// }
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Debug)]
pub struct Steps {
    // The run waits on a thread of its own, so that it is the very code that `solve_with` runs.
    requests: Sender<()>,
    events: Receiver<Event>,
    thread: Option<JoinHandle<()>>,
    outcome: Option<Result<Solution, Error>>,
}

enum Event {
    Step(Step),
    End(Result<Solution, Error>),
}

impl Ccp {
    /// The first run of this method, as an iterator. It has no time limit, since the caller sets the
    /// pace. A convex problem has no steps.
    ///
    /// # Errors
    /// If an option is out of range. Any later error ends the steps, and [`Steps::finish`] returns it.
    pub fn steps(&self, problem: &Problem) -> Result<Steps, Error> {
        self.check()?;
        let first = self.shared.runs.as_ref().map_or(0, |runs| runs.start);
        let mut method = self.clone().run_range(first..first + 1);
        method.shared.stopping.time = None;
        let ((requests, awaited), (sender, events), problem) = (channel(), channel(), problem.clone());
        let run = move || {
            if awaited.recv().is_ok() {
                let awaited = Mutex::new(awaited);
                let hand_over = |step| {
                    sender.send(Event::Step(step)).is_ok()
                        && awaited.lock().unwrap_or_else(PoisonError::into_inner).recv().is_ok()
                };
                drop(sender.send(Event::End(method.solve_watched(&problem, Some(&hand_over as &Watcher)))));
            }
        };
        let thread = std::thread::Builder::new()
            .spawn(run)
            .map_err(|error| Error::unsupported(format!("stepping needs a thread, and got none: {error}")))?;
        Ok(Steps { requests, events, thread: Some(thread), outcome: None })
    }

    /// The convex problem that this method would first solve at `point`, to print, inspect and solve.
    ///
    /// It shares the variables, so their handles work on it; a Boolean one gets a relaxed twin of its
    /// name. It adds `slack`, unless the penalty is [`Penalty::none`](crate::Penalty::none), and `lifted`
    /// for the products in a matrix inequality and the arguments of an atom that is not monotone.
    ///
    /// # Errors
    /// If an option is out of range, or the model has no value at the point.
    pub fn subproblem(&self, point: &Point) -> Result<Problem, Error> {
        self.check()?;
        let problem = point.problem();
        let (formulation, context) = (self.formulation(problem), Context::new(&self.shared, problem));
        let at = formulation.position(point.slots());
        if let Some(slot) = at.slots().iter().position(|value| !value.is_finite()) {
            let culprit = problem.compiled().label(slot);
            return Err(Error::unsupported(format!(
                "`{culprit}` has no value at this point, and so no tangent"
            )));
        }
        let setup = Setup::new(self, &context)?;
        Driver::new(0, &setup, &formulation, point.slots(), &mut context.random(0)).first_subproblem()
    }
}

impl Steps {
    /// Makes the iterations that are left, and gives what `solve_with` would for this run.
    ///
    /// # Errors
    /// As `solve_with`.
    pub fn finish(mut self) -> Result<Solution, Error> {
        self.by_ref().for_each(drop);
        self.outcome.unwrap_or_else(|| Err(Error::unsupported("a callback of this run has panicked")))
    }
}

impl Iterator for Steps {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        match self.requests.send(()).ok().and_then(|()| self.events.recv().ok()) {
            Some(Event::Step(step)) => return Some(step),
            Some(Event::End(outcome)) => self.outcome = Some(outcome),
            // The thread has ended. If a callback panicked there, the panic is the caller's.
            None => self.thread.take()?.join().unwrap_or_else(|payload| std::panic::resume_unwind(payload)),
        }
        None
    }
}
