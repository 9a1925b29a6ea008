//! From a tape back to expressions that a user can print, inspect and solve.

use super::{Tape, Term};
use crate::atom::{AtomRef, Kind, Layout};
use crate::atoms::{inv_pos, maximum, minimum, pos};
use crate::graph::{Along, Expr, constant, data};
use crate::math::Affine;
use crate::notation::Rounded;

/// An expression for each slot of a tape.
pub struct Raised {
    variables: usize,
    slots: Vec<Expr>,
}

impl Raised {
    /// `variables` stand for the first slots. `shown` may give a term a formula to print as.
    pub fn new(tape: &Tape, variables: Vec<Expr>, shown: impl Fn(&Term, &[Expr]) -> Option<Expr>) -> Self {
        Self::of_terms(tape, variables, |_| true, shown)
    }

    /// The expressions of just these forms.
    pub fn only<const N: usize>(
        tape: &Tape,
        variables: Vec<Expr>,
        forms: [&Affine; N],
        shown: impl Fn(&Term, &[Expr]) -> Option<Expr>,
    ) -> [Expr; N] {
        let used = tape.used_by(forms);
        let raised = Self::of_terms(tape, variables, |slot| used[slot], shown);
        forms.map(|form| raised.form(form))
    }

    fn of_terms(
        tape: &Tape,
        variables: Vec<Expr>,
        is_used: impl Fn(usize) -> bool,
        shown: impl Fn(&Term, &[Expr]) -> Option<Expr>,
    ) -> Self {
        let mut raised = Self { variables: variables.len(), slots: variables };
        raised.slots.resize(tape.slots(), constant(0));
        for term in tape.terms().filter(|term| is_used(term.slot)) {
            let args: Vec<_> = term.args.iter().map(|arg| raised.form(arg)).collect();
            let value = Self::call(term.atom, &args);
            raised.slots[term.slot] =
                shown(&term, &args).into_iter().fold(value, |value, text| value.called("", [text]));
        }
        raised
    }

    /// The expression of a form over the slots: its terms, then its variables, then its constant.
    pub fn form(&self, form: &Affine) -> Expr {
        let is_term = |slot: usize| slot >= self.variables;
        let (mut summands, linear): (Vec<_>, Vec<_>) =
            form.terms().iter().partition(|summand| is_term(summand.0));
        summands.extend(linear);
        let summands = summands.into_iter().map(|&(slot, weight)| (weight, Some(&self.slots[slot])));
        let mut summands = summands.chain((form.offset() != 0.0).then_some((form.offset(), None)));
        let scaled = |weight: f64, value: Option<&Expr>| match (weight, value) {
            (_, None) => Self::number(weight),
            (1.0, Some(value)) => value.clone(),
            (-1.0, Some(value)) => -value,
            (_, Some(value)) => Self::number(weight) * value,
        };
        let first = summands.next().map_or(constant(0), |(weight, value)| scaled(weight, value));
        summands.fold(first, |sum, (weight, value)| {
            if weight < 0.0 { sum - scaled(-weight, value) } else { sum + scaled(weight, value) }
        })
    }

    /// A number that is exact, and prints with six digits.
    pub fn number(value: f64) -> Expr {
        data(Rounded(value).to_string(), value)
    }

    /// The atom of these scalars.
    pub fn call(atom: &AtomRef, args: &[Expr]) -> Expr {
        let leading = match (atom.kind(), args, atom.layout()) {
            (Kind::Square, [base], _) => return base.pow(2),
            // `^` with a whole exponent would forget the side of the pole.
            (Kind::Power(exponent), [base], _)
                if exponent.fract() == 0.0 && atom.domain(0, 1).is_half_line() =>
            {
                return if exponent == -1.0 { inv_pos(base) } else { inv_pos(base).pow(-exponent) };
            }
            (Kind::Power(exponent), [base], _) => return base.pow(exponent),
            (Kind::PositivePower(exponent), [base], _) => return pos(base).pow(exponent),
            (Kind::Product, [a, b], _) => return a * b,
            (Kind::Maximum, [a, b], _) => return maximum(a, b),
            (Kind::Minimum, [a, b], _) => return minimum(a, b),
            (_, _, Layout::Elementwise { .. }) => {
                return Along::all().apply_shared(atom.clone(), args.to_vec());
            }
            (_, _, Layout::Reduction { scalars, .. }) => args.len() - scalars,
            (_, _, Layout::Symmetric { .. }) => args.len(),
        };
        let array = Expr::list(args[..leading].to_vec());
        Along::all().apply_shared(atom.clone(), std::iter::once(array).chain(args[leading..].iter().cloned()))
    }
}
