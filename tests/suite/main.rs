//! All tests of the public surface, in one binary so that they link once.
#![allow(non_snake_case)]

mod cases;
mod support;
