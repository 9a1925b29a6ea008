//! Affine functions that lie on one side of a link's atom, throughout a box.

use dcp_core::internals::{Kind, largest_magnitude};
use dcp_core::{Affine, Curvature, Interval, Side};

use super::lifted::{Link, suits};
use crate::geometry::{LinearProgram, between, dot, linear};

/// Up to this many arguments, the envelope over the corners of their box is found exactly.
const MAX_CORNERED: usize = 5;
/// A steeper cut does the linear program more harm than good.
const STEEPEST: f64 = 1e12;

/// One side of a link, on one box.
pub struct Estimators<'a> {
    pub link: &'a Link,
    pub side: Side,
    pub ranges: Vec<Interval>,
    curvature: Curvature,
}

impl<'a> Estimators<'a> {
    pub fn new(link: &'a Link, side: Side, bounds: &[Interval]) -> Self {
        let ranges = link.ranges(bounds);
        let curvature = match (link.atom.curvature(&ranges), &ranges[..]) {
            (Curvature::Unknown, &[range]) if link.atom.bends(range).lo() >= 0.0 => Curvature::Convex,
            (Curvature::Unknown, &[range]) if link.atom.bends(range).hi() <= 0.0 => Curvature::Concave,
            (known, _) => known,
        };
        Self { link, side, ranges, curvature }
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
                [(a.lo(), near), (a.hi(), far)].map(|(a, b)| Some((vec![b, a], -a * b))).to_vec()
            }
            (_, &[range]) if self.is_convex() || self.curvature == Curvature::Unknown => {
                let ends = [range.lo(), range.hi()].into_iter().filter(|end| end.is_finite());
                ends.chain(self.middle()).map(|at| self.plane_at(&[at])).chain([self.secant()]).collect()
            }
            _ => vec![self.plane_at(&self.middle())],
        };
        planes.into_iter().filter_map(|plane| self.cut(plane?)).collect()
    }

    /// The cut that is tightest at `point`, unless the first cuts are all that there is.
    pub fn cut_at(&self, point: &[f64]) -> Option<Affine> {
        let is_complete = self.link.atom.kind() == Kind::Product
            || self.ranges.len() == 1 && !self.is_convex() && self.curvature != Curvature::Unknown;
        if is_complete { None } else { self.cut(self.plane_at(&self.arguments(point))?) }
    }

    fn arguments(&self, point: &[f64]) -> Vec<f64> {
        self.link.args.iter().zip(&self.ranges).map(|(arg, range)| range.nearest(arg.value(point))).collect()
    }

    fn middle(&self) -> Vec<f64> {
        let middle = |range: &Interval| {
            let (anchor, reach) = (range.nearest(0.0), if range.width() < 1e6 { range.width() } else { 2.0 });
            (range.nearest(anchor - reach) + range.nearest(anchor + reach)) / 2.0
        };
        self.ranges.iter().map(middle).collect()
    }

    fn cut(&self, (slopes, constant): (Vec<f64>, f64)) -> Option<Affine> {
        let mut plane = Affine::constant(constant);
        self.link.args.iter().zip(&slopes).for_each(|(arg, slope)| plane.add_scaled(arg, *slope));
        plane.add_term(self.link.result, -1.0);
        let rounding = 1e-14
            * self
                .link
                .args
                .iter()
                .zip(&slopes)
                .map(|(arg, slope)| (arg.offset() * slope).abs())
                .fold(constant.abs(), f64::max);
        Some(plane.merged() * -self.side.sign() - rounding)
            .filter(|cut| cut.is_finite() && largest_magnitude(slopes) < STEEPEST)
    }

    /// Slopes in the arguments, and a constant.
    fn plane_at(&self, at: &[f64]) -> Option<(Vec<f64>, f64)> {
        match (self.curvature, &self.ranges[..]) {
            _ if self.is_convex() => {
                let middle = self.middle();
                [0.0, 1e-6, 1e-3, 0.1, 0.9, 1.0]
                    .into_iter()
                    .find_map(|share| self.tangent(&between(at, &middle, share)))
            }
            // With a multiple of `(u - lo)(u - hi)` added, the atom is convex and no higher.
            (Curvature::Unknown, &[range]) => {
                let weight =
                    -(self.link.atom.bends(range) * -self.side.sign()).lo() / 2.0 * -self.side.sign();
                let (slopes, constant) = self.tangent(at)?;
                let slope = weight * (2.0 * at[0] - range.lo() - range.hi());
                Some((vec![slopes[0] + slope], constant + weight * (range.lo() * range.hi() - at[0] * at[0])))
            }
            (Curvature::Unknown, _) => None,
            (_, [_]) => self.secant(),
            _ => self.envelope(at),
        }
    }

    fn tangent(&self, at: &[f64]) -> Option<(Vec<f64>, f64)> {
        let mut slopes = vec![0.0; at.len()];
        let value = Some(self.link.atom.value(at)).filter(|value| value.is_finite())?;
        self.link.atom.subgradient(at, &mut slopes);
        let constant = value - dot(&slopes, at);
        slopes.iter().all(|slope| slope.abs() < 1e-3 * STEEPEST).then_some((slopes, constant))
    }

    /// The chord of an atom of one argument, moved by as much as the atom may bulge past it.
    fn secant(&self) -> Option<(Vec<f64>, f64)> {
        let (range, sign) = (self.ranges[0], self.side.sign());
        let bulge = match self.curvature {
            _ if self.is_convex() => return None,
            Curvature::Unknown => {
                (self.link.atom.bends(range) * -sign).hi().max(0.0) * range.width().powi(2) / 8.0
            }
            _ => 0.0,
        };
        let [low, high] = [range.lo(), range.hi()].map(|end| self.link.atom.value(&[end]));
        let slope = if range.width() > 0.0 { (high - low) / range.width() } else { 0.0 };
        Some((vec![slope], low - slope * range.lo() + sign * (bulge + 1e-14 * low.abs().max(high.abs()))))
    }

    /// For an atom that bends away from the side, a plane beyond the corners is beyond all of it.
    fn envelope(&self, at: &[f64]) -> Option<(Vec<f64>, f64)> {
        let varying: Vec<_> = (0..at.len()).filter(|&index| self.ranges[index].width() > 0.0).collect();
        let (count, sign) = (varying.len(), self.side.sign());
        let place = |shares: &[f64]| {
            let mut args: Vec<_> = self.ranges.iter().map(|range| range.lo()).collect();
            varying
                .iter()
                .zip(shares)
                .for_each(|(&index, share)| args[index] += share * self.ranges[index].width());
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
        let heights: Vec<_> =
            corners.iter().map(|corner| sign * self.link.atom.value(&place(corner))).collect();
        let size = Some(largest_magnitude(heights.iter().copied()))
            .filter(|size| size.is_finite() && !heights.iter().any(|height| height.is_nan()))?;
        let rises = if count <= MAX_CORNERED {
            let mut program = LinearProgram::new(&vec![Interval::new(-4.0 * size, 4.0 * size); count + 1]);
            corners.iter().zip(&heights).for_each(|(corner, height)| {
                program.add(&-linear(corner.iter().copied().chain([1.0]), -height))
            });
            let shares = varying
                .iter()
                .map(|&index| (at[index] - self.ranges[index].lo()) / self.ranges[index].width());
            program.minimise(&linear(shares.chain([1.0]), 0.0));
            program.point()
        } else {
            heights.iter().map(|height| (height - heights[count]) / count as f64).collect()
        };
        let base = corners
            .iter()
            .zip(&heights)
            .map(|(corner, height)| height - dot(corner, &rises))
            .fold(f64::NEG_INFINITY, f64::max);
        let mut slopes = vec![0.0; at.len()];
        varying
            .iter()
            .zip(&rises)
            .for_each(|(&index, rise)| slopes[index] = sign * rise / self.ranges[index].width());
        let constant = sign * base - dot(&slopes, &place(&[]));
        Some((slopes, constant))
    }
}
