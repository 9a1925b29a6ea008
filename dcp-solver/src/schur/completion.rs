//! Gives a variable and an equality to the few entries of a semidefinite cone that have no variable of their own, such as
//! the corner of `[[Y, u], [u', 1]]`. The cone can then own all its variables.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;

use crate::WarmStart;
use crate::cones::{ConeData, Program, rows_of};
use crate::sparse::nonzeros;

/// A cone is completed if at most one in so many of its rows lacks a variable.
const FEW: usize = 8;

/// The same program, with more columns and more rows after its own.
pub struct Completion {
    program: Program,
    /// The row of each new column.
    lacking: Vec<usize>,
}

impl Completion {
    /// None if there is nothing to complete.
    pub fn of(ConeData { cost: (p, q), rows: (a, b), cones }: ConeData) -> Option<Self> {
        let ends: Vec<usize> = cones
            .iter()
            .scan(0, |end, cone| {
                *end += rows_of(cone);
                Some(*end)
            })
            .collect();
        let mut has_own = vec![false; b.len()];
        for column in a.colptr.windows(2).map(|ends| &a.rowval[ends[0]..ends[1]]) {
            let cone_of = |row: &usize| ends.partition_point(|end| end <= row);
            column
                .chunk_by(|a, b| cone_of(a) == cone_of(b))
                .for_each(|rows| has_own[rows[0]] |= rows.len() == 1);
        }
        let mut lacking = Vec::new();
        for (cone, &end) in
            cones.iter().zip(&ends).filter(|own| matches!(own.0, SupportedConeT::PSDTriangleConeT(_)))
        {
            let own: Vec<_> = (end - rows_of(cone)..end).filter(|&row| !has_own[row]).collect();
            lacking.extend(own.iter().filter(|_| FEW * own.len() <= rows_of(cone)));
        }
        let added = Some(lacking.len()).filter(|&count| count > 0)?;
        let new = lacking
            .iter()
            .enumerate()
            .flat_map(|(own, &row)| [(row, a.n + own, 1.0), (a.m + own, a.n + own, 1.0)]);
        let matrix = |(m, n), entries: &mut dyn Iterator<Item = (usize, usize, f64)>| {
            let (rows, columns, values) = entries.collect();
            CscMatrix::new_from_triplets(m, n, rows, columns, values)
        };
        let program = Program {
            p: matrix((a.n + added, a.n + added), &mut nonzeros(p)),
            q: [q, &vec![0.0; added]].concat(),
            a: matrix((a.m + added, a.n + added), &mut nonzeros(a).chain(new)),
            b: [b, &vec![0.0; added]].concat(),
            cones: [cones, &[SupportedConeT::ZeroConeT(added)]].concat(),
        };
        Some(Self { program, lacking })
    }

    /// A start for the program as it was, in the completed one.
    pub fn padded(&self, start: &WarmStart) -> WarmStart {
        let mut padded = start.clone();
        padded.x.resize(self.program.q.len(), 0.0);
        padded.s.resize(self.program.b.len(), 0.0);
        padded.z.extend(self.lacking.iter().map(|&row| -start.z[row]));
        padded
    }

    pub fn data(&self) -> ConeData<'_> {
        self.program.data()
    }
}
