//! The scaling of each kind of cone: `W² z = s`. For a symmetric one it is Nesterov and Todd's, with `W z = W^-T s = λ`.

use clarabel::solver::SupportedConeT;

#[cfg(feature = "sdp")]
use super::semidefinite::MatrixScaling;
use super::skewed::{Barrier, SkewedScaling};
use crate::second_order;

pub enum Scaling {
    Zero,
    /// `s / z`.
    Nonnegative(Vec<f64>),
    SecondOrder(second_order::Scaling),
    Skewed(Box<SkewedScaling>),
    #[cfg(feature = "sdp")]
    Semidefinite(Box<MatrixScaling>),
}

impl Scaling {
    /// For so many `rows` of a linear cone, or all of another.
    pub fn of(cone: &SupportedConeT<f64>, rows: usize) -> Option<Self> {
        let skewed = |barrier| Self::Skewed(SkewedScaling::new(barrier).into());
        Some(match *cone {
            SupportedConeT::ZeroConeT(_) => Self::Zero,
            SupportedConeT::NonnegativeConeT(_) => Self::Nonnegative(vec![1.0; rows]),
            SupportedConeT::SecondOrderConeT(_) => Self::SecondOrder(Default::default()),
            SupportedConeT::ExponentialConeT() => skewed(Barrier::Exponential),
            SupportedConeT::PowerConeT(alpha) => skewed(Barrier::Power(alpha)),
            SupportedConeT::GenPowerConeT(..) => return None,
            #[cfg(feature = "sdp")]
            SupportedConeT::PSDTriangleConeT(order) => Self::Semidefinite(MatrixScaling::new(order).into()),
        })
    }

    /// `s'z / μ` on the central path.
    pub fn degree(&self) -> usize {
        match self {
            Self::Zero => 0,
            Self::Nonnegative(ratios) => ratios.len(),
            Self::SecondOrder(_) => 1,
            Self::Skewed(_) => 3,
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.order,
        }
    }

    /// Writes over zeros `size` times the point at which `s = z` on the central path of `μ = 1`.
    pub fn write_identity(&self, size: f64, rows: &mut [f64]) {
        match self {
            Self::Zero => {}
            Self::Nonnegative(_) => rows.fill(size),
            Self::SecondOrder(_) => rows[0] = size,
            Self::Skewed(own) => rows.copy_from_slice(&own.barrier.identity().map(|entry| size * entry)),
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.write_identity(size, rows),
        }
    }

    /// Moves any `s` and `z` to the pair on the central path of `mu` that has the same difference.
    pub fn centre(&self, s: &mut [f64], z: &mut [f64], mu: f64) -> Option<()> {
        let parts = |difference: f64| {
            let larger = (difference.abs() + (difference * difference + 4.0 * mu).sqrt()) / 2.0;
            if difference > 0.0 { [larger, mu / larger] } else { [mu / larger, larger] }
        };
        match self {
            Self::Zero => s.fill(0.0),
            Self::Nonnegative(_) => s.iter_mut().zip(z).for_each(|(s, z)| [*s, *z] = parts(*s - *z)),
            Self::SecondOrder(_) => second_order::split(s, z, parts),
            Self::Skewed(own) => own.barrier.centre(s, z, mu)?,
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.split(s, z, parts)?,
        }
        Some(())
    }

    /// None if rounding has put a point outside its cone.
    pub fn update(&mut self, s: &[f64], z: &[f64]) -> Option<()> {
        match self {
            Self::Zero => {}
            Self::Nonnegative(ratios) => {
                ratios.iter_mut().zip(s.iter().zip(z)).for_each(|(ratio, (s, z))| *ratio = s / z)
            }
            Self::SecondOrder(own) => own.update(s, z),
            Self::Skewed(own) => own.update(s, z)?,
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.update(s, z)?,
        }
        Some(())
    }

    /// Multiplies by `W²`.
    pub fn multiply(&self, rows: &mut [f64]) {
        match self {
            Self::Zero => rows.fill(0.0),
            Self::Nonnegative(ratios) => rows.iter_mut().zip(ratios).for_each(|(row, ratio)| *row *= ratio),
            Self::SecondOrder(own) => own.unweigh(rows),
            Self::Skewed(own) => own.multiply(rows),
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.multiply(false, rows),
        }
    }

    /// Multiplies by `W^-2`, which only a symmetric cone with an interior is asked for.
    #[cfg(feature = "sdp")]
    pub fn divide(&self, rows: &mut [f64]) {
        match self {
            Self::Zero | Self::Skewed(_) => rows.fill(f64::NAN),
            Self::Nonnegative(ratios) => rows.iter_mut().zip(ratios).for_each(|(row, ratio)| *row /= ratio),
            Self::SecondOrder(own) => own.weigh(rows),
            Self::Semidefinite(own) => own.multiply(true, rows),
        }
    }

    /// The reciprocal of the longest step that keeps `s` and `z` in the cone, or `least` if that is more.
    pub fn inverse_step(&mut self, point: [&[f64]; 2], step: [&[f64]; 2], least: f64) -> f64 {
        let mut of_side = |side: usize, least: f64| match self {
            Self::Zero => 0.0,
            Self::Nonnegative(_) => {
                step[side].iter().zip(point[side]).fold(least, |inverse, (change, entry)| {
                    if -change > inverse * entry { -change / entry } else { inverse }
                })
            }
            Self::SecondOrder(_) => second_order::inverse_step(point[side], step[side]),
            Self::Skewed(own) => own.barrier.inverse_step(side == 1, point[side], step[side], least),
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.inverse_step(side, step[side], least),
        };
        (0..2).fold(least, |least, side| of_side(side, least).max(least))
    }

    /// Writes Mehrotra's correction `W' (λ \ (W^-T ds ∘ W dz - target e))`, for the step last given to `inverse_step`.
    pub fn correction(&mut self, z: &[f64], [ds, dz]: [&[f64]; 2], target: f64, rows: &mut [f64]) {
        match self {
            Self::Zero => rows.fill(0.0),
            Self::Nonnegative(_) => (0..z.len()).for_each(|i| rows[i] = (ds[i] * dz[i] - target) / z[i]),
            Self::SecondOrder(own) => own.correction(ds, dz, target, rows),
            Self::Skewed(own) => own.correction(z, [ds, dz], target, rows),
            #[cfg(feature = "sdp")]
            Self::Semidefinite(own) => own.correction(target, rows),
        }
    }
}
