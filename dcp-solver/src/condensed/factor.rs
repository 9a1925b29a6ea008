//! A Cholesky factor whose first columns are short and sparse, and whose rest is one dense block.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};

use crate::vectors::quick_dot as dot;

/// A column is eliminated on its own while it is shorter than this share of what is left.
const SPARSE_SHARE: usize = 8;
/// The shift of the diagonal, in its own size and outright.
const SHIFTS: (f64, f64) = (1e-14, 1e-10);

/// Which variables share an entry, as one row of bits for each.
pub struct Pattern {
    words: usize,
    bits: Vec<u64>,
}

impl Pattern {
    pub fn new(order: usize) -> Self {
        let words = order.div_ceil(64).max(1);
        let mut pattern = Self { words, bits: vec![0; order * words] };
        (0..order).for_each(|variable| pattern.link(&[variable]));
        pattern
    }

    pub fn link(&mut self, clique: &[usize]) {
        for &i in clique {
            clique.iter().for_each(|&j| self.bits[i * self.words + j / 64] |= 1 << (j % 64));
        }
    }

    fn row(&self, variable: usize) -> &[u64] {
        &self.bits[variable * self.words..][..self.words]
    }

    fn degree(&self, variable: usize) -> usize {
        self.row(variable).iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Takes the variable out, links its neighbours, and appends them to `neighbours`.
    fn eliminate(&mut self, variable: usize, neighbours: &mut Vec<usize>) {
        let first = neighbours.len();
        for (index, mut word) in self.row(variable).iter().copied().enumerate() {
            while word != 0 {
                neighbours.extend(
                    Some(64 * index + word.trailing_zeros() as usize).filter(|&other| other != variable),
                );
                word &= word - 1;
            }
        }
        for &other in &neighbours[first..] {
            (0..self.words).for_each(|word| {
                self.bits[other * self.words + word] |= self.bits[variable * self.words + word]
            });
            self.bits[other * self.words + variable / 64] &= !(1 << (variable % 64));
        }
    }
}

pub struct Factor {
    /// The place of each variable in the order of elimination.
    places: Vec<usize>,
    /// Where each sparse column starts, with its diagonal, and then where the dense block does.
    starts: Vec<usize>,
    /// The place of the row of each entry of the sparse columns.
    rows: Vec<usize>,
    /// The entries that the sparse columns update, in turn.
    targets: Vec<u32>,
    dense: usize,
    pub values: Vec<f64>,
    permuted: Vec<f64>,
    scratch: MemBuffer,
}

impl Factor {
    /// None if the dense block would take more than `most_work`, in its order cubed.
    pub fn new(mut pattern: Pattern, most_work: usize) -> Option<Self> {
        let order = pattern.bits.len() / pattern.words;
        let (mut left, mut places): (Vec<_>, _) = ((0..order).collect(), vec![0; order]);
        let (mut starts, mut rows, mut longest) = (vec![0], Vec::new(), 4);
        while longest <= 8.max(2 * left.len() / SPARSE_SHARE) {
            let count = left.len();
            left.retain(|&variable| {
                let stays =
                    pattern.degree(variable) > longest.min(4.max((order + 1 - starts.len()) / SPARSE_SHARE));
                if !stays {
                    places[variable] = starts.len() - 1;
                    rows.push(variable);
                    pattern.eliminate(variable, &mut rows);
                    starts.push(rows.len());
                }
                stays
            });
            longest += if left.len() == count { longest / 2 } else { 0 };
        }
        let dense = left.len();
        if dense.pow(3) > most_work {
            return None;
        }
        left.into_iter().zip(order - dense..).for_each(|(variable, place)| places[variable] = place);
        rows.iter_mut().for_each(|row| *row = places[*row]);
        starts.windows(2).for_each(|ends| rows[ends[0]..ends[1]].sort_unstable());
        let scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(dense, Par::Seq, Default::default()));
        let values = vec![0.0; rows.len() + dense * dense];
        let mut factor = Self {
            places,
            starts,
            rows,
            targets: Vec::new(),
            dense,
            values,
            permuted: vec![0.0; order],
            scratch,
        };
        let mut targets = Vec::new();
        for ends in factor.starts.windows(2) {
            let below = &factor.rows[ends[0] + 1..ends[1]];
            for (count, &column) in below.iter().enumerate() {
                targets.extend(below[count..].iter().map(|&row| factor.position_of_places(row, column)));
            }
        }
        factor.targets = targets;
        Some(factor)
    }

