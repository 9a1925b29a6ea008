//! The interior-point method on one formulation: the runs of `Newton`, and the finish of the procedure.

use std::sync::{Mutex, PoisonError};

use dcp_core::interface::{Multipliers, Obstacle, Origin, Proposal, SmoothModel, SmoothView};
use dcp_core::{Affine, Algorithm, Domain, Error, Iteration, Problem, Status};
use dcp_solver::nonlinear::{Ending, InteriorPoint, Limits, Progress};

use crate::runs::Outcome;
use crate::{Context, Formulation, Start, refuse_jumps};

/// How often a run goes on from a better point that the judge has found beside its own.
const MAX_REFUTATIONS: usize = 3;
/// What it costs to set up and judge a run, in operations: outright, and for each nonzero of the model.
const OVERHEAD: (f64, f64) = (2e4, 150.0);
/// Well within what the judge asks of a local optimum, at the cost of a step or two.
const DEFAULT_TOLERANCE: f64 = 1e-9;

/// How hard a run tries.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The share of the objective that may be left to gain.
    pub tolerance: f64,
    /// The most iterations.
    pub iterations: usize,
    /// The most operations.
    pub work: f64,
}

impl Default for Effort {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE, iterations: 3000, work: f64::INFINITY }
    }
}

/// The smooth view of a formulation, and the workspaces that its runs hand on to each other.
pub struct SecondOrder<'a> {
    formulation: &'a Formulation<'a>,
    view: SmoothView<'a>,
    spare: Mutex<Vec<InteriorPoint>>,
}

/// Where the method ended, in the formulation's terms and not yet judged.
pub struct Endpoint {
    /// A value for each variable.
    pub point: Vec<f64>,
    /// Of the formulation's rows.
    pub multipliers: Multipliers,
    /// Why it ended.
    pub ending: Ending,
    /// About how many operations it took.
    pub work: f64,
}

impl<'a> SecondOrder<'a> {
    /// For the rows of `formulation` that are included.
    pub fn new(
        problem: &Problem,
        formulation: &'a Formulation,
        mut is_included: Vec<bool>,
    ) -> Result<Self, Obstacle> {
        let compiled = problem.compiled();
        // A line search keeps off the edge of an open domain, where the term has no value.
        for (index, row) in compiled.model.rows().iter().enumerate() {
            if let Origin::Domain(slot) = compiled.origin(index)
                && let Some(term) = compiled.model.tape().term(slot)
                && row.as_bound(formulation.variables()).is_none()
            {
                let is_own =
                    |(arg, domain): (&Affine, Domain)| domain == Domain::Positive && row.form == -arg;
                is_included[index] &= !term.args.iter().zip(term.domains()).any(is_own);
            }
        }
        let view = SmoothView::new(&formulation.model, &is_included)?;
        let first = InteriorPoint::new(view.structure()).ok_or(Obstacle::TooDense)?;
        Ok(Self { formulation, view, spare: Mutex::new(vec![first]) })
    }

    /// For all rows, or else the reason why the method does not apply.
    pub fn for_problem(problem: &Problem, formulation: &'a Formulation) -> Result<Self, Error> {
        let compiled = problem.compiled();
        refuse_jumps(problem, "`Newton`")?;
        let refusal = |reason: String| {
            Error::unsupported(format!(
                "`Newton` {reason}; `solve()` tries the convex-concave procedure on such a model"
            ))
        };
        if let Some(slot) = compiled.integers().next() {
            return Err(Error::unsupported(format!(
                "`Newton` needs continuous variables, and `{}` is Boolean or integer; `solve()` takes such a model",
                compiled.label(slot)
            )));
        }
        Self::new(problem, formulation, vec![true; formulation.model.rows().len()]).map_err(|obstacle| {
            refusal(match obstacle {
                Obstacle::Term(slot) => {
                    format!("needs second derivatives, and has none for `{}`", compiled.label(slot))
                }
                Obstacle::LargeCone(slot) => {
                    format!("takes only small matrix inequalities, unlike that of `{}`", compiled.label(slot))
                }
                Obstacle::TooDense => "has no room for the second derivatives, which are too dense".into(),
            })
        })
    }

