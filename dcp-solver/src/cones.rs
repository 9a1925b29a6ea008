//! What a cone solver is, and which one gets a program.

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;

use crate::active_set::ActiveSet;
use crate::condensed::Condensed;
use crate::embedding::FromWarmStart;
use crate::general::Clarabel;
use crate::sparse::SparseMatrix;
use crate::{Cone, ConeSolution, ConeStatus, SolverSettings, work};

/// The operations of a lean solve, and of all that surrounds any solve: outright, and for each nonzero.
const SET_UP: (f64, f64) = (5e4, 1.5e3);
/// Clarabel takes a number of this size for infinity.
const INFINITE: f64 = 1e20;

/// Minimise `x'Px / 2 + q'x` subject to `b - Ax` in the cones. The numbers are finite, in canonical matrices.
#[derive(Clone, Copy)]
pub struct ConeData<'a> {
    /// The upper triangle of `P`, and `q`.
    pub cost: (&'a CscMatrix<f64>, &'a [f64]),
    /// `A` and `b`.
    pub rows: (&'a CscMatrix<f64>, &'a [f64]),
    /// In the order of the rows.
    pub cones: &'a [SupportedConeT<f64>],
}

/// What a [`ConeData`] borrows.
#[cfg(any(test, feature = "sdp"))]
pub(crate) struct Program {
    pub p: CscMatrix<f64>,
    pub q: Vec<f64>,
    pub a: CscMatrix<f64>,
    pub b: Vec<f64>,
    pub cones: Vec<SupportedConeT<f64>>,
}

#[cfg(any(test, feature = "sdp"))]
impl Program {
    /// With a linear cost. Each row is its weights and then its constant.
    #[cfg(test)]
    pub fn new(q: Vec<f64>, rows: Vec<(Vec<f64>, f64)>, cones: Vec<SupportedConeT<f64>>) -> Self {
        let (weights, b): (Vec<_>, _) = rows.into_iter().unzip();
        Self { p: CscMatrix::zeros((q.len(), q.len())), q, a: CscMatrix::from(&weights), b, cones }
    }

    pub fn data(&self) -> ConeData<'_> {
        ConeData { cost: (&self.p, &self.q), rows: (&self.a, &self.b), cones: &self.cones }
    }
}

/// The number of rows of a cone.
pub(crate) fn rows_of(cone: &SupportedConeT<f64>) -> usize {
    use SupportedConeT::*;
    match cone {
        ZeroConeT(rows) | NonnegativeConeT(rows) | SecondOrderConeT(rows) => *rows,
        ExponentialConeT() | PowerConeT(_) => 3,
        GenPowerConeT(exponents, rest) => exponents.len() + rest,
        #[cfg(feature = "sdp")]
        PSDTriangleConeT(order) => crate::triangle::length(*order),
    }
}

/// A solver of cone programs, which works on the calling thread.
pub trait ConeSolver {
    /// None if it does not take the program, or fails on it.
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution>;
}

/// Minimises `x'Px / 2 + q'x` subject to `b - Ax` in the cones, on the calling thread. `P` is an upper triangle.
///
/// # Errors
/// Why no solver can take the semidefinite cones.
pub fn solve_cones(
    (p, q): (&SparseMatrix, &[f64]),
    (a, b): (&SparseMatrix, &[f64]),
    cones: &[Cone],
    settings: &SolverSettings,
) -> Result<ConeSolution, String> {
    let cones: Vec<_> = cones.iter().map(clarabel_cone).collect::<Result<_, _>>()?;
    let without_iterate = |status| ConeSolution { status, x: Vec::new(), z: Vec::new() };
    // Clarabel panics on an empty program.
    if q.is_empty() && b.is_empty() {
        return Ok(without_iterate(ConeStatus::Solved));
    }
    let data = ConeData { cost: (&p.0, q), rows: (&a.0, b), cones: &cones };
    #[cfg(feature = "sdp")]
    if let Some(reason) = crate::schur::lack_of_room(data) {
        return Err(reason);
    }
    let answer = is_well_formed(data).then(|| first_answer(data, settings)).flatten();
    Ok(answer.unwrap_or_else(|| without_iterate(ConeStatus::Failed)))
}

fn clarabel_cone(cone: &Cone) -> Result<SupportedConeT<f64>, &'static str> {
    Ok(match *cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) => SupportedConeT::SecondOrderConeT(rows),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(alpha) => SupportedConeT::PowerConeT(alpha),
        #[cfg(feature = "sdp")]
        Cone::Semidefinite(order) => SupportedConeT::PSDTriangleConeT(order),
        #[cfg(not(feature = "sdp"))]
        Cone::Semidefinite(_) => {
            return Err(
                "this model needs a semidefinite cone; turn on the feature `sdp` of dcp-opt, or `sdp-system` to use the system's BLAS",
            );
        }
    })
}

