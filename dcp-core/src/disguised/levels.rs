//! Convex rows for the set where a form lies between two levels, by the rules of disciplined quasiconvex programming
//! (Agrawal and Boyd, 2020). Where a denominator is 0 they may hold more than that set, and never less.

use super::preimage::{EMPTY, Ends, preimage};
use super::signs::Signs;
use crate::atom::{Algebra, AtomRef, Kind, Layout};
use crate::atoms::primitives::{GeoMean, LargestEigenvalues, SQUARE};
use crate::flat::{Row, Term};
use crate::math::Affine;
use crate::model::Compiled;

/// A rule that was applied to a term.
#[derive(Clone, Copy)]
pub enum Rule {
    Inverse,
    Extremum,
    Ratio,
    Product,
    Pencil,
}

/// Why a set is not provably convex.
#[derive(Clone, Copy)]
pub enum Failure {
    /// No rule comes near.
    Far,
    /// Of the term in this slot.
    SumOfRatios(usize),
    DenominatorSign(usize),
    RatioCurvature(usize),
}

pub struct LevelRow {
    pub row: Row,
    /// The model's row that it stands for; none for the objective.
    pub origin: Option<usize>,
    /// Whether it must hold exactly, as beside a jump.
    pub is_exact: bool,
}

pub struct Levels<'a> {
    compiled: &'a Compiled,
    signs: &'a Signs<'a>,
    /// New terms, in the slots after the model's.
    pub terms: Vec<(AtomRef, Vec<Affine>)>,
    pub rows: Vec<LevelRow>,
    pub rules: Vec<(Rule, usize)>,
    pending: Vec<(Affine, Ends, bool)>,
    origin: Option<usize>,
    is_exact: bool,
}

const OPEN: Ends = (f64::NEG_INFINITY, f64::INFINITY);

impl<'a> Levels<'a> {
    pub fn new(compiled: &'a Compiled, signs: &'a Signs<'a>) -> Self {
        let (terms, rows, rules, pending) = Default::default();
        Self { compiled, signs, terms, rows, rules, pending, origin: None, is_exact: false }
    }

    /// Adds the rows that keep `form` between the `ends`.
    pub fn confine(&mut self, origin: Option<usize>, form: &Affine, ends: Ends) -> Result<(), Failure> {
        (self.origin, self.pending) = (origin, vec![(form.clone(), ends, false)]);
        while let Some((form, ends, is_exact)) = self.pending.pop() {
            self.is_exact = is_exact;
            let range = form.range(&self.compiled.analysis.ranges);
            match self.step(&form, ends) {
                Err(_) if ends.1 < range.lo() || ends.0 > range.hi() => self.require(Affine::constant(1.0)),
                other => other?,
            }
        }
        Ok(())
    }

    fn require(&mut self, form: Affine) {
        self.rows.push(LevelRow {
            row: Row::nonpositive(form),
            origin: self.origin,
            is_exact: self.is_exact,
        });
    }

    fn defer(&mut self, form: Affine, ends: Ends) {
        self.pending.push((form, ends, self.is_exact));
    }

    fn apply(&mut self, atom: AtomRef, args: Vec<Affine>) -> Affine {
        self.terms.push((atom, args));
        Affine::unknown(self.compiled.model.tape.slots() + self.terms.len() - 1)
    }

