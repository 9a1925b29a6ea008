//! Complex expressions. Each holds its real and imaginary part, which are worked out as it is built, so the analysis and
//! the methods see only real ones.

use num_complex::Complex64;

use super::{Along, Data, Expr, Lanes, Op, ToExpr, along, constant};
use crate::atom::{Algebra, AtomRef, Kind, Layout};
use crate::atoms::primitives::{CARRY, NORM2};
use crate::atoms::{abs, broadcast_to, cos, exp, sin, square};
use crate::math::{Affine, largest_magnitude};
use crate::refusal::Refusal;

/// An imaginary part counts as 0 if its weights are this small beside those of the real part.
const ROUNDING: f64 = 1e-10;

/// A real part, and an imaginary one unless the value is real.
type Parts = (Expr, Option<Expr>);

impl Expr {
    /// `re + i im`, which prints as `written`. Both parts have one shape.
    #[track_caller]
    pub(crate) fn complex(written: Self, re: Self, im: Self) -> Self {
        if let Some(error) = re.error().or(im.error()) {
            return Self::invalid(error.clone());
        }
        let (shape, like) =
            (re.dims().into(), if written.dims() == re.dims() { &written } else { &re }.clone());
        Self::node(Op::Complex, [written, re, im].into_iter().collect(), shape).keyed_like(&like)
    }

    #[track_caller]
    pub(crate) fn from_complex_data(re: Self, im: Self) -> Self {
        Self::complex(re.clone(), re, im)
    }

    /// The complex array whose parts are the two rows of `stored`.
    #[track_caller]
    pub(super) fn from_stacked(stored: Self) -> Self {
        let [re, im] = [0, 1].map(|part| stored.at(part));
        Self::complex(stored.clone(), re.called("real", [stored.clone()]), im.called("imag", [stored]))
    }

    pub(crate) fn is_complex(&self) -> bool {
        matches!(self.op(), Op::Complex)
    }

    /// The node as the user wrote it, with any complex arguments. It is for printing, and has no value.
    pub(crate) fn written(&self) -> &Self {
        let mut node = self;
        loop {
            node = match node.op() {
                Op::Complex => &node.args()[0],
                Op::Call("", _) => &node.args()[1],
                _ => return node,
            };
        }
    }

    /// The same value, which prints as `written`.
    #[track_caller]
    pub(crate) fn written_as(self, written: &Self) -> Self {
        self.called("", [written.clone()])
    }

    /// The real leaf that holds the numbers of a complex variable or parameter; anything else itself.
    pub(crate) fn stored(&self) -> &Self {
        match (self.op(), self.args()) {
            (Op::Complex, [leaf, ..]) if matches!(leaf.op(), Op::Variable(_) | Op::Parameter(_)) => leaf,
            _ => self,
        }
    }

    pub(crate) fn parts(&self) -> Parts {
        match (self.op(), self.args()) {
            (Op::Complex, [_, re, im]) => (re.clone(), Some(im.clone())),
            _ => (self.clone(), None),
        }
    }

    /// The real and the imaginary part, which may be zeros.
    #[track_caller]
    pub(crate) fn both_parts(&self) -> [Self; 2] {
        let (re, im) = self.parts();
        let zeros = match *self.dims() {
            _ if im.is_some() || self.error().is_some() => re.clone(),
            [rows, columns] => Self::from_data(Data::sparse(sprs::CsMat::zero((rows, columns))), self.dims()),
            _ => broadcast_to(0, self.dims()),
        };
        [re, im.unwrap_or_else(|| zeros.keyed_like(self))]
    }

    /// Both parts, along a new first axis.
    #[track_caller]
    pub(crate) fn stacked(&self) -> Self {
        Self::list(self.both_parts().into())
    }