    /// Where the entry of two linked variables is among the values.
    pub fn position(&self, i: usize, j: usize) -> u32 {
        let (i, j) = (self.places[i], self.places[j]);
        self.position_of_places(i.max(j), i.min(j))
    }

    fn position_of_places(&self, row: usize, column: usize) -> u32 {
        let sparse = self.starts.len() - 1;
        let position = match column.checked_sub(sparse) {
            Some(column) => self.rows.len() + column * self.dense + row - sparse,
            None => {
                let first = self.starts[column];
                first + self.rows[first..self.starts[column + 1]].partition_point(|&other| other < row)
            }
        };
        position as u32
    }

    /// Turns the values of a positive definite matrix into those of its factor.
    pub fn factorise(&mut self) -> Option<()> {
        let shift = |diagonal: &mut f64| *diagonal += SHIFTS.0 * *diagonal + SHIFTS.1;
        self.starts[..self.starts.len() - 1].iter().for_each(|&first| shift(&mut self.values[first]));
        self.values[self.rows.len()..].iter_mut().step_by(self.dense + 1).for_each(shift);
        let mut targets = &self.targets[..];
        for ends in self.starts.windows(2) {
            let (done, later) = self.values.split_at_mut(ends[1]);
            let (pivot, below) = done[ends[0]..].split_first_mut().filter(|column| *column.0 > 0.0)?;
            *pivot = pivot.recip();
            for count in 0..below.len() {
                let (own, multiple) = (targets.split_off(..below.len() - count)?, below[count] * *pivot);
                own.iter()
                    .zip(&below[count..])
                    .for_each(|(&target, entry)| later[target as usize - ends[1]] -= multiple * entry);
            }
        }
        let block =
            MatMut::from_column_major_slice_mut(&mut self.values[self.rows.len()..], self.dense, self.dense);
        let stack = MemStack::new(&mut self.scratch);
        cholesky_in_place(block, Default::default(), Par::Seq, stack, Default::default()).ok().map(drop)
    }

    pub fn solve_in_place(&mut self, x: &mut [f64]) {
        let y = &mut self.permuted;
        self.places.iter().zip(&*x).for_each(|(&place, &entry)| y[place] = entry);
        let below =
            |ends: &[usize]| self.rows[ends[0] + 1..ends[1]].iter().zip(&self.values[ends[0] + 1..ends[1]]);
        for (column, ends) in self.starts.windows(2).enumerate() {
            let multiple = y[column] * self.values[ends[0]];
            below(ends).for_each(|(&row, entry)| y[row] -= multiple * entry);
        }
        let (rest, block) = (&mut y[self.starts.len() - 1..], &self.values[self.rows.len()..]);
        for (j, column) in block.chunks(self.dense.max(1)).enumerate() {
            let value = rest[j] / column[j];
            rest[j] = value;
            rest[j + 1..]
                .iter_mut()
                .zip(&column[j + 1..])
                .for_each(|(entry, weight)| *entry -= weight * value);
        }
        for (j, column) in block.chunks(self.dense.max(1)).enumerate().rev() {
            rest[j] = (rest[j] - dot(&column[j + 1..], &rest[j + 1..])) / column[j];
        }
        for (column, ends) in self.starts.windows(2).enumerate().rev() {
            let pull: f64 = below(ends).map(|(&row, entry)| entry * y[row]).sum();
            y[column] = (y[column] - pull) * self.values[ends[0]];
        }
        self.places.iter().zip(x).for_each(|(&place, entry)| *entry = y[place]);
    }
}
