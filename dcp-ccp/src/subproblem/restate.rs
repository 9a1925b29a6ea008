//! A subproblem as an ordinary problem.

use std::collections::BTreeMap;

use dcp_core::interface::primitives::{MAX, MIN, Power};
use dcp_core::interface::{AtomRef, Kind, Origin, Raised, Restatement, Tape, Term};
use dcp_core::{Affine, Constraint, Curvature, Error, Expr, Interval, Monotonicity, Problem, Sign};

use super::Subproblem;
use dcp_local::Formulation;

/// A constant may change by this share when its formula is built again.
const CONSTANT_ERROR: f64 = 1e-9;

impl Subproblem {
    /// Over the variables of `problem`, with its sense and the names of its constraints.
    pub fn restated(&self, problem: &Problem, formulation: &Formulation) -> Result<Problem, Error> {
        let (restatement, model) = (Restatement::new(problem), &self.model);
        let slack = restatement.fresh("slack", &[self.slacks]).with_lower(0);
        let signed = Signed::new(model.tape(), model.bounds());
        let lifted = restatement.fresh("lifted", &[signed.tape.variables() - self.variables - self.slacks]);
        let mut entries = restatement.entries();
        entries.extend((0..self.slacks).map(|entry| slack.at(entry)));
        entries.extend((0..signed.tape.variables() - entries.len()).map(|entry| lifted.at(entry)));

        let raised = Raised::new(&signed.tape, entries, |_, _| None);
        let expr = |form: &Affine| raised.form(&signed.form(form));
        // By the user's constraint, and last those that have none.
        let mut groups: BTreeMap<usize, Vec<Constraint>> = BTreeMap::new();
        for (row, source) in model.rows().iter().zip(&self.sources) {
            let original = source.map(|(index, _)| formulation.original_row(index));
            let is_slack_bound = source.is_none()
                && row.as_bound(self.variables + self.slacks).is_some_and(|bound| bound.0 >= self.variables);
            let is_vacuous = row.form.is_constant() && row.excess(&[]) == 0.0;
            if is_slack_bound || is_vacuous || original.is_some_and(|row| restatement.declares(row)) {
                continue;
            }
            let (left, right): (Expr, _) =
                (expr(&(&row.form - row.form.offset())), Raised::number(-row.form.offset()));
            let group = match original.map(|row| problem.compiled().origin(row)) {
                Some(Origin::Constraint(position)) => position,
                _ => usize::MAX,
            };
            groups.entry(group).or_default().push(if row.equality {
                left.equals(right)
            } else {
                left.at_most(right)
            });
        }
        groups
            .entry(usize::MAX)
            .or_default()
            .extend(signed.rows.iter().map(|row| raised.form(row).at_most(0)));
        let names: Vec<_> = problem.constraints().map(Constraint::name).collect();
        let constraints = groups.into_iter().flat_map(|(position, mut members)| {
            match names.get(position).copied().flatten() {
                Some(name) if members.len() == 1 => vec![members.swap_remove(0).named(name)],
                Some(name) => vec![members.into_iter().collect::<Constraint>().named(name)],
                None => members,
            }
        });
        let (builder, objective) =
            (restatement.builder(constraints), expr(&(model.objective() * problem.sense())));
        if problem.is_maximization() { builder.maximize(objective) } else { builder.minimize(objective) }
            .build()
    }
}

/// The same functions, written so that a fresh analysis proves them convex. A kept atom may rely on
/// the sign of its argument, which the argument's estimate need not show; and where that sign does not make
/// the atom monotone, a variable beyond the estimate takes its place.
struct Signed {
    tape: Tape,
    ranges: Vec<Interval>,
    /// For each slot of the first tape.
    slots: Vec<Affine>,
    /// Each is at most 0, and defines one of the last variables.
    rows: Vec<Affine>,
    first_lifted: usize,
}

