//! The eight BLAS and LAPACK routines that Clarabel's semidefinite cone calls, on top of `faer`,
//! so that semidefinite programs need nothing but Rust.
//!
//! The symbols are global. They silently replace those of a dynamic BLAS in the same program, and
//! clash with a static one. With the feature `system`, this crate exports nothing and links the
//! system's libraries instead.

#[cfg(not(feature = "system"))]
mod blas;
#[cfg(not(feature = "system"))]
mod fortran;
#[cfg(not(feature = "system"))]
mod lapack;
#[cfg(not(feature = "system"))]
mod sequential;
#[cfg(all(test, not(feature = "system")))]
mod tests;

#[cfg(all(feature = "system", target_vendor = "apple"))]
#[link(name = "Accelerate", kind = "framework")]
unsafe extern "C" {}

#[cfg(all(feature = "system", not(target_vendor = "apple")))]
#[link(name = "lapack")]
#[link(name = "blas")]
unsafe extern "C" {}
