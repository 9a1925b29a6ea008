//! The last digits of a point that is already known to be optimal, and of its multipliers.

use dcp_solver::nonlinear::{Ending, InteriorPoint, Limits};

use super::{Obstacle, SmoothModel, SmoothView};
use crate::flat::Multipliers;
use crate::judge::Judge;
use crate::math::largest_magnitude;

/// The largest entry of a point, unless all are 0. It shows the units where the data do not.
pub(crate) fn extent(point: &[f64]) -> Option<f64> {
    Some(largest_magnitude(point.iter().copied())).filter(|size| size.is_normal())
}

impl SmoothView<'_> {
    /// Where one run from `point` ends, in the units of `judge`; none if it does not come to rest.
    pub(crate) fn sharpened(
        &self,
        judge: &Judge,
        (point, multipliers): (&[f64], Option<&Multipliers>),
        least_variation: f64,
        limits: &Limits,
    ) -> Result<Option<(Vec<f64>, Multipliers)>, Obstacle> {
        let mut method = InteriorPoint::new(self.structure()).ok_or(Obstacle::TooDense)?;
        let (mut start, usual) = (self.start(judge, point, multipliers), judge.least_variation());
        if let Some(extent) = extent(point).filter(|_| least_variation < usual) {
            start.steps.iter_mut().take(point.len()).for_each(|step| *step = step.min(extent));
        }
        start.units.last_mut().into_iter().for_each(|unit| *unit *= least_variation / usual);
        let finish = method.solve(&mut SmoothModel::new(self, least_variation), start, limits, &mut |_| {});
        Ok(matches!(finish.ending, Ending::Converged | Ending::Stalled).then(|| self.result(&finish)))
    }
}
