use crate::{Ccp, Convex, Error, Problem, Solution};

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
    /// Makes one cone solve if the problem is convex, and otherwise a few runs of the
    /// convex-concave procedure, from the starts of MDCF and from seeded ones. The same problem always gets the same answer.
    ///
    /// # Errors
    /// [`Error::Infeasible`], [`Error::Unbounded`], [`Error::NoFeasiblePoint`] or
    /// [`Error::NumericalFailure`]. An `Ok` solution is always feasible.
    fn solve(&self) -> Result<Solution, Error>;
}

impl Solve for Problem {
    fn solve(&self) -> Result<Solution, Error> {
        if self.is_convex() { self.solve_with(Convex::new()) } else { self.solve_with(Ccp::new()) }
    }
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for crate::Problem {}
}