    fn step(&mut self, form: &Affine, (mut lo, mut hi): Ends) -> Result<(), Failure> {
        let Compiled { model, analysis, .. } = self.compiled;
        let (curvature, range) = (analysis.curvature(form), form.range(&analysis.ranges));
        if lo > hi {
            self.require(Affine::constant(1.0));
            return Ok(());
        } else if lo == hi && curvature.is_affine() {
            let row = Row { form: form - hi, equality: true };
            self.rows.push(LevelRow { row, origin: self.origin, is_exact: true });
            return Ok(());
        }
        // An equality stays one for as long as it can, since two inequalities would leave no interior.
        if lo != hi || form.terms().len() > 1 {
            if hi < OPEN.1 && curvature.is_convex() {
                self.require(form - std::mem::replace(&mut hi, OPEN.1));
            }
            if lo > OPEN.0 && curvature.is_concave() {
                self.require(-form + std::mem::replace(&mut lo, OPEN.0));
            }
        }
        let (lo, hi) =
            (if range.lo() >= lo { OPEN.0 } else { lo }, if range.hi() <= hi { OPEN.1 } else { hi });
        if (lo, hi) == OPEN {
            return Ok(());
        }
        let mut terms = form.terms().iter().filter_map(|term| model.tape.term(term.0));
        let (&[(_, weight)], Some(term)) = (form.terms(), terms.clone().next()) else {
            let ratio = terms.find(|term| term.atom.kind() == Kind::Product && self.ratio(term).is_some());
            return Err(ratio.map_or(Failure::Far, |term| Failure::SumOfRatios(term.slot)));
        };
        let [lo, hi] = [lo, hi].map(|end| (end - form.offset()) / weight);
        let rule = self.term(&term, (lo.min(hi), lo.max(hi)))?;
        self.rules.push((rule, term.slot));
        Ok(())
    }

    fn term(&mut self, term: &Term, (lo, hi): Ends) -> Result<Rule, Failure> {
        let is_unary = term.args.len() == 1 && !matches!(term.atom.layout(), Layout::Symmetric { .. });
        if let Some(ends) = is_unary.then(|| preimage(term, (lo, hi))).flatten() {
            self.is_exact |= matches!(term.atom.kind(), Kind::Jump(_));
            self.defer(term.args[0].clone(), ends);
            return Ok(Rule::Inverse);
        }
        if let Some((numerator, reciprocal)) = self.ratio(term) {
            return self.cross_multiply(term.slot, &numerator, &reciprocal, (lo, hi)).map(|()| Rule::Ratio);
        }
        let ends = match term.atom.algebra() {
            Algebra::Largest if lo == OPEN.0 => (lo, hi),
            Algebra::Smallest if hi == OPEN.1 => (lo, hi),
            Algebra::Norm(f64::INFINITY) if lo == OPEN.0 => {
                if hi < 0.0 {
                    EMPTY
                } else {
                    (-hi, hi)
                }
            }
            Algebra::Pencil if lo == OPEN.0 => return self.pencil(term, hi).map(|()| Rule::Pencil),
            _ if term.atom.kind() == Kind::Product => {
                return self.product(term, (lo, hi)).map(|()| Rule::Product);
            }
            _ => return Err(Failure::Far),
        };
        term.args.iter().rev().for_each(|arg| self.defer(arg.clone(), ends));
        Ok(Rule::Extremum)
    }

    /// The term that `form` is a multiple of, with its weight.
    fn lone_term(&self, form: &Affine) -> Option<(Term<'a>, f64)> {
        let (&[(slot, weight)], 0.0) = (form.terms(), form.offset()) else { return None };
        Some((self.compiled.model.tape.term(slot)?, weight))
    }

    /// The numerator, and the term that is 1 over the denominator.
    fn ratio(&self, term: &Term) -> Option<(Affine, Term<'a>)> {
        let over = |numerator: &Affine, factor: &Affine| {
            let (reciprocal, weight) = self.lone_term(factor)?;
            (reciprocal.atom.algebra() == Algebra::Monomial(vec![-1.0]))
                .then(|| (numerator * weight, reciprocal))
        };
        match term.args {
            [a, b] if term.atom.kind() == Kind::Product => over(a, b).or_else(|| over(b, a)),
            _ => over(&Affine::constant(1.0), &Affine::unknown(term.slot)),
        }
    }

    fn cross_multiply(
        &mut self,
        slot: usize,
        numerator: &Affine,
        reciprocal: &Term,
        (lo, hi): Ends,
    ) -> Result<(), Failure> {
        let (analysis, denominator) = (&self.compiled.analysis, &reciprocal.args[0]);
        if [numerator, denominator].iter().any(|form| analysis.curvature(form) == crate::Curvature::Unknown) {
            return Err(Failure::RatioCurvature(slot));
        }
        let sign = self.signs.of(reciprocal.slot, 0).ok_or(Failure::DenominatorSign(reciprocal.slot))?;
        let excess = |level: f64| (numerator - &(denominator * level)) * sign;
        if lo == hi && analysis.curvature(&excess(hi)).is_affine() {
            self.defer(excess(hi), (0.0, 0.0));
            return Ok(());
        }
        for (level, side) in [(lo, -1.0), (hi, 1.0)].into_iter().filter(|end| end.0.is_finite()) {
            let form = Some(excess(level) * side).filter(|form| analysis.curvature(form).is_convex());
            let form = form.or_else(|| self.nearer(numerator, denominator, side * level, side));
            self.require(form.ok_or(Failure::RatioCurvature(slot))?);
        }
        Ok(())
    }

