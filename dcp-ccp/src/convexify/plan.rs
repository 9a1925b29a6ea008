//! Decides, for one side of one term, what is kept and what is linearised.

use dcp_core::interface::{Analysis, AtomRef, Tape, Term};
use dcp_core::{Affine, Curvature, Domain, Error, Interval, Layout, LocalArgument, Monotonicity, Side};

use super::{MatrixPlan, TieBreak, side_index};
use dcp_local::Position;

/// One step may take a linearised argument no closer to its pole than this share of its distance.
const POLE_MARGIN: f64 = 0.01;

/// One side of the term in `slot`, over the slots of the model.
pub struct Plan {
    pub slot: usize,
    pub side: Side,
    /// The tangents.
    pub linear: Affine,
    pub kept: Vec<KeptAtom>,
    /// Forms that must stay nonnegative.
    pub margins: Vec<Affine>,
}

/// An atom whose curvature suits the side that it is needed on.
pub struct KeptAtom {
    pub weight: f64,
    pub atom: AtomRef,
    /// An affine argument is its own estimate, and counts as increasing.
    pub args: Vec<(Affine, Monotonicity, Interval)>,
    /// In place of the arguments: a sign, and the plan for the matrix times that sign.
    pub matrix: Option<(f64, MatrixPlan)>,
}

pub struct Planner<'a> {
    tape: &'a Tape,
    analysis: &'a Analysis,
    at: &'a Position,
    ties: TieBreak<'a>,
    needed: Vec<[bool; 2]>,
}

impl<'a> Planner<'a> {
    pub fn new(tape: &'a Tape, analysis: &'a Analysis, at: &'a Position, ties: TieBreak<'a>) -> Self {
        Self { tape, analysis, at, ties, needed: vec![[false; 2]; tape.slots()] }
    }

    pub fn require(&mut self, form: &Affine, side: Side) {
        for &(slot, weight) in form.terms() {
            self.needed[slot][side_index(side.through(weight))] = true;
        }
    }

    /// The plans for all that is required, users before their arguments.
    pub fn plan_all(mut self) -> Result<Vec<Plan>, Error> {
        let mut plans = Vec::new();
        for term in self.tape.terms().rev() {
            for side in [Side::Over, Side::Under] {
                if self.needed[term.slot][side_index(side)] {
                    plans.push(self.plan(&term, side)?);
                }
            }
        }
        Ok(plans)
    }

    fn plan(&mut self, term: &Term, side: Side) -> Result<Plan, Error> {
        let mut plan =
            Plan { slot: term.slot, side, linear: Affine::default(), kept: Vec::new(), margins: Vec::new() };
        if has_curvature(term) {
            self.add_part(&mut plan, 1.0, term, false);
        } else {
            let missing = || {
                Error::unsupported(format!(
                    "the atom `{}` gives no estimate made of convex and concave atoms",
                    term.atom.name()
                ))
            };
            let args: Vec<_> =
                term.args.iter().zip(term.ranges).map(|(arg, &range)| self.local(arg, range)).collect();
            let (linear, parts) = term.atom.estimate(side, &args).ok_or_else(missing)?.into_parts();
            plan.linear = linear;
            for (weight, atom, arg) in parts {
                let range = arg.range(&self.analysis.ranges);
                let part = Term { slot: term.slot, atom: &atom, args: &[arg], ranges: &[range] };
                if !has_curvature(&part) {
                    return Err(missing());
                }
                self.add_part(&mut plan, weight, &part, true);
            }
        }
        plan.linear = plan.linear.merged();
        self.require(&plan.linear, side);
        plan.margins.iter().for_each(|margin| self.require(margin, Side::Under));
        Ok(plan)
    }

    fn local(&self, arg: &Affine, range: Interval) -> LocalArgument {
        let value = arg.value(self.at.slots());
        LocalArgument::new(arg.clone(), value, value.abs().max(0.1 * self.at.slope(arg)), range)
    }

    /// Adds `weight * part`. The model has rows for the domains of its own terms, but not for
    /// those of a part of an estimate.
    fn add_part(&mut self, plan: &mut Plan, weight: f64, part: &Term, needs_domain: bool) {
        let side = plan.side.through(weight);
        let curvature = part.atom.curvature(part.ranges);
        let is_kept = if side == Side::Over { curvature.is_convex() } else { curvature.is_concave() };
        for ((arg, domain), range) in part.args.iter().zip(part.domains()).zip(part.ranges) {
            let value = arg.value(self.at.slots());
            match domain {
                Domain::Positive | Domain::Nonzero
                    if !is_kept && !(*range * (1.0 / value)).lo().ge(&POLE_MARGIN) =>
                {
                    plan.margins.push((arg - POLE_MARGIN * value) * value.signum());
                }
                Domain::Positive | Domain::Nonnegative if needs_domain && range.lo() < 0.0 => {
                    plan.margins.push(arg.clone())
                }
                _ => {}
            }
        }
        if is_kept {
            let matrix = self.matrix_plan(part, side);
            let count = if matrix.is_some() { 0 } else { part.args.len() };
            let args = (0..count).map(|index| self.kept_argument(part, index, side)).collect();
            plan.kept.push(KeptAtom { weight, atom: part.atom.clone(), args, matrix });
            return;
        }
        let tangent = self.ties.tangent(part, self.at);
        plan.linear.add_constant(weight * tangent.value);
        for ((arg, slope), touch) in part.args.iter().zip(tangent.slopes).zip(tangent.args) {
            plan.linear.add_scaled(&(arg - touch), weight * slope);
        }
    }

    /// For an atom that is monotone in the semidefinite order, of a matrix that is not affine.
    fn matrix_plan(&mut self, part: &Term, side: Side) -> Option<(f64, MatrixPlan)> {
        let sign = side.sign()
            * match part.atom.layout() {
                _ if part.args.iter().all(|arg| self.analysis.curvature(arg).is_affine()) => return None,
                Layout::Symmetric { monotonicity: Monotonicity::Increasing, .. } => 1.0,
                Layout::Symmetric { monotonicity: Monotonicity::Decreasing, .. } => -1.0,
                _ => return None,
            };
        let plan = MatrixPlan::new(part.args.iter().map(|arg| arg * sign), self.tape, self.analysis, self.at);
        plan.entries.iter().for_each(|entry| self.require(entry, Side::Over));
        for (_, rest) in &plan.loose {
            [Side::Over, Side::Under].into_iter().for_each(|side| self.require(rest, side));
        }
        Some((sign, plan))
    }

    fn kept_argument(&mut self, part: &Term, index: usize, side: Side) -> (Affine, Monotonicity, Interval) {
        let arg = &part.args[index];
        let response = if self.analysis.curvature(arg).is_affine() {
            Monotonicity::Increasing
        } else {
            part.atom.monotonicity(index, part.ranges)
        };
        if response != Monotonicity::Decreasing {
            self.require(arg, side);
        }
        if response != Monotonicity::Increasing {
            self.require(arg, side.through(-1.0));
        }
        (arg.clone(), response, part.ranges[index])
    }
}

fn has_curvature(term: &Term) -> bool {
    term.atom.curvature(term.ranges) != Curvature::Unknown
}
