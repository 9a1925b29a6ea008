//! The first iterate.

use super::{Point, System};
use crate::WarmStart;
use crate::cones::ConeData;
use crate::sparse::{add_product, add_symmetric_product, add_transposed_product};
use crate::vectors::largest;

/// The gap at a warm start, as a share of what the change in the data is worth.
const GAP_PER_CHANGE: f64 = 0.3;
/// The least and the largest μ there, in the mean sizes of `s` and `z`.
const MU: (f64, f64) = (1e-7, 1.0);
/// The mean size of `s` or `z` counts as at least this.
const LEAST_SIZE: f64 = 1e-4;

pub(super) fn first_point(data: ConeData, system: &mut impl System, start: Option<&WarmStart>) -> Point {
    start.and_then(|start| near(start, data, system)).unwrap_or_else(|| centre(data, system))
}

/// In the middle of each cone, at the size of the data.
fn centre(ConeData { cost: (_, q), rows: (_, b), .. }: ConeData, system: &mut impl System) -> Point {
    let sizes = [largest(b).max(1.0), largest(q).max(1.0)];
    let (mut s, mut z) = (vec![0.0; b.len()], vec![0.0; b.len()]);
    for (rows, scaling) in system.cones() {
        scaling.write_identity(sizes[0], &mut s[rows.clone()]);
        scaling.write_identity(sizes[1], &mut z[rows]);
    }
    Point { x: vec![0.0; q.len()], s, z, tau: 1.0, kappa: sizes[0] * sizes[1] }
}

/// A solution lies on the edge of its cones, where steps are short. So it moves onto the central path, as far in as the
/// change in the data calls for.
fn near(start: &WarmStart, data: ConeData, system: &mut impl System) -> Option<Point> {
    let ((p, q), (a, b)) = (data.cost, data.rows);
    let (mut primal, mut dual): (Vec<_>, _) =
        (start.s.iter().zip(b).map(|(s, b)| s - b).collect(), q.to_vec());
    add_product(a, &start.x, &mut primal);
    add_symmetric_product(p, &start.x, &mut dual);
    add_transposed_product(a, &start.z, &mut dual);
    let (mut sums, mut degree) = ([0.0; 2], 0.0);
    for (rows, scaling) in system.cones().filter(|(_, scaling)| scaling.degree() > 0) {
        degree += scaling.degree() as f64;
        for (sum, own) in sums.iter_mut().zip([&start.s, &start.z]) {
            *sum += own[rows.clone()].iter().map(|entry| entry.abs()).sum::<f64>();
        }
    }
    let sizes = sums.map(|sum| (sum / f64::max(degree, 1.0)).max(LEAST_SIZE));
    // Each residual is priced by its partner, and by a mean one, since an idle row may now be needed.
    let priced = |residuals: &[f64], partners: &[f64], mean: f64| -> f64 {
        residuals.iter().zip(partners).map(|(own, partner)| own.abs() * (partner.abs() + mean)).sum()
    };
    let change = priced(&primal, &start.z, sizes[1]) + priced(&dual, &start.x, sizes[0]);
    let mu = (GAP_PER_CHANGE * change / (degree.max(1.0) * sizes[0] * sizes[1])).clamp(MU.0, MU.1);
    let [mut s, mut z]: [Vec<_>; 2] = [(&start.s, sizes[0]), (&start.z, sizes[1])]
        .map(|(own, size)| own.iter().map(|entry| entry / size).collect());
    for (rows, scaling) in system.cones() {
        scaling.centre(&mut s[rows.clone()], &mut z[rows], mu)?;
    }
    s.iter_mut().for_each(|entry| *entry *= sizes[0]);
    z.iter_mut().for_each(|entry| *entry *= sizes[1]);
    Some(Point { x: start.x.clone(), s, z, tau: 1.0, kappa: mu * sizes[0] * sizes[1] })
}
