//! Bounds for a free variable whose highest power outgrows the rest of the objective. Intervals cannot see
//! that `x^6 - 6 * x^4` rises, since both terms are unlimited.

use std::collections::BTreeMap;

use dcp_core::interface::Kind;
use dcp_core::{Affine, Interval};

use crate::geometry::outward_range;
use crate::lifted::Lifted;

/// Far more than the rounding of the bound.
const MARGIN: f64 = 1.001;
/// Each takes a pass over the objective.
const MOST_COLUMNS: usize = 50;

/// Cauchy's bound for each open column that has one, among the points with an objective up to `cutoff`.
pub fn cauchy_bounds(lifted: &Lifted, bounds: &[Interval], cutoff: f64) -> Vec<(usize, Interval)> {
    // For each column: the result, the degree and the factor of each of its powers.
    let mut powers = BTreeMap::<usize, Vec<(usize, f64, f64)>>::new();
    for link in &lifted.links {
        let degree = match link.atom.kind() {
            Kind::Square => 2.0,
            Kind::Power(degree) if degree >= 1.0 && degree.fract() == 0.0 => degree,
            _ => continue,
        };
        if let [(column, weight)] = *link.args[0].terms()
            && link.args[0].offset() == 0.0
            && bounds[column].width().is_infinite()
        {
            powers.entry(column).or_insert_with(|| vec![(column, 1.0, 1.0)]).push((
                link.result,
                degree,
                weight.powf(degree),
            ));
        }
    }
    let bound = |(column, powers): (usize, Vec<(usize, f64, f64)>)| {
        let (mut own, mut rest) = (Vec::new(), Affine::constant(lifted.objective.offset()));
        for &(result, weight) in lifted.objective.terms() {
            match powers.iter().find(|power| power.0 == result) {
                Some(&(_, degree, factor)) => own.push((degree, weight * factor)),
                None => rest.add_term(result, weight),
            }
        }
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (&(degree, leading), lower) = own.split_last()?;
        let room = (cutoff - outward_range(&rest, bounds).lo()).max(0.0);
        let radius =
            MARGIN * ((room + lower.iter().map(|term| term.1.abs()).sum::<f64>()) / leading).max(1.0);
        let leads = degree % 2.0 == 0.0 && leading > 0.0 && lower.iter().all(|term| term.0 < degree);
        (leads && radius.is_finite() && room.is_finite()).then(|| (column, Interval::new(-radius, radius)))
    };
    let has_several = |entry: &(usize, Vec<_>)| entry.1.len() > 2 && cutoff.is_finite();
    powers.into_iter().filter(has_several).take(MOST_COLUMNS).filter_map(bound).collect()
}
