//! Models that are convex in disguise: in the logarithms of their variables, or at each level of their objective.

mod bisection;
mod geometric;
mod levels;
mod logarithms;
mod preimage;
mod quasiconvex;
mod signs;

use dcp_solver::Deadline;
use dcp_solver::nonlinear::Limits;
use geometric::Geometric;
use quasiconvex::Quasiconvex;

use crate::answer::{Algorithm, Iteration, Run, Solution};
use crate::atom::Algebra;
use crate::cone::SolverSettings;
use crate::flat::Multipliers;
use crate::judge::{Judge, Reading};
use crate::method::Options;
use crate::model::{Error, Problem};
use crate::smooth::SmoothView;
use crate::status::Status;

/// A point is optimal within this share of the objective's variation, as that of a convex model is.
const GAP: f64 = 1e-6;

/// The tolerance, the iterations and the operations of the Newton steps that give a point its last digits.
const FINISH: (f64, usize, f64) = (1e-10, 30, 1e9);

/// What is said of a part of a model, each with its label.
pub type Notes = Vec<(&'static str, String)>;

/// Why a model does not wear a disguise.
#[derive(Clone, Debug)]
struct Miss {
    /// None for the objective.
    row: Option<usize>,
    /// Only if it comes near enough for a reason to help.
    reason: Option<String>,
}

/// How a model that the DCP rules refuse is convex all the same.
pub enum Disguise<'a> {
    /// In logarithms.
    Geometric(Box<Geometric<'a>>),
    /// At each level.
    Quasiconvex(Box<Quasiconvex<'a>>),
}

impl<'a> Disguise<'a> {
    /// Each that fits, the cheaper first.
    fn all(problem: &'a Problem, deadline: &Deadline) -> impl Iterator<Item = Self> {
        let kinds = if problem.is_convex() || problem.compiled().has_integers() { 0..0 } else { 0..2 };
        kinds.filter_map(move |kind| match kind {
            0 => Geometric::of(problem).ok().map(|own| Self::Geometric(own.into())),
            _ => Quasiconvex::of(problem, deadline).ok().map(|own| Self::Quasiconvex(own.into())),
        })
    }

    /// The one that `solve()` tries first.
    pub fn of(problem: &'a Problem) -> Option<Self> {
        Self::all(problem, &Deadline::default()).next()
    }

    /// What becomes of a row, or with none of the objective.
    pub fn notes(&self, row: Option<usize>) -> Notes {
        match self {
            Self::Geometric(own) => own.notes(row),
            Self::Quasiconvex(own) => own.notes(row),
        }
    }

    /// For a model without one: a sentence on each that it nearly has.
    pub fn near_misses(problem: &Problem) -> Vec<String> {
        if problem.is_convex() || problem.compiled().has_integers() {
            return Vec::new();
        }
        let misses = [
            ("a geometric program", Geometric::near_miss(problem)),
            ("quasiconvex", Quasiconvex::of(problem, &Deadline::default()).err()),
        ];
        let sentence = |(kind, miss): (&str, Option<Miss>)| {
            let Miss { row, reason } = miss?;
            let place = row.map_or("the objective".into(), |row| problem.entry(row).to_string());
            Some(format!("It is not {kind}: {}.", reason?.replace("{}", &place)))
        };
        misses.into_iter().filter_map(sentence).collect()
    }

    /// The proved answer, or the best point at the deadline. None if the problem has no disguise, or that proves nothing.
    pub fn solve(
        problem: &Problem,
        options: &Options,
        settings: &SolverSettings,
    ) -> Option<Result<Solution, Error>> {
        let judge = Judge::new(problem, options.feasibility_tolerance);
        let earlier = || options.warm_start.as_ref()?.point().slots_in(problem, "warm_start").ok();
        Disguise::all(problem, &settings.deadline).find_map(|disguise| match disguise {
            Disguise::Geometric(own) => own.solve(&judge, settings),
            Disguise::Quasiconvex(own) => own.solve(&judge, earlier().as_deref(), settings),
        })
    }
}

/// What the convex solves have found, in the terms of the model as written.
struct Finding {
    reading: Reading,
    /// No feasible point is below this.
    bound: f64,
    multipliers: Multipliers,
    /// The objective at each earlier point that was the best so far.
    earlier: Vec<f64>,
}

impl Finding {
    /// A cone solver leaves a point in a flat optimum only four or five digits.
    fn sharpened(&self, judge: &Judge, deadline: &Deadline) -> Option<(Reading, Multipliers)> {
        let (model, (tolerance, iterations, work)) = (judge.model(), FINISH);
        let limits =
            Limits { tolerance, iterations, work, deadline: deadline.clone(), takes_any_point: false };
        let view = SmoothView::new(model, &vec![true; model.rows.len()]).ok()?;
        let (mut point, multipliers) = view
            .sharpened(
                judge,
                (self.reading.point(), Some(&self.multipliers)),
                judge.finest_variation(&self.reading),
                &limits,
            )
            .ok()??;
        judge.snap(&mut point);
        let reading = judge.read(&point);
        // The judge's gap has a floor, which would let a tiny objective lose its digits.
        let before = self.reading.objective;
        let allowed =
            (2.0 * (before - self.bound).abs()).max(0.1 * GAP * (before - model.objective.offset()).abs());
        let is_as_good =
            (reading.objective - self.bound).abs() <= allowed.min(judge.negligible(&reading, GAP));
        (is_as_good && judge.is_sharp(&reading)).then_some((reading, multipliers))
    }

    /// The answer, if the judge calls it optimal or the deadline has come, or no other method takes the model.
    fn judged(
        mut self,
        problem: &Problem,
        judge: &Judge,
        deadline: &Deadline,
    ) -> Option<Result<Solution, Error>> {
        let has_use = self.bound.is_finite()
            && !judge.model().objective.is_constant()
            && !problem.compiled().is_mixed_integer();
        if let Some((reading, multipliers)) = has_use.then(|| self.sharpened(judge, deadline)).flatten() {
            let of_cone_program = self.multipliers.of_cone_program;
            (self.reading, self.multipliers) = (reading, Multipliers { of_cone_program, ..multipliers });
        }
        let doubt = (self.reading.objective - self.bound).abs();
        let objectives = self.earlier.iter().chain([&self.reading.objective]);
        let history =
            objectives.map(|objective| Iteration::new(problem.sense() * objective, 0.0, 0.0)).collect();
        let verdict = judge.with_dual_bound(self.reading, doubt, GAP).cut_short(Status::at(deadline));
        let is_last_resort = judge
            .model()
            .tape
            .terms()
            .any(|term| matches!(term.atom.algebra(), Algebra::Perron | Algebra::Pencil));
        let solution = judge
            .solution(problem, verdict)
            .ok()
            .filter(|own| own.status() != Status::Inaccurate || is_last_resort)?;
        let run =
            Run::new(0, Some((solution.status(), solution.objective())), history).made_by(Algorithm::Convex);
        let multipliers = (solution.status() == Status::Optimal).then_some(self.multipliers);
        Some(Ok(solution.with_multipliers(multipliers).with_runs(vec![run])))
    }
}
