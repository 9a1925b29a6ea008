//! Factorisations of symmetric indefinite matrices whose pattern is fixed and whose values change.

mod dense;
mod sparse;
#[cfg(feature = "supernodal")]
mod supernodal;

pub use dense::DenseLdl;
pub use sparse::SparseLdl;

/// Up to this order, pivoting costs nothing that matters.
const SMALL_ORDER: usize = 40;
/// A dense kernel does this many operations in the time that a sparse one does one.
const DENSE_SPEED: f64 = 6.0;
/// What faer's supernodal kernel spends on each row of a matrix in an iteration, whatever its fill, in sparse operations.
#[cfg(feature = "supernodal")]
const SUPERNODAL_OVERHEAD: f64 = 6e3;

/// Where the entries of an upper triangle are: column after column, each ending with its diagonal.
#[derive(Clone, Debug)]
pub struct Pattern {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Pattern {
    /// The diagonal and these entries, which may repeat and lie on either side of it. Also gives the
    /// position of each of them.
    pub fn new(order: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> (Self, Vec<usize>) {
        let all = entries.clone().map(|(i, j)| (i.min(j), i.max(j))).chain((0..order).map(|i| (i, i)));
        let mut ends = vec![0; order + 1];
        all.clone().for_each(|(_, column)| ends[column + 1] += 1);
        (0..order).for_each(|column| ends[column + 1] += ends[column]);
        let (mut next, mut sorted) = (ends.clone(), vec![(0, 0); ends[order]]);
        for (number, (row, column)) in all.enumerate() {
            sorted[next[column]] = (row, number);
            next[column] += 1;
        }
        let (mut pattern, mut positions) =
            (Self { starts: vec![0], rows: Vec::new() }, vec![0; sorted.len()]);
        for column in ends.windows(2) {
            let own = &mut sorted[column[0]..column[1]];
            own.sort_unstable();
            for copies in own.chunk_by(|a, b| a.0 == b.0) {
                copies.iter().for_each(|copy| positions[copy.1] = pattern.rows.len());
                pattern.rows.push(copies[0].0);
            }
            pattern.starts.push(pattern.rows.len());
        }
        positions.truncate(positions.len() - order);
        (pattern, positions)
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of stored entries.
    pub fn nonzeros(&self) -> usize {
        self.rows.len()
    }

    /// The position of a diagonal entry.
    pub fn diagonal(&self, index: usize) -> usize {
        self.starts[index + 1] - 1
    }

    /// For each row, its place in an order of approximate minimum degree.
    pub fn places_by_minimum_degree(&self) -> Option<Vec<usize>> {
        Some(amd::order(self.order(), &self.starts, &self.rows, &amd::Control::default()).ok()?.1)
    }

    /// The entries of the factor in that order, and the products that it takes.
    #[cfg(feature = "supernodal")]
    fn fill(&self) -> Option<(usize, f64)> {
        let counts = amd::order(self.order(), &self.starts, &self.rows, &amd::Control::default()).ok()?.2;
        Some((counts.lnz, counts.n_mult_subs_ldl as f64))
    }

    /// Whether the factor has enough dense blocks to repay a supernodal kernel.
    #[cfg(feature = "supernodal")]
    pub(crate) fn suits_supernodes(&self) -> bool {
        self.fill().is_some_and(|(_, products)| is_worth_supernodes(self.order(), products))
    }

    /// Calls `visit` with the position, the row and the column of each entry.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for (column, ends) in self.starts.windows(2).enumerate() {
            (ends[0]..ends[1]).for_each(|position| visit(position, self.rows[position], column));
        }
    }

    /// Subtracts the symmetric matrix of these `values` times `x` from `rest`.
    pub fn subtract_product(&self, values: &[f64], x: &[f64], rest: &mut [f64]) {
        for (column, ends) in self.starts.windows(2).enumerate() {
            let (own, diagonal) = (x[column], ends[1] - 1);
            let mut sum = values[diagonal] * own;
            for (&row, value) in self.rows[ends[0]..diagonal].iter().zip(&values[ends[0]..diagonal]) {
                sum += value * x[row];
                rest[row] -= value * own;
            }
            rest[column] -= sum;
        }
    }
}

/// `L D L'` of the matrices of one [`Pattern`], on the calling thread.
pub trait Factorisation: Send {
    /// Factors the matrix of these values, and gives its number of positive eigenvalues; none at a zero pivot.
    fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> Option<usize>;

    /// Solves with the last matrix, in place.
    fn solve(&mut self, right: &mut [f64]);

