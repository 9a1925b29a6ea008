//! The reserved names, and the arguments that each takes.

/// One line for each group of atoms with one signature.
///
/// A plain parameter is a formula. `#` marks a count, which is plain Rust; `#[..]` a list of
/// counts; `^` a formula or `"inf"`; and `*` any number of formulas, or a `for` clause. `=` gives a default, and those after
/// `;` must be named. `axis` and `keepdims` go to the builder's `Along`. `as` names the builder's
/// function where it differs.
const TABLE: &str = "
    abs cos entr exp harmonic_mean inv_pos inv_prod log log1p log_normcdf loggamma logistic (x)
    conj imag real (z)
    asinh atanh normcdf sinh tan (x)
    ceil floor sign length one_minus_pos (x)
    condition_number eye_minus_inv pf_eigenvalue (X)
    diff_pos (x, y)
    dist_ratio (x, a, b)
    gen_lambda_max (A, B)
    gmatmul (A, X)
    resolvent (X, s)
    neg pos sigmoid sin sqrt square tanh transpose vec xexp (x)
    lambda_max lambda_min log_det norm_nuc sigma_max tr_inv trace upper_tri von_neumann_entr (X)
    hermitian_wrap psd_wrap skew_symmetric_wrap symmetric_wrap (X) as psd_wrap
    bmat (block_lists)
    deep_flatten (x)
    convolve kl_div kron matmul multiply outer rel_entr vdot (x, y)
    conv (x, y) as convolve
    scalar_product (x, y) as vdot
    maximum minimum (x, y, *more)
    log_sum_exp max mean min norm1 norm2 norm_inf prod ptp sum sum_squares (x; axis, keepdims)
    cummax cumprod cumsum squeeze (x; axis)
    std var (x; #ddof = 0, axis, keepdims)
    sum_largest sum_smallest (x, k; axis, keepdims)
    lambda_sum_largest lambda_sum_smallest (X, k)
    quad_over_lin (x, y; axis, keepdims)
    pnorm (x, ^p = 2; axis, keepdims)
    norm (x, #p = 2; axis, keepdims)
    mixed_norm (X, #p = 2, #q = 1)
    geo_mean (x, p = 1; axis, keepdims) as weighted_geo_mean
    power (x, p)
    huber (x, M = 1)
    scalene (x, alpha, beta)
    cvar (x, beta)
    dotsort (X, W)
    quad_form matrix_frac (x, P)
    perspective (f, s)
    diag (x, #k = 0) as offset_diag
    diff (x, #k = 1; axis)
    vec_to_upper_tri (x, #strict = false)
    partial_trace partial_transpose (X, #[dims], #axis = 0)
    reshape broadcast_to (x, #[shape])
    promote (x, #[shape]) as broadcast_to
    permute_dims (x, #[axes])
    swapaxes (x, #axis1, #axis2)
    moveaxis (x, #source, #destination)
    hstack vstack tv (*parts)
    concatenate stack (*parts; axis)
    einsum (#subscripts, *operands)
";

/// Kept free for atoms that are still to come.
const RESERVED: &str = "
    quantum_cond_entr quantum_rel_entr suppfunc
";

/// The functions of the prelude that take numbers, and those that take arrays. A user's own function may have the name.
pub const OF_NUMBERS: [&str; 8] = ["acos", "asin", "atan", "atan2", "cosh", "erf", "log10", "log2"];
pub const OF_ARRAYS: [&str; 2] = ["det", "dot"];

/// Other tools' names for ours. Each is a `doc(alias)` of the function, which is how the compiler learns of it.
pub const ALIASES: [(&str, &str); 13] = [
    ("ln", "log"),
    ("arccos", "acos"),
    ("arcsin", "asin"),
    ("arctan", "atan"),
    ("arctan2", "atan2"),
    ("conjugate", "conj"),
    ("fabs", "abs"),
    ("identity", "eye"),
    ("im", "imag"),
    ("pow", "power"),
    ("re", "real"),
    ("relu", "pos"),
    ("tr", "trace"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Formula,
    /// A formula, or `"inf"`.
    Exponent,
    Count,
    Counts,
    Formulas,
    /// `axis` or `keepdims`.
    Along,
}

#[derive(Clone, Copy)]
pub struct Parameter {
    pub name: &'static str,
    pub kind: Kind,
    pub default: Option<&'static str>,
    pub must_be_named: bool,
}

pub struct Signature {
    /// The function of the builder.
    pub function: String,
    pub parameters: Vec<Parameter>,
}

/// The names, the parameters and what follows them, for each line.
fn lines() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    TABLE.lines().filter_map(|line| {
        let (names, rest) = line.split_once('(')?;
        rest.split_once(')').map(|(parameters, alias)| (names, parameters, alias))
    })
}

/// The names that can be called today.
pub fn available() -> impl Iterator<Item = &'static str> {
    lines().flat_map(|line| line.0.split_whitespace())
}

pub fn is_reserved(name: &str) -> bool {
    available().chain(RESERVED.split_whitespace()).any(|reserved| reserved == name)
}

pub fn signature(name: &str) -> Option<Signature> {
    let (_, parameters, alias) = lines().find(|line| line.0.split_whitespace().any(|own| own == name))?;
    let (positional, named) = parameters.split_once(';').unwrap_or((parameters, ""));
    let list = |text: &'static str, must_be_named| {
        text.split(',')
            .map(str::trim)
            .filter(|text| !text.is_empty())
            .map(move |text| parameter(text, must_be_named))
    };
    Some(Signature {
        function: alias.strip_prefix(" as ").unwrap_or(name).into(),
        parameters: list(positional, false).chain(list(named, true)).collect(),
    })
}

fn parameter(text: &'static str, must_be_named: bool) -> Parameter {
    let (marked, default) =
        text.split_once(" = ").map_or((text, None), |(marked, default)| (marked, Some(default)));
    let kind = match marked.as_bytes() {
        [b'#', b'[', ..] => Kind::Counts,
        [b'#', ..] => Kind::Count,
        [b'^', ..] => Kind::Exponent,
        [b'*', ..] => Kind::Formulas,
        _ if must_be_named => Kind::Along,
        _ => Kind::Formula,
    };
    Parameter { name: marked.trim_matches(['#', '^', '*', '[', ']']), kind, default, must_be_named }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_exactly_the_reserved_names() {
        let manual =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/atoms.md")).unwrap();
        let (atoms, _) = manual.split_once("## In the prelude").unwrap();
        let first_cells = atoms.lines().filter_map(|line| line.strip_prefix("| `"));
        let mut listed: Vec<_> =
            first_cells.filter_map(|cell| cell.split_once('(')).map(|call| call.0).collect();
        let mut available: Vec<_> = super::available().collect();
        listed.sort_unstable();
        listed.dedup();
        available.sort_unstable();
        assert_eq!(listed, available);
        let (_, reserved) = manual.split_once("## Reserved names").unwrap();
        let reserved = reserved.split("\n\n").find(|paragraph| paragraph.starts_with('`')).unwrap();
        let listed: Vec<_> = reserved.split('`').skip(1).step_by(2).collect();
        assert_eq!(listed, super::RESERVED.split_whitespace().collect::<Vec<_>>());
    }
}
