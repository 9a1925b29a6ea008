//! A model as it was written.

use proc_macro2::{Ident, Span, TokenStream};

pub enum Statement {
    Var(Declaration),
    Param(Ident, Formula),
    Let(Ident, Formula),
    /// The keyword, which is also the builder's method.
    Objective(Ident, Formula),
    Constraint(Constraint),
}

pub struct Declaration {
    pub name: Ident,
    pub sizes: Vec<syn::Expr>,
    /// The builder's methods for its bounds and attributes, with their arguments.
    pub refinements: Vec<(Ident, Option<Formula>)>,
}

pub struct Constraint {
    pub name: Option<Ident>,
    pub condition: Condition,
    pub clauses: Vec<Clause>,
}

pub enum Condition {
    /// `subject.method(bounds)`.
    Comparison { subject: Formula, method: Ident, bounds: Vec<Formula> },
    /// A constraint that was built elsewhere.
    Existing(RustValue),
}

/// `pattern in iterator if guards`.
pub struct Clause {
    pub pattern: syn::Pat,
    pub iterator: syn::Expr,
    pub guards: Vec<syn::Expr>,
}

pub enum Formula {
    Number(f64, Span),
    Rust(RustValue),
    Negate(Span, Box<Formula>),
    /// Operators of one precedence, from the left. Flat, so that a long sum is not deep.
    Chain(Box<Formula>, Vec<(Operator, Span, Formula)>),
    Transpose(Box<Formula>, Span),
    Index(Box<Formula>, Vec<syn::Expr>, Span),
    List(Items, Span),
    Call(Box<Call>),
    /// `sum`, `max` or `min` across the members of a `for` clause.
    Aggregate(Ident, Items),
}

#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    MatMul,
    Power,
}

/// A name, or any other piece of plain Rust.
pub struct RustValue {
    pub tokens: TokenStream,
    pub span: Span,
    /// Its first name, if it is only a path and fields, which can be read early and once.
    pub root: Option<Ident>,
    /// Indices after a field or a method, which are Rust's own unless the value is an expression.
    pub subscripts: Vec<(syn::Expr, Span)>,
}

pub enum Items {
    Listed(Vec<Formula>),
    Generated(Box<Formula>, Vec<Clause>),
}

pub struct Call {
    /// The builder's function, with the span of the name as written.
    pub function: Ident,
    /// In the builder's order, with the defaults filled in.
    pub arguments: Vec<Argument>,
    /// How many of them reach to the last that was written.
    pub written: usize,
    pub axis: Option<TokenStream>,
    pub keepdims: Option<TokenStream>,
}

pub enum Argument {
    Formula(Formula),
    Rust(TokenStream),
    Items(Items),
}
