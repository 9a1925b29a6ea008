//! An interior-point method on the normal equations, for the subproblems of local methods.
//!
//! A subproblem is feasible, well scaled and centred near its solution, and most of its variables are
//! slacks. So it needs none of what Clarabel spends most on: certificates, equilibration, refinement
//! and a factorisation of the whole system. Whatever does not converge here goes to Clarabel.

mod factor;
mod iteration;
mod normal;

use std::ops::Range;

use clarabel::algebra::CscMatrix;
use clarabel::solver::SupportedConeT;

use crate::cones::{ConeData, ConeSolver};
use crate::sparse::ByRows;
use crate::{ConeSolution, SolverSettings};

/// The order of elimination is found on a dense pattern.
const MAX_VARIABLES: usize = 5000;
/// A smaller program takes Clarabel little time, and it is the surer of the two.
const MIN_VARIABLES: usize = 64;

/// The program, with `A` by rows: first the inequalities, then the equalities, then the cones.
struct Program<'a> {
    p: &'a CscMatrix<f64>,
    q: &'a [f64],
    a: ByRows,
    b: Vec<f64>,
    inequalities: usize,
    equalities: Range<usize>,
    cones: Vec<Range<usize>>,
}

/// None if the program has other cones than linear and second-order ones, is cheaper for Clarabel, or
/// does not converge.
pub struct Condensed;

impl ConeSolver for Condensed {
    fn solve(&self, data: ConeData, settings: &SolverSettings) -> Option<ConeSolution> {
        solve(data, settings)
    }
}

fn solve(
    ConeData { cost: (p, q), rows: (a, b), cones }: ConeData,
    settings: &SolverSettings,
) -> Option<ConeSolution> {
    let (mut groups, mut ends, mut first): ([Vec<usize>; 3], _, _) = (Default::default(), vec![0], 0);
    for cone in cones {
        let (group, rows) = match *cone {
            SupportedConeT::NonnegativeConeT(rows) => (0, rows),
            SupportedConeT::ZeroConeT(rows) => (1, rows),
            SupportedConeT::SecondOrderConeT(rows) => (2, rows),
            _ => return None,
        };
        groups[group].extend(first..first + rows);
        ends.extend((group == 2).then_some(groups[2].len()));
        first += rows;
    }
    let (inequalities, linear, order) = (groups[0].len(), groups[0].len() + groups[1].len(), groups.concat());
    if !(MIN_VARIABLES..=MAX_VARIABLES).contains(&q.len()) || inequalities + groups[2].len() == 0 {
        return None;
    }
    let mut places = vec![0; b.len()];
    order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
    let program = Program {
        p,
        q,
        a: ByRows::permuted(a, |row| places[row]),
        b: order.iter().map(|&row| b[row]).collect(),
        inequalities,
        equalities: inequalities..linear,
        cones: ends.windows(2).map(|pair| linear + pair[0]..linear + pair[1]).collect(),
    };
    let solution = iteration::run(&program, settings)?;
    Some(ConeSolution { z: places.iter().map(|&place| solution.z[place]).collect(), ..solution })
}
