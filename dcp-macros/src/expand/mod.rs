//! From the tree of `ast` to calls of the builder API.
//!
//! Each call carries the span of the token that it stands for, so that type errors point there
//! and `#[track_caller]` gives run-time errors that line.

mod block;
mod formula;
mod own_call;
mod place;
mod problem;
mod scope;
mod typed;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Result;

pub use problem::problem;
use scope::Scopes;

use crate::ast::{Constraint, Formula};

pub fn lone_formula(formula: &Formula) -> Result<TokenStream> {
    standalone(|scopes| scopes.formula(formula))
}

pub fn lone_constraint(constraint: &Constraint) -> Result<TokenStream> {
    standalone(|scopes| scopes.constraint(constraint))
}

fn standalone(expand: impl FnOnce(&mut Scopes) -> TokenStream) -> Result<TokenStream> {
    let mut scopes = Scopes::default();
    let value = expand(&mut scopes);
    let conversions = scopes.take_conversions();
    scopes.finish(quote!(#conversions #value))
}

/// A local that the user's code cannot see.
fn hidden(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}
