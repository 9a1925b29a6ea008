use proc_macro2::{Ident, Span};
use syn::parse::ParseStream;
use syn::{Error, Result, Token};

use super::block::{block, check_unnamed, starts_block};
use super::clause::clauses;
use super::formula::formula;
use super::hint;
use crate::ast::{Condition, Constraint, Formula};

pub const NEEDS_COMPARISON: &str =
    "a constraint needs a comparison; write `<=`, `>=` or `==` and the other side";

pub fn lone_constraint(input: ParseStream) -> Result<Constraint> {
    let constraint = constraint(input, 0)?;
    input.parse::<Option<Token![;]>>()?;
    hint::end(input, "the end of the constraint")?;
    Ok(constraint)
}

pub fn constraint(input: ParseStream, depth: usize) -> Result<Constraint> {
    let mut name = None;
    if input.peek(syn::Ident) && input.peek2(Token![:]) && !input.peek2(Token![::]) {
        name = Some(input.parse()?);
        input.parse::<Token![:]>()?;
    }
    if starts_block(input) {
        let block = block(input, depth + 1)?;
        check_unnamed(&block)?;
        return Ok(Constraint { name, condition: Condition::Block(Box::new(block)), clauses: Vec::new() });
    }
    Ok(Constraint { name, condition: condition(input)?, clauses: clauses(input)? })
}

fn condition(input: ParseStream) -> Result<Condition> {
    let start = input.span();
    let left = formula(input, 0)?;
    let Some(method) = comparison(input)? else {
        let has_ended = input.is_empty() || input.peek(Token![;]) || input.peek(Token![for]);
        return match left {
            Formula::Rust(value) if has_ended => Ok(Condition::Existing(value)),
            _ if has_ended => Err(Error::new(start, NEEDS_COMPARISON)),
            _ if input.peek(Token![in]) => {
                Err(input.error("expected a comparison; write a range as `lo <= x <= hi`"))
            }
            _ => Err(hint::unexpected(input, "`<=`, `>=` or `==`")),
        };
    };
    let middle = formula(input, 0)?;
    let Some(second) = comparison(input)? else {
        return Ok(Condition::Comparison { subject: left, method, bounds: vec![middle] });
    };
    if second != method || method != "at_most" && method != "at_least" {
        let message =
            "a chain must be `lo <= e <= hi` or `hi >= e >= lo`; write anything else as two constraints";
        return Err(Error::new(second.span(), message));
    }
    let right = formula(input, 0)?;
    if let Some(third) = comparison(input)? {
        return Err(Error::new(
            third.span(),
            "a chain has at most two comparisons; write the rest as another constraint",
        ));
    }
    let bounds = if method == "at_most" { vec![left, right] } else { vec![right, left] };
    Ok(Condition::Comparison { subject: middle, method: Ident::new("between", method.span()), bounds })
}

/// The builder's method for the next token, if that is a comparison.
fn comparison(input: ParseStream) -> Result<Option<Ident>> {
    let span: Span = input.span();
    let method = if input.parse::<Option<Token![<=]>>()?.is_some() {
        "at_most"
    } else if input.parse::<Option<Token![>=]>>()?.is_some() {
        "at_least"
    } else if input.parse::<Option<Token![==]>>()?.is_some() {
        "equals"
    } else if input.parse::<Option<Token![>>]>>()?.is_some() {
        "psd_at_least"
    } else if input.parse::<Option<Token![<<]>>()?.is_some() {
        "psd_at_most"
    } else {
        return Ok(None);
    };
    Ok(Some(Ident::new(method, span)))
}
