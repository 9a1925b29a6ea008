//! Where a model's data put its variables: the centre of a peak lies among the abscissae, and a rate is near
//! one over the times.

use dcp_core::Interval;
use dcp_core::interface::{FlatModel, Sizes};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Random;

/// The share of the draws of a magnitude that are positive, as most parameters are.
const POSITIVE: f64 = 0.8;
/// Magnitudes reach this factor beyond those that the data show.
const MARGIN: f64 = 3.0;
/// Magnitudes stay between this and its reciprocal, so that products of a few do not overflow.
const LEAST_MAGNITUDE: f64 = 1e-30;

#[derive(Clone, Copy)]
enum Evidence {
    None,
    /// It stands in arguments such as `t - x`, which are 0 in this interval.
    Places(Interval),
    /// It stands in arguments such as `t * x`, which are 1 in size in this one.
    Magnitudes(Interval),
}

pub struct DataScale {
    variables: Vec<Evidence>,
    /// From 1 to the typical constants of the model.
    magnitudes: Interval,
}

impl DataScale {
    pub fn of(model: &FlatModel, sizes: &Sizes) -> Self {
        let (mut variables, mut constants) = (vec![Evidence::None; model.bounds().len()], Vec::new());
        for arg in model.tape().terms().flat_map(|term| term.args) {
            constants.extend(Some(arg.offset().abs() / arg.largest_weight()).filter(|size| size.is_normal()));
            let Some((slot, root)) = arg.as_root().filter(|root| root.0 < variables.len()) else { continue };
            let (place, size) = (Interval::point(root), Interval::point(arg.largest_weight().recip()));
            variables[slot] = match variables[slot] {
                Evidence::Places(known) => {
                    Evidence::Places(if root == 0.0 { known } else { known.hull(place) })
                }
                _ if root != 0.0 => Evidence::Places(place),
                Evidence::Magnitudes(known) if size.lo() != 1.0 => Evidence::Magnitudes(known.hull(size)),
                Evidence::None if size.lo() != 1.0 => Evidence::Magnitudes(size),
                known => known,
            };
        }
        constants.sort_by(f64::total_cmp);
        let typical = constants.get(constants.len() * 9 / 10).copied().unwrap_or(1.0);
        let least = sizes.least_step_lengths().fold(0.0, f64::max).max(f64::MIN_POSITIVE);
        Self { variables, magnitudes: Interval::new(least, typical) }
    }

    /// A value for one variable, whose size by the rows is `size`. A `shared` number is how far up its range of
    /// magnitudes each variable lies.
    pub fn draw(&self, slot: usize, size: f64, shared: Option<f64>, random: &mut Random) -> f64 {
        let mut magnitude = |range: Interval| {
            let (low, high) = ((range.lo() / MARGIN).ln(), (range.hi() * MARGIN).ln());
            match shared {
                Some(share) => (low + share * (high - low)).exp() * random.random_range(0.3..1.0),
                None => {
                    random.random_range(low..high).exp()
                        * if random.random_bool(POSITIVE) { 1.0 } else { -1.0 }
                }
            }
        };
        let moderate =
            |range: Interval| range.map_monotone(|end| end.clamp(LEAST_MAGNITUDE, LEAST_MAGNITUDE.recip()));
        match self.variables[slot] {
            Evidence::Places(places) if places.width() > 0.0 => {
                places.lo() + places.width() * random.random::<f64>()
            }
            Evidence::Places(place) => {
                let spread = place.lo().abs().min(1.0).max(place.lo().abs() * random.random::<f64>().powi(8));
                place.lo() + spread * random.sample::<f64, _>(StandardNormal)
            }
            Evidence::Magnitudes(range) => magnitude(moderate(range)),
            Evidence::None if size == 1.0 => magnitude(moderate(self.magnitudes)),
            Evidence::None => magnitude(moderate(Interval::new(size, size.min(1.0)))),
        }
    }

    /// Whether the data say where it lies, and not just how large it is.
    pub fn is_placed(&self, slot: usize) -> bool {
        matches!(self.variables[slot], Evidence::Places(_))
    }

    /// Where a variable begins if there is no reason to vary it.
    pub fn centre(&self, slot: usize) -> Option<f64> {
        match self.variables[slot] {
            Evidence::Places(places) if places.abs().lo() > 3.0 * places.width().max(1.0) => {
                Some(places.lo() + places.width() / 2.0)
            }
            _ => None,
        }
    }

    /// A variable's unit, if the weights that it has in the terms make that smaller than 1.
    pub fn unit(&self, slot: usize) -> f64 {
        match self.variables[slot] {
            Evidence::Magnitudes(range) => (MARGIN * range.lo()).min(1.0),
            _ => 1.0,
        }
    }
}
