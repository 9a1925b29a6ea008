//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod atoms;
mod bad_input;
mod calculus;
mod cases;
mod convex;
mod efficient;
mod extending;
mod global;
mod language;
mod mdcf;
mod mistakes;
mod procedure;
mod semidefinite;
mod size;
mod support;