    /// From `point`, and warm if there are multipliers of the formulation's rows.
    pub fn descend(
        &self,
        context: &Context,
        (point, multipliers): (&[f64], Option<&Multipliers>),
        effort: Effort,
        watch: &mut dyn FnMut(Progress),
    ) -> Endpoint {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut start, taken) = (self.view.start(&context.judge, point, multipliers), spare().pop());
        let Some(mut method) = taken.or_else(|| InteriorPoint::new(self.view.structure())) else {
            let multipliers = Multipliers {
                of_rows: vec![0.0; self.formulation.model.rows().len()],
                ..Multipliers::default()
            };
            return Endpoint { point: point.to_vec(), multipliers, ending: Ending::Undefined, work: 0.0 };
        };
        // A warm run may be in a tail of the objective, where less is negligible than the data suggest.
        let (judge, usual) = (&context.judge, context.judge.least_variation());
        let least_variation = if multipliers.is_some() {
            judge.least_variation_near(&judge.model().tape().values(point))
        } else {
            usual
        };
        start.units.last_mut().into_iter().for_each(|unit| *unit *= least_variation / usual);
        let limits = Limits {
            tolerance: effort.tolerance,
            iterations: effort.iterations,
            work: effort.work,
            deadline: context.deadline.clone(),
            takes_any_point: self.formulation.model.objective().is_constant(),
        };
        let mut program = SmoothModel::new(&self.view, least_variation);
        let finish = method.solve(&mut program, start, &limits, watch);
        spare().push(method);
        let (point, multipliers) = self.view.result(&finish);
        let work = finish.work + OVERHEAD.0 + OVERHEAD.1 * self.formulation.model.nonzeros() as f64;
        Endpoint { point, multipliers, ending: finish.ending, work }
    }

    /// A whole run, with its record.
    pub fn run(
        &self,
        index: usize,
        context: &Context,
        start: Start,
        mut effort: Effort,
    ) -> Result<Outcome, Error> {
        let (model, name, variables) =
            (&self.formulation.model, (index, Algorithm::Newton), self.formulation.variables());
        let (mut point, mut multipliers) = (start.point, start.multipliers);
        let (mut history, mut work, mut refutations) = (Vec::<Iteration>::new(), 0.0, 0);
        loop {
            let mut from: Vec<_> = point.iter().copied().take(3).collect();
            let mut watch = |step: Progress| {
                let to = &step.x[..variables];
                let objective = context.problem.sense() * (step.objective + model.objective().offset());
                let iteration =
                    Iteration::new(objective, SmoothView::share_of_unit(step.violation, &context.judge), 0.0)
                        .along(&from, to);
                from.iter_mut().zip(to).for_each(|(from, to)| *from = *to);
                history.push(iteration);
                let (Progress { barrier, shift, length, .. }, phase) =
                    (step, if step.is_restoring { "  restoring" } else { "" });
                let note =
                    format_args!("barrier {barrier:7.1e}  shift {shift:7.1e}  step {length:7.1e}{phase}");
                context.progress.iteration(name, history.len(), &iteration, note);
            };
            let endpoint = self.descend(context, (&point, multipliers.as_ref()), effort, &mut watch);
            let ending = match endpoint.ending {
                Ending::Converged | Ending::Stalled => Status::LocallySolved,
                Ending::Spent => Status::IterationLimit,
                Ending::Interrupted => context.interruption().unwrap_or(Status::TimeLimit),
                Ending::LocallyInfeasible | Ending::Diverged | Ending::Undefined => Status::Inaccurate,
            };
            let found = Some(self.formulation.original_multipliers(endpoint.multipliers));
            let proposal =
                Proposal { point: endpoint.point, multipliers: found, ending, tolerance: effort.tolerance };
            let verdict = context.judge.examine(proposal, &context.deadline);
            (work, effort.work) = (work + endpoint.work + verdict.work(), effort.work - endpoint.work);
            match verdict
                .better()
                .filter(|_| refutations < MAX_REFUTATIONS && history.len() < effort.iterations)
            {
                Some(better) => (point, refutations) = (better.to_vec(), refutations + 1),
                None => {
                    let has_diverged = endpoint.ending == Ending::Diverged;
                    return Ok(Outcome {
                        index,
                        algorithm: Algorithm::Newton,
                        verdict,
                        history,
                        work,
                        has_diverged,
                    });
                }
            }
            context.progress.remark(name, format_args!("goes on from a better point nearby"));
            multipliers = verdict.multipliers().map(|own| self.formulation.own_multipliers(own.clone()));
        }
    }
}
