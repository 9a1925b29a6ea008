//! Values, slopes and scales of a flat model at a point.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{FlatModel, Row, Sizes, Tape, Term};
use crate::atom::{Domain, Layout};
use crate::math::{Affine, largest_magnitude};

/// How far inside a closed domain a slope is taken, since the edge may have none.
const INSIDE: f64 = 1e-12;

/// In a constraint's scale, its slope counts up to this many times its terms and weights.
const STEEPEST: f64 = 1e3;
/// A coordinate of a cone counts by this much at least.
const LEAST_WEIGHT: f64 = 1e-3;
/// An excess below this share of a row's terms passes anyway.
const ROUNDING: f64 = 1e-12;
/// One above this share of its slope fails anyway.
const MAY_PASS: f64 = 1e-3;
/// Beside a pole a typical step shrinks with the distance, down to this.
const LEAST_STEP: f64 = 1e-40;
/// On the pole itself the distance gives no scale.
const STEP_AT_A_POLE: f64 = 1e-8;

/// One number for each argument of a term.
pub type Numbers = SmallVec<[f64; 4]>;

/// The linearisation of a term in its arguments.
pub struct Tangent {
    /// Where it touches: the point, or just inside the domain if the point is on the edge.
    pub args: Numbers,
    /// The value there.
    pub value: f64,
    /// A subgradient there.
    pub slopes: Numbers,
}

impl Term<'_> {
    /// The domain of each argument.
    pub fn domains(&self) -> impl Iterator<Item = Domain> {
        (0..self.args.len()).map(|index| self.atom.domain(index, self.args.len()))
    }

    /// Raises the arguments to `least` where their domain has an edge. Whether they lie in the
    /// domain is for the model's domain rows to say.
    pub(crate) fn raise_to_domain(&self, least: f64, values: &mut [f64]) {
        for (index, value) in values.iter_mut().enumerate().filter(|(_, value)| **value <= least) {
            match self.atom.domain(index, self.args.len()) {
                Domain::Nonnegative => *value = least,
                Domain::Positive if *value <= 0.0 => *value = least,
                _ => {}
            }
        }
    }

    /// The size of the terms of a cone's membership: each coordinate counts by its slope, and by
    /// a little at least, since rounding in any of them moves the value.
    fn size_of_coordinates(&self, slots: &[f64]) -> f64 {
        let size =
            |(arg, slope): (&Affine, f64)| slope.abs().clamp(LEAST_WEIGHT, 1.0) * arg.largest_summand(slots);
        largest_magnitude(self.args.iter().zip(self.tangent(slots).slopes).map(size))
    }

    /// The linearisation at the given values of the slots.
    pub fn tangent(&self, slots: &[f64]) -> Tangent {
        let mut args: Numbers = self.args.iter().map(|arg| arg.value(slots)).collect();
        self.raise_to_domain(INSIDE, &mut args);
        self.tangent_at(args)
    }

    /// The linearisation at arguments inside the domain.
    pub fn tangent_at(&self, args: Numbers) -> Tangent {
        let mut slopes = Numbers::from_elem(0.0, args.len());
        self.atom.subgradient(&args, &mut slopes);
        Tangent { value: self.atom.value(&args), args, slopes }
    }
}