    /// For a complex value its real part, if the other is 0 whatever the variables are, and otherwise an error.
    #[track_caller]
    pub(crate) fn as_real(&self) -> Self {
        let (re, Some(im)) = self.parts() else { return self.clone() };
        let sizes = |form: &Affine| [form.offset(), form.largest_weight()];
        let vanishes = |(_, forms): (_, Vec<Affine>)| {
            let (re, im) = forms.split_at(forms.len() / 2);
            (0..2).all(|kind| {
                let [re, im] =
                    [re, im].map(|part| largest_magnitude(part.iter().map(|form| sizes(form)[kind])));
                im <= ROUNDING * re
            })
        };
        // A parameter's other values are not known.
        let is_real = if self.has_parameters() {
            Ok(!im.has_parameters() && im.range().is_ok_and(|range| range.abs().hi() == 0.0))
        } else {
            self.stacked().analysed().map(vanishes)
        };
        match is_real {
            // Whatever the imaginary part holds stays in the model, with its domain.
            Ok(true) => (re + 0.0 * im).written_as(self),
            Ok(false) => Self::invalid(self.not_real()),
            Err(error) => Self::invalid(error),
        }
    }

    pub(crate) fn not_real(&self) -> Refusal {
        let reason = "is complex, and only a real value can stand here; take its `real`, `imag` or `abs`, or read it with `complex_value`";
        Refusal::invalid_data(self, reason, self.location())
    }

    /// `[[re, -im], [im, re]]`, the real matrix that acts as this one does, with each eigenvalue twice.
    #[track_caller]
    pub(crate) fn real_form(&self) -> Self {
        if self.dims().len() != 2 {
            return self.as_real();
        }
        let [re, im] = self.by_position(0).both_parts();
        let rows = [along(1).concatenate([&re, &-&im]), along(1).concatenate([&im, &re])];
        along(0).concatenate(rows).written_as(self)
    }

    /// A real matrix with the spectrum of this one, and how often it has each value.
    #[track_caller]
    pub(crate) fn with_real_spectrum(&self) -> (Self, usize) {
        if self.is_complex() && self.dims().len() == 2 { (self.real_form(), 2) } else { (self.clone(), 1) }
    }

    /// `abs(x)^2` as a sum of squares.
    #[track_caller]
    pub(crate) fn squared_magnitude(&self) -> Self {
        match self.parts() {
            (re, Some(im)) => square(re) + square(im),
            (re, None) => square(re),
        }
    }

    /// `z` if this is `abs(z)` of a complex `z`.
    fn modulus_of(&self) -> Option<&Self> {
        let mut node = self;
        while matches!(node.op(), Op::Named(_)) {
            node = &node.args()[0];
        }
        match (node.written().op(), node.written().args()) {
            (Op::Atom(atom, _), [z]) if atom.kind() == Kind::Abs && z.is_complex() => Some(z),
            _ => None,
        }
    }

    /// What stands for a node that was just built. That is the node itself, unless it has to do with complex numbers.
    #[track_caller]
    pub(super) fn in_real_terms(self) -> Self {
        let squared = match (self.op(), self.args()) {
            (Op::Power, [base, exponent]) if matches!(exponent.op(), Op::Constant(Data::Scalar(2.0), _)) => {
                base.modulus_of().filter(|_| exponent.dims().is_empty())
            }
            (Op::Atom(atom, _), [base]) if atom.kind() == Kind::Square => base.modulus_of(),
            _ => None,
        };
        if let Some(z) = squared {
            return z.squared_magnitude().written_as(&self);
        }
        if self.error().is_some() || !self.args().iter().any(Self::is_complex) {
            return self;
        }
        match rewritten(&self) {
            (re, Some(im)) => Self::complex(self, re, im),
            (real, None) => real.written_as(&self),
        }
    }
}

/// The operation of `node` on other arguments of the same shapes.
#[track_caller]
fn again(node: &Expr, args: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::build(node.op().clone(), args, |_| Ok(node.dims().into()))
}

