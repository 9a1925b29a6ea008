use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
    supernodal::SupernodalLdltRef,
};
use faer::sparse::linalg::{SupernodalThreshold, cholesky::CholeskySymbolicParams};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::{Factorisation, Pattern};

/// faer's `L D L'` in dense blocks of columns, with no pivoting.
pub struct SupernodalLdl {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    scratch: MemBuffer,
    work: f64,
}

fn structure(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(
        pattern.order(),
        pattern.order(),
        &pattern.starts,
        None,
        &pattern.rows,
    )
}

impl SupernodalLdl {
    /// For a pattern whose factorisation is worth this `work`.
    pub fn new(pattern: &Pattern, work: f64) -> Option<Self> {
        let choices = CholeskySymbolicParams {
            // faer's own `FORCE_SUPERNODAL` is 0, which leaves out a diagonal matrix.
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            ..Default::default()
        };
        let symbolic =
            factorize_symbolic_cholesky(structure(pattern), Side::Upper, SymmetricOrdering::Amd, choices)
                .ok()?;
        let scratch = symbolic
            .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Some(Self { values: vec![0.0; symbolic.len_val()], scratch: MemBuffer::new(scratch), symbolic, work })
    }
}

impl Factorisation for SupernodalLdl {
    fn factor(&mut self, pattern: &Pattern, values: &[f64]) -> Option<usize> {
        let (matrix, stack) =
            (SparseColMatRef::new(structure(pattern), values), MemStack::new(&mut self.scratch));
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = self.symbolic.raw() else { return None };
        let factor = SupernodalLdltRef::new(symbolic, &self.values);
        let blocks = (0..symbolic.n_supernodes()).map(|index| factor.supernode(index).val());
        let mut pivots =
            blocks.flat_map(|block| (0..block.ncols()).map(move |column| block[(column, column)]));
        pivots.try_fold(0, |positive, pivot| pivot.is_normal().then_some(positive + usize::from(pivot > 0.0)))
    }

    fn solve(&mut self, right: &mut [f64]) {
        let right = MatMut::from_column_major_slice_mut(right, self.symbolic.nrows(), 1);
        let stack = MemStack::new(&mut self.scratch);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(Conj::No, right, Par::Seq, stack);
    }

    fn work(&self) -> f64 {
        self.work
    }

    fn pivots(&self) -> bool {
        false
    }
}
