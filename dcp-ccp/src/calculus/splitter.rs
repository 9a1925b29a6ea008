//! Writes forms as differences of convex forms, on a tape that extends the model's.

use dcp_core::interface::primitives::{MAX, Power, SQUARE};
use dcp_core::interface::{Analysis, AtomRef, Compiled, Kind, QuadraticForm, Tape, Term};
use dcp_core::{Affine, Curvature, Error, Interval, Layout};

use super::atoms::{Compensated, Straightened};

/// Each function of a nest repeats the parts of those within it, so a split grows with the square of the depth.
const MAX_NONZEROS: usize = 10_000_000;
/// A lower bound is moved down by this share, so that rounding leaves the rest nonnegative.
const FLOOR_MARGIN: f64 = 1e-9;

/// `g - h`, for convex `g` and `h`.
#[derive(Clone, Default)]
pub struct Pair {
    /// What is added.
    pub g: Affine,
    /// What is subtracted.
    pub h: Affine,
}

impl Pair {
    fn convex(g: Affine) -> Self {
        Self { g, h: Affine::default() }
    }

    /// Proposition 2.1 (i).
    fn plus(self, weight: f64, other: &Self) -> Self {
        let (g, h) = if weight >= 0.0 { (&other.g, &other.h) } else { (&other.h, &other.g) };
        Self { g: self.g + &(g * weight.abs()), h: self.h + &(h * weight.abs()) }
    }

    /// The split of the negative.
    pub fn negated(self) -> Self {
        Self { g: self.h, h: self.g }
    }
}

/// Splits the forms of one model.
pub struct Splitter<'a> {
    compiled: &'a Compiled,
    tape: Tape,
    /// Of the model's slots.
    curvatures: Vec<Curvature>,
    /// Of all slots.
    ranges: Vec<Interval>,
    /// For each of the model's terms of unknown curvature that has been needed.
    pairs: Vec<Option<Pair>>,
}

impl<'a> Splitter<'a> {
    /// For splits that hold within the model's bounds.
    pub fn of(compiled: &'a Compiled) -> Self {
        Self::within(compiled, compiled.model.tape().clone(), compiled.analysis.clone())
    }

    /// For splits that hold where another analysis of the model's tape does.
    pub fn within(compiled: &'a Compiled, tape: Tape, Analysis { ranges, curvatures }: Analysis) -> Self {
        Self { compiled, pairs: vec![None; tape.slots()], tape, curvatures, ranges }
    }

    /// The model's terms, and those that the splits need.
    pub fn tape(&self) -> &Tape {
        &self.tape
    }

    /// Splits a form over the model's slots. Its affine part goes to `g`.
    pub fn split(&mut self, form: &Affine) -> Result<Pair, Error> {
        let mut needed = std::collections::BTreeSet::new();
        let mut pending: Vec<_> = form.terms().iter().map(|term| term.0).collect();
        while let Some(slot) = pending.pop() {
            let is_open = self.curvatures[slot] == Curvature::Unknown
                && self.pairs[slot].is_none()
                && self.tape.affine_factors(slot).is_none();
            if let Some(term) = self.tape.term(slot).filter(|_| is_open && needed.insert(slot)) {
                pending.extend(term.args.iter().flat_map(Affine::terms).map(|term| term.0));
            }
        }
        let mut nonzeros = 0;
        for slot in needed {
            let Some(term) = self.tape.term(slot) else { continue };
            let (atom, args, ranges) = (term.atom.clone(), term.args.to_vec(), term.ranges.to_vec());
            let pair = self.term(&Term { slot, atom: &atom, args: &args, ranges: &ranges })?;
            nonzeros += pair.g.terms().len() + pair.h.terms().len();
            if nonzeros > MAX_NONZEROS {
                return Err(Error::unsupported(format!(
                    "the split is past the limit of {MAX_NONZEROS} nonzeros"
                )));
            }
            self.pairs[slot] = Some(pair);
        }
        Ok(self.sum(form))
    }

