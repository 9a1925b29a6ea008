//! The ellipsoid around the analytic centre, and the Chebyshev ball (section 2, step 2).

use dcp_core::interface::primitives::SQUARE;
use dcp_core::interface::{Compiled, DenseDerivatives, FlatModel, Kind, Row};
use dcp_core::{Affine, Error, Interval};
use dcp_solver::vectors::largest_magnitude;
use dcp_solver::{Deadline, dense};
use faer::{Col, Mat};

use super::interior::{Interior, last_share};
use super::outer_products::OuterProducts;

/// A set that reaches this many times farther than its inner point and its bounds counts as unbounded.
const FAR: f64 = 1e12;
const NEWTON_STEPS: usize = 200;
/// A variable is named as unbounded if it has this share of a ray's largest entry.
const RAY_SHARE: f64 = 1e-3;
/// The barrier bends less than this along a direction that may have no end.
const FLAT: f64 = 1e-9;
/// An axis that is far too long shrinks by this factor at a time, before bisection.
const SHRINKING: f64 = 1e-6;
/// Keeps the barrier's Hessian definite along a free direction.
const SHIFT: f64 = 1e-11;
/// A Newton decrement below this is rounding.
const CENTRED: f64 = 1e-14;

/// The points `centre + axes * u` with `norm2(u) <= 1`.
pub struct Ellipsoid {
    pub centre: Vec<f64>,
    pub axes: Mat<f64>,
}

impl Ellipsoid {
    /// The inscribed ellipsoid of the barrier's Hessian at its minimum; none if the time does not suffice.
    pub fn analytic(
        interior: &Interior,
        compiled: &Compiled,
        deadline: &Deadline,
    ) -> Result<Option<Self>, Error> {
        let barrier = Barrier::new(interior, deadline);
        let extents = interior
            .set
            .bounds()
            .iter()
            .flat_map(|bounds| [bounds.lo(), bounds.hi()])
            .filter(|end| end.is_finite());
        let horizon = FAR * largest_magnitude(extents.chain(interior.point.iter().copied())).max(1.0);
        let unbounded = |direction: &[f64]| {
            let least = RAY_SHARE * largest_magnitude(direction.iter().copied());
            compiled.missing_bounds(
                "MDCF needs a bounded feasible set",
                (0..direction.len()).filter(|&slot| direction[slot].abs() >= least),
            )
        };
        let failure = || Error::numerical_failure("the barrier of the constraints has no finite derivatives");
        let sides = barrier.smooth.rows().iter().map(|row| row.form.clone());
        let derivatives = DenseDerivatives::new(barrier.smooth.tape(), sides).ok_or_else(failure)?;
        let mut centre = interior.point.clone();
        let mut steps = 0..NEWTON_STEPS;
        let local = loop {
            let local = barrier.local(&derivatives, &centre);
            if deadline.is_due() {
                return Ok(None);
            }
            let local = local.ok_or_else(failure)?;
            let Some(next) = steps.next().and_then(|_| barrier.newton_step(&centre, &local)) else {
                break local;
            };
            if largest_magnitude(next.iter().copied()) > horizon {
                return Err(unbounded(&next));
            }
            centre = next;
        };
        if !dense::has_time_for_eigen(deadline, local.hessian.as_ref()) {
            return Ok(None);
        }
        let (eigen, order) = (dense::eigen(local.hessian.as_ref()).ok_or_else(failure)?, local.units.len());
        let Some(mut axes) =
            barrier.lifted(Mat::from_fn(order, order, |i, j| local.units[i] * eigen.vectors[(i, j)]))
        else {
            return Ok(None);
        };
        for (axis, &bend) in axes.col_iter_mut().zip(&eigen.values) {
            if deadline.is_due() {
                return Ok(None);
            }
            let direction: Vec<_> = axis.as_ref().iter().copied().collect();
            // A set such as `x^4 <= 1` is flat to second order, so each axis is tried out.
            let is_inside =
                |length: f64, sign: f64| interior.holds(&moved(&centre, &direction, sign * length));
            let longest = horizon / largest_magnitude(direction.iter().copied());
            let mut length = bend.max(0.0).sqrt().recip().min(longest);
            if bend < FLAT && (is_inside(longest, 1.0) || is_inside(longest, -1.0)) {
                return Err(unbounded(&direction));
            }
            let fits = |length: f64| {
                barrier.is_linear || is_inside(0.99 * length, 1.0) && is_inside(0.99 * length, -1.0)
            };
            while !fits(SHRINKING * length) {
                length *= SHRINKING;
            }
            length *= last_share(|share| fits(share * length));
            axis.iter_mut().for_each(|entry| *entry *= length);
        }
        Ok(Some(Self { centre, axes }))
    }

    /// The largest ball in a polytope.
    pub fn chebyshev(interior: &Interior) -> Self {
        let order = interior.point.len();
        let directions = interior.directions.clone().unwrap_or_else(|| Mat::identity(order, order));
        Self { centre: interior.point.clone(), axes: directions * faer::Scale(interior.depth) }
    }

    pub fn point(&self, u: &Col<f64>) -> Vec<f64> {
        let steps = dense::times(self.axes.as_ref(), u.as_ref());
        self.centre.iter().zip(steps.iter()).map(|(centre, step)| centre + step).collect()
    }
}

fn moved(point: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
    point.iter().zip(direction).map(|(value, step)| value + length * step).collect()
}

