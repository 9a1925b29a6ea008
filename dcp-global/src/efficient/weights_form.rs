//! Branch and bound on `f(x) - N h(λ, x)`, problem (2.2), over polytopes of weights.
//!
//! For any feasible `y`, `h(λ, x) >= λ'C(y - x)`. That is linear in λ, so least at a vertex.

use dcp_core::interface::Row;
use dcp_core::{Affine, Error, Status};

use super::EfficientSet;
use super::criteria::{Criteria, lowest};
use super::front::{Coordinates, all_weights, first_polyhedron};
use crate::geometry::{Polytope, combination, dot, linear};
use crate::search::{Brancher, Ending, Expansion, Ledger, best_first};

/// A smaller entry of a unit normal is rounding.
const ZERO_WEIGHT: f64 = 1e-9;
/// Of a weighted sum of criteria that range over 1.
const ROUNDING: f64 = 1e-11;

pub fn search(
    options: &EfficientSet,
    criteria: &mut Criteria,
    penalty: f64,
    ledger: &mut Ledger,
) -> Result<Ending, Error> {
    let front = match first_polyhedron::<()>(
        options.first_polyhedron,
        criteria,
        &Coordinates::plain(criteria),
        ledger,
    )? {
        Ok(front) => front,
        Err(limit) => return Ok(Ending::Limit(limit)),
    };
    // Philip's `1 / M`. An efficient point lies on sides that together weigh every criterion, and it is
    // best for their average.
    let least =
        front.normals.iter().flatten().copied().filter(|&weight| weight > ZERO_WEIGHT).fold(0.5, f64::min)
            / criteria.count() as f64;
    let root = all_weights(criteria.count(), least);
    best_first(&mut Cells { criteria, penalty }, root, ledger)
}

struct Cells<'a> {
    criteria: &'a mut Criteria,
    penalty: f64,
}

impl Brancher for Cells<'_> {
    type Node = Polytope<()>;

    fn expand(
        &mut self,
        cell: Self::Node,
        inherited: f64,
        ledger: &mut Ledger,
    ) -> Result<Expansion<Self::Node>, Error> {
        let share = 1.0 / cell.vertices().len() as f64;
        let (_, central) =
            self.criteria.support(&combination(cell.vertices().map(|vertex| (share, &vertex.point[..]))))?;
        // The lowest bound, and the levels that beat the central ones at its vertex.
        let mut worst = (f64::INFINITY, None);
        for vertex in cell.vertices() {
            if ledger.is_late() {
                return Ok(Expansion::Stuck(inherited));
            }
            let weights = &vertex.point;
            let (_, levels) = self.criteria.support(weights)?;
            let mut model = self.criteria.extended(&[self.penalty]);
            let shortfall = -self.criteria.weighted(weights) + dot(weights, &central);
            model.push_row(Row::nonpositive(shortfall - &Affine::unknown(self.criteria.bounds.len())));
            let mut bound = lowest(&model, &ledger.settings())?.0;
            let is_exact = dot(weights, &levels) <= dot(weights, &central) + ROUNDING;
            if bound < ledger.threshold {
                let on_face = self.criteria.settle(weights, ledger)?;
                // There the estimate is `h` itself, and the face is the limit of a rising penalty.
                if is_exact {
                    bound = on_face.max(bound);
                }
            }
            if bound < worst.0 {
                worst = (bound, (!is_exact).then_some(levels));
            }
        }
        let border = worst
            .1
            .map(|levels| linear(levels.iter().zip(&central).map(|(own, central)| own - central), 0.0));
        Ok(border
            .and_then(|border| cell.halves(&border, |_| Status::at(&ledger.deadline)))
            .map_or(Expansion::Stuck(worst.0), |halves| Expansion::Split(worst.0, halves.into())))
    }

    fn bytes(&self, cell: &Self::Node) -> usize {
        cell.bytes()
    }
}