impl Tape {
    /// The value of every slot; not finite where a term has no value.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let mut slots = point.to_vec();
        slots.resize(self.slots(), 0.0);
        self.update_values(&mut slots, self.variables()..self.slots());
        slots
    }

    /// Evaluates the terms in the given slots, which must be in rising order.
    pub fn update_values(&self, slots: &mut [f64], terms: impl IntoIterator<Item = usize>) {
        let mut args = Vec::new();
        for term in terms.into_iter().filter_map(|slot| self.term(slot)) {
            self.read_args(&term, slots, 0.0, &mut args);
            slots[term.slot] =
                if args.iter().all(|arg| arg.is_finite()) { term.atom.value(&args) } else { f64::NAN };
        }
    }

    #[inline]
    fn read_args(&self, term: &Term, slots: &[f64], least: f64, values: &mut Vec<f64>) {
        values.clear();
        term.args.iter().for_each(|arg| values.push(arg.value(slots)));
        if self.restricts(term.slot) {
            term.raise_to_domain(least, values);
        }
    }

    /// A subgradient of `form` in the variables, at a cost that follows the terms it depends on.
    pub fn gradient(&self, form: &Affine, slots: &[f64]) -> Affine {
        self.gradient_up_to(form, slots, |_, _| false)
    }

    /// The same, where a term that passes `is_leaf`, with the slope in it, counts as a variable.
    pub(crate) fn gradient_up_to(
        &self,
        form: &Affine,
        slots: &[f64],
        is_leaf: impl Fn(&Term, f64) -> bool,
    ) -> Affine {
        let (mut waiting, mut gradient) = (BTreeMap::new(), Affine::default());
        let spread =
            |waiting: &mut BTreeMap<usize, f64>, gradient: &mut Affine, form: &Affine, factor: f64| {
                for &(slot, weight) in form.terms() {
                    if slot < self.variables() {
                        gradient.add_term(slot, factor * weight);
                    } else {
                        *waiting.entry(slot).or_default() += factor * weight;
                    }
                }
            };
        spread(&mut waiting, &mut gradient, form, 1.0);
        while let Some((slot, adjoint)) = waiting.pop_last() {
            let Some(term) = self.term(slot).filter(|term| !is_leaf(term, adjoint)) else {
                gradient.add_term(slot, adjoint);
                continue;
            };
            for (arg, slope) in term.args.iter().zip(term.tangent(slots).slopes) {
                spread(&mut waiting, &mut gradient, arg, adjoint * slope);
            }
        }
        gradient.merged()
    }

    /// Turns the weights of a sum of slots into its slopes in each of them, by one pass down the tape.
    pub fn pull_back(&self, slots: &[f64], adjoints: &mut [f64]) {
        for term in self.terms().rev() {
            let adjoint = adjoints[term.slot];
            if adjoint != 0.0 {
                let slopes = term.tangent(slots).slopes;
                term.args.iter().zip(slopes).for_each(|(arg, slope)| arg.add_to(adjoints, adjoint * slope));
            }
        }
    }

    /// The tangent of `form` as a form over the variables, which for an affine one is itself.
    pub fn linearised(&self, form: &Affine, slots: &[f64]) -> Affine {
        if self.is_affine(form) {
            return form.clone();
        }
        let gradient = self.gradient(form, slots);
        let offset = form.value(slots) - gradient.value(slots);
        gradient + offset
    }

    /// For each slot, about how far it moves when one variable moves by its entry of `steps`.
    ///
    /// Near the edge of a domain the slope grows without limit and stops saying that, so there
    /// a term is taken to move by no more than its own size, or 1.
    pub fn reaches(&self, slots: &[f64], steps: &[f64]) -> Vec<f64> {
        let [reaches] = self.reaches_of(slots, [steps]);
        reaches
    }

    /// The same for several kinds of step at once.
    fn reaches_of<const N: usize>(&self, slots: &[f64], steps: [&[f64]; N]) -> [Vec<f64>; N] {
        let mut all = steps.map(|steps| {
            let mut reaches = Vec::with_capacity(self.slots());
            reaches.extend_from_slice(steps);
            reaches
        });
        let (mut args, mut slopes) = (Vec::new(), Vec::new());
        for term in self.terms() {
            self.read_args(&term, slots, INSIDE, &mut args);
            slopes.clear();
            slopes.resize(args.len(), 0.0);
            term.atom.subgradient(&args, &mut slopes);
            let has_edge = matches!(term.atom.layout(), Layout::Symmetric { semidefinite: 1.., .. });
            let most = (has_edge || self.restricts(term.slot)).then(|| term.atom.value(&args).abs().max(1.0));
            for reaches in &mut all {
                let through = |(index, (arg, slope)): (usize, (&Affine, &f64))| {
                    let reach = slope.abs() * arg.reach(reaches);
                    let most =
                        most.filter(|_| has_edge || term.atom.domain(index, args.len()) != Domain::Reals);
                    most.map_or(reach, |most| reach.min(most))
                };
                let reach = largest_magnitude(term.args.iter().zip(&slopes).enumerate().map(through));
                reaches.push(if reach.is_finite() { reach } else { 0.0 });
            }
        }
        all
    }
}

/// A model's slots at a point, with the scales by which a method steers. What holds is for the judge to say.
#[derive(Clone, Debug)]
pub struct Evaluation {
    /// The value of each slot.
    pub slots: Vec<f64>,
    /// For each row, by how much it is broken as a share of its own scale.
    pub violations: Vec<f64>,
    slopes: Vec<f64>,
}

impl Evaluation {
    /// Whether every term has a value.
    pub fn is_finite(&self) -> bool {
        self.slots.iter().all(|value| value.is_finite())
    }