/// `-sum(log(-side))`.
struct Barrier<'a> {
    interior: &'a Interior,
    /// The sides, with a bound on a Euclidean norm squared, which makes it smooth.
    smooth: FlatModel,
    is_linear: bool,
    deadline: &'a Deadline,
}

/// The derivatives along the directions, in units that give the Hessian a unit diagonal.
struct Local {
    units: Vec<f64>,
    gradient: Col<f64>,
    hessian: Mat<f64>,
}

/// The norm in `weight * norm2(...) + affine`, and the rest.
pub fn lone_norm(model: &FlatModel, form: &Affine) -> Option<(usize, f64, Affine)> {
    let (&(slot, weight), rest) = form.terms().split_last()?;
    let (term, rest) = (model.tape().term(slot)?, Affine::new(rest.iter().copied(), form.offset()));
    let is_plain = term.args.iter().chain([&rest]).all(|form| model.tape().is_affine(form));
    (term.atom.kind() == Kind::Norm2 && is_plain).then_some((slot, weight, rest))
}

impl<'a> Barrier<'a> {
    fn new(interior: &'a Interior, deadline: &'a Deadline) -> Self {
        let mut smooth = interior.set.part(&Affine::default(), &interior.sides, 0);
        for index in 0..smooth.rows().len() {
            let Some((slot, weight, rest)) = lone_norm(&smooth, &smooth.rows()[index].form) else { continue };
            let entries = smooth.tape().term(slot).map(|term| term.args.to_vec()).unwrap_or_default();
            let bases = entries.into_iter().map(|entry| (entry, weight * weight)).chain([(rest, -1.0)]);
            let squares: Vec<_> = bases
                .map(|(base, weight)| (smooth.tape_mut().push(SQUARE, [(base, Interval::ALL)]), weight))
                .collect();
            smooth.replace_row(index, Row::nonpositive(Affine::new(squares, 0.0)));
        }
        Self { interior, is_linear: smooth.tape().slots() == smooth.bounds().len(), smooth, deadline }
    }

    fn value(&self, point: &[f64]) -> f64 {
        let slots = self.smooth.tape().values(point);
        let value = -self.smooth.rows().iter().map(|row| (-row.form.value(&slots)).ln()).sum::<f64>();
        if value.is_finite() && self.interior.holds(point) { value } else { f64::INFINITY }
    }

    fn lifted(&self, steps: Mat<f64>) -> Option<Mat<f64>> {
        match &self.interior.directions {
            Some(directions) => dense::product_before(self.deadline, directions.as_ref(), steps.as_ref()),
            None => Some(steps),
        }
    }

    fn local(&self, derivatives: &DenseDerivatives, point: &[f64]) -> Option<Local> {
        let slots = self.smooth.tape().values(point);
        let weights: Vec<_> = self.smooth.rows().iter().map(|row| -row.form.value(&slots).recip()).collect();
        let (gradients, bends) = derivatives.at(point, &weights)?;
        let (mut gradient, mut sum) = (Col::<f64>::zeros(point.len()), OuterProducts::onto(bends));
        for (weight, slopes) in weights.into_iter().zip(gradients) {
            if slopes.terms().len() > 1 && self.deadline.is_due() {
                return None;
            }
            slopes.terms().iter().for_each(|&(slot, slope)| gradient[slot] += weight * slope);
            sum.add(weight * weight, &slopes, &slopes);
        }
        let mut hessian = sum.total();
        if let Some(directions) = &self.interior.directions {
            gradient = dense::times(directions.transpose(), gradient.as_ref());
            hessian = dense::product_before(self.deadline, hessian.as_ref(), directions.as_ref())?;
            hessian = dense::product_before(self.deadline, directions.transpose(), hessian.as_ref())?;
        }
        let order = gradient.nrows();
        let units: Vec<_> = (0..order)
            .map(|i| Some(hessian[(i, i)].sqrt().recip()).filter(|unit| unit.is_normal()).unwrap_or(1.0))
            .collect();
        let hessian = Mat::from_fn(order, order, |i, j| units[i] * hessian[(i, j)] * units[j]);
        hessian.norm_l2().is_finite().then(|| Local {
            gradient: Col::from_fn(order, |i| units[i] * gradient[i]),
            hessian,
            units,
        })
    }

    /// None at the minimum.
    fn newton_step(&self, point: &[f64], local: &Local) -> Option<Vec<f64>> {
        let order = local.units.len();
        let definite = &local.hessian + Mat::<f64>::identity(order, order) * faer::Scale(SHIFT);
        let step = dense::solve_definite(definite, local.gradient.as_ref())?;
        let decrement = dense::dot(local.gradient.as_ref(), step.as_ref());
        if decrement < CENTRED {
            return None;
        }
        let direction: Vec<_> = self
            .lifted(Mat::from_fn(order, 1, |i, _| -local.units[i] * step[i]))?
            .col(0)
            .iter()
            .copied()
            .collect();
        let (value, here) = (|length: f64| self.value(&moved(point, &direction, length)), self.value(point));
        let mut length = (0..60)
            .map(|halvings| 0.5_f64.powi(halvings))
            .find(|&length| value(length) < here - 0.1 * length * decrement)?;
        while length < FAR && value(2.0 * length) < value(length) {
            length *= 2.0;
        }
        Some(moved(point, &direction, length))
    }
}
