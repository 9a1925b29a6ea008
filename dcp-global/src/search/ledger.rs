//! The best point and the bound of a search. Values are those of a minimisation.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dcp_ccp::Ccp;
use dcp_core::interface::primitives::JUMP_TOLERANCE;
use dcp_core::interface::{Gap, Judge, Proposal};
use dcp_core::presentation::Rounded;
use dcp_core::{Bracket, Error, Method, Point, Problem, Search, Solution, Status};
use dcp_solver::{Deadline, SolverSettings};

use super::Limits;
use crate::lifted::Lattice;

/// A descent that needs more would hold up the search.
const DESCENT_ITERATIONS: usize = 60;

/// A point that is offered must hold to this share of the tolerance, or the search would live off the rest.
const OFFER_SHARE: f64 = 0.1;

/// The share of a step by which an objective may miss its lattice.
const OFF_THE_LATTICE: f64 = 1e-3;
/// The same for the threshold, which no solver's error has touched.
const LATTICE_ROUNDING: f64 = 1e-6;

/// Why a search ended.
pub enum Ending {
    /// Every node was pruned.
    Exhausted,
    Limit(Status),
    /// Some node could be neither pruned nor split.
    Stuck,
    /// The budget of `solve()` is used up.
    Spent,
}

#[derive(Clone)]
pub struct Ledger<'a> {
    pub problem: &'a Problem,
    pub limits: &'a Limits,
    pub deadline: Deadline,
    pub judge: Arc<Judge<'a>>,
    best: Option<Solution>,
    /// While there is no feasible point: the least violation, and where.
    nearest: (f64, Vec<f64>),
    /// Only a point below this is worth finding.
    pub threshold: f64,
    /// The gap that the judge allowed the point which set the threshold. A better one keeps it.
    granted: f64,
    bound: f64,
    pub nodes: usize,
    /// The operations so far, and the most that there may be: once there is a point, and until then.
    pub work: f64,
    pub budget: (f64, f64),
    /// The operations when the best point was found.
    pub found_at: f64,
    /// The only values that the objective can take at an optimum, if it has such.
    pub lattice: Option<Lattice>,
    /// False while it serves only a part of the search, whose bound says nothing of the whole.
    pub records_bounds: bool,
    history: Vec<Bracket>,
    reported: Instant,
}

impl<'a> Ledger<'a> {
    pub fn new(problem: &'a Problem, limits: &'a Limits) -> Result<Self, Error> {
        limits.check()?;
        let mut origin = vec![0.0; problem.compiled().model.bounds().len()];
        problem.compiled().model.clamp_to_bounds(&mut origin);
        Ok(Self {
            problem,
            limits,
            deadline: limits.shared.stopping.start(),
            judge: Arc::new(Judge::new(problem, limits.shared.feasibility_tolerance)),
            best: None,
            nearest: (f64::INFINITY, origin),
            threshold: f64::INFINITY,
            granted: 0.0,
            bound: f64::NEG_INFINITY,
            nodes: 0,
            work: 0.0,
            budget: (f64::INFINITY, f64::INFINITY),
            found_at: 0.0,
            lattice: None,
            records_bounds: true,
            history: Vec::new(),
            reported: Instant::now(),
        })
    }