    /// `|u| <= t |u + d|` for `0 <= t <= 1` is the ball `(1 - t²) |u|² - 2 t² d'u - t² |d|² <= 0`.
    fn nearer(&mut self, numerator: &Affine, denominator: &Affine, level: f64, side: f64) -> Option<Affine> {
        let is_norm = |own: &(Term, f64)| {
            own.0.atom.kind() == Kind::Norm2
                && own.0.args.iter().all(|arg| self.compiled.model.tape.is_affine(arg))
        };
        let ((near, above), (far, below)) =
            (self.lone_term(numerator).filter(is_norm)?, self.lone_term(denominator).filter(is_norm)?);
        let is_shift = near.args.len() == far.args.len()
            && near.args.iter().zip(far.args).all(|(a, b)| a.terms() == b.terms());
        let t = level * below / (side * above);
        (is_shift && side * above > 0.0 && below > 0.0 && (0.0..=1.0).contains(&t)).then(|| {
            let mut form = Affine::default();
            for (u, shifted) in near.args.iter().zip(far.args) {
                let d = shifted.offset() - u.offset();
                form.add_scaled(&self.apply(SQUARE, vec![u.clone()]), 1.0 - t * t);
                form.add_scaled(&(u * (2.0 * d) + d * d), -t * t);
            }
            form.merged()
        })
    }

    /// A product of concave nonnegative factors is large where their geometric mean is.
    fn product(&mut self, term: &Term, (lo, hi): Ends) -> Result<(), Failure> {
        let (mut products, mut factors, mut scale) = (vec![*term], Vec::new(), 1.0);
        while let Some(product) = products.pop() {
            for (index, arg) in product.args.iter().enumerate() {
                match self.lone_term(arg).filter(|inner| inner.0.atom.kind() == Kind::Product) {
                    Some((inner, weight))
                        if factors.len() + products.len() < self.compiled.model.tape.slots() =>
                    {
                        products.push(inner);
                        scale *= weight;
                    }
                    _ => {
                        let sign = self.signs.of(product.slot, index).ok_or(Failure::Far)?;
                        factors.push(arg * sign);
                        scale *= sign;
                    }
                }
            }
        }
        let (least, most) = if scale > 0.0 { (lo / scale, hi / scale) } else { (hi / scale, lo / scale) };
        if most < OPEN.1
            || !factors.iter().all(|factor| self.compiled.analysis.curvature(factor).is_concave())
        {
            return Err(Failure::Far);
        }
        if least > 0.0 {
            let share = (factors.len() as f64).recip();
            let mean = self.apply(AtomRef::new(GeoMean(vec![share; factors.len()])), factors);
            self.require(-mean + least.powf(share));
        }
        Ok(())
    }

    fn pencil(&mut self, term: &Term, level: f64) -> Result<(), Failure> {
        if !term.args.iter().all(|arg| self.compiled.analysis.curvature(arg).is_affine()) {
            return Err(Failure::Far);
        }
        let (a, b) = term.args.split_at(term.args.len() / 2);
        let excess = self.apply(
            AtomRef::new(LargestEigenvalues(1.0)),
            a.iter().zip(b).map(|(a, b)| a - &(b * level)).collect(),
        );
        self.require(excess);
        if !b.iter().all(Affine::is_constant) {
            let outside = self.apply(AtomRef::new(LargestEigenvalues(1.0)), b.iter().map(|b| -b).collect());
            self.rows.push(LevelRow { row: Row::nonpositive(outside), origin: self.origin, is_exact: true });
        }
        Ok(())
    }
}
