//! Where to split a box for the sake of its nonconvex links.

use dcp_core::Interval;
use dcp_core::interface::Kind;

use crate::lifted::{Lifted, Role};
use crate::relaxation::{Relaxed, estimators};

/// A side without an end is followed no farther than this many units of its column.
const HORIZON: f64 = 1e7;
/// An interval is not split below this share of its first width or its size, whichever is less.
const NARROWEST: f64 = 1e-10;
/// Nor below this share of its size, where few numbers are left in it.
const RESOLUTION: f64 = 1e-14;
/// Near 0, a column counts as this share of its first extent, or of 1 if that is less.
const SMALL: f64 = 1e-3;
/// A link that is off by no more than this share holds.
const HOLDING: f64 = 1e-9;
/// Lets the violation choose among links that the bound does not depend on.
const UNPRICED_WEIGHT: f64 = 1e-2;
/// A split that is nearer to an end leaves the box as it was.
const LEAST_PART: f64 = 1e-9;

/// The two parts of a box: in each, one column and what is left of its interval.
pub type Parts = [(usize, Interval); 2];

#[derive(Clone)]
pub struct Branching {
    /// The box after the first node, which widths are measured against.
    pub root: Vec<Interval>,
    /// For each column: the shares of the gap that splitting it has closed, and their number.
    gains: Vec<(f64, f64)>,
    /// For each column, a size at which it has a say in the arguments that it is in; at least 1.
    units: Vec<f64>,
}

impl Branching {
    pub fn new(lifted: &Lifted) -> Self {
        let mut units = vec![1.0_f64; lifted.bounds.len()];
        for arg in lifted.links.iter().flat_map(|link| &link.args) {
            if let [(column, weight)] = *arg.terms() {
                units[column] = units[column].max(arg.offset().abs().max(1.0) / weight.abs());
            }
        }
        Self { root: lifted.bounds.clone(), gains: vec![(0.5, 1.0); lifted.bounds.len()], units }
    }

    /// Whether the column's interval has no end, and starts too far out to follow.
    pub fn is_past_horizon(&self, column: usize, bounds: &[Interval]) -> bool {
        let unit = self.units[column].max(self.root[column].abs().lo());
        bounds[column].width().is_infinite() && bounds[column].abs().lo() >= HORIZON * unit
    }

    pub fn learn(&mut self, column: usize, share: f64) {
        let (sum, count) = &mut self.gains[column];
        (*sum, *count) = (0.98 * *sum + share.clamp(0.0, 1.0), 0.98 * *count + 1.0);
    }

    /// For each column, how much the links that it is in are to blame for what the bound lacks. Also the split of the
    /// most broken product that must be 0.
    pub fn scores(
        &self,
        lifted: &Lifted,
        bounds: &[Interval],
        relaxed: &Relaxed,
        lack: f64,
    ) -> (Vec<f64>, Option<Parts>) {
        let point = &relaxed.point;
        let mut scores = vec![0.0; bounds.len()];
        let mut complementary = (0.0, None);
        for (side, price) in estimators(lifted, bounds)
            .iter()
            .zip(&relaxed.prices)
            .filter(|(side, _)| side.link.role == Role::Branched && !side.is_convex())
        {
            let ((violation, value), link) = (side.violation(point), side.link);
            let small = (SMALL * self.root[link.result].abs().hi().min(1.0)).max(f64::MIN_POSITIVE);
            let relative =
                (violation / value.abs().clamp(small, 1e20).max(point[link.result].abs())).min(1.0);
            if relative <= HOLDING {
                continue;
            }
            let score =
                if *price > 0.0 && lack.is_finite() { (price * violation / lack).min(1e2) } else { 0.0 }
                    + UNPRICED_WEIGHT * relative;
            let widest =
                link.columns().map(|column| self.width(column, bounds)).fold(f64::MIN_POSITIVE, f64::max);
            link.columns().for_each(|column| scores[column] += score * self.width(column, bounds) / widest);
            // A product that must be 0 has a factor that is.
            if link.atom.kind() == Kind::Product
                && bounds[link.result] == Interval::point(0.0)
                && relative > complementary.0
            {
                let root = |index: usize| {
                    link.args[index].as_root().filter(|&(column, _)| bounds[column].width() > 0.0)
                };
                if let (Some(a), Some(b)) = (root(0), root(1)) {
                    complementary =
                        (relative, Some([a, b].map(|(column, root)| (column, Interval::point(root)))));
                }
            }
        }
        (scores, complementary.1)
    }