    /// The largest of some pairs, by equation (2).
    pub fn maximum(&mut self, pairs: &[Pair]) -> Pair {
        if let [only] = pairs {
            return only.clone();
        }
        let others = |skipped: Option<usize>| {
            let mut sum = Affine::default();
            pairs
                .iter()
                .enumerate()
                .filter(|pair| Some(pair.0) != skipped)
                .for_each(|(_, pair)| sum.add_scaled(&pair.h, 1.0));
            sum.merged()
        };
        let entries: Vec<_> =
            pairs.iter().enumerate().map(|(index, pair)| others(Some(index)) + &pair.g).collect();
        Pair { g: self.push(MAX, entries), h: others(None) }
    }

    /// A weighted sum of slots whose splits are known. If it has a product, its quadratic terms are
    /// split together, by their eigenvalues.
    fn sum(&mut self, form: &Affine) -> Pair {
        let is_product = |slot: usize| {
            self.curvatures[slot] == Curvature::Unknown && self.tape.affine_factors(slot).is_some()
        };
        let has_product = form.terms().iter().any(|term| is_product(term.0));
        let (mut sum, mut quadratic) =
            (Pair::convex(Affine::constant(form.offset())), QuadraticForm::default());
        for &(slot, weight) in form.terms() {
            match (self.tape.affine_factors(slot).filter(|_| has_product), &self.pairs[slot]) {
                (Some((a, b)), _) => sum.g.add_scaled(&quadratic.add_product(weight, a, b), 1.0),
                (_, Some(pair)) => sum = sum.plus(weight, pair),
                _ if self.curvatures[slot].is_affine()
                    || self.curvatures[slot].is_convex() == (weight > 0.0) =>
                {
                    sum.g.add_term(slot, weight)
                }
                _ => sum.h.add_term(slot, -weight),
            }
        }
        for square in quadratic.squares() {
            let size = square.form.largest_weight() * square.form.terms()[0].1.signum();
            let (term, weight) =
                (self.push(SQUARE, [square.form * size.recip()]), square.weight * size * size);
            if weight > 0.0 { sum.g.add_scaled(&term, weight) } else { sum.h.add_scaled(&term, -weight) }
        }
        Pair { g: sum.g.merged(), h: sum.h.merged() }
    }

    fn term(&mut self, term: &Term) -> Result<Pair, Error> {
        let args: Vec<_> = term.args.iter().map(|arg| self.sum(arg)).collect();
        let has_curvature = term.atom.curvature(term.ranges) != Curvature::Unknown;
        let split = match (term.atom.kind(), &args[..]) {
            (Kind::Maximum, _) => Some(self.maximum(&args)),
            (Kind::Minimum, _) => {
                Some(self.maximum(&args.iter().cloned().map(Pair::negated).collect::<Vec<_>>()).negated())
            }
            (Kind::Abs, [u]) => {
                Some(Pair { g: self.push(MAX, [u.g.clone(), u.h.clone()]) * 2.0, h: &u.g + &u.h })
            }
            (Kind::Square, [u]) => self.square(u),
            (Kind::Product, [a, b]) => self.product(a, b),
            (Kind::Power(exponent), [u]) if exponent > 0.0 && exponent.fract() == 0.0 => self
                .power_by_parts(exponent, u, term.ranges[0])
                .or_else(|| self.power_by_squaring(exponent, u)),
            (Kind::Fraction, [u]) => self.fraction(u, term.ranges[0]),
            _ if has_curvature => self.composed(term.atom, &args, term.ranges),
            (_, [u]) => self.bent(term.atom, u, term.ranges[0]),
            _ => None,
        };
        split.ok_or_else(|| self.obstacle(term))
    }

    fn obstacle(&self, term: &Term) -> Error {
        let (used, culprit) = (self.tape.used_by(term.args), self.compiled.label(term.slot));
        if let Kind::Jump(_) = term.atom.kind() {
            return Error::unsupported(format!(
                "`{culprit}` jumps, and a difference of convex functions is continuous"
            ));
        }
        let free: Vec<_> = (0..self.tape.variables())
            .filter(|&slot| used[slot] && !self.ranges[slot].width().is_finite())
            .collect();
        if free.is_empty() {
            Error::unsupported(format!(
                "`{culprit}` has no split here: within the bounds, its argument may reach a pole or the edge of its domain, or nothing limits its slope"
            ))
        } else {
            self.compiled.missing_bounds(format!("a split of `{culprit}` needs a limit on its slope"), free)
        }
    }

