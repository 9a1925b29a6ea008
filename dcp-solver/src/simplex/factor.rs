//! The LU factors of a basis, with its updates in product form.
//!
//! Each column takes the position of the row that it pivots on, so a solve needs no permutation.

use std::sync::Arc;

use super::matrix::{Entry, Lines};

/// A smaller entry of a solution is rounding.
pub const TINY: f64 = 1e-20;
/// A pivot is at least this share of the largest entry that is left in its column.
const THRESHOLD: f64 = 0.1;
/// A column depends on the others if no more than this share of it is left.
const DEPENDENT: f64 = 1e-11;
const MOST_UPDATES: usize = 100;
/// A column singleton makes no fill and no growth, so its pivot may be this much smaller.
const SINGLETON_SHARE: f64 = 1e-2;
/// A row singleton divides the rest of its column, so its pivot must be this large.
const ROW_PIVOT: f64 = 1e-4;
/// A column of tiny entries counts as this large, so that rounding is no pivot.
const LEAST_COLUMN: f64 = 1e-3;

/// Matrices that differ from the identity in one column: a pivot, and the other entries.
#[derive(Clone, Default)]
struct Etas {
    pivots: Vec<Entry>,
    lines: Lines,
}

impl Etas {
    fn push(&mut self, pivot: Entry, others: impl IntoIterator<Item = Entry>) {
        self.pivots.push(pivot);
        self.lines.push(others);
    }

    /// Solves with each in turn, and gives the operations.
    #[inline]
    fn scatter(&self, order: impl Iterator<Item = usize>, x: &mut [f64]) -> usize {
        let mut work = 0;
        for eta in order {
            let (row, pivot) = self.pivots[eta];
            work += 1;
            if x[row].abs() > TINY {
                let (value, line) = (x[row] / pivot, &self.lines[eta]);
                x[row] = value;
                line.iter().for_each(|&(other, weight)| x[other] -= weight * value);
                work += line.len() + 3;
            }
        }
        work
    }

    /// Solves with the transpose of each, from the last to the first.
    fn gather(&self, x: &mut [f64]) -> usize {
        for (eta, &(row, pivot)) in self.pivots.iter().enumerate().rev() {
            x[row] =
                self.lines[eta].iter().fold(x[row], |sum, &(other, weight)| sum - weight * x[other]) / pivot;
        }
        self.size()
    }

    fn len(&self) -> usize {
        self.pivots.len()
    }

    fn size(&self) -> usize {
        3 * self.len() + self.lines.nonzeros()
    }
}

#[derive(Default)]
struct Triangles {
    lower: Etas,
    upper: Etas,
    upper_by_rows: Etas,
}

#[derive(Clone, Default)]
pub struct Factor {
    triangles: Arc<Triangles>,
    updates: Etas,
}

impl Factor {
    /// Factors as many of `chosen` as are independent on the rows that are not `taken`, and gives each row its
    /// column. A row that gets none has a unit column.
    pub fn new(columns: &Lines, chosen: &[usize], taken: Vec<bool>) -> (Self, Vec<Option<usize>>) {
        let mut inner = Lines::default();
        chosen
            .iter()
            .for_each(|&own| inner.push(columns[own].iter().copied().filter(|entry| !taken[entry.0])));
        let mut elimination = Elimination {
            columns,
            chosen,
            by_rows: inner.transposed(taken.len(), |row| row, |line| line),
            is_placed: vec![false; chosen.len()],
            owners: vec![None; taken.len()],
            triangles: Triangles::default(),
            inner,
            taken,
        };
        let column_counts = elimination.column_singletons();
        let row_counts = elimination.row_singletons();
        elimination.kernel(&column_counts, &row_counts);
        let Elimination { mut triangles, owners, .. } = elimination;
        triangles.upper_by_rows = by_rows(&triangles.upper, &owners);
        (Self { triangles: Arc::new(triangles), updates: Etas::default() }, owners)
    }

    /// Solves `B x = x`, and gives the operations.
    pub fn solve(&self, x: &mut [f64]) -> usize {
        let Triangles { lower, upper, .. } = &*self.triangles;
        lower.scatter(0..lower.len(), x)
            + upper.scatter((0..upper.len()).rev(), x)
            + self.updates.scatter(0..self.updates.len(), x)
    }

    /// Solves `B' x = x`.
    pub fn solve_transposed(&self, x: &mut [f64]) -> usize {
        let Triangles { lower, upper_by_rows: upper, .. } = &*self.triangles;
        self.updates.gather(x) + upper.scatter(0..upper.len(), x) + lower.gather(x)
    }

    /// Puts another column at a position. `solved` is that column in terms of the present basis.
    pub fn replace(&mut self, pivot: Entry, solved: &[Entry]) {
        self.updates.push(pivot, solved.iter().copied().filter(|entry| entry.0 != pivot.0));
    }

    pub fn updates(&self) -> usize {
        self.updates.len()
    }

    pub fn size(&self) -> usize {
        self.triangles.lower.size() + self.triangles.upper.size() + self.triangles.upper_by_rows.len()
    }

    /// Whether the updates have cost about as much as new factors would.
    pub fn is_stale(&self) -> bool {
        self.updates() >= MOST_UPDATES || self.updates() * self.updates.size() > 40 * self.size() + 2000
    }
}

