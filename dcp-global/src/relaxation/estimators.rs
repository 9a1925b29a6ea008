//! Affine functions that lie on one side of a link's atom, throughout a box.
//!
//! Each is found as a plane through a point of the box, where nothing cancels however far out the box
//! lies. It becomes a cut in one place, which moves it outward and drops it unless all is finite.

use dcp_core::interface::primitives::LargestEigenvalues;
use dcp_core::interface::{Kind, triangle};
use dcp_core::{Affine, Atom, Curvature, Interval, Layout, Side};
use dcp_solver::vectors::largest_magnitude;

use crate::geometry::{LinearProgram, between, dot, linear, rounding_error};
use crate::lifted::{Link, suits};

/// Up to this many arguments, the envelope over the corners of their box is found exactly.
const MAX_CORNERED: usize = 5;
/// With more arguments, a simplex around their box is too wide to be worth its quadratic cost.
const MAX_IN_SIMPLEX: usize = 200;
/// A steeper cut does the linear program more harm than good. See [`Estimators::steepness`].
const STEEPEST: f64 = 1e12;
/// A tangent can be taken elsewhere, so it is held to less.
const STEEPEST_TANGENT: f64 = 1e9;
/// Where there is no usable tangent, the next is tried at these shares of the way to the middle.
const RETREATS: [f64; 6] = [0.0, 1e-6, 1e-3, 0.1, 0.9, 1.0];
/// The middle of a wider range is no typical point, and one near its smallest member stands in.
const WIDE: f64 = 1e6;
/// An eigenvalue is known to this many roundings of the largest entry, and is moved by as much into a domain.
const SPECTRAL_ROUNDINGS: f64 = 1e4;

/// One side of a link, on one box.
pub struct Estimators<'a> {
    pub link: &'a Link,
    pub side: Side,
    pub ranges: Vec<Interval>,
    curvature: Curvature,
    /// No value of the result is smaller in size.
    least_result: f64,
}

/// `value + slopes'(args - at)`.
struct Plane {
    at: Vec<f64>,
    value: f64,
    slopes: Vec<f64>,
    /// The size of the other numbers that went into it, whose rounding it has to allow for.
    gross: f64,
}

impl Plane {
    /// Adds the tangent of `weight * (u - lo)(u - hi)` in one argument.
    fn bend(&mut self, index: usize, range: Interval, weight: f64) {
        let (above, below) = (self.at[index] - range.lo(), self.at[index] - range.hi());
        self.gross += self.value.abs()
            + (self.slopes[index].abs() + 2.0 * weight.abs() * range.width()) * range.width();
        self.value += weight * above * below;
        self.slopes[index] += weight * (above + below);
    }
}

impl<'a> Estimators<'a> {
    pub fn new(link: &'a Link, side: Side, bounds: &[Interval]) -> Self {
        let ranges = link.ranges(bounds);
        let curvature = match (link.atom.curvature(&ranges), &ranges[..]) {
            (Curvature::Unknown, &[range]) if link.atom.bends(range).lo() >= 0.0 => Curvature::Convex,
            (Curvature::Unknown, &[range]) if link.atom.bends(range).hi() <= 0.0 => Curvature::Concave,
            (known, _) => known,
        };
        Self { link, side, ranges, curvature, least_result: bounds[link.result].abs().lo() }
    }

    /// Whether tangents approach the atom itself, so that no branching is needed.
    pub fn is_convex(&self) -> bool {
        suits(self.curvature, self.side)
    }

    /// By how much the result is on the wrong side of the atom at a point, and the atom's value.
    pub fn violation(&self, point: &[f64]) -> (f64, f64) {
        let value = self.link.atom.value(&self.arguments(point));
        let excess = self.side.sign() * (point[self.link.result] - value);
        (if excess.is_nan() { f64::INFINITY } else { excess }, value)
    }

