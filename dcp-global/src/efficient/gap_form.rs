//! Branch and bound on `f(x) - N s(u)`, problem (3.3), over polytopes in the space of `u`.

use dcp_core::interface::Row;
use dcp_core::{Affine, Error, Status};

use super::criteria::{Criteria, lowest};
use super::front::{Coordinates, first_polyhedron};
use super::{Bisection, EfficientSet, PenaltyForm};
use crate::geometry::{Polytope, between, combination, linear};
use crate::search::{Brancher, Ending, Expansion, Ledger, best_first};

/// The penalty may rise to this many times its first value.
const MAX_GROWTH: f64 = 1e7;
/// The error of a corner's gap, which is taken off so that the bound holds.
const GAP_ERROR: f64 = 1e-9;
/// A point with a smaller gap may be efficient, and is no reason to raise the penalty.
const INEFFICIENT: f64 = 1e-7;
/// Corners within this of the least gap tie for it.
const SAME_GAP: f64 = 1e-8;
/// A corner with less than this part of an equal share is the solver's leftover.
const USED: f64 = 1e-3;
/// The weight of the distance, which only breaks ties between corners.
const TIE: f64 = 1e-6;
/// A tangent that is nearer to parallel with `u - w` would cut off a sliver.
const LEAST_COSINE: f64 = 1e-2;

pub fn search(
    options: &EfficientSet,
    criteria: &mut Criteria,
    penalty: f64,
    ledger: &mut Ledger,
) -> Result<Ending, Error> {
    let coordinates = Coordinates::reduced(criteria);
    match first_polyhedron(options.first_polyhedron, criteria, &coordinates, ledger)? {
        Ok(front) => best_first(
            &mut Cells { options, criteria, coordinates, penalty, most: MAX_GROWTH * penalty },
            front.polytope,
            ledger,
        ),
        Err(limit) => Ok(Ending::Limit(limit)),
    }
}

struct Cells<'a> {
    options: &'a EfficientSet,
    criteria: &'a mut Criteria,
    coordinates: Coordinates,
    penalty: f64,
    most: f64,
}

impl Brancher for Cells<'_> {
    /// Each vertex notes its gap, and the weights that give the gap's slope.
    type Node = Polytope<(f64, Vec<f64>)>;

    fn expand(
        &mut self,
        cell: Self::Node,
        inherited: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Self::Node>, Error> {
        let mut corners = Vec::new();
        for vertex in cell.vertices() {
            // A gap that is not known counts as 0, which only weakens the bound.
            let gap = || {
                self.criteria
                    .gap(&self.coordinates.levels_at(&vertex.point))
                    .ok()
                    .flatten()
                    .map(|gap| (gap.value, gap.weights))
            };
            if ledger.is_late() {
                return Ok(Expansion::Stuck(inherited));
            }
            corners.push((&vertex.point[..], vertex.note.get_or_init(|| gap().unwrap_or_default())));
        }
        let least = corners.iter().map(|corner| corner.1.0).fold(f64::INFINITY, f64::min);
        // A concave gap that is positive at all vertices leaves the cell no efficient point.
        if least > 10.0 * ledger.limits.shared.feasibility_tolerance {
            return Ok(Expansion::Pruned);
        }
        let is_decoupled = self.options.form == PenaltyForm::DecoupledGap;
        let costs: Vec<_> = corners
            .iter()
            .map(|corner| self.penalty * if is_decoupled { least } else { (corner.1.0 - GAP_ERROR).max(0.0) })
            .collect();
        let (mut model, first) = (self.criteria.extended(&costs), self.criteria.bounds.len());
        let mixture = |entries: &dyn Fn(usize) -> f64| {
            Affine::new((0..corners.len()).map(|j| (first + j, entries(j))), 0.0).merged()
        };
        model.push_row(Row { form: mixture(&|_| 1.0) - 1.0, equality: true });
        for (axis, entry) in self.coordinates.entries.iter().enumerate() {
            let origin = corners[0].0[axis];
            model.push_row(Row {
                form: mixture(&|j| corners[j].0[axis] - origin) + origin - entry,
                equality: true,
            });
        }
        let (bound, best) = lowest(&model, &ledger.settings())?;
        if bound >= ledger.threshold {
            return Ok(Expansion::Pruned);
        }
        let shares = best.as_ref().map_or_else(
            || vec![1.0 / corners.len() as f64; corners.len()],
            |best| best.point[first..].to_vec(),
        );
        if let Some(best) = best {
            let gap = self.criteria.settle_above(&best.point, ledger)?;
            // A point that is not efficient wins with this penalty, so no division would help.
            if bound < ledger.threshold
                && self.criteria.objective(&best.point) + self.penalty * gap < ledger.threshold
                && self.penalty < self.most
                && gap > INEFFICIENT
            {
                self.penalty *= 4.0;
                return Ok(Expansion::Split(bound, vec![cell]));
            }
        }
        let u = combination(shares.iter().copied().zip(corners.iter().map(|corner| corner.0)));
        let used = corners.iter().zip(&shares).filter(|(corner, share)| {
            if is_decoupled { corner.1.0 <= least + SAME_GAP } else { **share > USED / shares.len() as f64 }
        });
        let distance = |w: &[f64]| u.iter().zip(w).map(|(u, w)| (u - w).powi(2)).sum::<f64>();
        let rank = |corner: &(&[f64], &(f64, Vec<f64>))| {
            corner.1.0 + if is_decoupled { TIE } else { -TIE } * distance(corner.0)
        };
        let Some(&(w, (_, weights))) = used.map(|pair| pair.0).min_by(|a, b| rank(a).total_cmp(&rank(b)))
        else {
            return Ok(Expansion::Stuck(bound));
        };
        let middle = between(&u, w, 0.5);
        let euclidean = linear(u.iter().zip(w).map(|(u, w)| u - w), 0.0);
        let subgradient = Some(self.coordinates.weighted(weights)).filter(|normal| {
            self.options.bisection == Bisection::Subgradient
                && (normal.value(&u) - normal.value(w)).abs()
                    > LEAST_COSINE * normal.largest_weight() * distance(w).sqrt()
        });
        let halves = subgradient.into_iter().chain([euclidean]).find_map(|normal| {
            cell.halves(&(&normal - normal.value(&middle)), |_| Status::at(&ledger.deadline))
        });
        Ok(halves.map_or(Expansion::Stuck(bound), |halves| Expansion::Split(bound, halves.into())))
    }

    fn bytes(&self, cell: &Self::Node) -> usize {
        cell.bytes()
    }
}
