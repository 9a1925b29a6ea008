//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod answers;
mod atoms;
mod bad_input;
mod blocks;
mod calculus;
mod cases;
mod claims;
mod complex;
mod convex;
mod cuts;
mod derivatives;
mod efficient;
mod enumeration;
mod explaining;
mod extending;
mod functions;
mod geometric;
mod global;
mod integers;
mod invariance;
mod keys;
mod language;
mod limits;
mod mdcf;
mod mistakes;
mod models;
mod newton;
mod own_functions;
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
