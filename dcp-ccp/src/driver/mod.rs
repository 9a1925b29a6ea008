//! One run of the procedure: its state here, and what it does next in `stages`.

mod finish;
mod iteration;
mod penalties;
mod screening;
mod stages;
mod step;

use std::sync::Arc;

use dcp_core::interface::{Multipliers, Proposal, Verdict};
use dcp_core::{Algorithm, Error, Iteration, Status};
use dcp_solver::WarmStart;
pub use finish::Finisher;
use finish::{Finishing, Schedule};
use iteration::Unrecorded;
pub use iteration::subproblem_work;
use penalties::Penalties;
use screening::Screen;
use stages::Retries;
pub use step::jitter;

use crate::setup::Setup;
use dcp_local::runs::Outcome;
use dcp_local::{Context, Formulation, Position, Random};

/// By run. Cheap slacks let a run cross constraints early, and dear ones keep it near its start.
/// The first goes by how far off its start is.
const LENIENCIES: [Option<f64>; 4] = [None, Some(1.0), Some(1.0), Some(1e3)];
/// Near an optimum of 0, the objective's size counts as this share of its slope.
const LEAST_SIZE: f64 = 1e-2;

/// Where a driver ended.
pub struct Descent {
    pub index: usize,
    pub point: Vec<f64>,
    pub ending: Status,
    /// By the judge if there is a verdict, and otherwise by the driver's own measure.
    pub is_feasible: bool,
    pub verdict: Option<Verdict>,
    pub history: Vec<Iteration>,
    pub work: f64,
}

impl Descent {
    pub fn into_outcome(self, Setup { options, context, .. }: &Setup) -> Outcome {
        let Self { index, point, ending, verdict, history, work, .. } = self;
        let proposal = || Proposal { point, multipliers: None, ending, tolerance: options.tolerance };
        let verdict = verdict.unwrap_or_else(|| context.judge.examine(proposal(), &context.deadline));
        Outcome { index, algorithm: Algorithm::Ccp, verdict, history, work, has_diverged: false }
    }
}

/// An iterate, with the multipliers of the formulation's rows there.
#[derive(Clone)]
struct Candidate {
    at: Position,
    multipliers: Option<Multipliers>,
}

/// What a run has to show.
struct Record {
    /// The best iterate that is feasible by the driver's measure, or else the least infeasible.
    best: Candidate,
    /// The objective and the point of the best iterate that the judge accepts as it is.
    surest: Option<(f64, Vec<f64>)>,
    history: Vec<Iteration>,
    /// The last iteration, while the finish may still move its end.
    unrecorded: Option<Unrecorded>,
    work: f64,
}

pub struct Driver<'a> {
    index: usize,
    setup: &'a Setup<'a>,
    context: &'a Context<'a>,
    formulation: &'a Formulation<'a>,
    random: &'a mut Random,
    /// Whether the formulation is the problem itself, so that the judge has a say in when the run ends.
    is_answering: bool,
    most_work: f64,

    at: Position,
    /// The iterate before this one.
    earlier: Option<Vec<f64>>,
    multipliers: Option<Multipliers>,
    penalties: Penalties,
    screen: Screen,
    radius: Option<f64>,
    /// The largest slope that the objective has had.
    steepest: f64,
    /// The solution of the last subproblem, if it is to start the next.
    last_solve: Option<Arc<WarmStart>>,

    finish: Option<Schedule<'a>>,
    retries: Retries,
    record: Record,
}

impl<'a> Driver<'a> {
    pub fn new(
        index: usize,
        setup: &'a Setup,
        formulation: &'a Formulation,
        start: &[f64],
        random: &'a mut Random,
    ) -> Self {
        let at = formulation.position(start);
        let leniency = LENIENCIES[index % LENIENCIES.len()]
            .unwrap_or_else(|| Penalties::far_off(formulation, &at).max(1.0));
        let best = Candidate { at: at.clone(), multipliers: None };
        Self {
            index,
            setup,
            context: setup.context,
            formulation,
            random,
            is_answering: false,
            most_work: f64::INFINITY,
            earlier: None,
            multipliers: None,
            penalties: Penalties::new(setup.options, &setup.weights, formulation, &at, leniency),
            screen: Screen::new(setup.options, formulation),
            radius: None,
            steepest: at.slope(formulation.model.objective()),
            last_solve: None,
            finish: None,
            retries: Retries::default(),
            record: Record { best, surest: None, history: Vec::new(), unrecorded: None, work: 0.0 },
            at,
        }
    }

    /// Stops after about so many operations.
    pub fn within(self, most_work: f64) -> Self {
        Self { most_work, ..self }
    }

    /// Starts with prices that hold a point with these multipliers.
    pub fn warm(mut self, multipliers: Option<Multipliers>) -> Self {
        multipliers.iter().for_each(|known| self.penalties.cover(&known.of_rows));
        Self { multipliers, ..self }
    }

