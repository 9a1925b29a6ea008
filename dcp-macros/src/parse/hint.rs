//! Says what is wrong with a token, and what was probably meant.

use proc_macro2::{Delimiter, Span, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Result, Token};

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distances =
        candidates.into_iter().map(|name| (strsim::osa_distance(&word.to_lowercase(), name), name));
    distances.min().filter(|&(distance, _)| distance <= word.len() / 3).map(|(_, name)| name)
}

/// The error for the next token, which stands where a formula should have ended before `expected`.
pub fn unexpected(input: ParseStream, expected: &str) -> Error {
    let hint = if input.peek(Token![!=]) {
        "`!=` describes no closed set; write `abs(a - b) >= gap` with a gap of your choice"
    } else if input.peek(Token![<=]) || input.peek(Token![>=]) || input.peek(Token![==]) {
        "a comparison cannot stand here; give it a constraint of its own in `subject to { ... }`"
    } else if input.peek(Token![=>]) {
        "write `>=`"
    } else if input.peek(Token![=]) && input.peek2(Token![<]) {
        "write `<=`"
    } else if input.peek(Token![=]) {
        "write `==` for an equality"
    } else if input.peek(Token![<]) || input.peek(Token![>]) {
        "a strict inequality has no optimum on its edge; write `<=` or `>=`, with a margin if you need one"
    } else if input.peek(Token![&&]) {
        "write each condition as a constraint of its own"
    } else if input.peek(Token![for]) {
        "a `for` clause belongs to a constraint, or inside `sum(...)`, `max(...)`, `min(...)` or `[...]`"
    } else if input.peek(Token![if]) {
        "`if` filters a `for` clause, as in `for i in 0..n if i != k`, or starts `if cond { ... } else { ... }`"
    } else {
        match input.cursor().token_tree() {
            Some((TokenTree::Ident(_) | TokenTree::Literal(_), _)) => {
                "something is missing before this, such as `;` or the `*` of a product"
            }
            Some((TokenTree::Group(group), _)) if group.delimiter() == Delimiter::Parenthesis => {
                "if this is a product, write `*` before it"
            }
            _ => "the operators of a formula are `+ - * / @ ^`",
        }
    };
    input.error(format!("expected {expected}; {hint}"))
}

/// Fails unless all of `input` has been read.
pub fn end(input: ParseStream, expected: &str) -> Result<()> {
    if input.is_empty() { Ok(()) } else { Err(unexpected(input, expected)) }
}

/// [`end`] for the inside of brackets, where a comparison is most likely meant to count.
pub fn closing(input: ParseStream, expected: &str) -> Result<()> {
    if input.peek(Token![<]) || input.peek(Token![>]) || input.peek(Token![==]) || input.peek(Token![!=]) {
        return Err(input.error(format!(
            "expected {expected}; a comparison is not a number. To count the entries of `w` that are not 0, declare \
             `var on[n]: boolean;`, require `abs(w) <= largest * on`, and use `sum(on)`"
        )));
    }
    end(input, expected)
}

/// Reads the `;` that ends the statement that began at `start`.
pub fn semicolon(input: ParseStream, start: Span) -> Result<()> {
    if input.is_empty() {
        return Err(Error::new(start, "this statement has no `;` at its end; add one"));
    }
    input.parse::<Token![;]>().map(drop).map_err(|_| unexpected(input, "`;`"))
}
