//! Writes a quadratic form `x'Qx` as a weighted sum of squares, which shows its curvature.

use std::collections::BTreeMap;

use dcp_solver::sparse::{SparseFactors, SparseMatrix};

use super::Affine;

/// Eigenvalues below this, of a matrix scaled to a unit diagonal, are rounding noise.
const NOISE: f64 = 1e-12;
/// Elimination trusts a pivot above this.
const SAFE_PIVOT: f64 = 1e-9;
/// A singular block is shifted by the first of these that outweighs rounding. Squares up to so many times the shift are those
/// of its null space.
const SHIFTS: [f64; 2] = [2e-15, 1e-13];
const NULL_PER_SHIFT: f64 = 1e3;
/// The order up to which a block may go through a dense eigendecomposition although it is sparse.
const DENSE_ORDER: usize = 400;

/// `weight * form^2`.
#[derive(Clone)]
pub struct WeightedSquare {
    /// Of either sign.
    pub weight: f64,
    /// Over the unknowns of the quadratic form.
    pub form: Affine,
}

/// Groups of unknowns that are linked, directly or through others.
#[derive(Default)]
pub(crate) struct Links {
    parents: BTreeMap<usize, usize>,
}

impl Links {
    /// The unknown that stands for the whole group of `index`.
    pub fn representative(&mut self, index: usize) -> usize {
        let mut current = index;
        while let Some(&parent) = self.parents.get(&current) {
            if let Some(&grandparent) = self.parents.get(&parent) {
                self.parents.insert(current, grandparent);
            }
            current = parent;
        }
        current
    }

    pub fn link(&mut self, a: usize, b: usize) {
        let (a, b) = (self.representative(a), self.representative(b));
        if a != b {
            self.parents.insert(a.max(b), a.min(b));
        }
    }
}

/// The monomials `weight * x[i] * x[j]` of a quadratic form.
#[derive(Clone, Default)]
pub struct QuadraticForm {
    monomials: Vec<(usize, usize, f64)>,
}

impl QuadraticForm {
    /// Adds `weight * x[i] * x[j]`.
    pub fn add(&mut self, i: usize, j: usize, weight: f64) {
        self.monomials.push((i.min(j), i.max(j), weight));
    }

    /// Adds the monomials of `weight * a * b`, and returns the affine rest of that product.
    pub fn add_product(&mut self, weight: f64, a: &Affine, b: &Affine) -> Affine {
        for &(i, left) in a.terms() {
            b.terms().iter().for_each(|&(j, right)| self.add(i, j, weight * left * right));
        }
        let mut rest = a * (weight * b.offset());
        rest.add_scaled(&(b - b.offset()), weight * a.offset());
        rest
    }

    /// Squares that sum to the form. Where the form is semidefinite on a group of linked
    /// unknowns, the weights there share one sign.
    pub fn squares(self) -> Vec<WeightedSquare> {
        let squares_of = |block: &Block| block.semidefinite().unwrap_or_else(|| block.any_squares());
        self.blocks().iter().flat_map(squares_of).collect()
    }

    /// The same, unless some group of linked unknowns is indefinite.
    pub fn semidefinite_squares(self) -> Option<Vec<WeightedSquare>> {
        let blocks: Option<Vec<_>> = self.blocks().iter().map(Block::semidefinite).collect();
        Some(blocks?.into_iter().flatten().collect())
    }

