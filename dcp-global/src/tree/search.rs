//! One search from start to end: presolve, first points, the tree on two workers, and the verdict.

use dcp_ccp::Ccp;
use dcp_core::interface::Propagator;
use dcp_core::interface::{ConvexOutcome, Options, Origin, Unboundedness};
use dcp_core::{Error, Interval, Solution};
use dcp_portfolio::local_runs;

use super::node::Node;
use super::pace::Pace;
use super::worker::Worker;
use crate::cuts::Triangles;
use crate::heuristics::{Heuristics, polish_whole};
use crate::lifted::Lifted;
use crate::search::{Ending, Frontier, Ledger, polished};

/// The share of the time that the first local search may take.
const LOCAL_SHARE: f64 = 0.3;
/// A second worker joins after so many operations, once there are so many open nodes.
const SECOND_WORKER: (f64, usize) = (2e8, 2);
/// The operations of each worker between two meetings.
const ROUND: f64 = 4e7;

pub struct BranchAndCut<'a> {
    pub ledger: Ledger<'a>,
    pub options: &'a Options,
    /// The local search that the user has asked for.
    pub local: Option<&'a Ccp>,
}

/// How a tree ended, the rows of the problem that its prunings rest on, and the variables that lack bounds.
struct Outcome {
    ending: Ending,
    proof: Vec<usize>,
    free: Vec<usize>,
}

impl BranchAndCut<'_> {
    pub fn run(mut self) -> Result<Solution, Error> {
        let problem = self.ledger.problem;
        let has_jumps = problem.compiled().jumps().next().is_some();
        self.run_locally()?;
        let outcome = self.grow(true)?;
        if matches!(outcome.ending, Ending::Spent) && self.ledger.best().is_none() && !has_jumps {
            let options = Options { runs: None, verbose: false, ..self.options.clone() };
            self.ledger.take_in(local_runs(problem, &options, f64::INFINITY).0)?;
        }
        let ending = if problem.compiled().is_mixed_integer() {
            polish_whole(&mut self.ledger)?;
            outcome.ending
        } else {
            polished(outcome.ending, &mut self.ledger)?
        };
        let compiled = problem.compiled();
        let is_lost =
            matches!(ending, Ending::Stuck) && compiled.integers().any(|slot| outcome.free.contains(&slot));
        match self.ledger.conclude(ending, outcome.proof, &outcome.free) {
            Err(Error::NoFeasiblePoint { .. }) if is_lost => Err(compiled.missing_bounds(
                "the search found neither a point nor a proof that there is none",
                outcome.free,
            )),
            answer => answer,
        }
    }

    fn run_locally(&mut self) -> Result<(), Error> {
        let (end, ledger) = (self.ledger.deadline.shortened(LOCAL_SHARE), &mut self.ledger);
        let options = Options { progress: false, verbose: false, ..self.options.within(&end) };
        match self.local.cloned() {
            Some(method) => {
                ledger.run_locally(method.feasibility_tolerance(options.feasibility_tolerance).within(&end))
            }
            None if ledger.problem.compiled().is_mixed_integer() => Ok(()),
            None => ledger.take_in(local_runs(ledger.problem, &options, f64::INFINITY).0),
        }
    }

    /// Without `has_objective`, it ends at the first feasible point.
    fn grow(&mut self, has_objective: bool) -> Result<Outcome, Error> {
        let compiled = self.ledger.problem.compiled();
        let (mut lifted, mut is_in_proof) = (Lifted::for_search(compiled, has_objective), Vec::new());
        let presolved = compiled
            .is_mixed_integer()
            .then(|| lifted.presolve(&self.ledger.deadline, &mut is_in_proof, &mut self.ledger.work));
        if presolved.is_some_and(|presolved| presolved.is_err()) {
            return Ok(Outcome {
                ending: Ending::Exhausted,
                proof: proof(&lifted, &is_in_proof, &self.ledger),
                free: Vec::new(),
            });
        }
        self.ledger.lattice = lifted.lattice(&lifted.objective);
        let triangles = Triangles::new(&lifted);
        let mut worker = Worker::new(&lifted, &triangles, Heuristics::new(self.options), &self.ledger);
        if worker.is_mixed() {
            worker.seek_first(self.options.given(self.ledger.problem)?, &mut self.ledger)?;
        }
        let mut frontier = Frontier::new([Node::default()]);
        let nodes = self.ledger.nodes;
        frontier.explore(&mut worker, &mut self.ledger, |ledger, _| ledger.nodes > nodes)?;
        if has_objective
            && frontier.bound() == f64::NEG_INFINITY
            && let Some(ray) = self.ray()?
        {
            return self.follow(&ray);
        }
        let ending = self.explore(&mut worker, frontier)?;
        is_in_proof.resize(lifted.rows.len(), false);
        is_in_proof.iter_mut().zip(&worker.domain.is_in_proof).for_each(|(own, other)| *own |= other);
        let is_free = |&slot: &usize| worker.spatial.root[slot].width().is_infinite();
        let whole = compiled.integers().filter(|_| matches!(ending, Ending::Stuck));
        let mut free: Vec<_> =
            lifted.nonconvex_variables.iter().copied().chain(whole).filter(is_free).collect();
        free.sort_unstable();
        free.dedup();
        Ok(Outcome { ending, proof: proof(&lifted, &is_in_proof, &self.ledger), free })
    }

    /// Two workers take turns with a fixed amount of work, so that the search repeats on any number of threads.
    fn explore(&mut self, worker: &mut Worker, mut frontier: Frontier<Node>) -> Result<Ending, Error> {
        let (ledger, mut pace) = (&mut self.ledger, Pace::default());
        let is_large =
            |ledger: &Ledger, open: usize| ledger.work > SECOND_WORKER.0 && open >= SECOND_WORKER.1;
        frontier.explore(worker, ledger, |ledger, open| is_large(ledger, open))?;
        let (mut other, mut others) = (None, Frontier::new([]));
        let ending = loop {
            let bound = frontier.bound().min(others.bound());
            ledger.record(bound);
            if let Some(ending) = Frontier::ending_of(&[&frontier, &others], ledger)
                .or(pace.is_hopeless(bound, ledger).then_some(Ending::Spent))
            {
                break ending;
            }
            frontier.share_with(&mut others);
            let other = other.get_or_insert_with(|| worker.colleague());
            let (nodes, left, until) =
                (ledger.nodes, ledger.limits.nodes - ledger.nodes, ledger.work + ROUND);
            let turn = |frontier: &mut Frontier<Node>, worker: &mut Worker, most: usize| {
                let mut fork = ledger.fork();
                frontier
                    .explore(worker, &mut fork, |own, _| own.work > until || own.nodes - nodes >= most)
                    .map(|()| fork)
            };
            let is_first_idle = frontier.bound() >= ledger.cutoff() || frontier.len() == 0;
            let first_nodes = if is_first_idle { 0 } else { left - left / 2 };
            let (first, second) = rayon::join(
                || turn(&mut frontier, worker, first_nodes),
                || turn(&mut others, other, left - first_nodes),
            );
            ledger.join([first?, second?]);
        };
        let marks = other.iter().flat_map(|other| other.domain.is_in_proof.iter().enumerate());
        marks.for_each(|(row, is_in_proof)| worker.domain.is_in_proof[row] |= is_in_proof);
        Ok(ending)
    }

    /// A proof that the convex relaxation of a model with whole variables is unbounded.
    fn ray(&self) -> Result<Option<Unboundedness>, Error> {
        let compiled = self.ledger.problem.compiled();
        let Some(model) = compiled.is_mixed_integer().then(|| compiled.convex_relaxation()).flatten() else {
            return Ok(None);
        };
        let outcome = model.solve_convex(self.ledger.judge.tolerance(), &self.ledger.settings())?;
        Ok(if let ConvexOutcome::Unbounded(ray) = outcome { Some(ray) } else { None })
    }

    /// With a ray, all that is left to ask is whether there is any point.
    fn follow(&mut self, ray: &Unboundedness) -> Result<Outcome, Error> {
        let (problem, tolerance) = (self.ledger.problem, self.ledger.judge.tolerance());
        self.ledger.records_bounds = false;
        if self.ledger.best().is_none() {
            self.ledger.budget.0 = 0.0;
            let outcome = self.grow(false)?;
            if self.ledger.best().is_none() {
                return Ok(outcome);
            }
        }
        let (compiled, point) = (problem.compiled(), self.ledger.best().map(|best| best.point().slots()));
        let proof = compiled
            .convex_relaxation()
            .zip(point)
            .and_then(|(model, point)| ray.among_integers(problem, &model, point));
        let free = (0..compiled.model.bounds().len())
            .filter(|&slot| compiled.model.bounds()[slot].width().is_infinite());
        let unproved = Outcome { ending: Ending::Stuck, proof: Vec::new(), free: free.collect() };
        proof.and_then(|proof| proof.into_error(problem, tolerance)).map_or(Ok(unproved), Err)
    }
}

