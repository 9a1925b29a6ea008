//! Model files, the command and `External`, in one binary so that they link once.
#![allow(non_snake_case)]

mod ampl;
mod command;
#[cfg(unix)]
mod external;
mod limits;
mod lp;
mod mps;
mod nl;
mod saving;
mod sdpa;
mod support;
mod writing;