    /// The same, if the form is safely positive definite.
    pub fn definite_squares(self) -> Option<Vec<WeightedSquare>> {
        let definite = |block: &Block| block.by_elimination(1.0, &block.scales(1.0)?, 0.0);
        Some(self.blocks().iter().map(definite).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The distinct monomials, without those that cancel to within `noise` of their summands.
    pub fn monomials(mut self, noise: f64) -> Vec<(usize, usize, f64)> {
        self.monomials.sort_by_key(|&(i, j, _)| (i, j));
        let merge = |like: &[(usize, usize, f64)]| {
            let sum: f64 = like.iter().map(|monomial| monomial.2).sum();
            let gross: f64 = like.iter().map(|monomial| monomial.2.abs()).sum();
            (sum.abs() > noise * gross).then_some((like[0].0, like[0].1, sum))
        };
        self.monomials.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter_map(merge).collect()
    }

    fn blocks(self) -> Vec<Block> {
        let (merged, mut links) = (self.monomials(2.0 * f64::EPSILON), Links::default());
        merged.iter().for_each(|&(i, j, _)| links.link(i, j));
        let mut groups: BTreeMap<usize, Vec<_>> = BTreeMap::new();
        for monomial in merged {
            groups.entry(links.representative(monomial.0)).or_default().push(monomial);
        }
        groups.values().map(|monomials| Block::new(monomials)).collect()
    }
}

/// The symmetric matrix of one group of linked unknowns.
struct Block {
    unknowns: Vec<usize>,
    diagonal: Vec<f64>,
    above_diagonal: Vec<(usize, usize, f64)>,
}

impl Block {
    fn new(monomials: &[(usize, usize, f64)]) -> Self {
        let mut unknowns: Vec<_> = monomials.iter().flat_map(|&(i, j, _)| [i, j]).collect();
        unknowns.sort_unstable();
        unknowns.dedup();
        let position = |unknown| unknowns.partition_point(|&other| other < unknown);
        let mut diagonal = vec![0.0; unknowns.len()];
        let mut above_diagonal = Vec::new();
        for &(i, j, weight) in monomials {
            if i == j {
                diagonal[position(i)] = weight;
            } else {
                above_diagonal.push((position(i), position(j), weight / 2.0));
            }
        }
        Self { unknowns, diagonal, above_diagonal }
    }

    fn square(&self, weight: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> WeightedSquare {
        let terms = terms.into_iter().map(|(i, value)| (self.unknowns[i], value));
        WeightedSquare { weight, form: Affine::new(terms, 0.0).merged() }
    }

    /// What gives `sign` times the block a unit diagonal, so that no test for noise depends on the units of the unknowns.
    /// They are all linked, so a zero on the diagonal makes it indefinite.
    fn scales(&self, sign: f64) -> Option<Vec<f64>> {
        self.diagonal.iter().map(|entry| (sign * entry > 0.0).then(|| entry.abs().sqrt())).collect()
    }

    fn semidefinite(&self) -> Option<Vec<WeightedSquare>> {
        let sign = self.diagonal[0].signum();
        let scales = self.scales(sign)?;
        if let [weight] = self.diagonal[..] {
            return Some(vec![self.square(weight, [(0, 1.0)])]);
        }
        let one_sign = |squares: &Vec<WeightedSquare>| squares.iter().all(|s| sign * s.weight > 0.0);
        self.by_elimination(sign, &scales, 0.0)
            .or_else(|| Some(self.by_pairs(sign)).filter(one_sign))
            .or_else(|| self.by_eigenvalues(&scales, NOISE).filter(one_sign))
            .or_else(|| {
                SHIFTS
                    .iter()
                    .filter(|_| self.is_large_and_sparse())
                    .find_map(|&shift| self.by_elimination(sign, &scales, shift))
            })
    }

    fn any_squares(&self) -> Vec<WeightedSquare> {
        self.by_eigenvalues(&vec![1.0; self.unknowns.len()], 0.0).unwrap_or_else(|| self.by_pairs(1.0))
    }

    /// The sparse factorisation `L D L'`, if `sign` times the block is safely positive definite, or is
    /// positive definite with a `shift`.
    fn by_elimination(&self, sign: f64, scales: &[f64], shift: f64) -> Option<Vec<WeightedSquare>> {
        let order = self.unknowns.len();
        let (least, noise) = (if shift > 0.0 { 0.0 } else { SAFE_PIVOT }, NULL_PER_SHIFT * shift);
        let scaled = self.above_diagonal.iter().map(|&(i, j, q)| (i, j, sign * q / scales[i] / scales[j]));
        let matrix = SparseMatrix::square(order, scaled.chain((0..order).map(|i| (i, i, 1.0 + shift))));
        let SparseFactors { lower, pivots, permutation } = matrix.factors()?;
        if !pivots.iter().all(|&pivot| pivot > least) {
            return None;
        }
        let column_square = |k: usize| {
            let unpermuted = lower.column(k).chain([(k, 1.0)]).map(|(i, l)| (permutation[i], l));
            self.square(sign * pivots[k], unpermuted.map(|(i, l)| (i, l * scales[i])))
        };
        let size = |k: usize| pivots[k] * lower.column(k).fold(1.0, |most, (_, l)| (l * l).max(most));
        Some((0..order).filter(|&k| size(k) > noise).map(column_square).collect())
    }

    fn is_large_and_sparse(&self) -> bool {
        self.unknowns.len() > DENSE_ORDER && self.above_diagonal.len() < self.unknowns.len().pow(2) / 20
    }

    /// `2q x y = |q| (x ± y)^2 - |q| x^2 - |q| y^2`: as sparse as the block, and of one sign when
    /// the diagonal dominates, as in a graph Laplacian.
    fn by_pairs(&self, sign: f64) -> Vec<WeightedSquare> {
        let mut remainders = self.diagonal.clone();
        let mut squares = Vec::new();
        for &(i, j, q) in &self.above_diagonal {
            squares.push(self.square(sign * q.abs(), [(i, 1.0), (j, sign * q.signum())]));
            remainders[i] -= sign * q.abs();
            remainders[j] -= sign * q.abs();
        }
        for (i, remainder) in remainders.into_iter().enumerate() {
            if remainder.abs() > NOISE * self.diagonal[i].abs() {
                squares.push(self.square(remainder, [(i, 1.0)]));
            }
        }
        squares
    }

    /// The spectral decomposition of the block divided by `scales` on both sides, without the
    /// eigenvalues up to `noise` times the largest. A large sparse block is refused.
    fn by_eigenvalues(&self, scales: &[f64], noise: f64) -> Option<Vec<WeightedSquare>> {
        let order = self.unknowns.len();
        if self.is_large_and_sparse() {
            return None;
        }
        let mut matrix = faer::Mat::<f64>::zeros(order, order);
        let diagonal = self.diagonal.iter().enumerate().map(|(i, &q)| (i, i, q));
        for (i, j, q) in diagonal.chain(self.above_diagonal.iter().copied()) {
            matrix[(j, i)] = q / scales[i] / scales[j];
        }
        let dcp_solver::dense::Eigen { values, vectors } = dcp_solver::dense::eigen(matrix.as_ref())?;
        let threshold = noise * values[0].abs().max(values[order - 1].abs());
        let square = |k: usize| self.square(values[k], (0..order).map(|i| (i, vectors[(i, k)] * scales[i])));
        let finite = (0..order).all(|k| values[k].is_finite());
        finite.then(|| (0..order).filter(|&k| values[k].abs() > threshold).map(square).collect())
    }
}
