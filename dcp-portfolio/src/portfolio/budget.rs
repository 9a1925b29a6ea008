//! When more runs are no longer worth their cost. Work is in operations, of which a core does about 1e9 a second.

use dcp_core::Algorithm;

use dcp_local::Context;
use dcp_local::runs::{self, Outcome};

/// Below this, runs are too cheap to be worth a thought: they go on until they agree beyond reasonable doubt.
const CHEAP: f64 = 1e7;
/// Past each of these, so many runs that agree are enough.
const NOTICEABLE: (f64, usize) = (6e7, 5);
const DEAR: (f64, usize) = (4e8, 3);
/// The budget of a search that has a local optimum, and of one that has none.
const USUAL: f64 = 8e8;
const DESPERATE: f64 = 4e9;
const MOST_RUNS: usize = 400;
/// The search ends after so many runs that gain nothing, or twice as many as it took to find the best.
const IDLE_RUNS: usize = 32;
/// Objectives within this share of their variation are those of one optimum.
const SAME: f64 = 1e-5;
/// An objective within this part of `SAME` from the end of its range cannot be beaten.
const AT_THE_FLOOR: f64 = 1e-2;

/// What the runs so far have cost and found.
pub struct Summary {
    pub runs: usize,
    /// All of it, and that of the procedure.
    pub work: f64,
    pub procedure_work: f64,
    /// The position of the best run, if it is feasible.
    pub best: Option<usize>,
    /// Whether that is a local optimum.
    pub is_solved: bool,
    /// The position of the first run that was as good, and the number of those.
    found_at: usize,
    agreeing: usize,
    /// Whether only the procedure has reached it.
    pub is_procedure_ahead: bool,
    /// The runs that ended at a local optimum, and the distinct objectives among them.
    solved: usize,
    optima: usize,
    /// Whether no point can be better.
    is_unbeatable: bool,
}

impl Summary {
    pub fn of(context: &Context, outcomes: &[Outcome], other_work: f64) -> Self {
        let (compiled, judge) = (context.problem.compiled(), &context.judge);
        let best = runs::best(context, outcomes).filter(|best| best.objective().is_some());
        let margin = |run: &Outcome| judge.negligible(run.verdict.reading(), SAME);
        let (level, width) =
            best.map_or((f64::NAN, 0.0), |best| (best.verdict.reading().objective, margin(best)));
        let is_as_good = |run: &&Outcome| run.objective().is_some_and(|own| own <= level + width);
        // A run that has not moved began on a plateau, and is no evidence.
        let has_moved = |run: &&Outcome| !run.history.is_empty();
        let mut solved: Vec<_> = outcomes
            .iter()
            .filter(has_moved)
            .filter(|run| run.verdict.is_solved())
            .filter_map(Outcome::objective)
            .collect();
        solved.sort_by(f64::total_cmp);
        let work_of = |is_counted: fn(&Outcome) -> bool| {
            outcomes.iter().filter(|run| is_counted(run)).map(|run| run.work).sum::<f64>()
        };
        let is_solved = best.is_some_and(|best| best.verdict.is_solved());
        Self {
            runs: outcomes.len(),
            work: other_work + work_of(|_| true),
            procedure_work: work_of(|run| run.algorithm == Algorithm::Ccp),
            best: best.and_then(|best| outcomes.iter().position(|run| run.index == best.index)),
            is_solved,
            found_at: outcomes.iter().position(|run| is_as_good(&run)).unwrap_or(0),
            agreeing: outcomes.iter().filter(has_moved).filter(is_as_good).count(),
            is_procedure_ahead: best.is_some()
                && outcomes.iter().filter(is_as_good).all(|run| run.algorithm == Algorithm::Ccp),
            solved: solved.len(),
            optima: solved.chunk_by(|a, b| b - a <= width.max(SAME * (a - level))).count(),
            is_unbeatable: is_solved
                && level
                    <= compiled.model.objective().range(&compiled.analysis.ranges).lo()
                        + AT_THE_FLOOR * width,
        }
    }

    /// The work that is left.
    pub fn left(&self) -> f64 {
        (if self.is_solved { USUAL } else { DESPERATE }) - self.work
    }

    /// Why nothing more need be tried.
    pub fn reason_to_stop(&self) -> Option<&'static str> {
        let (runs, optima) = (self.solved as f64, self.optima as f64);
        // The expected number of optima that no run has found (Boender and Rinnooy Kan, 1987).
        let unseen =
            if runs > optima + 2.0 { optima * (optima + 1.0) / (runs - optima - 2.0) } else { f64::INFINITY };
        let is_enough = |(work, runs): (f64, usize)| {
            self.work >= work && self.agreeing >= runs && 2 * self.agreeing > self.solved
        };
        let agree =
            unseen < if self.work < CHEAP { 0.15 } else { 0.5 } || is_enough(NOTICEABLE) || is_enough(DEAR);
        let idle = self.runs - self.found_at;
        match () {
            _ if self.is_unbeatable => Some("no point can be better"),
            _ if self.is_solved && agree => Some("the runs agree"),
            _ if self.work > CHEAP && idle >= IDLE_RUNS.max(2 * self.found_at) => {
                Some("the last runs have gained nothing")
            }
            _ if self.left() <= 0.0 || self.runs >= MOST_RUNS => Some("the budget is spent"),
            _ => None,
        }
    }

    /// Whether the runs have ended at different optima, or some at none.
    pub fn is_divided(&self) -> bool {
        self.runs >= 3 && self.agreeing < self.runs
    }

    pub fn is_unbeatable(&self) -> bool {
        self.is_unbeatable
    }
}
