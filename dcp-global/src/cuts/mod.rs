//! Rows that every solution satisfies and the relaxation's point does not.

mod aggregation;
mod knapsack;
mod triangles;

use aggregation::Aggregator;
use dcp_core::interface::Propagator;
use dcp_core::{Affine, Interval};
pub use triangles::Triangles;

use crate::geometry::rounding_error;
use crate::lifted::Lifted;
use crate::relaxation::{Linear, Tightening};

/// A cut must be this far from the point, in the units of the columns.
const LEAST_DEPTH: f64 = 1e-5;
/// Of two cuts whose cosine is larger, the deeper is enough.
const PARALLEL: f64 = 0.9;
/// A weight below this share of the largest is traded for a bound.
const NEGLIGIBLE: f64 = 1e-6;
/// The most rows of the tableau for one round.
const MOST_GOMORY: usize = 100;
/// An implication that is broken by less of its weight is not worth a row.
const BROKEN: f64 = 1e-4;

/// A form that is at most 0, and the lifted rows that it rests on.
pub struct Candidate {
    form: Affine,
    sources: Vec<usize>,
}

/// The cuts that rounding gives: from sums of a few rows, and from the rows of the tableau. Also gives the operations.
pub fn by_rounding(
    lifted: &Lifted,
    linear: &mut Linear,
    bounds: &[Interval],
    point: &[f64],
    work: f64,
) -> (Vec<Candidate>, f64) {
    let distance = |column: usize| (point[column] - point[column].round()).abs();
    let mut fractional: Vec<_> =
        (0..point.len()).filter(|&column| lifted.is_whole[column] && distance(column) > 0.01).collect();
    fractional.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let tableau = linear.program.tableau_rows(&fractional[..fractional.len().min(MOST_GOMORY)]);
    let mut aggregator = Aggregator::new(lifted, linear, bounds, point);
    let mut cuts = aggregator.cuts_of_rows(work / 2.0);
    for weights in tableau {
        cuts.extend((aggregator.work() < work).then(|| aggregator.gomory_cut(&weights)).flatten());
    }
    (cuts, aggregator.work())
}

/// The implications of probing that the point breaks.
pub fn implied(lifted: &Lifted, point: &[f64]) -> impl Iterator<Item = Candidate> {
    let broken = lifted.implications.iter().filter(|form| form.value(point) > BROKEN * form.largest_weight());
    broken.map(|form| Candidate { form: form.clone(), sources: Vec::new() })
}

/// Adds the deepest candidates that differ enough, up to `most` of them, and says whether there were any.
pub fn add_best(
    candidates: Vec<Candidate>,
    most: usize,
    linear: &mut Linear,
    domain: &mut Tightening,
    point: &[f64],
) -> bool {
    let scales = linear.program.scales().to_vec();
    let rate = |Candidate { form, sources }: Candidate| {
        let form = without_negligible(&form, &scales, domain.bounds())?;
        let norm = form
            .terms()
            .iter()
            .map(|&(column, weight)| (weight * scales[column]).powi(2))
            .sum::<f64>()
            .sqrt();
        let depth = form.value(point) / norm;
        // A dense cut slows every later solve.
        let merit = depth / (1.0 + form.terms().len() as f64 / (20.0 + 0.1 * point.len() as f64));
        (depth > LEAST_DEPTH && norm > 0.0).then_some((merit, norm, Candidate { form, sources }))
    };
    let mut rated: Vec<_> = candidates.into_iter().filter_map(rate).collect();
    rated.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut chosen, mut weights): (Vec<(f64, Affine)>, _) = (Vec::new(), vec![0.0; point.len()]);
    let mut room = 1000 + 20 * point.len();
    for (_, norm, Candidate { form, sources }) in rated.into_iter().take(4 * most) {
        form.terms().iter().for_each(|&(column, weight)| weights[column] = weight * scales[column].powi(2));
        let is_parallel =
            |(own, other): &(f64, Affine)| other.value(&weights) - other.offset() > PARALLEL * norm * own;
        let is_new = chosen.len() < most && form.terms().len() <= room && !chosen.iter().any(is_parallel);
        form.terms().iter().for_each(|&(column, _)| weights[column] = 0.0);
        if is_new {
            sources.into_iter().for_each(|row| domain.is_in_proof[row] = true);
            room -= form.terms().len();
            chosen.push((norm, form));
        }
    }
    let has_any = !chosen.is_empty();
    chosen.into_iter().for_each(|(_, form)| linear.add_cut(form, None));
    has_any
}

fn without_negligible(form: &Affine, scales: &[f64], bounds: &[Interval]) -> Option<Affine> {
    let (least, mut kept, mut gross) =
        (NEGLIGIBLE * form.reach(scales), Affine::constant(form.offset()), 0.0);
    for &(column, weight) in form.terms() {
        if weight.abs() * scales[column] >= least && bounds[column].width() > 0.0 {
            kept.add_term(column, weight);
        } else {
            let lowest = (bounds[column] * weight).lo();
            kept.add_constant(lowest);
            gross += lowest.abs();
        }
    }
    Some(kept - rounding_error(form.terms().len(), gross)).filter(Affine::is_finite)
}
