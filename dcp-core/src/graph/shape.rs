//! Shapes, row-major positions and broadcasting.

use std::fmt;

use smallvec::SmallVec;

pub(crate) type Shape = SmallVec<[usize; 2]>;

/// The most entries that a variable, an expression or dense data may have.
pub(crate) const MAX_ENTRIES: usize = 100_000_000;

/// The largest order of a matrix whose eigenvalues count. A solver takes less: see `cone::solver`.
pub(crate) const MAX_ORDER: usize = 2000;

/// The number of entries, saturating.
pub(crate) fn size(shape: &[usize]) -> usize {
    shape.iter().fold(1, |size, &length| size.saturating_mul(length))
}

/// The shape that both broadcast to, or the hint to give when there is none.
pub(crate) fn broadcast(a: &[usize], b: &[usize]) -> Result<Shape, &'static str> {
    if let ([n], [m, 1]) | ([m, 1], [n]) = (a, b)
        && n == m
        && *n > 1
    {
        return Err(
            "a vector against a column would give a square matrix; take the column with `[.., 0]`, or reshape the vector",
        );
    }
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let mut shape = Shape::from_slice(long);
    for (length, &other) in shape.iter_mut().rev().zip(short.iter().rev()) {
        if *length == 1 {
            *length = other;
        } else if other != 1 && other != *length {
            return Err("counted from the last axis, lengths must be equal or 1");
        }
    }
    Ok(shape)
}

/// The entry of an array of shape `source` that `entry` of its broadcast to `target` shows.
pub(crate) fn broadcast_source(entry: usize, target: &[usize], source: &[usize]) -> usize {
    if source.is_empty() {
        return 0;
    }
    if source == target {
        return entry;
    }
    let (mut rest, mut stride, mut result) = (entry, 1, 0);
    for (&length, &own) in target.iter().rev().zip(source.iter().rev()) {
        result += rest % length % own * stride;
        rest /= length;
        stride *= own;
    }
    result
}

/// The index on each axis of a row-major position.
pub(crate) fn unravel(entry: usize, shape: &[usize]) -> Shape {
    let mut rest = entry;
    let mut index = Shape::from_slice(shape);
    for length in index.iter_mut().rev() {
        (*length, rest) = (rest % *length, rest / *length);
    }
    index
}

/// Prints a shape as NumPy does: `()`, `(3,)`, `(2, 3)`.
pub(crate) struct Tuple<'a>(pub &'a [usize]);

impl fmt::Display for Tuple<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lengths: Vec<_> = self.0.iter().map(usize::to_string).collect();
        write!(f, "({}{})", lengths.join(", "), if lengths.len() == 1 { "," } else { "" })
    }
}

/// `[1, 2]` for an entry of an array, and nothing for a scalar.
pub(crate) fn subscript(entry: usize, shape: &[usize]) -> String {
    if shape.is_empty() { String::new() } else { format!("{:?}", &unravel(entry, shape)[..]) }
}