    /// Goes on from earlier iterations, which count against the limits.
    pub fn after(mut self, earlier: &Descent) -> Self {
        (self.record.history, self.record.work) = (earlier.history.clone(), earlier.work);
        self
    }

    /// May end with Newton steps, if the options allow them.
    pub fn finishing(self, finisher: &'a dyn Finishing) -> Self {
        let schedule = || {
            Schedule::new(finisher, self.formulation, self.record.history.len(), self.multipliers.is_some())
        };
        Self { finish: self.setup.options.extras.finish.then(schedule), ..self }
    }

    /// The same for a formulation that is the problem itself.
    pub fn answering(self, finisher: &'a dyn Finishing) -> Self {
        Self { is_answering: true, ..self.finishing(finisher) }
    }

    pub fn run(mut self) -> Result<Descent, Error> {
        self.remember();
        let (ending, mut verdict) = self.through_stages()?;
        if self.is_answering && verdict.is_none() {
            let own = self.examined(&self.record.best.clone(), ending);
            let is_enough = |objective: f64| own.is_feasible() && own.reading().objective <= objective;
            verdict = Some(match self.record.surest.take().filter(|surest| !is_enough(surest.0)) {
                Some((_, point)) => self.examined(
                    &Candidate { at: self.formulation.position(&point), multipliers: None },
                    ending,
                ),
                None => own,
            });
        }
        let is_feasible =
            verdict.as_ref().map_or(self.is_feasible(&self.record.best.at), Verdict::is_feasible);
        let Record { best, history, work, .. } = self.record;
        Ok(Descent {
            index: self.index,
            point: best.at.point().to_vec(),
            ending,
            is_feasible,
            verdict,
            history,
            work,
        })
    }

    fn examined(&mut self, candidate: &Candidate, ending: Status) -> Verdict {
        let proposal = Proposal {
            point: candidate.at.point().to_vec(),
            multipliers: candidate.multipliers.clone().map(|own| self.formulation.original_multipliers(own)),
            ending,
            tolerance: self.setup.options.tolerance,
        };
        let verdict = self.context.judge.examine(proposal, &self.context.deadline);
        self.record.work += verdict.work();
        verdict
    }

    fn here(&self) -> Candidate {
        Candidate { at: self.at.clone(), multipliers: self.multipliers.clone() }
    }

    /// Moves to a point that does not lie along the last steps.
    fn jump(&mut self, to: Position) {
        (self.at, self.earlier) = (to, None);
    }

    /// Keeps the iterate if it is the best so far.
    fn remember(&mut self) {
        self.steepest = self.steepest.max(self.at.slope(self.formulation.model.objective()));
        let rank = |at: &Position| {
            if self.is_feasible(at) { (0.0, at.objective) } else { (at.violation, at.objective) }
        };
        if rank(&self.at) <= rank(&self.record.best.at) || self.record.best.at.objective.is_nan() {
            self.record.best = self.here();
        }
        let is_news = self.record.surest.as_ref().is_none_or(|surest| self.at.objective < surest.0);
        let judge = &self.context.judge;
        if self.is_answering
            && is_news
            && self.is_feasible(&self.at)
            && judge.is_feasible(&judge.glance(self.at.point()))
        {
            self.record.surest = Some((self.at.objective, self.at.point().to_vec()));
        }
    }

    fn limit(&self) -> Option<Status> {
        let is_spent = self.record.history.len() >= self.setup.options.max_iterations
            || self.record.work >= self.most_work;
        self.context.interruption().or(is_spent.then_some(Status::IterationLimit))
    }

    /// By the measure that steers the run, which is relative to the size of each row at the point.
    fn is_feasible(&self, at: &Position) -> bool {
        at.violation <= self.context.judge.tolerance()
    }

    /// The violation that a run works toward: well within what is allowed.
    fn aim(&self) -> f64 {
        0.1 * self.context.judge.tolerance()
    }

    /// What gains are measured against: the objective's largest summand, with a floor for an
    /// optimum of 0. It scales with the objective, and ignores its constant and the place of the origin.
    fn objective_size(&self) -> f64 {
        let (objective, steps) = (self.formulation.model.objective(), self.at.step_lengths());
        let size = |slot: usize| {
            self.at.slots()[slot].abs().min(steps.get(slot).map_or(f64::MAX, |step| 1e2 * step))
        };
        let largest =
            objective.terms().iter().map(|&(slot, weight)| weight.abs() * size(slot)).fold(0.0, f64::max);
        let floor = LEAST_SIZE
            * objective.largest_weight().min(self.steepest).min(1e3 * self.context.judge.least_variation());
        Some(largest.max(floor)).filter(|size| size.is_normal()).unwrap_or(1.0)
    }

    fn name(&self) -> (usize, Algorithm) {
        (self.index, Algorithm::Ccp)
    }
}
