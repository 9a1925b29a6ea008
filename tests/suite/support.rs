use dcp::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type Outcome = Result<(), dcp::Error>;

/// Relative, or absolute below 1.
#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "found {found}, expected {expected}"
    );
}

#[track_caller]
pub fn assert_all_near<'a>(found: impl IntoIterator<Item = &'a f64>, expected: &[f64], tolerance: f64) {
    let found: Vec<f64> = found.into_iter().copied().collect();
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "found {found:?}, expected {expected:?}"
    );
}

/// Plain `solve()` reaches `optimum`, and calls it proved exactly if `status` says so.
#[track_caller]
pub fn assert_solves(problem: &Problem, optimum: f64, status: Status) -> Solution {
    let solution = problem.solve().unwrap();
    assert_near(solution.objective(), optimum, 1e-5);
    assert_eq!(solution.status(), status);
    solution
}

/// The result is an error of the pattern, whose message has all the words.
macro_rules! assert_error {
    ($result:expr, $pattern:pat $(, $word:expr)* $(,)?) => {
        match $result.map(drop) {
            Err(error @ $pattern) => {
                let _message = error.to_string();
                $(assert!(_message.contains($word), "`{}` is not in: {_message}", $word);)*
            }
            other => panic!("expected {}, found {other:?}", stringify!($pattern)),
        }
    };
}
pub(crate) use assert_error;

/// Random numbers that are the same on every platform.
pub struct Seeded(ChaCha8Rng);

impl Seeded {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }
}

/// The solution, or none if the build lacks the semidefinite cone that it needs.
#[track_caller]
pub fn solved(result: Result<Solution, dcp::Error>) -> Option<Solution> {
    match result {
        Err(dcp::Error::Unsupported { reason, .. })
            if cfg!(not(feature = "sdp")) && reason.contains("`sdp`") =>
        {
            None
        }
        other => Some(other.unwrap()),
    }
}

pub type Formula = fn(&[Expr]) -> Expr;

macro_rules! table {
    ($names:tt $({ $($formula:tt)* })*) => {
        pub const INPUTS: &str = stringify!($names);
        pub const FORMULAS: &[(&str, crate::support::Formula)] = &[$((stringify!($($formula)*), |inputs| {
            #[allow(unused_variables)]
            let $names = inputs else { unreachable!() };
            dcp::expr! { $($formula)* }
        })),*];
    };
}
pub(crate) use table;