#[track_caller]
fn rewritten(node: &Expr) -> Parts {
    let each = |part: usize| again(node, node.args().iter().map(|arg| arg.both_parts()[part].clone()));
    match (node.op(), node.args()) {
        (Op::Named(_) | Op::Typed(_), [z]) => z.parts(),
        (Op::Linear(_), _) => (each(0), Some(each(1))),
        (Op::Multiply | Op::MatMul, [a, b]) => product(node, a.parts(), b.parts()),
        (Op::Divide, [a, b]) if b.is_complex() => (a * crate::atoms::conj(b) / b.squared_magnitude()).parts(),
        (Op::Divide, [a, b]) => product(node, a.parts(), b.parts()),
        (Op::Power, [base, exponent]) if !exponent.is_complex() => power(node, base, exponent),
        (Op::QuadForm, [x, matrix]) => {
            let [x, matrix] = [x, matrix].map(|aligned| aligned.clone().with_keys(Vec::new()));
            (crate::atoms::quad_form(x.stacked().flattened(), matrix.real_form().required_symmetric()), None)
        }
        (Op::Atom(atom, _), _) if atom.identity() == CARRY.identity() => (each(0), Some(each(1))),
        (Op::Atom(atom, lanes), [z, rest @ ..]) if z.is_complex() => of_atom(node, atom, *lanes, z, rest),
        _ => of_real_arguments(node),
    }
}

#[track_caller]
fn of_real_arguments(node: &Expr) -> Parts {
    (again(node, node.args().iter().map(Expr::as_real)), None)
}

/// For an operation that is linear in each argument.
#[track_caller]
fn product(node: &Expr, (a, b): Parts, (c, d): Parts) -> Parts {
    let times = |left: &Expr, right: &Expr| again(node, [left.clone(), right.clone()]);
    match (b, d) {
        (Some(b), Some(d)) => (times(&a, &c) - times(&b, &d), Some(times(&a, &d) + times(&b, &c))),
        (Some(b), None) => (times(&a, &c), Some(times(&b, &c))),
        (None, d) => (times(&a, &c), d.map(|d| times(&a, &d))),
    }
}

/// By repeated squaring.
#[track_caller]
fn power(node: &Expr, base: &Expr, exponent: &Expr) -> Parts {
    let whole = (exponent.dims().is_empty() && !exponent.has_variables()).then(|| exponent.fixed_numbers(""));
    let Some(whole) =
        whole.and_then(Result::ok).map(|whole| whole.get(0)).filter(|p| p.fract() == 0.0 && p.abs() <= 64.0)
    else {
        return of_real_arguments(node);
    };
    let (mut factor, mut result, mut rest) = (base.clone(), None::<Expr>, whole.abs() as u32);
    while rest > 0 {
        if rest % 2 == 1 {
            result = Some(result.map_or_else(|| factor.clone(), |result| result * &factor));
        }
        (factor, rest) = (&factor * &factor, rest / 2);
    }
    let result = result.unwrap_or_else(|| 0.0 * base + 1);
    if whole < 0.0 { 1 / result } else { result }.parts()
}

#[track_caller]
fn of_atom(node: &Expr, atom: &AtomRef, lanes: Lanes, z: &Expr, rest: &[Expr]) -> Parts {
    let with = |first: Expr| again(node, [first].into_iter().chain(rest.iter().map(Expr::as_real)));
    let [re, im] = z.both_parts();
    let real = match (atom.kind(), atom.algebra()) {
        (Kind::Abs, _) => along(0).apply_shared(NORM2, [z.stacked()]),
        (Kind::Square, _) => return (z * z).parts(),
        (_, Algebra::Exp) => return (exp(&re) * cos(&im), Some(exp(&re) * sin(&im))),
        (Kind::Norm2, _) | (_, Algebra::QuadOverLin) if lanes.0.is_none() => {
            let args = [z.stacked()].into_iter().chain(rest.iter().map(Expr::as_real));
            Along::all().apply_shared(atom.clone(), args).reshape(node.dims())
        }
        (_, Algebra::QuadOverLin) => with(re) + with(im),
        (Kind::Norm2, _) | (_, Algebra::Norm(1.0..)) if matches!(atom.layout(), Layout::Reduction { .. }) => {
            with(abs(z))
        }
        _ => return of_real_arguments(node),
    };
    (real, None)
}

impl<T: ToExpr> ToExpr for num_complex::Complex<T> {
    fn to_expr(&self) -> Expr {
        match self.as_complex() {
            Some(number) => Expr::from_complex_data(constant(number.re), constant(number.im)),
            None => self.re.to_expr() + Complex64::I * self.im.to_expr(),
        }
    }

    fn as_complex(&self) -> Option<Complex64> {
        Some(Complex64::new(self.re.as_number()?, self.im.as_number()?))
    }
}