/// For an argument that needs a variable of its own: 1 if it is convex, and -1 if it is concave.
fn lifting_sign(tape: &Tape, term: &Term, index: usize) -> Option<f64> {
    let sign_only = |range: &Interval| match range.sign() {
        Sign::Nonnegative | Sign::Zero => Interval::NONNEGATIVE,
        Sign::Nonpositive => Interval::NONNEGATIVE * -1.0,
        _ => Interval::ALL,
    };
    let trend = || term.atom.monotonicity(index, &term.ranges.iter().map(sign_only).collect::<Vec<_>>());
    if tape.is_affine(&term.args[index])
        || matches!(trend(), Monotonicity::Increasing | Monotonicity::Decreasing)
    {
        return None;
    }
    term.args[index].terms().iter().find_map(|&(slot, weight)| {
        let inner = tape.term(slot)?;
        let curvature = inner.atom.curvature(inner.ranges);
        (!curvature.is_affine())
            .then(|| if curvature.is_convex() { weight.signum() } else { -weight.signum() })
    })
}

impl Signed {
    fn new(tape: &Tape, bounds: &[Interval]) -> Self {
        let slots = (0..tape.variables()).map(Affine::unknown).collect();
        let count = |term: Term| {
            (0..term.args.len()).filter(|&index| lifting_sign(tape, &term, index).is_some()).count()
        };
        let (variables, mut ranges) =
            (tape.variables() + tape.terms().map(count).sum::<usize>(), bounds.to_vec());
        ranges.resize(variables, Interval::ALL);
        let mut signed = Self {
            tape: Tape::new(variables),
            ranges,
            slots,
            rows: Vec::new(),
            first_lifted: tape.variables(),
        };
        for term in tape.terms() {
            let value = signed.term(tape, &term);
            signed.slots.push(value);
        }
        signed
    }

    fn form(&self, form: &Affine) -> Affine {
        form.substitute(|slot| &self.slots[slot])
    }

    fn term(&mut self, first: &Tape, term: &Term) -> Affine {
        let (own, mut args) = (term.atom.curvature(term.ranges), Vec::new());
        for (index, (arg, domain)) in term.args.iter().zip(term.domains()).enumerate() {
            let mut arg = self.form(arg);
            if let Some(sign) = lifting_sign(first, term, index) {
                let lifted = Affine::unknown(self.first_lifted + self.rows.len());
                self.rows.push((std::mem::replace(&mut arg, lifted.clone()) - &lifted) * sign);
            }
            let known = if domain.is_half_line() { Sign::Nonnegative } else { term.ranges[index].sign() };
            // A sign that rests on a constant's last digit may be lost on the way.
            let (is_affine, doubt) = (self.tape.is_affine(&arg), CONSTANT_ERROR * arg.offset());
            let range = arg.range(&self.ranges)
                + if is_affine { Interval::point(0.0) } else { Interval::new(-doubt, doubt) };
            let is_shown = range.sign() != Sign::Unknown || domain.is_half_line() && is_affine;
            let estimate = match term.atom.monotonicity(index, term.ranges) {
                Monotonicity::Increasing => own,
                Monotonicity::Decreasing => -own,
                _ => Curvature::Affine,
            };
            let anywhere = vec![Interval::ALL; term.args.len()];
            let needs_sign = domain.is_half_line()
                || term.atom.curvature(&anywhere) != own
                || !is_affine && term.atom.monotonicity(index, &anywhere) == Monotonicity::Even;
            args.push(match (known, estimate, term.atom.kind()) {
                _ if is_shown || !needs_sign => arg,
                (Sign::Nonnegative | Sign::Zero, Curvature::Convex, _) => {
                    self.push(MAX, vec![arg, Affine::default()])
                }
                (Sign::Nonpositive, Curvature::Concave, _) => self.push(MIN, vec![arg, Affine::default()]),
                (Sign::Nonnegative | Sign::Nonpositive, _, Kind::Power(exponent)) if exponent < 0.0 => {
                    let side: f64 = if known == Sign::Nonpositive { -1.0 } else { 1.0 };
                    return self.push(AtomRef::new(Power::new(exponent)), vec![arg * side])
                        * side.powf(exponent);
                }
                _ => arg,
            });
        }
        if args.iter().all(Affine::is_constant) {
            return Affine::constant(term.atom.value(&args.iter().map(Affine::offset).collect::<Vec<_>>()));
        }
        self.push(term.atom.clone(), args)
    }

    fn push(&mut self, atom: AtomRef, args: Vec<Affine>) -> Affine {
        let ranges: Vec<_> = args.iter().map(|arg| arg.range(&self.ranges)).collect();
        self.ranges.push(atom.range(&ranges));
        Affine::unknown(self.tape.push(atom, args.into_iter().zip(ranges)))
    }
}
