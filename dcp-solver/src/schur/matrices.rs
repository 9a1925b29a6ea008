//! What a semidefinite cone adds to the dense system.

use std::f64::consts::FRAC_1_SQRT_2;

use faer::Mat;

use crate::dense::symmetric_product;
use crate::triangle;

/// A dense kernel does this many operations in the time of one that gathers its operands.
const GATHERING: f64 = 16.0;
/// A call of one costs as much as so many of its operations.
const CALL: f64 = 2e4;

/// A sparse vector over the rows of one cone, and the row of the dense system that it belongs to.
pub struct Direction {
    pub place: usize,
    pub entries: Vec<(usize, f64)>,
}

/// The products `<A, V B V>` of all pairs of some sparse matrices, each by the cheaper of two formulas (Fujisawa,
/// Kojima and Nakata, 1997).
pub struct Products {
    /// From the longest to the shortest: the place, where the entries end, and whether `V B V` is formed.
    matrices: Vec<(usize, usize, bool)>,
    /// Each stands for `weight * (e_i e_j' + e_j e_i')`.
    entries: Vec<(u32, u32, f64)>,
    pub work: f64,
}

impl Products {
    pub fn new(order: usize, directions: &[Direction]) -> Self {
        let mut directions: Vec<_> = directions.iter().collect();
        directions.sort_by_key(|direction| std::cmp::Reverse(direction.entries.len()));
        let mut products = Self { matrices: Vec::new(), entries: Vec::new(), work: 0.0 };
        let mut remaining: f64 = directions.iter().map(|direction| direction.entries.len() as f64).sum();
        for Direction { place, entries } in directions {
            let (n, count) = (order as f64, entries.len() as f64);
            let formed = CALL + n * n * (n.min(2.0 * count) + 8.0) + 8.0 * n * count + GATHERING * remaining;
            let entrywise = 3.0 * GATHERING * count * remaining;
            products.entries.extend(entries.iter().map(|&(row, value)| {
                let (i, j) = triangle::index(row);
                (i as u32, j as u32, value * if i == j { 0.5 } else { FRAC_1_SQRT_2 })
            }));
            products.matrices.push((*place, products.entries.len(), formed < entrywise));
            (products.work, remaining) = (products.work + formed.min(entrywise), remaining - count);
        }
        products
    }

    /// Gives `add` the two places and the product of each pair, once.
    pub fn for_each(&self, v: &Mat<f64>, mut add: impl FnMut(usize, usize, f64)) {
        let mut start = 0;
        for (rank, &(place, end, is_formed)) in self.matrices.iter().enumerate() {
            let own = &self.entries[start..end];
            let rest = (&self.matrices[rank..], start);
            let add = |other: usize, value: f64| add(place, other, value);
            let columns =
                |&(i, j, weight): &(u32, u32, f64)| (v.col_as_slice(i as _), v.col_as_slice(j as _), weight);
            let term = |(a, b, weight): (&[f64], &[f64], f64), k: usize, l: usize| {
                weight * (a[k] * b[l] + a[l] * b[k])
            };
            match own {
                _ if is_formed => {
                    let image = image(v, own);
                    self.against(rest, |k, l| image[(k, l)], add);
                }
                [only] => {
                    let only = columns(only);
                    self.against(rest, |k, l| term(only, k, l), add);
                }
                _ => {
                    let own: Vec<_> = own.iter().map(columns).collect();
                    self.against(rest, |k, l| own.iter().map(|&own| term(own, k, l)).sum(), add);
                }
            }
            start = end;
        }
    }

    /// The product of each of some `matrices`, whose entries begin at `from`, with the matrix of this `entry`.
    fn against(
        &self,
        (matrices, mut from): (&[(usize, usize, bool)], usize),
        entry: impl Fn(usize, usize) -> f64,
        mut add: impl FnMut(usize, f64),
    ) {
        for &(place, to, _) in matrices {
            let terms = self.entries[from..to].iter().map(|&(k, l, weight)| weight * entry(k as _, l as _));
            add(place, 2.0 * terms.sum::<f64>());
            from = to;
        }
    }
}

/// Adds `sign` times the product of each pair of directions to the lower triangle of `matrix`, through the symmetric matrix
/// of this `upper` triangle. Each step is a sum of whole columns, which is quicker than to gather their entries. The places
/// must rise.
pub fn add_products_through(upper: &[f64], directions: &[Direction], sign: f64, matrix: &mut Mat<f64>) {
    let places: Vec<_> = directions.iter().map(|direction| direction.place).collect();
    let (length, count) = (triangle::index(upper.len()).1, directions.len());
    let mut whole = vec![0.0; length * length];
    for ((i, j), &entry) in triangle::indices(length).zip(upper) {
        (whole[i * length + j], whole[j * length + i]) = (entry, entry);
    }
    let combine = |sum: &mut [f64], direction: &Direction, columns: &[f64], stride: usize| {
        sum.fill(0.0);
        for &(row, weight) in &direction.entries {
            sum.iter_mut().zip(&columns[row * stride..]).for_each(|(sum, entry)| *sum += weight * entry);
        }
    };
    let (mut sum, mut images) = (vec![0.0; length.max(count)], vec![0.0; length * count]);
    for (rank, direction) in directions.iter().enumerate() {
        combine(&mut sum[..length], direction, &whole, length);
        images[rank..].iter_mut().step_by(count).zip(&sum).for_each(|(image, &entry)| *image = entry);
    }
    for (rank, direction) in directions.iter().enumerate() {
        combine(&mut sum[rank..count], direction, &images[rank..], count);
        let column = matrix.col_as_slice_mut(direction.place);
        places[rank..].iter().zip(&sum[rank..]).for_each(|(&place, value)| column[place] += sign * value);
    }
}

/// `V B V`, from only the columns of `V` that `B` touches.
fn image(v: &Mat<f64>, entries: &[(u32, u32, f64)]) -> Mat<f64> {
    let (mut touched, mut ranks) = (Vec::new(), vec![usize::MAX; v.nrows()]);
    for index in entries.iter().flat_map(|&(i, j, _)| [i as usize, j as usize]) {
        if ranks[index] == usize::MAX {
            ranks[index] = touched.len();
            touched.push(index);
        }
    }
    let mut left = Mat::zeros(v.nrows(), touched.len());
    for (to, from, weight) in entries.iter().flat_map(|&(i, j, weight)| [(i, j, weight), (j, i, weight)]) {
        let sums = left.col_as_slice_mut(ranks[to as usize]);
        sums.iter_mut().zip(v.col_as_slice(from as usize)).for_each(|(sum, entry)| *sum += weight * entry);
    }
    let right = Mat::from_fn(v.nrows(), touched.len(), |row, rank| v[(row, touched[rank])]);
    symmetric_product(left.as_ref(), right.transpose())
}