    /// The objective of the best point; infinite without one.
    pub fn objective(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| self.problem.sense() * best.objective())
    }

    pub fn best(&self) -> Option<&Solution> {
        self.best.as_ref()
    }

    /// A node whose bound reaches this holds no point that is worth finding.
    pub fn cutoff(&self) -> f64 {
        let last_step = |lattice: Lattice| {
            Some(
                lattice.offset
                    + lattice.step
                        * ((lattice.steps_to(self.threshold)? + LATTICE_ROUNDING).floor() + OFF_THE_LATTICE),
            )
        };
        self.lattice.and_then(last_step).unwrap_or(f64::INFINITY).min(self.threshold)
    }

    /// A copy for one of several workers, which counts its own nodes and work from here.
    pub fn fork(&self) -> Self {
        Self { records_bounds: false, ..self.clone() }
    }

    /// Takes in what forks of the present state have found and spent.
    pub fn join(&mut self, forks: [Self; 2]) {
        let (nodes, work) = (self.nodes, self.work);
        for fork in forks {
            (self.nodes, self.work) = (self.nodes + fork.nodes - nodes, self.work + fork.work - work);
            if fork.threshold < self.threshold {
                (self.threshold, self.granted) = (fork.threshold, fork.granted);
            }
            if fork.objective() < self.objective() {
                (self.best, self.found_at) = (fork.best, fork.found_at);
            }
            if fork.nearest.0 < self.nearest.0 {
                self.nearest = fork.nearest;
            }
        }
    }

    pub fn work_left(&self) -> f64 {
        (if self.best.is_some() { self.budget.0 } else { self.budget.1 }) - self.work
    }

    pub fn is_spent(&self) -> bool {
        self.work_left() <= 0.0
    }

    pub fn settings(&self) -> SolverSettings {
        SolverSettings::until(&self.deadline)
    }

    pub fn is_late(&self) -> bool {
        self.is_spent() || self.deadline.is_due()
    }

    /// The limit that has been reached, with so many bytes in use.
    pub fn limit(&self, bytes: usize) -> Option<Status> {
        let limits = [
            (self.nodes >= self.limits.nodes, Status::NodeLimit),
            (bytes > self.limits.bytes, Status::MemoryLimit),
        ];
        Status::at(&self.deadline)
            .or(limits.into_iter().find_map(|(is_reached, status)| is_reached.then_some(status)))
    }

    /// Keeps the point if it is feasible and better, and says whether it did.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        let model = &self.problem.compiled().model;
        let mut point = point[..model.bounds().len()].to_vec();
        self.judge.snap(&mut point);
        self.work += 30.0 * model.tape().slots() as f64;
        if !model.objective().value(&model.tape().values(&point)).lt(&self.worthwhile()) {
            return false;
        }
        self.work += 20.0 * model.nonzeros() as f64 + 200.0 * model.rows().len() as f64;
        let violation = self.judge.glance(&point).violation;
        if violation > OFFER_SHARE * self.judge.tolerance() {
            if violation < self.nearest.0 {
                self.nearest = (violation, point);
            }
            return false;
        }
        let worthwhile = self.worthwhile();
        let solution = self.judged(point, Status::Inaccurate).ok();
        solution.is_some_and(|solution| {
            self.problem.sense() * solution.objective() < worthwhile && self.keep(solution)
        })
    }

    /// Whether the argument of some term that jumps is past the jump, and within the tolerance of it.
    pub fn is_in_sliver(&self, point: &[f64]) -> bool {
        let compiled = self.problem.compiled();
        let mut jumps = compiled
            .jumps()
            .filter_map(|(slot, jump)| Some((compiled.model.tape().term(slot)?, jump)))
            .peekable();
        let slots = jumps.peek().map(|_| compiled.model.tape().values(point)).unwrap_or_default();
        jumps.any(|(term, jump)| {
            let arg = term.args[0].value(&slots);
            let past = (jump.arguments(slots[term.slot], 0.0).nearest(arg) - arg).abs();
            past > 0.1 * JUMP_TOLERANCE
        })
    }

    /// The solution at a point that no local method vouches for.
    pub fn judged(&self, point: Vec<f64>, ending: Status) -> Result<Solution, Error> {
        let proposal = Proposal { point, multipliers: None, ending, tolerance: 0.0 };
        self.judge.solution(self.problem, self.judge.examine(proposal, &self.deadline))
    }

    /// The error for a search that has ruled out every point, by these rows.
    pub fn infeasible(&self, rows: impl IntoIterator<Item = usize>) -> Error {
        self.judge.exhausted(rows).into_error(self.problem)
    }

    /// Lets a local method look for a better point.
    pub fn run_locally(&mut self, method: impl Method) -> Result<(), Error> {
        self.take_in(self.problem.solve_with(method))
    }

    /// Keeps what a local method has found.
    pub fn take_in(&mut self, found: Result<Solution, Error>) -> Result<(), Error> {
        match found {
            Ok(found) => {
                // A point that has converged is worth as much as one that only exploits the tolerance.
                let is_raw = self.best.as_ref().is_some_and(|best| best.status() == Status::Inaccurate);
                let allowance = if is_raw && found.status() == Status::LocallySolved {
                    self.objective() - self.worthwhile()
                } else {
                    0.0
                };
                if self.problem.sense() * found.objective() < self.objective() + allowance {
                    self.keep(found);
                }
            }
            Err(Error::NoFeasiblePoint { point, .. }) => drop(self.offer(point.slots())),
            Err(Error::NumericalFailure { .. }) => {}
            Err(proved_or_refused) => return Err(proved_or_refused),
        }
        Ok(())
    }

    /// One run of the local method from `point`.
    pub fn descend_from(&mut self, point: &[f64]) -> Result<(), Error> {
        let start = Point::from_slots(self.problem, point[..self.nearest.1.len()].to_vec());
        let method =
            Ccp::new().runs(1).max_iterations(DESCENT_ITERATIONS).starts(move |_, _| Ok(start.clone()));
        match self.run_locally(method.feasibility_tolerance(self.judge.tolerance()).within(&self.deadline)) {
            Err(Error::Unsupported { .. } | Error::InvalidData { .. }) => Ok(()),
            other => other,
        }
    }

    /// Gives a point that no local method has seen its last digits, and its multipliers.
    pub fn polish(&mut self) -> Result<(), Error> {
        match self.best.clone().filter(|best| best.status() != Status::LocallySolved && !self.is_late()) {
            Some(best) => self.descend_from(best.point().slots()),
            None => Ok(()),
        }
    }

    /// Notes that no point that is still worth finding lies below `bound`.
    pub fn record(&mut self, bound: f64) {
        if !self.records_bounds {
            return;
        }
        self.raise_bound(bound);
        let bracket = self.bracket();
        let is_due = |last: &Bracket| {
            last.objective != bracket.objective || bracket.nodes > last.nodes + last.nodes / 50
        };
        if self.history.last().is_none_or(is_due) {
            self.tabulate(bracket);
            self.history.push(bracket);
        }
        if self.limits.shared.progress && self.reported.elapsed() >= Duration::from_secs(1) {
            self.reported = Instant::now();
            let best = bracket.objective.map_or("no feasible point yet".into(), |objective| {
                format!("best objective {}", Rounded(objective))
            });
            // A closed pipe is no reason to lose the solve.
            let _ =
                writeln!(std::io::stderr(), "{} nodes, {best}, bound {}", self.nodes, Rounded(bracket.bound));
        }
    }

    /// `proof` gives the rows that show the problem infeasible, if it comes to that. `free` are the
    /// slots whose lack of bounds may have kept the search from a proof.
    pub fn conclude(
        mut self,
        ending: Ending,
        proof: impl IntoIterator<Item = usize>,
        free: &[usize],
    ) -> Result<Solution, Error> {
        self.raise_bound(if matches!(ending, Ending::Exhausted) { f64::INFINITY } else { self.bound });
        let (compiled, last) = (self.problem.compiled(), self.bracket());
        self.tabulate(last);
        let is_closed = self.bound >= self.threshold;
        let limit = if let Ending::Limit(status) = ending { Some(status) } else { None };
        let best = match self.best.take() {
            Some(best) => best,
            // A point that holds only with the leeway of its large rows is still a point.
            None => match self.judged(self.nearest.1.clone(), limit.unwrap_or(Status::Inaccurate)) {
                Err(_) if is_closed => return Err(self.infeasible(proof)),
                Ok(found) if is_closed => return Ok(found),
                found => found?,
            },
        };
        let missing = free.iter().filter(|_| !is_closed).map(|&slot| compiled.label(slot)).collect();
        let gap = if is_closed { Gap { absolute: Some(self.granted), ..self.gap() } } else { self.gap() };
        let search = Search::new(self.history, last, missing)
            .out_of_budget(!is_closed && matches!(ending, Ending::Spent));
        Ok(self.judge.with_bound(best, search, gap, limit))
    }

    /// A row of the table that `verbose` asks for.
    fn tabulate(&self, Bracket { nodes, objective, bound, .. }: Bracket) {
        if self.limits.shared.verbose {
            let heading =
                if self.history.is_empty() { "    nodes        objective            bound\n" } else { "" };
            let objective = objective.map_or("none".into(), |objective| format!("{objective:.8e}"));
            let _ = writeln!(std::io::stdout(), "{heading}{nodes:9}  {objective:>15}  {bound:15.8e}");
        }
    }

    fn gap(&self) -> Gap {
        Gap { relative: self.limits.gap, absolute: self.limits.absolute_gap }
    }

    /// What lies above the threshold was not searched. The best point may be ahead by its tolerance.
    fn raise_bound(&mut self, bound: f64) {
        let bound = if bound >= self.cutoff() { self.threshold } else { bound };
        let is_level = self.problem.compiled().model.objective().is_constant() && self.best.is_some();
        let bound = if is_level { self.objective() } else { bound };
        let next_step = |lattice: Lattice| {
            let steps = lattice.steps_to(bound)?;
            let allowance = if bound == self.threshold { LATTICE_ROUNDING } else { OFF_THE_LATTICE };
            Some(lattice.offset + lattice.step * (steps - allowance).ceil())
        };
        self.bound = self
            .bound
            .max(bound)
            .max(self.lattice.and_then(next_step).unwrap_or(bound))
            .min(self.objective());
    }

    fn bracket(&self) -> Bracket {
        Bracket::new(
            self.nodes,
            self.best.as_ref().map(Solution::objective),
            self.problem.sense() * self.bound,
        )
    }

    /// A gain that is far within the gap is not worth a change of point.
    fn worthwhile(&self) -> f64 {
        if self.best.is_some() {
            self.objective() - 0.01 * (self.objective() - self.threshold)
        } else {
            f64::INFINITY
        }
    }

    /// Makes this the best point, if it holds well enough to prune by, and says whether it does.
    pub fn keep(&mut self, solution: Solution) -> bool {
        let reading = self.judge.read(solution.point().slots());
        if !self.judge.is_sharp(&reading) {
            self.nearest = (reading.lenient_violation, reading.point().to_vec());
            return false;
        }
        let threshold = self.judge.threshold(&reading, self.gap());
        if threshold < self.threshold {
            (self.threshold, self.granted) = (threshold, self.judge.widest_gap(&reading, self.gap()));
        }
        (self.best, self.found_at) = (Some(solution), self.work);
        true
    }

    /// Whether the solution is behind the best by no more than a small part of the gap.
    pub fn is_as_good(&self, solution: &Solution) -> bool {
        self.problem.sense() * solution.objective() <= 2.0 * self.objective() - self.worthwhile()
    }

    /// The error for a limit that came before any feasible point.
    pub fn without_point(&self, limit: Status) -> Error {
        Point::from_slots(self.problem, self.nearest.1.clone())
            .not_feasible(self.limits.shared.feasibility_tolerance, limit)
    }

    /// A bound that would prove this solution optimal.
    pub fn threshold_of(&self, solution: &Solution) -> f64 {
        self.judge.threshold(&self.judge.read(solution.point().slots()), self.gap())
    }
}
