//! The reserved names, and the arguments that each takes.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signature {
    /// So many formulas.
    Plain(usize),
    /// So many formulas, and optionally `axis` and `keepdims`.
    Reduction(usize),
    /// A reduction of one formula that also takes a `for` clause.
    Aggregate,
    /// Two or more formulas, combined in pairs.
    Pairwise,
    /// Any number of formulas, or a `for` clause.
    Stacking { takes_axis: bool },
    /// A formula and a shape in plain Rust.
    Shaping,
    /// Kept free for an atom that is still to come.
    Reserved,
}

const TABLE: &[(Signature, &str)] = &[
    (Signature::Plain(1), "abs cos diag entr exp inv_pos log neg pos sin sqrt square tanh trace transpose"),
    (Signature::Plain(2), "matmul multiply outer power quad_form vdot"),
    (Signature::Reduction(1), "log_sum_exp mean norm1 norm2 norm_inf sum_squares"),
    (Signature::Reduction(2), "quad_over_lin"),
    (Signature::Aggregate, "max min sum"),
    (Signature::Pairwise, "maximum minimum"),
    (Signature::Stacking { takes_axis: false }, "hstack vstack"),
    (Signature::Stacking { takes_axis: true }, "concatenate stack"),
    (Signature::Shaping, "broadcast_to reshape"),
    (
        Signature::Reserved,
        "asinh atanh bmat ceil condition_number conj conv convolve cummax cumprod cumsum cvar deep_flatten diff \
         diff_pos dist_ratio dotsort einsum eye_minus_inv floor gen_lambda_max geo_mean gmatmul harmonic_mean \
         hermitian_wrap huber imag inv_prod kl_div kron lambda_max lambda_min lambda_sum_largest \
         lambda_sum_smallest length log1p log_det log_normcdf loggamma logistic matrix_frac mixed_norm moveaxis \
         norm norm_nuc normcdf one_minus_pos partial_trace partial_transpose permute_dims perspective \
         pf_eigenvalue pnorm prod promote psd_wrap ptp quantum_cond_entr quantum_rel_entr real rel_entr resolvent \
         scalar_product scalene sigma_max sigmoid sign sinh skew_symmetric_wrap squeeze std sum_largest \
         sum_smallest swapaxes symmetric_wrap tan tr_inv tv upper_tri var vec vec_to_upper_tri von_neumann_entr xexp",
    ),
];

fn entries() -> impl Iterator<Item = (&'static str, Signature)> {
    TABLE.iter().flat_map(|&(signature, names)| names.split_whitespace().map(move |name| (name, signature)))
}

pub fn signature(name: &str) -> Option<Signature> {
    entries().find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// The names that can be called today.
pub fn available() -> impl Iterator<Item = &'static str> {
    entries().filter(|entry| entry.1 != Signature::Reserved).map(|entry| entry.0)
}
