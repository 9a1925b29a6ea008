use dcp_core::Error;

/// How the slacks of a subproblem are priced.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// One penalty for each constraint, which follows that constraint's multiplier.
    Tracking,
    /// See [`Penalty::geometric`].
    #[non_exhaustive]
    Geometric {
        /// τ₀.
        initial: f64,
        /// μ.
        growth: f64,
        /// τ_max.
        limit: f64,
    },
    /// See [`Penalty::none`].
    None,
}

impl Penalty {
    /// Algorithm 3.1 of Lipp and Boyd: one penalty τ, which starts at `initial` and is multiplied
    /// by `growth` in each iteration, up to `limit`.
    pub fn geometric(initial: f64, growth: f64, limit: f64) -> Self {
        Self::Geometric { initial, growth, limit }
    }

    /// Algorithm 1.1 of Lipp and Boyd: no slacks. From a feasible start, every iterate is
    /// feasible and the objective never gets worse.
    pub fn none() -> Self {
        Self::None
    }

    pub(super) fn check(self) -> Result<(), Error> {
        match self {
            Self::Geometric { initial, growth, limit }
                if !(0.0 < initial
                    && initial <= limit
                    && limit.is_finite()
                    && (1.0..f64::INFINITY).contains(&growth)) =>
            {
                let reason = format!(
                    "needs finite numbers with 0 < initial <= limit and growth >= 1, not {initial}, {growth} and {limit}"
                );
                Err(Error::invalid_option("penalty", reason))
            }
            _ => Ok(()),
        }
    }
}

/// Which slacked inequalities go into a subproblem. Any answer is checked against all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Screening {
    /// All of them, unless they far outnumber the variables; then those nearest to being broken.
    Auto,
    /// All of them.
    Off,
    /// Those that some iterate has broken: the first rule of section 3.3.
    EverViolated,
    /// So many with the largest values, or all broken ones if those are more: the second rule.
    Nearest(usize),
}

/// Which subgradient is taken where a linearised function has a kink.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// That of the first of the tied arguments.
    First,
    /// That of the first argument in one iteration, of the next in the next, and so on round.
    Alternate,
    /// A seeded random one.
    Random,
}
