//! Writes the logarithm of a form's magnitude as a form over the logarithms of the variables, exactly. The DCP rules
//! then say whether it is convex, which makes them those of disciplined geometric programming (Agrawal, Diamond and
//! Boyd, 2019).

use crate::atom::{Algebra, AtomRef, Domain, Kind};
use crate::atoms::primitives::{EXP, LOG, LOG_SUM_EXP, LogPerron, MAX, MIN};
use crate::flat::{Tape, Term};
use crate::math::symmetric::QuadraticForm;
use crate::math::{Affine, Interval, Sign};

/// The most monomials that the squares of one form are multiplied out to.
const MAX_MONOMIALS: usize = 1_000_000;
/// A monomial that cancels to this share of its summands was never written.
const CANCELLED: f64 = 1e-12;

/// `sign * exp(log)`. The sign of the constant 0 is 0.
#[derive(Clone)]
struct Signed {
    sign: f64,
    log: Affine,
}

/// The logarithms of the positive summands of a form, and of the negative ones.
#[derive(Default)]
pub struct Summands {
    pub added: Vec<Affine>,
    pub subtracted: Vec<Affine>,
}

/// The slot of a term that has no logarithm.
pub struct Unfit(pub usize);

pub struct Logarithms<'a> {
    first: &'a Tape,
    /// Its variables are the logarithms of the first tape's.
    pub tape: Tape,
    slots: Vec<Result<Signed, usize>>,
    /// For each term that is a logarithm itself, its value.
    values: Vec<Option<Affine>>,
    /// The logarithms of what a domain keeps from being 0.
    pub nonzero: Vec<Affine>,
}

impl<'a> Logarithms<'a> {
    /// For variables that are nonnegative, as the ranges on the tape must say.
    pub fn new(first: &'a Tape) -> Self {
        let slots =
            (0..first.variables()).map(|slot| Ok(Signed { sign: 1.0, log: Affine::unknown(slot) })).collect();
        let (tape, values) = (Tape::new(first.variables()), vec![None; first.slots()]);
        let mut own = Self { first, tape, slots, values, nonzero: Vec::new() };
        for term in first.terms() {
            let signed = own.term(&term).map_err(|unfit| unfit.0);
            own.slots.push(signed);
        }
        own
    }

    pub fn summands(&mut self, form: &Affine) -> Result<Summands, Unfit> {
        let mut summands = Summands::default();
        let mut add = |weight: f64, log: Affine| {
            let side = if weight > 0.0 { &mut summands.added } else { &mut summands.subtracted };
            side.extend((weight != 0.0).then(|| log + weight.abs().ln()));
        };
        let (form, monomials) = self.multiplied_out(form);
        for &(slot, weight) in form.terms() {
            let Signed { sign, log } = self.slots[slot].clone().map_err(Unfit)?;
            add(sign * weight, log);
        }
        monomials
            .into_iter()
            .for_each(|(i, j, weight)| add(weight, Affine::unknown(i) + &Affine::unknown(j)));
        add(form.offset(), Affine::default());
        Ok(summands)
    }

    /// The logarithm of the sum of the exponentials.
    pub fn total(&mut self, mut logs: Vec<Affine>) -> Affine {
        if logs.len() == 1 { logs.swap_remove(0) } else { self.apply(LOG_SUM_EXP, logs) }
    }

    /// `log(exp(large) - sum(exp(small)))`.
    pub fn difference(&mut self, large: Affine, small: Vec<Affine>) -> Affine {
        if small.is_empty() {
            return large;
        }
        let mut rest = Affine::constant(1.0);
        small.into_iter().for_each(|log| rest.add_scaled(&self.apply(EXP, vec![log - &large]), -1.0));
        self.apply(LOG, vec![rest.merged()]) + &large
    }

    pub fn has_logarithm(&self, form: &Affine) -> bool {
        form.terms().iter().any(|term| self.values[term.0].is_some())
    }

    /// The form itself, and not its logarithm.
    pub fn value(&mut self, form: &Affine) -> Result<Affine, Unfit> {
        let mut value = Affine::constant(form.offset());
        for &(slot, weight) in form.terms() {
            match self.values[slot].clone() {
                Some(own) => value.add_scaled(&own, weight),
                None => {
                    let Signed { sign, log } = self.slots[slot].clone().map_err(Unfit)?;
                    value.add_scaled(&self.apply(EXP, vec![log]), sign * weight);
                }
            }
        }
        Ok(value.merged())
    }

    fn apply(&mut self, atom: AtomRef, args: Vec<Affine>) -> Affine {
        if args.iter().all(Affine::is_constant) {
            return Affine::constant(atom.value(&args.iter().map(Affine::offset).collect::<Vec<_>>()));
        }
        Affine::unknown(self.tape.push(atom, args.into_iter().map(|arg| (arg, Interval::ALL))))
    }

