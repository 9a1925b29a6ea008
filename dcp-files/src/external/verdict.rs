//! From what a solver says to what the user is told.

use dcp_core::interface::{Judge, Multipliers, Proposal, Verdict};
use dcp_core::{Claim, Error, Problem, Solution, Status};
use dcp_solver::Deadline;

use super::External;
use crate::export::Export;
use crate::fault::Quoted;
use crate::nl::{Layout, Sol};

/// The tolerance for convergence that is taken for the solver's.
const SOLVER_TOLERANCE: f64 = 1e-7;
/// A claim of optimality is void if the judge changes or beats the objective by this share. It is the usual gap of a solver.
const CLAIMED_GAP: f64 = 1e-4;
/// No solver that branches leaves a whole variable this far from a whole number.
const FRACTION: f64 = 1e-3;

pub struct Answer<'a> {
    pub method: &'a External,
    pub problem: &'a Problem,
    pub export: Export,
    pub layout: Layout,
    pub sol: Sol,
    /// The limit of ours that ended the solver.
    pub limit: Option<Status>,
}

impl Answer<'_> {
    pub fn judged(&self, deadline: &Deadline) -> Result<Solution, Error> {
        let judge = Judge::new(self.problem, self.method.shared.feasibility_tolerance);
        let (code, point) = (self.sol.code.unwrap_or(0), self.point());
        let is_failure = code >= 200 && self.limit.or(self.own_limit()).is_none();
        if is_failure && (point.is_none() || (300..400).contains(&code)) {
            return Err(Error::solver_claim(self.claim(false)));
        }
        let ending = self.limit.or(self.own_limit()).unwrap_or(Status::LocallySolved);
        if point.is_none() && !ending.is_limit() {
            return Err(Error::solver_garbled(
                self.method.name(),
                "it has no finite value for some variable".into(),
            ));
        }
        let starts = || self.export.model.columns.iter().map(|column| column.start.unwrap_or(0.0)).collect();
        let point: Vec<_> = point.unwrap_or_else(starts);
        let proposal = Proposal {
            point: point.clone(),
            multipliers: self.multipliers(),
            ending,
            tolerance: SOLVER_TOLERANCE,
        };
        let verdict = judge.examine(proposal, deadline);
        if is_failure && !verdict.is_feasible() {
            return Err(Error::solver_claim(self.claim(false)));
        }
        if !ending.is_limit() && !verdict.is_feasible() {
            self.refuse_fractions(&point)?;
        }
        let is_optimal = !ending.is_limit() && self.may_call_optimal(&judge, &verdict, &point);
        let multipliers = verdict.multipliers().filter(|own| judge.confirms(verdict.reading(), own)).cloned();
        let solution = judge.solution(self.problem, verdict)?.with_multipliers(multipliers);
        let (status, is_trusted) = match solution.status() {
            Status::Optimal => (Status::Optimal, false),
            _ if is_optimal && judge.is_sharp(&judge.read(solution.point().slots())) => {
                (Status::Optimal, true)
            }
            status => (status, self.own_limit() == Some(status) && self.limit.is_none()),
        };
        Ok(solution.with_claim(status, self.claim(is_trusted)))
    }

    /// A solver for continuous models solves the relaxation, and calls that solved.
    fn refuse_fractions(&self, point: &[f64]) -> Result<(), Error> {
        let mut values = self.export.model.columns.iter().zip(point);
        match values.find(|(column, value)| column.is_integer && (*value - value.round()).abs() > FRACTION) {
            Some((column, value)) => Err(Error::unsupported(format!(
                "the solver `{}` gave the whole variable {} the value {value}; it may not take whole variables",
                self.method.name(),
                Quoted(&column.name)
            ))),
            None => Ok(()),
        }
    }

    fn claim(&self, is_trusted: bool) -> Claim {
        Claim::new(self.method.name(), self.sol.code, self.sol.message.clone(), is_trusted)
    }

    /// The solver's point in the order of the slots, if it gave one.
    fn point(&self) -> Option<Vec<f64>> {
        let (values, mut point) = (&self.sol.values, vec![0.0; self.layout.columns.len()]);
        self.layout.columns.iter().zip(values).for_each(|(&slot, &value)| point[slot] = value);
        (values.len() == point.len() && values.iter().all(|value| value.is_finite())).then_some(point)
    }

    /// The limit that the solver says it has reached. Only its words tell which, and some limits have no status.
    fn own_limit(&self) -> Option<Status> {
        let message = self.sol.message.lines().next().unwrap_or_default().to_lowercase();
        let named = [
            ("iter", Status::IterationLimit),
            ("time", Status::TimeLimit),
            ("node", Status::NodeLimit),
            ("memory", Status::MemoryLimit),
        ];
        let limit = named.into_iter().find(|(word, _)| message.contains(word));
        limit.map(|own| own.1).filter(|_| matches!(self.sol.code, Some(400..500)))
    }

    /// The protocol has no multipliers for the coordinates of a cone.
    fn multipliers(&self) -> Option<Multipliers> {
        let (prices, compiled) = (&self.sol.prices, &self.problem.compiled().model);
        if prices.len() < self.layout.rows.len()
            || !prices.iter().all(|price| price.is_finite())
            || !compiled.cone_rows().is_empty()
        {
            return None;
        }
        let mut of_rows = vec![0.0; compiled.rows().len()];
        for (&row, price) in self.layout.rows.iter().zip(prices) {
            let of_upper = -self.problem.sense() * price;
            for (side, multiplier) in self.export.sides[row].into_iter().zip([-of_upper, of_upper]) {
                let is_signed_right = |side: &usize| compiled.rows()[*side].equality || multiplier > 0.0;
                side.filter(is_signed_right).into_iter().for_each(|side| of_rows[side] = multiplier);
            }
        }
        Some(Multipliers { of_rows, ..Multipliers::default() })
    }

    /// Whether the solver's "solved" means a global optimum, and the judge has seen nothing against it.
    fn may_call_optimal(&self, judge: &Judge, verdict: &Verdict, given: &[f64]) -> bool {
        let here = verdict.reading().objective;
        let is_near =
            |other: &[f64]| (judge.glance(other).objective - here).abs() <= CLAIMED_GAP * here.abs().max(1.0);
        let is_global = self.method.is_global && verdict.better().is_none_or(is_near) && is_near(given);
        matches!(self.sol.code, Some(0..100))
            && (is_global || self.problem.is_convex() && verdict.is_solved())
    }
}
