//! The quadratic sections.

use super::lines::Section;
use crate::fault::Fault;

/// Mirrored entries that were printed from one number agree this well.
const SYMMETRY: f64 = 1e-9;

/// The entries of one section.
pub struct Products {
    pub section: Section,
    /// The index of its row; none for the objective.
    pub row: Option<usize>,
    pub entries: Vec<Entry>,
}

pub struct Entry {
    pub columns: [usize; 2],
    pub value: f64,
    pub line: usize,
}

impl Products {
    /// Each pair of columns with the weight of their product. Tools differ on a matrix that is not what its section
    /// says, so that is refused.
    pub fn monomials(mut self) -> Result<Vec<(usize, usize, f64)>, Fault> {
        let pair = |&Entry { columns: [i, j], .. }: &Entry| (i.min(j), i.max(j));
        self.entries.sort_by_key(pair);
        let monomial = |like: &[Entry]| {
            let ((i, j), last) = (pair(&like[0]), &like[like.len() - 1]);
            let refused = |reason: &str| Err(Fault::invalid(reason).at(last.line));
            let sum: f64 = like.iter().map(|entry| entry.value).sum();
            let weight = match (self.section, like) {
                (_, [_, _, _, ..]) => return refused("this entry of the matrix is given twice"),
                // SCIP writes a square as two halves, like any product.
                (Section::ConstraintMatrix, _) if i == j => sum,
                (_, [a, b]) if a.columns == b.columns => {
                    return refused("this entry of the matrix is given twice");
                }
                (Section::ConstraintMatrix, _) => sum,
                (_, [_]) if i == j => sum / 2.0,
                (Section::Triangle, [_]) => sum,
                (Section::Triangle, _) => {
                    return refused(
                        "this section holds one triangle, and has this entry in both; QMATRIX holds both",
                    );
                }
                (_, [a, b]) if (a.value - b.value).abs() <= SYMMETRY * a.value.abs() => sum / 2.0,
                _ if sum == 0.0 && last.value == 0.0 => 0.0,
                _ => {
                    return refused(
                        "QMATRIX must be symmetric, and is not in this entry; QUADOBJ holds one triangle",
                    );
                }
            };
            Ok((i, j, weight))
        };
        self.entries.chunk_by(|a, b| pair(a) == pair(b)).map(monomial).collect()
    }
}