    /// Flattening writes a convex quadratic as squares of sums, whose weights may have both signs. This undoes that.
    fn multiplied_out(&self, form: &Affine) -> (Affine, Vec<(usize, usize, f64)>) {
        let base = |slot: usize| {
            let term = self.first.term(slot).filter(|term| term.atom.kind() == Kind::Square)?;
            Some(&term.args[0]).filter(|base| self.first.is_affine(base))
        };
        let lengths: Vec<_> =
            form.terms().iter().filter_map(|term| Some(base(term.0)?.terms().len())).collect();
        let count: usize = lengths.iter().map(|length| length * length).sum();
        if lengths.len() < 2 || count == lengths.len() || count > MAX_MONOMIALS {
            return (form.clone(), Vec::new());
        }
        let (mut rest, mut quadratic) = (Affine::constant(form.offset()), QuadraticForm::default());
        for &(slot, weight) in form.terms() {
            match base(slot) {
                Some(base) => rest.add_scaled(&quadratic.add_product(weight, base, base), 1.0),
                None => rest.add_term(slot, weight),
            }
        }
        (rest.merged(), quadratic.monomials(CANCELLED))
    }

    /// None for a difference of unknown sign, or one that is taken from a sum.
    fn signed(&mut self, form: &Affine, sign: Sign) -> Result<Option<Signed>, Unfit> {
        let Summands { added, subtracted } = self.summands(form)?;
        let (sign, mut large, small) = match sign {
            _ if added.is_empty() && subtracted.is_empty() => {
                return Ok(Some(Signed { sign: 0.0, log: form.clone() }));
            }
            _ if subtracted.is_empty() => return Ok(Some(Signed { sign: 1.0, log: self.total(added) })),
            _ if added.is_empty() => return Ok(Some(Signed { sign: -1.0, log: self.total(subtracted) })),
            Sign::Nonnegative => (1.0, added, subtracted),
            Sign::Nonpositive => (-1.0, subtracted, added),
            _ => return Ok(None),
        };
        Ok((large.len() == 1).then(|| Signed { sign, log: self.difference(large.swap_remove(0), small) }))
    }

    fn term(&mut self, term: &Term) -> Result<Signed, Unfit> {
        let (algebra, positive) = (term.atom.algebra(), |log| Ok(Signed { sign: 1.0, log }));
        match algebra {
            Algebra::Other | Algebra::Rising | Algebra::Pencil => return Err(Unfit(term.slot)),
            Algebra::Exp => return positive(self.value(&term.args[0])?),
            _ => {}
        }
        let mut args = Vec::new();
        for ((arg, range), domain) in term.args.iter().zip(term.ranges).zip(term.domains()) {
            let sign = if domain.is_half_line() { Sign::Nonnegative } else { range.sign() };
            let signed = self.signed(arg, sign)?.filter(|own| own.sign >= 0.0 || !domain.is_half_line());
            let signed = signed.ok_or(Unfit(term.slot))?;
            self.nonzero
                .extend(matches!(domain, Domain::Positive | Domain::Nonzero).then(|| signed.log.clone()));
            args.push(signed);
        }
        let (least, signs) =
            (args.iter().fold(1.0, |least, arg| arg.sign.min(least)), args.iter().map(|arg| arg.sign));
        let signs: Vec<_> = signs.collect();
        let mut logs: Vec<_> = args.into_iter().filter(|arg| arg.sign != 0.0).map(|arg| arg.log).collect();
        match algebra {
            Algebra::Monomial(powers) if logs.len() == powers.len() => {
                let mut log = Affine::default();
                logs.iter().zip(powers).for_each(|(own, power)| log.add_scaled(own, power));
                Ok(Signed { sign: term.atom.value(&signs).signum(), log: log.merged() })
            }
            Algebra::Norm(f64::INFINITY) if logs.len() == 1 => positive(logs.swap_remove(0)),
            Algebra::Norm(f64::INFINITY) => positive(self.apply(MAX, logs)),
            Algebra::Norm(p) if p > 0.0 || least > 0.0 => {
                positive(self.total(logs.into_iter().map(|log| log * p).collect()) * p.recip())
            }
            Algebra::Largest if least >= 0.0 => positive(self.apply(MAX, logs)),
            Algebra::Smallest if least > 0.0 => positive(self.apply(MIN, logs)),
            Algebra::QuadOverLin if logs.len() > 1 && signs.last() == Some(&1.0) => {
                let below = logs.pop().unwrap_or_default();
                positive(self.total(logs.into_iter().map(|log| log * 2.0).collect()) - &below)
            }
            Algebra::XExp if least > 0.0 => positive(self.apply(EXP, logs.clone()) + &logs[0]),
            Algebra::Entr if least > 0.0 && term.ranges[0].hi() <= 1.0 => {
                positive(self.apply(LOG, vec![-&logs[0]]) + &logs[0])
            }
            Algebra::Log if least > 0.0 => {
                self.values[term.slot] = Some(logs[0].clone());
                if term.ranges[0].lo() >= 1.0 {
                    positive(self.apply(LOG, logs))
                } else {
                    Err(Unfit(term.slot))
                }
            }
            Algebra::Perron if least >= 0.0 => {
                let atom = LogPerron::new(signs.iter().map(|&sign| sign > 0.0).collect());
                positive(self.apply(AtomRef::new(atom), logs))
            }
            _ => Err(Unfit(term.slot)),
        }
    }
}
