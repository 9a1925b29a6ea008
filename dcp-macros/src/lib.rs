//! The procedural macros behind `problem!`, `expr!` and `constraint!` of `dcp-opt`, which
//! documents them. Each call is parsed, validated and then expanded to calls of the builder API.

mod ast;
mod atoms;
mod expand;
mod parse;
mod validate;

use proc_macro::TokenStream;
use proc_macro2::{TokenStream as Tokens, TokenTree};
use quote::quote;
use syn::Token;
use syn::parse::{ParseStream, Parser};

/// Expands `$crate; statements`.
#[proc_macro]
pub fn problem(input: TokenStream) -> TokenStream {
    expand_with(input, |input| {
        let statements = parse::statements(input)?;
        validate::statements(&statements)?;
        expand::problem(&statements)
    })
}

/// Expands `$crate; formula`.
#[proc_macro]
pub fn expr(input: TokenStream) -> TokenStream {
    expand_with(input, |input| expand::lone_formula(&parse::lone_formula(input)?))
}

/// Expands `$crate; constraint`.
#[proc_macro]
pub fn constraint(input: TokenStream) -> TokenStream {
    expand_with(input, |input| expand::lone_constraint(&parse::lone_constraint(input)?))
}

/// The facade passes its own path first, since a user may depend on it under any name.
fn expand_with(input: TokenStream, body: impl FnOnce(ParseStream) -> syn::Result<Tokens>) -> TokenStream {
    let parser = |input: ParseStream| {
        let facade: TokenTree = input.parse()?;
        input.parse::<Token![;]>()?;
        let body = body(input)?;
        Ok(quote!({
            use #facade::__private as __dcp;
            #[allow(unused_imports)]
            use #facade::__private::fallbacks::*;
            #body
        }))
    };
    parser.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}