    /// The chords of `u²` between whole numbers, less `u²`.
    fn fraction(&mut self, u: &Pair, range: Interval) -> Option<Pair> {
        const MOST_CHORDS: f64 = 1000.0;
        let (x, first, count) = (&u.g - &u.h, range.lo().floor() - 1.0, range.width().ceil() + 2.0);
        (count <= MOST_CHORDS).then_some(())?;
        let chord = |k: f64| &x * (2.0 * k + 1.0) - k * (k + 1.0);
        let g = self.push(MAX, (0..=count as u32).map(|k| chord(first + f64::from(k))));
        Some(Pair { g, h: self.push(SQUARE, [x]) })
    }

    /// `a b = ((a + b)² - (a - b)²) / 4`.
    fn product(&mut self, a: &Pair, b: &Pair) -> Option<Pair> {
        let (sum, difference) =
            (self.square(&a.clone().plus(1.0, b))?, self.square(&a.clone().plus(-1.0, b))?);
        Some(Pair::default().plus(0.25, &sum).plus(-0.25, &difference))
    }

    /// `(p - q)² = 2 p² + 2 q² - (p + q)²`, and these are convex for nonnegative `p` and `q`.
    fn square(&mut self, u: &Pair) -> Option<Pair> {
        if self.tape.is_affine(&u.g) && self.tape.is_affine(&u.h) {
            return Some(Pair::convex(self.push(SQUARE, [&u.g - &u.h])));
        }
        let ((mut p, below_g), (mut q, below_h)) = (self.above_a_plane(&u.g)?, self.above_a_plane(&u.h)?);
        let mut rest = below_g - &below_h;
        if !rest.is_constant() {
            p = p + &self.push(MAX, [rest.clone(), Affine::default()]);
            q = q + &self.push(MAX, [-std::mem::take(&mut rest), Affine::default()]);
        }
        let whole = self.push(SQUARE, [&p + &q]);
        let square = if p.is_constant() || q.is_constant() {
            Pair::convex(whole)
        } else {
            Pair { g: (self.push(SQUARE, [p.clone()]) + &self.push(SQUARE, [q.clone()])) * 2.0, h: whole }
        };
        let shift = rest.offset();
        Some(
            square
                .plus(2.0 * shift, &Pair { g: p, h: q })
                .plus(1.0, &Pair::convex(Affine::constant(shift * shift))),
        )
    }

    /// A convex form as a nonnegative one plus an affine one: its lower bound, or else a tangent.
    fn above_a_plane(&mut self, form: &Affine) -> Option<(Affine, Affine)> {
        let lowest = form.range(&self.ranges).lo();
        if form.is_constant() || self.tape.is_affine(form) && !lowest.is_finite() {
            return Some((Affine::default(), form.clone()));
        }
        if lowest.is_finite() {
            let floor = if lowest >= 0.0 { 0.0 } else { -rounded_up(-lowest * (1.0 + FLOOR_MARGIN)) };
            return Some((form - floor, Affine::constant(floor)));
        }
        let tangent_at = |anchor: f64| {
            let inside = |range: &Interval| {
                range.nearest(anchor)
                    + (range.nearest(anchor + 1.0) + range.nearest(anchor - 1.0)
                        - 2.0 * range.nearest(anchor))
                        / 2.0
            };
            let point: Vec<_> = self.ranges[..self.tape.variables()].iter().map(inside).collect();
            self.tape.linearised(form, &self.tape.values(&point))
        };
        let tangent = [0.0, 1.0, -1.0]
            .into_iter()
            .map(tangent_at)
            .find(|tangent| tangent.is_finite() && tangent.largest_weight() < 1e5 * form.largest_weight())?;
        Some((self.push(MAX, [form - &tangent, Affine::default()]), tangent))
    }

    /// `u^n = pos(u)^n ± pos(-u)^n`.
    fn power_by_parts(&mut self, exponent: f64, u: &Pair, range: Interval) -> Option<Pair> {
        let part = AtomRef::new(Power::of_positive_part(exponent));
        let above = self.composed(&part, std::slice::from_ref(u), &[range])?;
        Some(above.plus((-1.0_f64).powf(exponent), &self.composed(&part, &[u.clone().negated()], &[-range])?))
    }

