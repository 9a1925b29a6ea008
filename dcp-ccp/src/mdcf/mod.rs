//! Starts that need no guess: COMAX, MDCF and QMDCF of Ben-Tal and Tretushvili.

mod confirmation;
mod ellipsoid;
pub mod guesses;
pub(crate) mod interior;
mod majorant;
mod method;
mod outer_products;
mod parts;
mod separable;
mod stages;
mod trust_region;

use dcp_core::interface::Options;

/// An ascent converges linearly, so its last gain understates what is left.
const DEFAULT_TOLERANCE: f64 = 1e-10;

/// A local method that finds its own start, for a smooth objective on a bounded convex set.
///
/// It maximises a quadratic model of the objective exactly, over ellipsoids around the centre of
/// the set, and climbs from there. It uses no random numbers. A quadratic objective gets QMDCF, a
/// convex one to be maximised gets COMAX, and any other is split into `f - g` for MDCF.
///
/// It refuses constraints that are not convex or not smooth, a set that is unbounded or has no
/// interior, an `f` with a kink, and more than 3,000 variables.
///
/// ```
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2] in [-1, 2]; maximize x[0]^2 + x[0] * x[1]; }?;
/// assert!((m.solve_with(Mdcf::new())?.objective() - 8.0).abs() < 1e-6);
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct Mdcf {
    has_extras: bool,
    radii: Option<Vec<f64>>,
    region: Region,
    quadratic_split: QuadraticSplit,
    uses_qmdcf: bool,
    max_iterations: usize,
    tolerance: f64,
    shared: Options,
}

/// What stands in for the feasible set while [`Mdcf`] looks for a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Region {
    /// The ellipsoid of the logarithmic barrier, around the analytic centre.
    Ellipsoid,
    /// The largest ball, around the Chebyshev centre. The constraints must be linear.
    Ball,
}

/// How QMDCF chooses the diagonal quadratic `g`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QuadraticSplit {
    /// The paper's: the sums of the absolute values in each row of the Hessian.
    RowSums,
    /// The least multiple of the identity that will do, which takes longer steps.
    Eigenvalue,
}

impl Default for Mdcf {
    fn default() -> Self {
        Self {
            has_extras: true,
            radii: None,
            region: Region::Ellipsoid,
            quadratic_split: QuadraticSplit::Eigenvalue,
            uses_qmdcf: true,
            max_iterations: 20_000,
            tolerance: DEFAULT_TOLERANCE,
            shared: Options::default(),
        }
    }
}

impl Mdcf {
    /// The stronger default. It takes a ladder of outer radii, projects each maximiser and its mirror
    /// image onto the set, and adds the extreme points of a small set. It climbs from all with momentum, and
    /// confirms the best with [`Ccp`](crate::Ccp).
    pub fn new() -> Self {
        Self::default()
    }

    /// The algorithms as printed: one start, from the outer radius `1 + 2 / sqrt(m)` for `m`
    /// inequalities, and the split by row sums.
    pub fn textbook() -> Self {
        Self { has_extras: false, quadratic_split: QuadraticSplit::RowSums, ..Self::default() }
    }

    /// The outer radii, as multiples of the inscribed ellipsoid or ball.
    pub fn radii(self, radii: impl IntoIterator<Item = f64>) -> Self {
        Self { radii: Some(radii.into_iter().collect()), ..self }
    }

    /// What stands in for the feasible set.
    pub fn region(self, region: Region) -> Self {
        Self { region, ..self }
    }

    /// How a quadratic objective is split.
    pub fn quadratic_split(self, split: QuadraticSplit) -> Self {
        Self { quadratic_split: split, ..self }
    }

    /// Whether a quadratic objective gets QMDCF, as by default, or is treated like any other.
    pub fn qmdcf(self, on: bool) -> Self {
        Self { uses_qmdcf: on, ..self }
    }

    /// The most steps in one ascent; 20,000 by default.
    pub fn max_iterations(self, count: usize) -> Self {
        Self { max_iterations: count, ..self }
    }

    /// An ascent has converged when a step gains less than this share of the size of the objective;
    /// 1e-10 by default.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }
}

dcp_core::shared_options!(Mdcf, shared: stopping, checks);