/// Clarabel checks none of this, and may answer `Solved` all the same.
fn is_well_formed(ConeData { cost: (p, q), rows: (a, b), cones }: ConeData) -> bool {
    let exponent_is_valid = |cone: &SupportedConeT<f64>| match cone {
        SupportedConeT::PowerConeT(alpha) => 0.0 < *alpha && *alpha < 1.0,
        _ => true,
    };
    let mut numbers = p.nzval.iter().chain(q).chain(&a.nzval).chain(b);
    numbers.all(|number| number.abs() < INFINITE) && cones.iter().all(exponent_is_valid)
}

/// The answer of the first solver that suits the settings and gives one.
fn first_answer(data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
    // Setting up and the first factorisation cannot be interrupted.
    if settings.deadline.is_due() {
        let (x, z) = (vec![0.0; data.cost.1.len()], vec![0.0; data.rows.1.len()]);
        return Some(ConeSolution { status: ConeStatus::OutOfTime, x, z });
    }
    let lean = (settings.is_local && !settings.cautious).then_some(&Condensed as &dyn ConeSolver);
    let mut solvers = [&ActiveSet as &dyn ConeSolver].into_iter().chain(lean).chain([
        #[cfg(feature = "sdp")]
        (&crate::schur::Schur as &dyn ConeSolver),
        &FromWarmStart as &dyn ConeSolver,
        &Clarabel,
    ]);
    work::add_operations(SET_UP.0 + SET_UP.1 * (data.cost.0.nnz() + data.rows.0.nnz()) as f64);
    solvers.find_map(|solver| solver.solve(data, settings))
}

#[cfg(test)]
mod tests {
    use SupportedConeT::{ExponentialConeT, NonnegativeConeT, SecondOrderConeT, ZeroConeT};

    use super::*;

    fn solved(
        solver: &dyn ConeSolver,
        q: [f64; 2],
        rows: &[[f64; 3]],
        cones: &[SupportedConeT<f64>],
    ) -> Option<ConeSolution> {
        // The lean solver leaves small programs alone, so there are idle variables too.
        let padded = |front: &[f64]| [front, &[0.0; 98]].concat();
        let (q, dense): (_, Vec<_>) = (padded(&q), rows.iter().map(|row| padded(&row[..2])).collect());
        let (p, a) = (CscMatrix::identity(100), CscMatrix::from(&dense));
        let b: Vec<_> = rows.iter().map(|row| row[2]).collect();
        let settings =
            SolverSettings { gap_share: 0.0, ..SolverSettings::until(&crate::Deadline::default()) };
        solver.solve(ConeData { cost: (&p, &q), rows: (&a, &b), cones }, &settings)
    }

    #[test]
    fn each_solver_projects_onto_a_half_plane_a_line_and_a_disc() {
        // The nearest points to (3, 4), and the multiplier of the first row.
        let disc = [[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]];
        let cases: [(&[_], &[_], _); 3] = [
            (&[[1.0, 1.0, 1.0]], &[NonnegativeConeT(1)], [0.0, 1.0, 3.0]),
            (&[[1.0, 1.0, 9.0], [1.0, 0.0, 50.0]], &[ZeroConeT(1), NonnegativeConeT(1)], [4.0, 5.0, -1.0]),
            (&disc, &[SecondOrderConeT(3)], [0.6, 0.8, 4.0]),
        ];
        for solver in [&Clarabel as &dyn ConeSolver, &Condensed] {
            for (rows, cones, expected) in cases {
                let found = solved(solver, [-3.0, -4.0], rows, cones).unwrap();
                let errors = [found.x[0], found.x[1], found.z[0]]
                    .into_iter()
                    .zip(expected)
                    .map(|(a, b)| (a - b).abs());
                assert!(found.status == ConeStatus::Solved && errors.sum::<f64>() < 1e-3, "{found:?}");
            }
        }
    }

    #[test]
    fn the_lean_solver_leaves_other_cones_and_proofs_to_clarabel() {
        let exponential = [[-1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]];
        assert!(solved(&Condensed, [0.0; 2], &exponential, &[ExponentialConeT()]).is_none());
        let (apart, cones) = ([[1.0, 0.0, -1.0], [-1.0, 0.0, -1.0]], [NonnegativeConeT(2)]);
        assert!(solved(&Condensed, [0.0; 2], &apart, &cones).is_none());
        assert_eq!(solved(&Clarabel, [0.0; 2], &apart, &cones).unwrap().status, ConeStatus::Infeasible);
    }
}
