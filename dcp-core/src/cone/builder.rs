use std::f64::consts::SQRT_2;
use std::ops::Range;

use super::Cone;
use super::rows::Rows;
use crate::math::{Affine, triangle};

/// A tracer is an unknown that the solver never sees, added to a form to find out which rows that
/// form ends up in. Its weight is too small to sway any scaling.
pub(super) const FIRST_TRACER: usize = usize::MAX / 2;
pub(super) const TRACER_WEIGHT: f64 = 1e-100;

/// A row is scaled so that its constant is at most this: Clarabel fails on a huge loose bound.
const LARGEST_CONSTANT: f64 = 1e3;
/// The magnitude of a form counts as at least this share of how far the form can move.
const LEAST_MAGNITUDE: f64 = 1e-3;

/// Where a linear constraint went, and what it was divided by.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledRow {
    pub index: usize,
    pub divisor: f64,
}

/// Collects the variables and cone constraints of a cone program.
///
/// An [`Atom`](crate::Atom) writes its cone form here. When the program is built around a point,
/// [`Affine::offset`] of any form is its value at that point, and each cone is scaled to suit it.
#[derive(Debug)]
pub struct Cones {
    centred: bool,
    pub(super) columns: usize,
    pub(super) tracers: usize,
    pub(super) rows: Rows,
    pub(super) cones: Vec<Cone>,
    /// Where each variable is expected, if that is asked for.
    expected: Option<Vec<f64>>,
}

impl Cones {
    pub(crate) fn new(centred: bool) -> Self {
        Self { centred, columns: 0, tracers: 0, rows: Rows::default(), cones: Vec::new(), expected: None }
    }

    /// With so many variables, and only to learn where a cone form expects its own.
    pub(crate) fn expecting(variables: usize) -> Self {
        Self { columns: variables, expected: Some(Vec::new()), ..Self::new(true) }
    }

    pub(crate) fn into_expected(self) -> Vec<f64> {
        self.expected.unwrap_or_default()
    }

    /// Each cone, with the forms of its rows.
    pub(crate) fn blocks(&self) -> Vec<(Cone, Vec<Affine>)> {
        let rows = self.rows.iter().zip(&self.rows.offsets);
        let mut forms = rows.map(|(terms, &offset)| Affine::new(terms.iter().copied(), offset));
        self.cones.iter().map(|&cone| (cone, forms.by_ref().take(cone.rows()).collect())).collect()
    }