    /// Forms that are at most 0, which describe the side before any point is known.
    pub fn first_cuts(&self) -> Vec<Affine> {
        let planes = match (self.link.atom.kind(), &self.ranges[..]) {
            (Kind::Product, &[a, b]) => {
                // McCormick: `(a - end)(b - end)` has one sign throughout the box.
                let (near, far) = if self.side == Side::Under { (b.lo(), b.hi()) } else { (b.hi(), b.lo()) };
                vec![self.touching(vec![a.lo(), near]), self.touching(vec![a.hi(), far])]
            }
            (_, &[range]) if self.is_convex() || self.curvature == Curvature::Unknown => {
                let ends = [range.lo(), range.hi()].into_iter().filter(|end| end.is_finite());
                ends.chain(self.middle()).map(|at| self.plane_at(&[at])).chain([self.secant()]).collect()
            }
            _ => vec![self.plane_at(&self.middle())],
        };
        planes.into_iter().filter_map(|plane| self.cut(&plane?)).collect()
    }

    /// The cut that is tightest at `point`, unless the first cuts are all that there is.
    pub fn cut_at(&self, point: &[f64]) -> Option<Affine> {
        let is_complete = self.link.atom.kind() == Kind::Product
            || self.ranges.len() == 1 && !self.is_convex() && self.curvature != Curvature::Unknown;
        if is_complete { None } else { self.cut(&self.plane_at(&self.arguments(point))?) }
    }

    /// For a convex side of one whole column: the chord between the whole values around `point`, which holds at
    /// all the others.
    pub fn whole_chord(&self, is_whole: &[bool], point: &[f64]) -> Option<Affine> {
        let ([arg], &[range]) = (&self.link.args[..], &self.ranges[..]) else { return None };
        let &[(column, weight)] = arg.terms() else { return None };
        (is_whole[column] && self.is_convex() && point[column].fract() != 0.0).then_some(())?;
        let ends = [point[column].floor(), point[column].ceil()].map(|end| weight * end + arg.offset());
        let (low, high) = (self.value(&ends[..1])?, self.value(&ends[1..])?);
        // The error of the slope grows with each step away.
        let steps = (range.width() / weight.abs()).min(WIDE);
        let gross = (low.abs() + high.abs()) * (1.0 + steps);
        let plane = Plane { at: vec![ends[0]], value: low, slopes: vec![(high - low) / weight], gross };
        ends.iter().all(|&end| range.contains(end)).then(|| self.cut(&plane)).flatten()
    }

    fn arguments(&self, point: &[f64]) -> Vec<f64> {
        self.link.args.iter().zip(&self.ranges).map(|(arg, range)| range.nearest(arg.value(point))).collect()
    }

    fn middle(&self) -> Vec<f64> {
        let middle = |range: &Interval| {
            let anchor = range.nearest(0.0);
            let reach = if range.width() < WIDE { range.width() } else { 2.0 };
            range.nearest(anchor - reach).midpoint(range.nearest(anchor + reach))
        };
        self.ranges.iter().map(middle).collect()
    }

    /// The largest slope. One that only turns the units of its argument into those of the result counts as 1.
    fn steepness(&self, plane: &Plane) -> f64 {
        let in_units =
            |(slope, range): (&f64, &Interval)| slope / (self.least_result / range.abs().hi()).max(1.0);
        largest_magnitude(plane.slopes.iter().zip(&self.ranges).map(in_units))
    }

    fn cut(&self, plane: &Plane) -> Option<Affine> {
        let (mut form, mut gross) = (Affine::constant(plane.value), plane.value.abs() + plane.gross);
        // The value and the slopes may have underflowed.
        let mut underflow = f64::MIN_POSITIVE;
        for ((arg, slope), at) in self.link.args.iter().zip(&plane.slopes).zip(&plane.at) {
            arg.terms().iter().for_each(|&(column, weight)| form.add_term(column, slope * weight));
            form.add_constant(slope * (arg.offset() - at));
            gross += slope.abs() * (arg.offset().abs() + at.abs());
            underflow += f64::MIN_POSITIVE * at.abs();
        }
        form.add_term(self.link.result, -1.0);
        let cut = form.merged() * -self.side.sign() - (rounding_error(plane.at.len(), gross) + underflow);
        (cut.is_finite() && self.steepness(plane) < STEEPEST).then_some(cut)
    }