    /// The size of the terms and slopes of `form`, taking no account of slopes that cancel.
    pub fn scale(&self, form: &Affine) -> f64 {
        form.largest_summand(&self.slots).max(self.slope(form))
    }

    /// The most that `form` moves for a unit step in one variable.
    pub fn slope(&self, form: &Affine) -> f64 {
        form.reach(&self.slopes)
    }

    /// The largest violation; infinite where a term has no value.
    pub fn worst_violation(&self) -> f64 {
        if self.is_finite() { largest_magnitude(self.violations.iter().copied()) } else { f64::INFINITY }
    }

    fn violation(&self, tape: &Tape, row: &Row) -> f64 {
        let excess = row.excess(&self.slots);
        if excess == 0.0 || excess.is_infinite() {
            return excess;
        }
        let (terms, mut slope) = (row.form.largest_summand(&self.slots), self.slope(&row.form));
        // Only a row that may pass by its slope alone is worth the exact gradient.
        if excess > ROUNDING * terms
            && excess < MAY_PASS * slope
            && slope > terms
            && !tape.is_affine(&row.form)
        {
            slope = slope.min(tape.gradient(&row.form, &self.slots).largest_weight());
        }
        // However steep, `x * y == 1` does not hold at `y = 0`.
        excess / terms.max(slope.min(STEEPEST * terms.max(row.form.largest_weight())))
    }
}

impl FlatModel {
    /// Evaluates the model at `point`, a value for each variable.
    pub fn evaluate(&self, point: &[f64]) -> Evaluation {
        let slots = self.tape.values(point);
        let slopes = self.tape.reaches(&slots, &vec![1.0; point.len()]);
        self.judged(slots, slopes)
    }

    /// The same, with slopes in steps that suit the `sizes`, and with the reach of each slot for typical steps.
    pub fn evaluate_with_reaches(&self, point: &[f64], sizes: &Sizes) -> (Evaluation, Vec<f64>) {
        let slots = self.tape.values(point);
        let (least, typical): (Vec<_>, _) =
            (sizes.least_step_lengths().collect(), sizes.step_lengths(self, &slots));
        let [slopes, reaches] = self.tape.reaches_of(&slots, [&least, &typical]);
        (self.judged(slots, slopes), reaches)
    }

    fn judged(&self, slots: Vec<f64>, slopes: Vec<f64>) -> Evaluation {
        let mut evaluation = Evaluation { slots, violations: Vec::new(), slopes };
        evaluation.violations = self.rows.iter().map(|row| evaluation.violation(&self.tape, row)).collect();
        for &row in &self.cone_rows {
            if let Some(term) = self.cone_term(row).filter(|_| evaluation.violations[row] > 0.0) {
                let relative =
                    self.rows[row].excess(&evaluation.slots) / term.size_of_coordinates(&evaluation.slots);
                evaluation.violations[row] = evaluation.violations[row].min(relative);
            }
        }
        evaluation
    }

    /// For each variable, the length of a typical step from the given values of the variables, or of all slots.
    pub fn step_lengths(&self, slots: &[f64]) -> Vec<f64> {
        if slots.len() < self.tape.slots() {
            return self.step_lengths(&self.tape.values(slots));
        }
        self.confine_steps(
            slots,
            slots[..self.bounds.len()].iter().map(|value| value.abs().max(1.0)).collect(),
        )
    }

    /// Shortens steps that are longer than the bounds allow, or than is ordinary beside a pole.
    pub(super) fn confine_steps(&self, slots: &[f64], mut sizes: Vec<f64>) -> Vec<f64> {
        for (size, bounds) in sizes.iter_mut().zip(&self.bounds).filter(|pair| pair.1.width().is_normal()) {
            *size = size.min(bounds.width());
        }
        // Next to a pole, only steps in proportion to the distance from it are ordinary.
        for term in self.tape.terms().filter(|term| self.tape.restricts(term.slot)) {
            let poles = term
                .args
                .iter()
                .zip(term.domains())
                .filter(|(_, domain)| matches!(domain, Domain::Positive | Domain::Nonzero));
            for (arg, _) in poles {
                let distance = arg.value(slots).abs();
                for &(slot, weight) in arg.terms().iter().filter(|term| term.0 < self.bounds.len()) {
                    sizes[slot] = sizes[slot].min((1e2 * distance / weight.abs()).max(if distance > 0.0 {
                        LEAST_STEP
                    } else {
                        STEP_AT_A_POLE
                    }));
                }
            }
        }
        sizes
    }
}