    /// Splits where the relaxation's point breaks a link; none if it breaks none.
    pub fn at_violation(
        &self,
        lifted: &Lifted,
        bounds: &[Interval],
        relaxed: &Relaxed,
        lack: f64,
    ) -> Option<Parts> {
        let ((scores, complementary), point) = (self.scores(lifted, bounds, relaxed, lack), &relaxed.point);
        let merit = |column: usize| {
            scores[column]
                * (0.05 + self.gains[column].0 / self.gains[column].1)
                * self.width(column, bounds).powf(0.3)
        };
        let candidates = (0..bounds.len()).filter(|&column| merit(column) > 0.0);
        complementary.or_else(|| {
            Some(self.split(
                lifted,
                candidates.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?,
                bounds,
                Some(point),
            ))
        })
    }

    /// Splits the widest interval that matters; none if all are too narrow, or too far out.
    pub fn at_widest(&self, lifted: &Lifted, bounds: &[Interval]) -> Option<Parts> {
        let widths = lifted.branched.iter().map(|&column| (column, self.width(column, bounds)));
        Some(self.split(
            lifted,
            widths.filter(|pair| pair.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))?.0,
            bounds,
            None,
        ))
    }

    /// As a share of the root's; 0 for a column that cannot be split.
    fn width(&self, column: usize, bounds: &[Interval]) -> f64 {
        let (width, size) = (bounds[column].width(), bounds[column].abs().lo());
        match self.root[column].width() {
            _ if self.is_past_horizon(column, bounds) => 0.0,
            _ if width.is_infinite() => 10.0,
            _ if width <= RESOLUTION * size => 0.0,
            root if width <= NARROWEST * size.min(root).max(SMALL * root.min(1.0)) => 0.0,
            root if root.is_finite() => width / root,
            _ => width / (width + size + 1.0),
        }
    }

    fn split(&self, lifted: &Lifted, column: usize, bounds: &[Interval], point: Option<&[f64]>) -> Parts {
        let range = bounds[column];
        let (anchor, middle) = (range.nearest(0.0), range.lo() / 2.0 + range.hi() / 2.0);
        let reach = 10.0 * anchor.abs().max(1.0);
        let is_inside =
            |at: &f64| (at - range.lo()).min(range.hi() - at) > LEAST_PART * range.width().min(1.0);
        // An odd power changes its curvature where its base is 0.
        let powers =
            lifted.links.iter().filter(|link| matches!(link.atom.kind(), Kind::Power(_) | Kind::Abs));
        let turn = powers
            .filter_map(|link| link.args[0].as_root())
            .filter(|root| root.0 == column)
            .map(|root| root.1)
            .find(is_inside);
        let at = turn.unwrap_or_else(|| match point {
            _ if range.width() > 1e4 * reach => {
                [anchor, anchor + reach, anchor - reach].into_iter().find(is_inside).unwrap_or(middle)
            }
            Some(point) => (0.7 * point[column] + 0.3 * middle)
                .clamp(range.lo() + 0.15 * range.width(), range.hi() - 0.15 * range.width()),
            None => middle,
        });
        if lifted.is_whole[column] {
            let below = at.floor().min(range.hi() - 1.0).max(range.lo());
            let parts = [Interval::new(range.lo(), below), Interval::new(below + 1.0, range.hi())];
            return if at > anchor { [0, 1] } else { [1, 0] }.map(|side| (column, parts[side]));
        }
        let (near, far) = if at > anchor { (range.lo(), range.hi()) } else { (range.hi(), range.lo()) };
        [(column, Interval::new(near, at)), (column, Interval::new(at, far))]
    }
}
