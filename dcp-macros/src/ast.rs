//! A model as it was written.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};

pub enum Statement {
    /// The keyword, and the problem to start from.
    Extend(Ident, syn::Expr),
    Var(Declaration),
    Param(Ident, Formula),
    Let(Ident, Formula),
    /// The keyword, which is also the builder's method.
    Objective(Ident, Formula),
    Constraint(Constraint),
    /// A `for` or an `if`. Each constraint in it makes a family of its own.
    Block(Item),
}

/// What a block of constraints holds.
pub enum Item {
    Constraint(Constraint),
    Let(Ident, Formula),
    /// A `let` with a type or a pattern, which is plain Rust.
    RustLet(syn::Pat, Option<Box<syn::Type>>, Code),
    For(Vec<Clause>, Vec<Item>),
    If(Code, Vec<Item>, Vec<Item>),
}

/// Plain Rust that may read `B[i, j]`.
#[derive(Clone)]
pub struct Code {
    /// With a method call for each such entry.
    pub rust: Box<syn::Expr>,
    pub written: TokenStream,
}

/// What stands between two commas in square brackets: `position`, or `range; step`.
pub struct Index {
    pub position: Code,
    pub step: Option<syn::Expr>,
}

pub struct Declaration {
    pub name: Ident,
    pub sizes: Vec<Code>,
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
    /// All constraints of a `for` or an `if`, as one family.
    Block(Box<Item>),
}

/// `pattern in iterator if guards`.
pub struct Clause {
    pub pattern: syn::Pat,
    pub iterator: Code,
    pub guards: Vec<Code>,
}

pub enum Formula {
    Number(f64, Span),
    Rust(RustValue),
    Negate(Span, Box<Formula>),
    /// Operators of one precedence, from the left. Flat, so that a long sum is not deep.
    Chain(Box<Formula>, Vec<(Operator, Span, Formula)>),
    Transpose(Box<Formula>, Span),
    Index(Box<Formula>, Vec<Index>, Span),
    If(Code, Box<[Formula; 2]>),
    List(Items, Span),
    Call(Box<Call>),
    /// `sum`, `max` or `min` across the members of a `for` clause.
    Aggregate(Ident, Items),
}

#[derive(Clone, Copy, PartialEq, Eq)]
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
    /// The same tokens, with the arguments of each call parsed.
    pub pieces: Vec<Piece>,
    pub span: Span,
    /// Its first name, if it is only a path and fields, which can be read early and once.
    pub root: Option<Ident>,
    /// Indices after a field or a method, which are Rust's own unless the value is an expression.
    pub subscripts: Vec<(syn::Expr, Span)>,
}

pub enum Piece {
    Token(TokenTree),
    /// Of a function or a method that is not an atom.
    Arguments(Vec<OwnArgument>, Span),
}

/// An argument of the user's own function, in whichever readings it has. Which one holds depends on its names.
pub struct OwnArgument {
    pub rust: Option<syn::Expr>,
    pub formula: Option<Formula>,
    /// Whether it starts with `&`.
    pub is_borrowed: bool,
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
