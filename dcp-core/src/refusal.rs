//! The errors of the layers below a problem. An `Error` can hold a point and a constraint, so they cannot use that.

use std::panic::Location;

/// A place in the user's source.
pub(crate) type Place = &'static Location<'static>;

/// Why an expression cannot be built, read or lowered. It becomes the `Error` of the same name.
#[derive(Clone, Debug)]
pub enum Refusal {
    Shape { reason: String, location: Place },
    InvalidData { culprit: String, reason: String, location: Place },
    NotInProblem { kind: &'static str, name: String },
    Unsupported { reason: String },
}

impl Refusal {
    pub(crate) fn shape(reason: impl Into<String>, location: Place) -> Self {
        Self::Shape { reason: reason.into(), location }
    }

    pub(crate) fn invalid_data(culprit: impl ToString, reason: impl Into<String>, location: Place) -> Self {
        Self::InvalidData { culprit: culprit.to_string(), reason: reason.into(), location }
    }

    pub(crate) fn not_in_problem(kind: &'static str, name: impl ToString) -> Self {
        Self::NotInProblem { kind, name: name.to_string() }
    }

    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported { reason: reason.into() }
    }
}