    fn plane_at(&self, at: &[f64]) -> Option<Plane> {
        match (self.curvature, &self.ranges[..]) {
            _ if self.is_convex() => {
                let middle = self.middle();
                RETREATS.into_iter().find_map(|share| self.tangent(between(at, &middle, share)))
            }
            // With a multiple of `(u - lo)(u - hi)` added, the atom is convex and no higher.
            (Curvature::Unknown, &[range]) => {
                let weight =
                    -(self.link.atom.bends(range) * -self.side.sign()).lo() / 2.0 * -self.side.sign();
                let mut plane = self.tangent(at.to_vec())?;
                plane.bend(0, range, weight);
                Some(plane)
            }
            (Curvature::Unknown, _) => self.bent_tangent(at),
            (_, [_]) => self.secant(),
            _ => self.envelope(at),
        }
    }

    /// As for one argument, with a multiple of `(u - lo)(u - hi)` for each.
    fn bent_tangent(&self, at: &[f64]) -> Option<Plane> {
        let bend = Some(self.link.atom.sharpest_bend(&self.ranges)).filter(|bend| bend.is_finite())?;
        let mut plane = self.tangent(at.to_vec())?;
        (0..at.len()).for_each(|index| plane.bend(index, self.ranges[index], bend / 2.0 * -self.side.sign()));
        Some(plane)
    }

    fn tangent(&self, mut at: Vec<f64>) -> Option<Plane> {
        // The curvature is known only within the ranges.
        at.iter_mut().zip(&self.ranges).for_each(|(at, range)| *at = range.nearest(*at));
        self.touching(at).filter(|plane| self.steepness(plane) < STEEPEST_TANGENT)
    }

    fn touching(&self, at: Vec<f64>) -> Option<Plane> {
        let (value, mut slopes) = (self.value(&at)?, vec![0.0; at.len()]);
        self.link.atom.subgradient(&at, &mut slopes);
        let gross = if self.is_spectral() {
            SPECTRAL_ROUNDINGS
                * largest_magnitude(slopes.iter().copied())
                * largest_magnitude(at.iter().copied())
        } else {
            0.0
        };
        slopes.iter().all(|slope| slope.is_finite()).then_some(Plane { at, value, slopes, gross })
    }

    fn is_spectral(&self) -> bool {
        matches!(self.link.atom.layout(), Layout::Symmetric { .. })
    }

    /// The value, moved toward the side by any error that is not in proportion to it.
    fn outer_value(&self, at: Vec<f64>) -> Option<f64> {
        if !self.is_spectral() {
            return self.value(&at);
        }
        let plane = self.touching(at)?;
        Some(plane.value + self.side.sign() * rounding_error(plane.at.len(), plane.gross))
            .filter(|value| value.is_finite())
    }

    /// An atom need not pass on a NaN among its arguments, so it is never given one.
    fn value(&self, args: &[f64]) -> Option<f64> {
        let is_usable = args.iter().all(|arg| arg.is_finite()) && self.is_semidefinite_enough(args);
        is_usable.then(|| self.link.atom.value(args)).filter(|value| value.is_finite())
    }

    /// An atom may have a value a little outside its domain, but a plane from there does not hold inside.
    fn is_semidefinite_enough(&self, args: &[f64]) -> bool {
        let Layout::Symmetric { semidefinite: order @ 1.., .. } = self.link.atom.layout() else {
            return true;
        };
        let negated: Vec<_> = args[..triangle::length(order)].iter().map(|arg| -arg).collect();
        LargestEigenvalues(1.0).value(&negated)
            <= rounding_error(negated.len(), largest_magnitude(negated.iter().copied()))
    }

    /// The chord of an atom of one argument, moved by as much as the atom may bulge past it.
    fn secant(&self) -> Option<Plane> {
        let (range, sign) = (self.ranges[0], self.side.sign());
        let bulge = match self.curvature {
            _ if self.is_convex() => return None,
            Curvature::Unknown => {
                (self.link.atom.bends(range) * -sign).hi().max(0.0) * range.width().powi(2) / 8.0
            }
            _ => 0.0,
        };
        let (low, high) = (self.value(&[range.lo()])?, self.value(&[range.hi()])?);
        let slope = if range.width() > 0.0 { (high - low) / range.width() } else { 0.0 };
        // Whatever became of the slope, the chord is to clear the other end too.
        let shortfall = sign * (high - low - slope * range.width());
        let value = low + sign * (bulge + shortfall.abs());
        Some(Plane {
            at: vec![range.lo()],
            value,
            slopes: vec![slope],
            gross: low.abs() + high.abs() + bulge,
        })
    }