    /// The first variables, and room for about so many rows, weights and cones.
    pub(crate) fn begin(&mut self, variables: usize, rows: usize, weights: usize, cones: usize) {
        self.columns = variables;
        self.rows.reserve(rows, weights);
        self.cones.reserve(cones);
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// The offset and the weight that [`Self::variable_near`] gives a variable.
    pub(crate) fn frame(&self, value: f64, spread: f64) -> (f64, f64) {
        if self.centred && value.is_finite() && is_size(spread) { (value, spread.abs()) } else { (0.0, 1.0) }
    }

    /// A new free variable.
    pub fn variable(&mut self) -> Affine {
        self.columns += 1;
        Affine::unknown(self.columns - 1)
    }

    /// A new free variable that is expected near `value`, give or take `spread`.
    ///
    /// The two numbers only help with scaling; they constrain nothing.
    pub fn variable_near(&mut self, value: f64, spread: f64) -> Affine {
        if let Some(expected) = &mut self.expected {
            expected.resize(self.columns, 0.0);
            expected.push(value);
        }
        let (offset, weight) = self.frame(value, if self.expected.is_some() { 1.0 } else { spread });
        self.columns += 1;
        Affine::new([(self.columns - 1, weight)], offset)
    }

    /// The size that `form` has near the point; 0 only for the zero form.
    pub fn magnitude(&self, form: &Affine) -> f64 {
        form.offset().abs().max(LEAST_MAGNITUDE * form.largest_weight())
    }

    /// Requires `form == 0`.
    pub fn zero(&mut self, form: Affine) {
        self.linear(&form, 1.0, true);
    }

    /// Requires `form >= 0`.
    pub fn nonnegative(&mut self, form: Affine) {
        self.linear(&form, 1.0, false);
    }

    /// Requires `sign * form` to be 0, or at least 0.
    pub(crate) fn linear(&mut self, form: &Affine, sign: f64, equality: bool) -> ScaledRow {
        self.rows.push(form);
        let divisor = self.normalise(self.rows.len() - 1, sign);
        match (self.cones.last_mut(), equality) {
            (Some(Cone::Zero(rows)), true) | (Some(Cone::Nonnegative(rows)), false) => *rows += 1,
            (_, true) => self.cones.push(Cone::Zero(1)),
            (_, false) => self.cones.push(Cone::Nonnegative(1)),
        }
        ScaledRow { index: self.rows.len() - 1, divisor }
    }

    /// Requires `norm2(entries) <= bound`.
    pub fn second_order(&mut self, bound: Affine, entries: impl IntoIterator<Item = Affine>) {
        let first = self.rows.len();
        self.rows.push(&bound);
        entries.into_iter().for_each(|entry| self.rows.push(&entry));
        self.normalise(first, 1.0);
        self.cones.push(Cone::SecondOrder(self.rows.len() - first));
    }

    /// Requires `sum_squares(entries) <= x * y`, with `x >= 0` and `y >= 0`.
    pub fn rotated(&mut self, x: Affine, y: Affine, entries: impl IntoIterator<Item = Affine>) {
        let balance = (self.scale(&y) / self.scale(&x)).sqrt();
        self.balanced_rotated(x * balance, y * balance.recip(), entries);
    }

    /// [`Self::rotated`] for `x` and `y` that are already of one size.
    pub(crate) fn balanced_rotated(
        &mut self,
        x: Affine,
        y: Affine,
        entries: impl IntoIterator<Item = Affine>,
    ) {
        let doubled = entries.into_iter().map(|entry| entry * 2.0);
        self.second_order(&x + &y, std::iter::once(x - &y).chain(doubled));
    }

    /// Requires `y * exp(x / y) <= z`, with `y >= 0`.
    pub fn exponential(&mut self, x: Affine, y: Affine, z: Affine) {
        // (x, y, z) -> (x - y ln c, y, z / c) maps the cone onto itself.
        let ratio = self.scale(&z) / self.scale(&y);
        let x = x - &(&y * ratio.ln());
        self.block(Cone::Exponential, [x, y, z * ratio.recip()]);
    }

    /// Requires `abs(z) <= x^alpha * y^(1 - alpha)`, with `x >= 0` and `y >= 0`, for
    /// `0 < alpha < 1`.
    pub fn power(&mut self, alpha: f64, x: Affine, y: Affine, z: Affine) {
        let (x_scale, y_scale) = (self.scale(&x), self.scale(&y));
        let z_scale = x_scale.powf(alpha) * y_scale.powf(1.0 - alpha);
        let (x, y, z) = (x * x_scale.recip(), y * y_scale.recip(), z * z_scale.recip());
        // Second-order cones are solved faster and more reliably, so the common exponents use them.
        let (share, minor, major) = if alpha <= 0.5 { (alpha, &x, &y) } else { (1.0 - alpha, &y, &x) };
        let is = |fraction: f64| (share - fraction).abs() <= 2.0 * f64::EPSILON;
        if is(0.5) {
            self.balanced_rotated(x, y, [z]);
        } else if is(0.25) {
            let mean = self.variable_near(1.0, 1.0);
            self.balanced_rotated(minor.clone(), major.clone(), [mean.clone()]);
            self.balanced_rotated(mean, major.clone(), [z]);
        } else if is(1.0 / 3.0) {
            // u^3 <= minor * major^2 is u^4 <= (minor * u) * major^2.
            let (bound, mean) = (self.variable_near(1.0, 1.0), self.variable_near(1.0, 1.0));
            self.second_order(bound.clone(), [z]);
            self.balanced_rotated(minor.clone(), bound.clone(), [mean.clone()]);
            self.balanced_rotated(mean, major.clone(), [bound]);
        } else {
            self.block(Cone::Power(alpha), [x, y, z]);
        }
    }

    /// Requires the symmetric matrix with `entry(i, j)` at each `i <= j` to be positive
    /// semidefinite. Solving then needs the feature `sdp` or `sdp-system`.
    pub fn semidefinite(&mut self, order: usize, entry: impl Fn(usize, usize) -> Affine) {
        let rows = triangle::indices(order).map(|(i, j)| entry(i, j) * if i == j { 1.0 } else { SQRT_2 });
        self.block(Cone::Semidefinite(order), rows);
    }

    /// Adds a tracer to each form, and returns their numbers.
    pub(crate) fn add_tracers(&mut self, forms: &mut [Affine]) -> Range<usize> {
        let first = self.tracers;
        for form in forms {
            form.add_term(FIRST_TRACER + self.tracers, TRACER_WEIGHT);
            self.tracers += 1;
        }
        first..self.tracers
    }

    /// Adds the cones of `other`, with `leading` for its first variables and each constant
    /// multiplied by `scale`. Returns `result` in the same terms.
    pub(crate) fn add_homogenised(
        &mut self,
        other: Self,
        result: &Affine,
        leading: &[Affine],
        scale: &Affine,
    ) -> Affine {
        let mut columns = leading.to_vec();
        columns.resize_with(other.columns, || self.variable());
        let homogenised = |form: &Affine| {
            (form - form.offset()).substitute(|column| &columns[column]) + &(scale * form.offset())
        };
        for (terms, &offset) in other.rows.iter().zip(&other.rows.offsets) {
            self.rows.push(&homogenised(&Affine::new(terms.iter().copied(), offset)));
        }
        self.cones.extend(other.cones);
        homogenised(result)
    }

    fn scale(&self, form: &Affine) -> f64 {
        let magnitude = self.magnitude(form);
        if self.centred && is_size(magnitude) { magnitude } else { 1.0 }
    }

    fn block(&mut self, cone: Cone, rows: impl IntoIterator<Item = Affine>) {
        let first = self.rows.len();
        rows.into_iter().for_each(|row| self.rows.push(&row));
        self.normalise(first, 1.0);
        self.cones.push(cone);
    }

    /// Gives the rows from `first` on the `sign`, and divides them by their size, which it returns.
    fn normalise(&mut self, first: usize, sign: f64) -> f64 {
        let (weight, constant) = self.rows.sizes_from(first);
        let divisor =
            Some(weight.max(constant / LARGEST_CONSTANT)).filter(|&size| is_size(size)).unwrap_or(1.0);
        if sign != divisor {
            self.rows.scale(first..self.rows.len(), sign / divisor);
        }
        divisor
    }
}

/// Whether a number can serve as a scale: finite, and more than a tracer alone gives.
fn is_size(number: f64) -> bool {
    number.is_finite() && number.abs() > 1e10 * TRACER_WEIGHT
}