    fn power_by_squaring(&mut self, exponent: f64, u: &Pair) -> Option<Pair> {
        let whole = Some(exponent as u32).filter(|&whole| whole <= 64)?;
        (0..whole.ilog2()).rev().try_fold(u.clone(), |power, bit| {
            let squared = self.square(&power)?;
            if whole >> bit & 1 == 1 { self.product(&squared, u) } else { Some(squared) }
        })
    }

    /// A convex or concave function of pairs, if its slopes have the limits that this takes.
    fn composed(&mut self, function: &AtomRef, args: &[Pair], ranges: &[Interval]) -> Option<Pair> {
        let sign = if function.curvature(ranges).is_convex() { 1.0 } else { -1.0 };
        let (mut forms, mut weights, mut added) = (Vec::new(), Vec::new(), Affine::default());
        for (index, (u, range)) in args.iter().zip(ranges).enumerate() {
            let slopes = function.slopes(index, ranges) * sign;
            let (p, q) = match (self.tape.is_affine(&u.g), self.tape.is_affine(&u.h)) {
                (_, true) => (&u.g - &u.h, Affine::default()),
                (true, false) => (Affine::default(), &u.h - &u.g),
                (false, false) => (u.g.clone(), u.h.clone()),
            };
            for (form, needed) in [(p, -slopes.lo()), (q, slopes.hi())] {
                let weight = (!self.tape.is_affine(&form)).then(|| rounded_up(needed.max(0.0)));
                added.add_scaled(&form, weight.unwrap_or(0.0));
                forms.push(form);
                weights.push(weight);
            }
            if function.domain(index, args.len()).is_half_line() && range.lo() < 0.0 {
                return None;
            }
        }
        if !added.is_finite() || matches!(function.layout(), Layout::Symmetric { semidefinite: 1.., .. }) {
            return None;
        }
        let is_plain = sign > 0.0
            && added.terms().iter().all(|term| term.1 == 0.0)
            && forms.iter().skip(1).step_by(2).all(Affine::is_constant);
        let whole = if is_plain && weights.iter().all(Option::is_none) {
            self.push(function.clone(), forms.into_iter().step_by(2))
        } else {
            self.push(
                AtomRef::new(Compensated {
                    function: function.clone(),
                    sign,
                    ranges: ranges.to_vec(),
                    weights,
                }),
                forms,
            )
        };
        Some(Pair::default().plus(sign, &Pair { g: whole, h: added.merged() }))
    }

    /// A function of one argument whose second derivative has a lower limit.
    fn bent(&mut self, function: &AtomRef, u: &Pair, range: Interval) -> Option<Pair> {
        let weight = Some(rounded_up((-function.bends(range).lo()).max(0.0) / 2.0))
            .filter(|weight| weight.is_finite())?;
        let convex = AtomRef::new(Straightened { function: function.clone(), weight });
        Some(self.composed(&convex, std::slice::from_ref(u), &[range])?.plus(-weight, &self.square(u)?))
    }

    fn push(&mut self, atom: AtomRef, args: impl IntoIterator<Item = Affine>) -> Affine {
        let args: Vec<_> = args.into_iter().collect();
        // The rule for a product often asks for one square twice in a row.
        let is_same = |term: &Term| {
            atom.kind() == Kind::Square && term.atom.kind() == Kind::Square && term.args == args
        };
        if let Some(term) =
            self.tape.terms().rev().take(4).filter(|term| term.slot >= self.pairs.len()).find(is_same)
        {
            return Affine::unknown(term.slot);
        }
        let ranges: Vec<_> = args.iter().map(|arg| arg.range(&self.ranges)).collect();
        self.ranges.push(atom.range(&ranges));
        Affine::unknown(self.tape.push(atom, args.into_iter().zip(ranges)))
    }
}

/// The next number of two digits at or above a nonnegative one, so that a split reads well.
fn rounded_up(number: f64) -> f64 {
    let unit = 10_f64.powf(number.log10().floor() - 1.0);
    if unit.is_normal() { ((number / unit).ceil() * unit).max(number) } else { number }
}