/// The rows of the problem behind a proof of infeasibility, with the bounds and the wholeness of their variables.
fn proof(lifted: &Lifted, is_in_proof: &[bool], ledger: &Ledger) -> Vec<usize> {
    let compiled = ledger.problem.compiled();
    let mut rows: Vec<_> =
        lifted.origins.iter().zip(is_in_proof).filter(|own| *own.1).map(|own| *own.0).collect();
    let mut is_used = compiled.model.tape().used_by(rows.iter().map(|&row| &compiled.model.rows()[row].form));
    lifted.nonconvex_variables.iter().for_each(|&slot| is_used[slot] = true);
    let is_empty =
        |slot: usize| compiled.model.bounds()[slot].lo().ceil() > compiled.model.bounds()[slot].hi();
    compiled.integers().for_each(|slot| is_used[slot] |= is_empty(slot));
    let slot_of = |row: usize| match compiled.origin(row) {
        Origin::Boolean(slot) | Origin::Integer(slot) => Some(slot),
        _ => compiled.model.rows()[row].as_bound(compiled.model.bounds().len()).map(|bound| bound.0),
    };
    rows.extend(
        (0..compiled.model.rows().len()).filter(|&row| slot_of(row).is_some_and(|slot| is_used[slot])),
    );
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// A finite box around the feasible set, by propagation and optimisation.
pub fn bounding_box(ledger: &mut Ledger, method: &str) -> Result<Vec<Interval>, Error> {
    let compiled = ledger.problem.compiled();
    let (lifted, variables): (_, Vec<_>) =
        (Lifted::plain(compiled), (0..compiled.model.bounds().len()).collect());
    let triangles = Triangles::new(&lifted);
    let mut worker = Worker::new(&lifted, &triangles, Heuristics::new(&Options::default()), ledger);
    if worker.enter(&Node::default(), ledger).and_then(|()| worker.relax(0, &variables, ledger)).is_err() {
        return Err(ledger.infeasible(proof(&lifted, &worker.domain.is_in_proof, ledger)));
    }
    let bounds = &worker.domain.bounds()[..variables.len()];
    let free: Vec<_> = variables.iter().copied().filter(|&slot| bounds[slot].width().is_infinite()).collect();
    match ledger.limit(0) {
        _ if free.is_empty() => Ok(bounds.to_vec()),
        Some(limit) => Err(ledger.without_point(limit)),
        None => Err(compiled.missing_bounds(format!("{method} needs a bounded feasible set"), free)),
    }
}
