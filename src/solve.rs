use crate::{Auto, Error, Problem, Solution};

/// Solving with no choice of method.
///
/// ```
/// use dcp::prelude::*;
///
/// assert_eq!(problem! { var x; minimize exp(x) - x; }?.solve()?.status(), Status::Optimal);
/// assert_eq!(problem! { var x; minimize x^4 - x^2; }?.solve()?.status(), Status::LocallySolved);
/// # Ok::<(), dcp::Error>(())
/// ```
pub trait Solve: sealed::Sealed {
    /// Makes one cone solve if the problem is convex and a few if it is geometric or quasiconvex, searches for a few
    /// seconds if it has whole variables, and otherwise makes as many local runs as are worth their cost; see [`Auto`].
    /// The same problem always gets the same answer.
    ///
    /// # Errors
    /// [`Error::Infeasible`], [`Error::Unbounded`], [`Error::NoFeasiblePoint`] or
    /// [`Error::NumericalFailure`]. An `Ok` solution is always feasible.
    fn solve(&self) -> Result<Solution, Error>;
}

impl Solve for Problem {
    fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(Auto::new())
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for crate::Problem {}
}
