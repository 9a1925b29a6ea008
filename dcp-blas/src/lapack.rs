//! Factorisations. The arguments, and what a caller must promise, are those of LAPACK.
//!
//! A decomposition that does not converge gives NaN with `info = 0`: Clarabel panics on any other
//! `info`, but reports NaN as a numerical error.

use faer::linalg::cholesky::llt::factor::LltError;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatRef, Par};

use crate::fortran::{Part, Stored, letter, size};
use crate::sequential;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dpotrf_(uplo: &u8, n: &i32, a: *mut f64, lda: &i32, info: &mut i32) {
    // SAFETY: the caller's promise.
    let (a, part) = (unsafe { Stored::new(a, lda) }, Part::triangle(uplo));
    *info = match sequential::cholesky(a.read_symmetric(part, size(n))) {
        Ok(factor) => {
            a.write(part, if part == Part::Lower { factor.as_ref() } else { factor.transpose() });
            0
        }
        Err(LltError::NonPositivePivot { index }) => index as i32 + 1,
    };
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dpotrs_(
    uplo: &u8,
    n: &i32,
    nrhs: &i32,
    a: *const f64,
    lda: &i32,
    b: *mut f64,
    ldb: &i32,
    info: &mut i32,
) {
    // SAFETY: the caller's promise.
    let (a, b) = unsafe { (Stored::new(a, lda), Stored::new(b, ldb)) };
    // Mirrored, the factor has `L` below its diagonal and `L'` above.
    let factor = a.read_symmetric(Part::triangle(uplo), size(n));
    let mut solution = b.read(&b'N', size(n), size(nrhs));
    solve_lower_triangular_in_place(factor.as_ref(), solution.as_mut(), Par::Seq);
    solve_upper_triangular_in_place(factor.as_ref(), solution.as_mut(), Par::Seq);
    b.write(Part::All, solution.as_ref());
    *info = 0;
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyevr_(
    jobz: &u8,
    range: &u8,
    uplo: &u8,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    vl: &f64,
    vu: &f64,
    il: &i32,
    iu: &i32,
    _abstol: &f64,
    m: &mut i32,
    w: *mut f64,
    z: *mut f64,
    ldz: &i32,
    isuppz: *mut i32,
    work: &mut f64,
    lwork: &i32,
    iwork: &mut i32,
    liwork: &i32,
    info: &mut i32,
) {
    (*work, *iwork, *info) = (1.0, 1, 0);
    if *lwork == -1 || *liwork == -1 {
        return;
    }
    // SAFETY: the caller's promise.
    let (a, w, z) = unsafe { (Stored::new(a, lda), Stored::new(w, &1), Stored::new(z, ldz)) };
    let (order, wants_vectors) = (size(n), letter(jobz) == b'V');
    let (values, vectors) = eigen(&a.read_symmetric(Part::triangle(uplo), order), wants_vectors);
    let chosen = match letter(range) {
        b'V' => values.partition_point(|value| value <= vl)..values.partition_point(|value| value <= vu),
        b'I' => size(il).saturating_sub(1)..size(iu).min(order),
        _ => 0..order,
    };
    *m = chosen.len() as i32;
    w.write(Part::All, Mat::from_fn(1, chosen.len(), |_, k| values[chosen.start + k]).as_ref());
    if wants_vectors {
        z.write(Part::All, Mat::from_fn(order, chosen.len(), |i, k| vectors[(i, chosen.start + k)]).as_ref());
        for k in 0..chosen.len() {
            // SAFETY: the caller promises two entries for each vector. Its support is all of it.
            unsafe { isuppz.add(2 * k).cast::<[i32; 2]>().write([1, *n]) };
        }
    }
}

fn is_finite(matrix: &Mat<f64>) -> bool {
    matrix.col_iter().all(|column| column.iter().all(|entry| entry.is_finite()))
}

fn eigen(matrix: &Mat<f64>, wants_vectors: bool) -> (Vec<f64>, Mat<f64>) {
    let order = matrix.nrows();
    let found =
        (order > 0 && is_finite(matrix)).then(|| sequential::eigen(matrix.as_ref(), wants_vectors)).flatten();
    found.unwrap_or_else(|| (vec![f64::NAN; order], Mat::full(order, order, f64::NAN)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgesdd_(
    jobz: &u8,
    m: &i32,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    s: *mut f64,
    u: *mut f64,
    ldu: &i32,
    vt: *mut f64,
    ldvt: &i32,
    work: &mut f64,
    lwork: &i32,
    _iwork: *mut i32,
    info: &mut i32,
) {
    let (jobu, jobvt) = match letter(jobz) {
        b'O' if m >= n => (b'O', b'S'),
        b'O' => (b'S', b'O'),
        job => (job, job),
    };
    // SAFETY: with these jobs, the caller's promise is the one that `dgesvd_` needs.
    unsafe { dgesvd_(&jobu, &jobvt, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgesvd_(
    jobu: &u8,
    jobvt: &u8,
    m: &i32,
    n: &i32,
    a: *mut f64,
    lda: &i32,
    s: *mut f64,
    u: *mut f64,
    ldu: &i32,
    vt: *mut f64,
    ldvt: &i32,
    work: &mut f64,
    lwork: &i32,
    info: &mut i32,
) {
    let (rows, columns) = (size(m), size(n));
    let rank = rows.min(columns);
    (*work, *info) = (1.0, 0);
    if *lwork == -1 || rank == 0 {
        return;
    }
    // SAFETY: the caller's promise.
    let (a, s, u, vt) =
        unsafe { (Stored::new(a, lda), Stored::new(s, &1), Stored::new(u, ldu), Stored::new(vt, ldvt)) };
    let matrix = a.read(&b'N', rows, columns);
    let (left, values, right) = match is_finite(&matrix).then(|| sequential::svd(matrix.as_ref())).flatten() {
        Some(factors) => factors,
        None => (
            Mat::full(rows, rows, f64::NAN),
            Mat::full(1, rank, f64::NAN),
            Mat::full(columns, columns, f64::NAN),
        ),
    };
    s.write(Part::All, values.as_ref());
    let deliver = |job: &u8, own: Stored, all: MatRef<f64>, thin: MatRef<f64>| match letter(job) {
        b'A' => own.write(Part::All, all),
        b'S' => own.write(Part::All, thin),
        b'O' => a.write(Part::All, thin),
        _ => {}
    };
    deliver(jobu, u, left.as_ref(), left.subcols(0, rank));
    deliver(jobvt, vt, right.as_ref(), right.subrows(0, rank));
}
