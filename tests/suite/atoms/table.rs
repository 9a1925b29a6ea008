//! One formula for each way to call each atom. dcp-bench/scripts/atom_fixture.py reads this file,
//! gives the same text to CVXPY or NumPy, and writes the answers to fixture.json.
//!
//! Inputs of both signs: vectors `v`, `w` of 4; matrices `M`, `N` of 2 by 3 and `G` of 4 by 4; the
//! array `T` of 2 by 3 by 2; the symmetric `S`. Positive: vectors `p`, `q`; the matrix `R` of 2 by
//! 3; the scalar `s`; the definite `D`.

use dcp::prelude::*;

use crate::support::table;

table! {
    [v, w, M, N, G, T, S, p, q, R, s, D]
    { abs(M) }
    { acos(M / 2) }
    { asin(M / 2) }
    { asinh(M) }
    { atan(M) }
    { atan2(M, R) }
    { atan2(v, w) }
    { atanh(M / 2) }
    { bmat([[M, N[.., ..1]], [R, M[.., 2..]]]) }
    { broadcast_to(v, (2, 4)) }
    { concatenate([M, N], axis = 1) }
    { conj(M) }
    { conv([1, -2], v) }
    { convolve([1, -2, 3], v) }
    { cos(M) }
    { cosh(M) }
    { cummax(v) }
    { cummax(M, axis = 1) }
    { cumprod(v) }
    { cumprod(M, axis = 1) }
    { cumsum(M) }
    { cumsum(T, axis = 1) }
    { cumsum(hstack([v, w, p, q, v, w, p, q, v, w])) }
    { cvar(v, 0.4) }
    { deep_flatten([v, [s, w]]) }
    { det(G) }
    { diag(v) }
    { diag(v, -1) }
    { diag(G) }
    { diag(G, 2) }
    { diff(v, 2) }
    { diff(M, axis = 1) }
    { dot(M, [1, -2, 3]) }
    { dotsort(v, [2, -1]) }
    { dotsort(M, [3, 1, 1]) }
    { einsum("ij,j->i", M, [1, -2, 3]) }
    { einsum("ii", G) }
    { einsum("ijk,kl,j", T, [[1, 2], [3, -4]], [1, 0, 2]) }
    { entr(R) }
    { erf(M) }
    { exp(M) }
    { geo_mean(p) }
    { geo_mean(p, [1, 2, 0, 4]) }
    { geo_mean(R, axis = 1) }
    { harmonic_mean(p) }
    { hermitian_wrap(S) }
    { hstack([M, N]) }
    { huber(M) }
    { huber(v, 0.6) }
    { inv_pos(R) }
    { inv_prod(p) }
    { kl_div(p, q) }
    { kl_div(R, s) }
    { kron([[1, -2]], M) }
    { kron(M, [[1, 2], [0, -1]]) }
    { lambda_max(S) }
    { lambda_min(S) }
    { lambda_sum_largest(S, 2) }
    { lambda_sum_smallest(S, 3) }
    { log(R) }
    { log10(R) }
    { log1p(R) }
    { log2(R) }
    { log_det(D) }
    { log_normcdf(M) }
    { log_sum_exp(M) }
    { log_sum_exp(M, axis = 0, keepdims = true) }
    { loggamma(3 * R) }
    { logistic(M) }
    { matmul(M, [[1, 2], [0, -1], [3, 1]]) }
    { matmul(eye(4) + ones((4, 4)), pi * v + zeros(4)) }
    { matrix_frac(v, D) }
    { matrix_frac(G[.., ..2], D) }
    { matrix_frac(v[..2], [[2, 1], [1, 3]]) }
    { max(M) }
    { max(T, axis = 2) }
    { maximum(M, N, 0.5) }
    { mean(M, axis = 1) }
    { min(M, axis = 0) }
    { minimum(v, s) }
    { mixed_norm(M) }
    { mixed_norm(M, "inf", 3) }
    { moveaxis(T, 0, 2) }
    { multiply(M, [1, -2, 3]) }
    { multiply(M, N) }
    { neg(M) }
    { norm(v) }
    { norm(v, 3) }
    { norm(M) }
    { norm(M, 1) }
    { norm(M, "inf") }
    { norm(M, "fro") }
    { norm(M, "nuc") }
    { norm(M, 1, axis = 0) }
    { norm1(M) }
    { norm1(M, axis = 1, keepdims = true) }
    { norm2(v) }
    { norm2(M) }
    { norm2(M, axis = 0) }
    { norm_inf(M) }
    { norm_inf(M, axis = 1) }
    { norm_nuc(M) }
    { normcdf(M) }
    { outer(v, [1, -2]) }
    { partial_trace(G, (2, 2)) }
    { partial_trace(G, (2, 2), 1) }
    { partial_transpose(G, (2, 2), axis = 1) }
    { permute_dims(T, [2, 0, 1]) }
    { perspective(sum_squares(v) + 1, s) }
    { perspective(log_sum_exp(v), s) }
    { perspective(sum(log(p)), s) }
    { pnorm(M, 1.5) }
    { pnorm(p, 0.4) }
    { pnorm(p, -2) }
    { pnorm(M, 2, axis = 1) }
    { pos(M) }
    { power(M, 4) }
    { power(R, 1.7) }
    { power(R, 0.25) }
    { power(R, -1.5) }
    { prod(v) }
    { prod(M, axis = 1) }
    { promote(s, (2, 3)) }
    { psd_wrap(D) }
    { ptp(v) }
    { ptp(M, axis = 0, keepdims = true) }
    { quad_form(v[..2], [[2, 1], [1, 3]]) }
    { quad_form(v[..2], [[-1, 1], [1, -1]]) }
    { quad_form([1, -2, 0, 3], S) }
    { quad_over_lin(M, s) }
    { quad_over_lin(M, s, axis = 1) }
    { real(M) }
    { rel_entr(p, q) }
    { reshape(M, (3, 2)) }
    { scalar_product(v, [1, -2, 0, 3]) }
    { scalene(M, 2, 0.5) }
    { sigma_max(M) }
    { sigmoid(M) }
    { sin(M) }
    { sinh(M) }
    { skew_symmetric_wrap(G - G.T) }
    { sqrt(R) }
    { square(M) }
    { squeeze(T[..1]) }
    { stack([M, N], axis = 1) }
    { std(M) }
    { std(M, axis = 1, ddof = 1) }
    { sum(T, axis = 1, keepdims = true) }
    { sum_largest(M, 2.5) }
    { sum_largest(M, 2, axis = 1) }
    { sum_smallest(v, 3) }
    { sum_squares(M) }
    { sum_squares(M, axis = 0) }
    { swapaxes(T, 0, 1) }
    { symmetric_wrap(S) }
    { tan(M / 2) }
    { tanh(M) }
    { tr_inv(D) }
    { trace(G) }
    { transpose(T) }
    { tv(v) }
    { tv(G) }
    { tv(M, N) }
    { upper_tri(G) }
    { var(v) }
    { var(M, axis = 0, keepdims = true) }
    { vdot(M, [[1, 2, 3], [0, -1, 2]]) }
    { vec(M) }
    { vec_to_upper_tri(v[1..]) }
    { vec_to_upper_tri(vec(M), true) }
    { von_neumann_entr(D) }
    { vstack([M, v[1..]]) }
    { xexp(multiply(s, [1, 0.5])) }
}
