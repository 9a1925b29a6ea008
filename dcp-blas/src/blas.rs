//! Matrix products. The arguments, and what a caller must promise, are those of the reference BLAS.

use crate::fortran::{Part, Stored, size};
use crate::sequential::product;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgemm_(
    transa: &u8,
    transb: &u8,
    m: &i32,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    b: *const f64,
    ldb: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the caller's promise.
    let (a, b, c) = unsafe { (Stored::new(a, lda), Stored::new(b, ldb), Stored::new(c, ldc)) };
    let (a, b) = (a.read(transa, size(m), size(k)), b.read(transb, size(k), size(n)));
    c.update(Part::All, *alpha, product(a.as_ref(), b.as_ref()).as_ref(), *beta);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyrk_(
    uplo: &u8,
    trans: &u8,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the caller's promise.
    let (a, c) = unsafe { (Stored::new(a, lda), Stored::new(c, ldc)) };
    let a = a.read(trans, size(n), size(k));
    c.update(Part::triangle(uplo), *alpha, product(a.as_ref(), a.transpose()).as_ref(), *beta);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyr2k_(
    uplo: &u8,
    trans: &u8,
    n: &i32,
    k: &i32,
    alpha: &f64,
    a: *const f64,
    lda: &i32,
    b: *const f64,
    ldb: &i32,
    beta: &f64,
    c: *mut f64,
    ldc: &i32,
) {
    // SAFETY: the caller's promise.
    let (a, b, c) = unsafe { (Stored::new(a, lda), Stored::new(b, ldb), Stored::new(c, ldc)) };
    let (a, b) = (a.read(trans, size(n), size(k)), b.read(trans, size(n), size(k)));
    let half = product(a.as_ref(), b.transpose());
    c.update(Part::triangle(uplo), *alpha, (&half + half.transpose()).as_ref(), *beta);
}
