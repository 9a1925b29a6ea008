//! Estimates of a symmetric matrix in the semidefinite order (Lipp and Boyd, section 4).
//!
//! The products in the entries are gathered into a sum of `± u u'`, for vectors `u` that are
//! affine in the step. The convex ones are kept through Schur complements, and the concave ones
//! dropped, which is their linearisation. So `X'X` stays exact, and `A'P + PA` gets its usual split.
//! Any other term is covered by adding its distance from a free variable to the diagonal.

use std::collections::BTreeMap;

use dcp_core::Affine;
use dcp_core::interface::{Analysis, QuadraticForm, Tape, WeightedSquare, triangle};
use dcp_solver::vectors::largest_magnitude;
use rustc_hash::FxHashMap;

use dcp_local::Position;

/// A square below this share of the largest is rounding.
const NOISE: f64 = 1e-13;

/// A matrix at or above the one that it was planned for, and equal to it at the point.
pub struct MatrixPlan {
    /// The upper triangle, to be estimated from above: the affine parts, the tangents of the
    /// products, and the other terms of the diagonal.
    pub entries: Vec<Affine>,
    /// The vectors `u`, as their nonzero entries.
    pub rank_ones: Vec<Vec<(usize, Affine)>>,
    /// The other terms off the diagonal, by position in the triangle.
    pub loose: Vec<(usize, Affine)>,
}

/// `weight * Δa * Δb` in entry `(i, j)`, with the factors by their numbers.
struct Product {
    place: (usize, usize),
    factors: (usize, usize),
    weight: f64,
}

/// The distinct factors, each as its change from the point over its size.
#[derive(Default)]
struct Factors {
    numbers: FxHashMap<Vec<(usize, u64)>, usize>,
    changes: Vec<Affine>,
    sizes: Vec<f64>,
}

impl Factors {
    fn number(&mut self, factor: &Affine, at: &Position) -> usize {
        let key = factor.terms().iter().map(|&(slot, weight)| (slot, weight.to_bits())).collect();
        *self.numbers.entry(key).or_insert_with(|| {
            let size = at.slope(factor);
            self.changes.push((factor - factor.value(at.slots())) * size.recip());
            self.sizes.push(size);
            self.sizes.len() - 1
        })
    }
}

impl MatrixPlan {
    pub fn new(
        matrix: impl Iterator<Item = Affine>,
        tape: &Tape,
        analysis: &Analysis,
        at: &Position,
    ) -> Self {
        let mut plan = Self { entries: Vec::new(), rank_ones: Vec::new(), loose: Vec::new() };
        let (mut factors, mut products) = (Factors::default(), Vec::new());
        for (position, entry) in matrix.enumerate() {
            let place = triangle::index(position);
            let (mut kept, mut loose) = (Affine::constant(entry.offset()), Affine::default());
            for &(slot, weight) in entry.terms() {
                match tape.affine_factors(slot) {
                    Some((a, b)) => {
                        let (a_value, b_value) = (a.value(at.slots()), b.value(at.slots()));
                        kept.add_scaled(a, weight * b_value);
                        kept.add_scaled(&(b - b_value), weight * a_value);
                        products.push(Product {
                            place,
                            factors: (factors.number(a, at), factors.number(b, at)),
                            weight,
                        });
                    }
                    None if place.0 == place.1 || analysis.curvatures[slot].is_affine() => {
                        kept.add_term(slot, weight)
                    }
                    None => loose.add_term(slot, weight),
                }
            }
            plan.entries.push(kept.merged());
            plan.loose.extend(Some((position, loose)).filter(|loose| !loose.1.is_constant()));
        }
        plan.rank_ones = convex_rank_ones(&products, &factors);
        plan
    }

    /// The number of variables that the estimate needs.
    pub fn lifted(&self) -> usize {
        let blocks = self
            .rank_ones
            .iter()
            .filter(|vector| vector.len() > 1)
            .map(|vector| triangle::length(vector.len()));
        self.loose.len() + blocks.sum::<usize>()
    }
}

/// `v' M v` is a quadratic form in the products `v[i] * Δa`, and each of its squares is a `u u'`.
fn convex_rank_ones(products: &[Product], factors: &Factors) -> Vec<Vec<(usize, Affine)>> {
    // Either factor may go with either index. The split is tightest when a factor goes with the row
    // that it runs along, as an entry of column `i` of `X` runs along row `i` of `X'X`.
    let mut counts = FxHashMap::<(usize, usize), usize>::default();
    for &Product { place: (i, j), factors: (a, b), .. } in products {
        [(a, i), (a, j), (b, i), (b, j)].into_iter().for_each(|pair| *counts.entry(pair).or_default() += 1);
    }
    let mut pairs: Vec<_> = counts.keys().copied().collect();
    pairs.sort_unstable();
    let unknowns: FxHashMap<_, _> = pairs.iter().copied().zip(0..).collect();
    let unknown = |pair: (usize, usize)| unknowns[&pair];
    let mut form = QuadraticForm::default();
    for &Product { place: (i, j), factors: (a, b), weight } in products {
        let (a, b) = if counts[&(a, i)] + counts[&(b, j)] >= counts[&(b, i)] + counts[&(a, j)] {
            (a, b)
        } else {
            (b, a)
        };
        let copies = if i == j { 1.0 } else { 2.0 };
        form.add(unknown((a, i)), unknown((b, j)), copies * weight * factors.sizes[a] * factors.sizes[b]);
    }
    let squares = form.squares();
    let size = |square: &WeightedSquare| square.weight * square.form.largest_weight().powi(2);
    let noise = NOISE * largest_magnitude(squares.iter().map(size));
    let vector = |square: &WeightedSquare| {
        let mut entries: BTreeMap<usize, Affine> = BTreeMap::new();
        for &(unknown, share) in square.form.terms() {
            let (factor, index) = pairs[unknown];
            entries
                .entry(index)
                .or_default()
                .add_scaled(&factors.changes[factor], share * square.weight.sqrt());
        }
        entries.into_iter().map(|(index, entry)| (index, entry.merged())).collect()
    };
    squares.iter().filter(|square| size(square) > noise).map(vector).collect()
}