    /// For an atom that bends away from the side, a plane beyond the corners is beyond all of it.
    fn envelope(&self, at: &[f64]) -> Option<Plane> {
        let varying: Vec<_> = (0..at.len()).filter(|&index| self.ranges[index].width() > 0.0).collect();
        let (count, sign) = (varying.len(), self.side.sign());
        if count > MAX_IN_SIMPLEX || self.ranges.iter().any(|range| range.width().is_infinite()) {
            return None;
        }
        let place = |shares: &[f64]| {
            let mut args: Vec<_> = self.ranges.iter().map(|range| range.lo()).collect();
            for (&index, share) in varying.iter().zip(shares).filter(|pair| *pair.1 > 0.0) {
                args[index] = self.ranges[index].hi() + (share - 1.0) * self.ranges[index].width();
            }
            args
        };
        let corners: Vec<Vec<f64>> = if count <= MAX_CORNERED {
            (0..1 << count).map(|bits| (0..count).map(|bit| f64::from(bits >> bit & 1)).collect()).collect()
        } else {
            // A simplex around the box, if the atom keeps its curvature there.
            let wider: Vec<_> = self
                .ranges
                .iter()
                .zip(place(&vec![count as f64; count]))
                .map(|(range, end)| Interval::new(range.lo(), end))
                .collect();
            (self.link.atom.curvature(&wider) == self.curvature).then_some(())?;
            (0..=count)
                .map(|axis| (0..count).map(|own| if own == axis { count as f64 } else { 0.0 }).collect())
                .collect()
        };
        let heights: Vec<_> = corners
            .iter()
            .map(|corner| Some(sign * self.outer_value(place(corner))?))
            .collect::<Option<_>>()?;
        let rises = if count <= MAX_CORNERED {
            let shares = varying
                .iter()
                .map(|&index| (at[index] - self.ranges[index].lo()) / self.ranges[index].width());
            lowest_roof(&corners, &heights, shares)
        } else {
            heights[..count].iter().map(|height| (height - heights[count]) / count as f64).collect()
        };
        let mut slopes = vec![0.0; at.len()];
        varying
            .iter()
            .zip(&rises)
            .for_each(|(&index, rise)| slopes[index] = sign * rise / self.ranges[index].width());
        // From the slopes as they were rounded. One that is not finite drops the cut.
        let rises: Vec<_> =
            varying.iter().map(|&index| sign * slopes[index] * self.ranges[index].width()).collect();
        let base = corners
            .iter()
            .zip(&heights)
            .map(|(corner, height)| height - dot(corner, &rises))
            .fold(f64::NEG_INFINITY, f64::max);
        let gross = largest_magnitude(heights) + rises.iter().map(|rise| rise.abs()).sum::<f64>();
        Some(Plane { at: place(&[]), value: sign * base, slopes, gross })
    }
}

/// The slopes of the plane above the corners of a unit box that is lowest at `shares`.
fn lowest_roof(corners: &[Vec<f64>], heights: &[f64], shares: impl Iterator<Item = f64>) -> Vec<f64> {
    // In units of the spread of the heights, so that their size and their origin do not matter.
    let spread = largest_magnitude(heights.iter().map(|height| height - heights[0])).max(f64::MIN_POSITIVE);
    let mut program = LinearProgram::new(&vec![Interval::new(-8.0, 8.0); corners[0].len() + 1]);
    for (corner, height) in corners.iter().zip(heights) {
        program.add(&-linear(corner.iter().copied().chain([1.0]), (heights[0] - height) / spread));
    }
    program.minimise(&linear(shares.chain([1.0]), 0.0));
    program.point()[..corners[0].len()].iter().map(|rise| rise * spread).collect()
}
