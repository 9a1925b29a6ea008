//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod atoms;
mod bad_input;
mod calculus;
mod cases;
mod claims;
mod convex;
mod cuts;
mod derivatives;
mod efficient;
mod enumeration;
mod explaining;
mod extending;
mod geometric;
mod global;
mod integers;
mod invariance;
mod language;
mod limits;
mod mdcf;
mod mistakes;
mod newton;
mod procedure;
mod quasiconvex;
mod recognition;
mod repeated;
#[cfg(feature = "report")]
mod report;
mod semidefinite;
mod sensitivity;
mod size;
mod stationary;
mod stepping;
mod stopping;
mod support;
