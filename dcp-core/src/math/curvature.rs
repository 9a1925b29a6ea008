use std::fmt;
use std::ops::{Add, Neg};

use super::Interval;

/// What the DCP rules prove about the shape of a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Curvature {
    /// Depends on no variable.
    Constant,
    /// Both convex and concave.
    Affine,
    /// Convex.
    Convex,
    /// Concave.
    Concave,
    /// The rules prove neither.
    Unknown,
}

impl Curvature {
    /// Constant or affine.
    pub fn is_affine(self) -> bool {
        matches!(self, Self::Constant | Self::Affine)
    }

    /// Constant, affine or convex.
    pub fn is_convex(self) -> bool {
        self.is_affine() || self == Self::Convex
    }

    /// Constant, affine or concave.
    pub fn is_concave(self) -> bool {
        self.is_affine() || self == Self::Concave
    }

    pub(crate) fn scaled(self, weight: f64) -> Self {
        if weight < 0.0 { -self } else { self }
    }
}

/// The curvature of a sum.
impl Add for Curvature {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, any) | (any, Self::Constant) => any,
            (Self::Affine, any) | (any, Self::Affine) => any,
            _ if self == other => self,
            _ => Self::Unknown,
        }
    }
}

impl Neg for Curvature {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Convex => Self::Concave,
            Self::Concave => Self::Convex,
            same => same,
        }
    }
}

impl fmt::Display for Curvature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Constant => "constant",
            Self::Affine => "affine",
            Self::Convex => "convex",
            Self::Concave => "concave",
            Self::Unknown => "of unknown curvature",
        })
    }
}

/// The sign that all values of an expression share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sign {
    /// Always 0.
    Zero,
    /// Never below 0.
    Nonnegative,
    /// Never above 0.
    Nonpositive,
    /// Both signs may occur.
    Unknown,
}

/// How an atom responds to one argument while the others stay fixed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Monotonicity {
    /// Never falls as the argument rises.
    Increasing,
    /// Never rises as the argument rises.
    Decreasing,
    /// Depends only on the absolute value of the argument.
    Even,
    /// None of these.
    Neither,
}

impl Monotonicity {
    /// For an atom that grows with the absolute value of an argument that lies in `range`.
    pub fn of_magnitude(range: Interval) -> Self {
        match range.sign() {
            Sign::Zero | Sign::Nonnegative => Self::Increasing,
            Sign::Nonpositive => Self::Decreasing,
            Sign::Unknown => Self::Even,
        }
    }
}
