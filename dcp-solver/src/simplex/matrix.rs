//! Sparse vectors that are stored one after another.

use std::ops::Index;

/// An index and a weight.
pub type Entry = (usize, f64);

#[derive(Clone, Debug)]
pub struct Lines {
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Default for Lines {
    fn default() -> Self {
        Self { starts: vec![0], entries: Vec::new() }
    }
}

impl Lines {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, line: impl IntoIterator<Item = Entry>) {
        self.entries.extend(line);
        self.starts.push(self.entries.len());
    }

    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.entries.truncate(self.starts[self.len()]);
    }

    /// The lines across these. An entry goes to the line that `across` gives for its index, and gets the index
    /// that `name` gives for its own line.
    pub fn transposed(
        &self,
        count: usize,
        across: impl Fn(usize) -> usize,
        name: impl Fn(usize) -> usize,
    ) -> Self {
        let mut starts = vec![0; count + 2];
        self.entries.iter().for_each(|entry| starts[across(entry.0) + 2] += 1);
        (2..count + 2).for_each(|line| starts[line] += starts[line - 1]);
        let mut entries = vec![(0, 0.0); self.entries.len()];
        for line in 0..self.len() {
            for &(index, weight) in &self[line] {
                let next = &mut starts[across(index) + 1];
                entries[*next] = (name(line), weight);
                *next += 1;
            }
        }
        starts.pop();
        Self { starts, entries }
    }
}

impl Index<usize> for Lines {
    type Output = [Entry];

    #[inline]
    fn index(&self, line: usize) -> &[Entry] {
        &self.entries[self.starts[line]..self.starts[line + 1]]
    }
}
