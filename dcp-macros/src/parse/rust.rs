//! Finds the plain Rust within a formula.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::buffer::Cursor;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Lit, Result, Token, parenthesized, token};

use super::call;
use super::formula::indices;
use crate::ast::RustValue;
use crate::atoms;

/// An `$e:expr` that another macro has passed in, which is one value whatever it holds.
pub fn is_fragment(input: ParseStream) -> bool {
    input.peek(token::Group)
}

/// Reads the start of a postfix chain as far as it is plain Rust: to its last field, method, call
/// or cast. Reads nothing if the chain starts with a formula and has none of those.
pub fn rust_value(input: ParseStream) -> Result<Option<RustValue>> {
    let (start, span) = (input.cursor(), input.span());
    let ahead = input.fork();
    let mut root = None;
    let mut end = None;
    let mut has_members = false;
    if is_fragment(input) || input.peek(token::Brace) {
        ahead.parse::<TokenTree>()?;
        end = Some(ahead.cursor());
    } else if input.peek(token::Paren) || input.peek(token::Bracket) || input.peek(Lit) {
        ahead.parse::<TokenTree>()?;
    } else if let Ok(path) = ahead.parse::<syn::ExprPath>() {
        let name = path.path.get_ident().cloned();
        if ahead.peek(token::Paren) && name.as_ref().is_some_and(|name| atoms::is_reserved(&name.to_string()))
        {
            return Ok(None);
        }
        if ahead.peek(token::Paren) {
            call::own_arguments(&ahead, name.as_ref())?;
        } else if ahead.peek(Token![!]) && !ahead.peek(Token![!=]) {
            ahead.parse::<Token![!]>()?;
            ahead.parse::<TokenTree>()?;
        } else {
            root = path.path.segments.first().map(|segment| segment.ident.clone());
        }
        has_members = name.is_none() || root.is_none();
        end = Some(ahead.cursor());
    } else {
        return Ok(None);
    }
    let mut is_place = true;
    while let Some(step) = postfix_step(&ahead)? {
        is_place &= matches!(step, Step::Field);
        if !matches!(step, Step::Formula) {
            root = root.filter(|_| is_place);
            (end, has_members) = (Some(ahead.cursor()), true);
        }
    }
    let Some(end) = end else { return Ok(None) };
    let tokens = tokens_between(start, end);
    while input.cursor() < end {
        input.parse::<TokenTree>()?;
    }
    if let Err(error) = syn::parse2::<Expr>(tokens.clone()) {
        let message = format!(
            "{error}: this is plain Rust, since it has braces, a field, a method or a cast; a formula calls atoms, as in `sum(x)`"
        );
        return Err(Error::new(
            if start.group(Delimiter::Brace).is_some() { error.span() } else { span },
            message,
        ));
    }
    let mut subscripts = Vec::new();
    while has_members && input.peek(token::Bracket) && indices(&input.fork())?.0.len() == 1 {
        let (mut index, span) = indices(input)?;
        subscripts.push((index.remove(0), span));
    }
    Ok(Some(RustValue { tokens, span, root: root.filter(|_| subscripts.is_empty()), subscripts }))
}

enum Step {
    /// An index or `.T`, which a formula can have too.
    Formula,
    Field,
    /// A method, `?` or a cast.
    Computed,
}

fn postfix_step(input: ParseStream) -> Result<Option<Step>> {
    if input.peek(token::Bracket) {
        input.parse::<TokenTree>()?;
        return Ok(Some(Step::Formula));
    }
    if input.parse::<Option<Token![?]>>()?.is_some() {
        return Ok(Some(Step::Computed));
    }
    if input.parse::<Option<Token![as]>>()?.is_some() {
        input.parse::<Ident>()?;
        return Ok(Some(Step::Computed));
    }
    if !input.peek(Token![.]) || input.peek(Token![..]) || !(input.peek2(Ident::peek_any) || input.peek2(Lit))
    {
        return Ok(None);
    }
    input.parse::<Token![.]>()?;
    let member: TokenTree = input.parse()?;
    if input.peek(Token![::]) {
        syn::AngleBracketedGenericArguments::parse_turbofish(input)?;
    }
    if input.peek(token::Paren) {
        let content;
        parenthesized!(content in input);
        Punctuated::<Expr, Token![,]>::parse_terminated(&content)?;
        return Ok(Some(Step::Computed));
    }
    Ok(Some(if member.to_string() == "T" { Step::Formula } else { Step::Field }))
}

fn tokens_between(start: Cursor, end: Cursor) -> TokenStream {
    let mut cursor = start;
    let next = || {
        let (tree, rest) = cursor.token_tree().filter(|_| cursor < end)?;
        cursor = rest;
        Some(tree)
    };
    std::iter::from_fn(next).collect()
}