    /// About how many sparse operations a factorisation is worth.
    fn work(&self) -> f64;

    /// Whether it chooses pivots by their size, and so needs no shift of a zero diagonal.
    fn pivots(&self) -> bool;
}

/// The faster kernel for this pattern. None if the factor would have more than `most` entries.
pub fn fastest(pattern: &Pattern, most: usize) -> Option<Box<dyn Factorisation>> {
    let order = pattern.order();
    let is_full = 2 * pattern.nonzeros() > order * order / 2 && order * order <= most;
    let sparse = if order <= SMALL_ORDER || is_full { None } else { Some(SparseLdl::new(pattern, most)?) };
    Some(match sparse.filter(|sparse| sparse.work() < DenseLdl::work_for(order) || order * order > most) {
        Some(sparse) => Box::new(sparse),
        None => Box::new(DenseLdl::new(order)),
    })
}

#[cfg(feature = "supernodal")]
fn is_worth_supernodes(order: usize, products: f64) -> bool {
    products > SUPERNODAL_OVERHEAD * order as f64
}

/// Whether a factor of so many entries repays a supernodal kernel, however evenly they are spread.
#[cfg(feature = "supernodal")]
pub(crate) fn surely_suits_supernodes(order: usize, entries: usize) -> bool {
    is_worth_supernodes(order, (entries as f64).powi(2) / (2 * order) as f64)
}

/// The faster kernel for matrices that need no pivoting. None if the factor would have more than `most` entries.
pub(crate) fn for_quasidefinite(pattern: &Pattern, most: usize) -> Option<Box<dyn Factorisation>> {
    #[cfg(feature = "supernodal")]
    if let Some((entries, products)) = pattern.fill()
        && entries <= most
        && is_worth_supernodes(pattern.order(), products)
    {
        return Some(Box::new(supernodal::SupernodalLdl::new(pattern, 2.0 * products / DENSE_SPEED)?));
    }
    Some(Box::new(SparseLdl::new(pattern, most)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second differences of order `n`, less `shift` on the diagonal.
    fn chain(n: usize, shift: f64) -> (Pattern, Vec<f64>) {
        let (pattern, positions) = Pattern::new(n, (1..n).flat_map(|i| [(i, i - 1), (i - 1, i)]));
        let mut values = vec![0.0; pattern.nonzeros()];
        positions.iter().for_each(|&position| values[position] -= 0.5);
        (0..n).for_each(|i| values[pattern.diagonal(i)] = 2.0 - shift);
        (pattern, values)
    }

    #[test]
    fn each_kernel_counts_eigenvalues_and_solves() {
        for (n, shift) in [(1, 0.0), (7, 0.9), (90, 2.7), (150, 0.31)] {
            let (pattern, values) = chain(n, shift);
            let eigenvalue = |k: usize| 2.0 - 2.0 * (k as f64 * std::f64::consts::PI / (n + 1) as f64).cos();
            let positive = (1..=n).filter(|&k| eigenvalue(k) > shift).count();
            let kernels: Vec<Box<dyn Factorisation>> = vec![
                Box::new(DenseLdl::new(n)),
                Box::new(SparseLdl::new(&pattern, usize::MAX).unwrap()),
                #[cfg(feature = "supernodal")]
                Box::new(supernodal::SupernodalLdl::new(&pattern, 0.0).unwrap()),
            ];
            for mut kernel in kernels {
                assert_eq!(kernel.factor(&pattern, &chain(n, -1.0).1), Some(n));
                assert_eq!(kernel.factor(&pattern, &values), Some(positive));
                let truth: Vec<_> = (0..n).map(|i| (i as f64).cos()).collect();
                let mut x = vec![0.0; n];
                pattern.subtract_product(&values, &truth, &mut x);
                kernel.solve(&mut x);
                assert!(x.iter().zip(&truth).all(|(x, truth)| (x + truth).abs() < 1e-9));
            }
        }
    }

    #[test]
    fn only_the_dense_kernel_takes_a_zero_diagonal() {
        let (pattern, values) = chain(2, 2.0);
        assert_eq!(DenseLdl::new(2).factor(&pattern, &values), Some(1));
        assert_eq!(SparseLdl::new(&pattern, 10).unwrap().factor(&pattern, &values), None);
    }

    #[test]
    fn a_factor_past_the_limit_is_refused() {
        assert!(fastest(&chain(1000, 0.0).0, 500).is_none());
        assert!(!fastest(&chain(1000, 0.0).0, 5000).unwrap().pivots());
    }
}