fn by_rows(upper: &Etas, owners: &[Option<usize>]) -> Etas {
    let units = (0..owners.len()).filter(|&row| owners[row].is_none()).map(|row| (row, 1.0));
    let pivots: Vec<_> = units.chain(upper.pivots.iter().copied()).collect();
    let mut ranks = vec![0; owners.len()];
    pivots.iter().enumerate().for_each(|(rank, pivot)| ranks[pivot.0] = rank);
    Etas { lines: upper.lines.transposed(owners.len(), |row| ranks[row], |eta| upper.pivots[eta].0), pivots }
}

struct Elimination<'a> {
    columns: &'a Lines,
    chosen: &'a [usize],
    /// The chosen columns on the rows that were open at the start.
    inner: Lines,
    by_rows: Lines,
    taken: Vec<bool>,
    is_placed: Vec<bool>,
    owners: Vec<Option<usize>>,
    triangles: Triangles,
}

impl Elimination<'_> {
    /// `entries` are those of the column once the earlier steps have been applied to it.
    fn place(&mut self, line: usize, (row, pivot): Entry, entries: &[Entry]) {
        let others = |is_above: bool| {
            let taken = &self.taken;
            entries.iter().copied().filter(move |entry| entry.0 != row && taken[entry.0] == is_above)
        };
        self.triangles.upper.push((row, pivot), others(true));
        if others(false).next().is_some() {
            self.triangles
                .lower
                .push((row, 1.0), others(false).map(|(other, weight)| (other, weight / pivot)));
        }
        (self.taken[row], self.is_placed[line], self.owners[row]) = (true, true, Some(self.chosen[line]));
    }

    /// Places each column that has one open row, and gives the number of open rows of the others.
    fn column_singletons(&mut self) -> Vec<usize> {
        let mut counts: Vec<_> = (0..self.inner.len()).map(|line| self.inner[line].len()).collect();
        let mut waiting: Vec<_> = (0..counts.len()).filter(|&line| counts[line] == 1).collect();
        while let Some(line) = waiting.pop() {
            let is_usable =
                |entry: &&Entry| !self.taken[entry.0] && entry.1.abs() > SINGLETON_SHARE * DEPENDENT;
            let Some(&pivot) = self.inner[line].iter().find(is_usable) else { continue };
            self.place(line, pivot, &self.columns[self.chosen[line]]);
            for &(other, _) in &self.by_rows[pivot.0] {
                counts[other] -= 1;
                waiting.extend((counts[other] == 1).then_some(other));
            }
        }
        counts
    }

    /// The same for each row that has one open column.
    fn row_singletons(&mut self) -> Vec<usize> {
        let count = |row: usize| self.by_rows[row].iter().filter(|entry| !self.is_placed[entry.0]).count();
        let mut counts: Vec<_> = (0..self.taken.len()).map(count).collect();
        let mut waiting: Vec<_> = (0..counts.len()).filter(|&row| counts[row] == 1).collect();
        while let Some(row) = waiting.pop() {
            let is_usable =
                |entry: &&Entry| !self.taken[row] && !self.is_placed[entry.0] && entry.1.abs() > ROW_PIVOT;
            let Some(&(line, pivot)) = self.by_rows[row].iter().find(is_usable) else { continue };
            self.place(line, (row, pivot), &self.columns[self.chosen[line]]);
            for &(other, _) in &self.inner[line] {
                counts[other] -= 1;
                waiting.extend((counts[other] == 1).then_some(other));
            }
        }
        counts
    }

    /// Left-looking elimination of the rest, short columns first and on short rows.
    fn kernel(&mut self, column_counts: &[usize], row_counts: &[usize]) {
        let mut lines: Vec<_> = (0..self.chosen.len()).filter(|&line| !self.is_placed[line]).collect();
        lines.sort_by_key(|&line| column_counts[line]);
        let (first, mut x, mut entries) =
            (self.triangles.lower.len(), vec![0.0; self.taken.len()], Vec::new());
        let open: Vec<_> = (0..x.len()).filter(|&row| !self.taken[row]).collect();
        let was_taken = self.taken.clone();
        for line in lines {
            entries.clear();
            let mut size = 0.0_f64;
            for &(row, weight) in &self.columns[self.chosen[line]] {
                if was_taken[row] {
                    entries.push((row, weight));
                } else {
                    (x[row], size) = (weight, size.max(weight.abs()));
                }
            }
            self.triangles.lower.scatter(first..self.triangles.lower.len(), &mut x);
            let (above, mut largest) = (entries.len(), 0.0_f64);
            for &row in &open {
                let value = std::mem::take(&mut x[row]);
                if value.abs() > TINY {
                    entries.push((row, value));
                    largest = if self.taken[row] { largest } else { largest.max(value.abs()) };
                }
            }
            let is_usable = |entry: &&Entry| !self.taken[entry.0] && entry.1.abs() >= THRESHOLD * largest;
            let pivot = entries[above..].iter().filter(is_usable).min_by_key(|entry| row_counts[entry.0]);
            if let Some(&pivot) = pivot.filter(|_| largest > DEPENDENT * size.max(LEAST_COLUMN)) {
                self.place(line, pivot, &entries);
            }
        }
    }
}
