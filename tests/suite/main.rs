//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod atoms;
mod bad_input;
mod calculus;
mod cases;
mod convex;
mod cuts;
mod efficient;
mod explaining;
mod extending;
mod global;
mod language;
mod limits;
mod mdcf;
mod mistakes;
mod procedure;
#[cfg(feature = "report")]
mod report;
mod semidefinite;
mod size;
mod stepping;
mod stopping;
mod support;
