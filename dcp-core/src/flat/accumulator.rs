use crate::math::Affine;

/// Most of a constant has cancelled if its summands are this many times as large.
const CANCELLED: f64 = 1e2;
/// One that is this many times the weights is left to cancel against variables far from the origin.
const FAR: f64 = 1e6;

/// Sums many multiples of slots into one form, at O(1) each.
#[derive(Default)]
pub(super) struct Accumulator {
    sums: Vec<Sum>,
    touched: Vec<usize>,
    offset: Sum,
    /// The sizes of the constants, and whether any number is not whole.
    constants: (f64, bool),
    /// The rounding error of the last constant, if most of it cancels; otherwise 0.
    pub cancellation: f64,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    net: f64,
    largest: f64,
}

impl Sum {
    fn add(&mut self, value: f64) {
        self.net += value;
        if value.abs() > self.largest {
            self.largest = value.abs();
        }
    }

    /// What cancels on paper, as in `0.1 + 0.2 - 0.3`, is 0 and not a speck with a sign.
    fn take(&mut self) -> f64 {
        let Self { net, largest } = std::mem::take(self);
        if net.abs() < 2.0 * f64::EPSILON * largest { 0.0 } else { net }
    }
}

impl Accumulator {
    #[inline]
    pub fn add_constant(&mut self, value: f64) {
        self.offset.add(value);
        self.constants = (
            self.constants.0 + value.abs(),
            self.constants.1 || value as i64 as f64 != value || value.abs() > 9e15,
        );
    }

    #[inline]
    pub fn add_term(&mut self, slot: usize, weight: f64) {
        self.constants.1 |= weight.abs() != 1.0 && weight as i64 as f64 != weight;
        if slot >= self.sums.len() {
            self.sums.resize(slot + 1, Sum::default());
        }
        if self.sums[slot].largest == 0.0 {
            self.touched.push(slot);
        }
        self.sums[slot].add(weight);
    }

    pub fn add_scaled(&mut self, form: &Affine, factor: f64) {
        self.add_constant(factor * form.offset());
        form.terms().iter().for_each(|&(slot, weight)| self.add_term(slot, factor * weight));
    }

    /// The merged sum so far; the accumulator is then empty.
    pub fn take(&mut self) -> Affine {
        self.touched.sort_unstable();
        let mut form = Affine::with_room(self.offset.take(), self.touched.len());
        for slot in self.touched.drain(..) {
            match self.sums[slot].take() {
                0.0 => {}
                weight => form.add_term(slot, weight),
            }
        }
        let (gross, is_inexact) = std::mem::take(&mut self.constants);
        let is_blurred =
            is_inexact && (gross > CANCELLED * form.offset().abs() || gross > FAR * form.largest_weight());
        self.cancellation = if is_blurred { 2.0 * f64::EPSILON * gross } else { 0.0 };
        form
    }
}
