//! A convex problem as matrices, for a solver of the user's own.

use dcp_solver::sparse::SparseMatrix;
use sprs::CsMat;

use crate::answer::Solution;
use crate::cone::Cone;
use crate::flat::Lowered;
use crate::judge::Judge;
use crate::model::{Error, Problem};
use crate::status::Status;

/// Minimise `x'Px / 2 + q'x` subject to `Ax + s = b`, with `s` in the product of the cones.
///
/// The rows and the objective are scaled; [`ConeProgram::objective`] and
/// [`ConeProgram::solution`] lead back to the problem.
#[derive(Debug)]
pub struct ConeProgram {
    problem: Problem,
    lowered: Lowered,
}

impl Problem {
    /// The cone program of a convex problem. It needs no feature, even for semidefinite cones.
    ///
    /// # Errors
    /// [`Error::NotConvex`] if the DCP rules do not prove the problem convex.
    pub fn cone_program(&self) -> Result<ConeProgram, Error> {
        crate::explain::check_convex(self)?;
        Ok(ConeProgram { problem: self.clone(), lowered: self.compiled().model.lower(None)? })
    }
}

impl ConeProgram {
    /// The upper triangle of `P`, compressed by columns.
    pub fn p(&self) -> CsMat<f64> {
        by_columns(&self.lowered.program.p)
    }

    /// The linear costs.
    pub fn q(&self) -> &[f64] {
        &self.lowered.program.q
    }

    /// `A`, compressed by columns.
    pub fn a(&self) -> CsMat<f64> {
        by_columns(&self.lowered.program.a)
    }

    /// The right-hand side.
    pub fn b(&self) -> &[f64] {
        &self.lowered.program.b
    }

    /// The cones, in the order of their rows.
    pub fn cones(&self) -> &[Cone] {
        &self.lowered.program.cones
    }

    /// The problem's objective, in the user's sense, for a value of the program's.
    pub fn objective(&self, value: f64) -> f64 {
        self.problem.sense() * (self.lowered.program.cost_scale * value + self.lowered.program.cost_offset)
    }

    /// The problem's solution for the program's `x` and, if there is one, its dual `z`, which has
    /// `Px + q + A'z = 0`. The point is checked to be feasible; the caller answers for `status`.
    ///
    /// # Errors
    /// If a length is wrong, or the point is not feasible.
    #[track_caller]
    pub fn solution(&self, x: &[f64], z: Option<&[f64]>, status: Status) -> Result<Solution, Error> {
        let (columns, rows) = (self.q().len(), self.b().len());
        if x.len() != columns || z.is_some_and(|z| z.len() != rows) {
            return Err(Error::shape(
                format!("this cone program needs {columns} entries in `x` and {rows} in `z`"),
                std::panic::Location::caller(),
            ));
        }
        let mut point = self.lowered.point(x);
        let judge = Judge::new(&self.problem, crate::math::FEASIBILITY_TOLERANCE);
        judge.snap(&mut point);
        let mut reading = judge.read(&point);
        if self.problem.compiled().model.evaluate(&point).worst_violation() <= judge.tolerance() {
            // A solver's tolerance is relative to the size of a row, and the judge asks for more.
            reading = judge.polished(reading, &Default::default());
        }
        let solution = judge.answer(&self.problem, &reading, status)?;
        Ok(solution.with_multipliers(z.map(|z| self.lowered.multipliers(z))))
    }
}

fn by_columns(matrix: &SparseMatrix) -> CsMat<f64> {
    let (rows, starts, indices, values) = matrix.parts();
    CsMat::new_csc((rows, starts.len() - 1), starts.into(), indices.into(), values.into())
}
