//! What semidefinite cones cost Clarabel, which splits a sparse one into the cliques of its chordal extension.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;

use crate::cones::{ConeData, rows_of};
use crate::factor::Pattern;
use crate::triangle::{self, indices};

/// The overlaps of cliques tie their blocks together, which makes a factorisation about this much dearer.
const OVERLAP: f64 = 6.0;

/// A block with a shorter side is factored by a sparse kernel, which is so many times slower.
const SMALL: (f64, f64) = (100.0, 4.0);
/// The fill of a cone with fewer rows is not worth counting.
const FILLING: usize = 28;

#[derive(Default)]
pub struct Decomposition {
    /// The order of the largest clique.
    pub largest: usize,
    /// About how many operations one iteration takes.
    pub work: f64,
    /// The same if no cone were split.
    pub unsplit_work: f64,
}

impl Decomposition {
    pub fn of(ConeData { rows: (a, b), cones, .. }: ConeData) -> Self {
        let mut whole = Self::default();
        if !cones.iter().any(|cone| matches!(cone, SupportedConeT::PSDTriangleConeT(_))) {
            return whole;
        }
        let (mut is_used, mut first): (Vec<_>, _) = (b.iter().map(|&constant| constant != 0.0).collect(), 0);
        a.rowval.iter().for_each(|&row| is_used[row] = true);
        for (cone, columns) in cones.iter().zip(columns_in(a, cones)) {
            if let SupportedConeT::PSDTriangleConeT(order) = *cone {
                let cliques = cliques(order, &is_used[first..][..triangle::length(order)]);
                // The variables of a whole cone fill in, with its block and with each other.
                let columns = if cliques.len() == 1 && rows_of(cone) >= FILLING { columns } else { 0.0 };
                let cost = |&clique: &usize| {
                    let side = triangle::length(clique) as f64;
                    let operations =
                        side * side * (2.0 * side / 3.0 + 50.0) + 2.0 * side * columns * (side + columns);
                    operations * if side < SMALL.0 { SMALL.1 } else { 1.0 }
                };
                whole.work +=
                    cliques.iter().map(cost).sum::<f64>() * if cliques.len() > 1 { OVERLAP } else { 1.0 };
                whole.unsplit_work += cost(&order);
                whole.largest = cliques.into_iter().fold(whole.largest, usize::max);
            }
            first += rows_of(cone);
        }
        whole
    }
}

/// For each cone, the number of columns that it holds.
fn columns_in(a: &CscMatrix<f64>, cones: &[SupportedConeT<f64>]) -> Vec<f64> {
    let owners = cones.iter().enumerate().flat_map(|(index, cone)| std::iter::repeat_n(index, rows_of(cone)));
    let (owners, mut counts): (Vec<_>, _) = (owners.collect(), vec![0.0; cones.len()]);
    for column in a.colptr.windows(2).map(|ends| &a.rowval[ends[0]..ends[1]]) {
        column.chunk_by(|&a, &b| owners[a] == owners[b]).for_each(|rows| counts[owners[rows[0]]] += 1.0);
    }
    counts
}

/// The orders of the maximal cliques, by a symbolic Cholesky factorisation in an order of minimum degree.
fn cliques(order: usize, is_used: &[bool]) -> Vec<usize> {
    if is_used.iter().all(|&is_used| is_used) {
        return vec![order];
    }
    let entries = indices(order).zip(is_used).filter(|entry| *entry.1).map(|entry| entry.0);
    let Some(places) = Pattern::new(order, entries.clone()).0.places_by_minimum_degree() else {
        return vec![order];
    };
    let mut later = vec![Vec::new(); order];
    for (i, j) in entries.filter(|(i, j)| i != j) {
        later[places[i].min(places[j])].push(places[i].max(places[j]));
    }
    let (mut inherited, mut cliques) = (vec![0; order], Vec::new());
    for column in 0..order {
        let mut own = std::mem::take(&mut later[column]);
        own.sort_unstable();
        own.dedup();
        cliques.extend((inherited[column] <= own.len()).then_some(own.len() + 1));
        if let [parent, rest @ ..] = &own[..] {
            later[*parent].extend(rest);
            inherited[*parent] = inherited[*parent].max(own.len());
        }
    }
    cliques
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_an_arrow_and_a_ring_have_small_cliques() {
        let of = |is_used: fn(usize, usize) -> bool| {
            cliques(9, &indices(9).map(|(i, j)| i == j || is_used(i, j)).collect::<Vec<_>>())
        };
        assert_eq!(of(|i, j| j - i <= 2), [3; 7]);
        assert_eq!(of(|i, _| i == 0), [2; 8]);
        assert_eq!(of(|i, j| j - i == 1 || j - i == 8), [3; 7]);
        assert_eq!(of(|_, _| true), [9]);
    }
}
