//! dcp-bench/scripts/complex_fixture.py reads this file, gives the same text to CVXPY, and writes its answers to
//! fixture.json.
//!
//! Unknowns: vectors `z`, `w` of 3; the matrix `Z` of 2 by 3; the Hermitian `H`, and `D`, which is definite too.
//! Data: the vector `c`, the matrix `A` of 2 by 3, and the definite `P`.

use crate::support::table;

table! {
    [z, w, Z, H, D, c, A, P]
    { real(Z) }
    { imag(Z) }
    { conj(Z).T }
    { A @ z - c[..2] }
    { Z @ c }
    { multiply(c, z) / c[0] }
    { multiply(z, w) }
    { z[1..] + z[..2] }
    { sum(Z, axis = 0) }
    { mean(z) }
    { cumsum(z) }
    { diff(z) }
    { hstack([z, real(w), c]) }
    { bmat([[Z, A], [H, P]]) }
    { diag(H) }
    { trace(P @ H) }
    { kron(A, Z) }
    { vdot(c, z) }
    { conj(H).T - H }
    { abs(Z) }
    { power(abs(z), 2) }
    { square(abs(z)) }
    { norm1(Z) }
    { norm2(z) }
    { norm(Z, 2, axis = 0) }
    { norm(Z, "fro") }
    { norm(Z, 1) }
    { norm_inf(z) }
    { pnorm(z, 3) }
    { sum_squares(abs(A @ z - 1)) }
    { quad_form(z, P) }
    { sigma_max(Z) }
    { norm_nuc(Z) }
    { lambda_max(H) }
    { lambda_min(H) }
    { lambda_sum_largest(H, 2) }
    { log_det(D) }
    { matrix_frac(z, D) }
    { matrix_frac(z, P) }
}
