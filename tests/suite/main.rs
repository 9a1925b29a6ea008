//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod bad_input;
mod cases;
mod convex;
mod language;
mod mistakes;
mod size;
mod support;
