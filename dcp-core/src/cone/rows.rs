use std::ops::Range;

use crate::math::{Affine, largest_magnitude};

/// The forms of a cone program, end to end in one vector.
#[derive(Debug, Default)]
pub(super) struct Rows {
    terms: Vec<(usize, f64)>,
    /// Where the terms of each row end.
    ends: Vec<usize>,
    pub offsets: Vec<f64>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn reserve(&mut self, rows: usize, terms: usize) {
        self.terms.reserve(terms);
        self.ends.reserve(rows);
        self.offsets.reserve(rows);
    }

    pub fn push(&mut self, form: &Affine) {
        self.terms.extend_from_slice(form.terms());
        self.ends.push(self.terms.len());
        self.offsets.push(form.offset());
    }

    /// The terms of each row.
    pub fn iter(&self) -> impl Iterator<Item = &[(usize, f64)]> {
        (0..self.len()).map(|row| &self.terms[self.start(row)..self.ends[row]])
    }

    /// The largest weight and the largest constant, from row `first` on.
    pub fn sizes_from(&self, first: usize) -> (f64, f64) {
        let weights = self.terms[self.start(first)..].iter().map(|term| term.1);
        (largest_magnitude(weights), largest_magnitude(self.offsets[first..].iter().copied()))
    }

    pub fn scale(&mut self, rows: Range<usize>, factor: f64) {
        let terms = self.start(rows.start)..self.start(rows.end);
        self.terms[terms].iter_mut().for_each(|term| term.1 *= factor);
        self.offsets[rows].iter_mut().for_each(|offset| *offset *= factor);
    }

    fn start(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.ends[before])
    }
}
