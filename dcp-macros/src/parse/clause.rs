use syn::parse::ParseStream;
use syn::{Pat, Result, Token};

use super::call::starts_keyword_argument;
use super::code::before_block;
use crate::ast::Clause;

/// `for i in a if c, j in b`; none if there is no `for`.
pub fn clauses(input: ParseStream) -> Result<Vec<Clause>> {
    let mut clauses = Vec::new();
    let mut more = input.peek(Token![for]);
    while more {
        input.parse::<Option<Token![for]>>()?;
        let pattern = Pat::parse_multi(input)
            .map_err(|error| syn::Error::new(error.span(), "expected a pattern, as in `for i in 0..n`"))?;
        if input.parse::<Option<Token![in]>>()?.is_none() {
            return Err(input.error("expected `in`, as in `for i in 0..n`; give each name its own `in`, or write a tuple `(i, j)`"));
        }
        let iterator = before_block(input)?;
        let mut guards = Vec::new();
        while input.parse::<Option<Token![if]>>()?.is_some() {
            guards.push(before_block(input)?);
        }
        clauses.push(Clause { pattern, iterator, guards });
        let ahead = input.fork();
        let continues =
            ahead.parse::<Token![,]>().is_ok() && !ahead.is_empty() && !starts_keyword_argument(&ahead);
        if continues {
            input.parse::<Token![,]>()?;
        }
        more = continues || input.peek(Token![for]);
    }
    Ok(clauses)
}
