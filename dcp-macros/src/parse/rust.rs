//! Finds the plain Rust within a formula.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;
use syn::buffer::Cursor;
use syn::ext::IdentExt;
use syn::parse::{ParseBuffer, ParseStream};
use syn::{Error, Expr, Lit, Result, Token, token};

use super::call;
use super::formula::indices;
use crate::ast::{OwnArgument, Piece, RustValue};
use crate::atoms;

/// An `$e:expr` that another macro has passed in, which is one value whatever it holds.
pub fn is_fragment(input: ParseStream) -> bool {
    input.peek(token::Group)
}

/// Reads the start of a postfix chain as far as it is plain Rust: to its last field, method, call
/// or cast. Reads nothing if the chain starts with a formula and has none of those.
pub fn rust_value(input: ParseStream, depth: usize) -> Result<Option<RustValue>> {
    let (start, span) = (input.cursor(), input.span());
    let ahead = input.fork();
    let mut root = None;
    let mut end = None;
    let mut has_members = false;
    let mut calls = Vec::new();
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
            calls.push((ahead.cursor(), call::own_arguments(&ahead, depth)?));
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
    while let Some(step) = postfix_step(&ahead, depth, &mut calls)? {
        is_place &= matches!(step, Step::Field);
        if !matches!(step, Step::Formula) {
            root = root.filter(|_| is_place);
            (end, has_members) = (Some(ahead.cursor()), true);
        }
    }
    let Some(end) = end else { return Ok(None) };
    let (mut tokens, mut pieces, mut calls) = (TokenStream::new(), Vec::new(), calls.into_iter().peekable());
    while input.cursor() < end {
        let call = calls.next_if(|call| call.0 == input.cursor());
        let tree: TokenTree = input.parse()?;
        tokens.extend([tree.clone()]);
        pieces.push(call.map_or(Piece::Token(tree.clone()), |call| Piece::Arguments(call.1, tree.span())));
    }
    let without_arguments = pieces.iter().map(|piece| match piece {
        Piece::Token(tree) => quote!(#tree),
        Piece::Arguments(..) => quote!(()),
    });
    if let Err(error) = syn::parse2::<Expr>(without_arguments.collect()) {
        let message = format!(
            "{error}: this is plain Rust, since it has braces, a field, a method or a cast; a formula calls atoms, as in `sum(x)`"
        );
        return Err(Error::new(
            if start.group(Delimiter::Brace).is_some() { error.span() } else { span },
            message,
        ));
    }
    let mut subscripts = Vec::new();
    while has_members
        && input.peek(token::Bracket)
        && matches!(&indices(&input.fork())?.0[..], [only] if only.step.is_none())
    {
        let (mut index, span) = indices(input)?;
        subscripts.push((*index.remove(0).position.rust, span));
    }
    Ok(Some(RustValue { tokens, pieces, span, root: root.filter(|_| subscripts.is_empty()), subscripts }))
}

enum Step {
    /// An index or `.T`, which a formula can have too.
    Formula,
    Field,
    /// A method, `?` or a cast.
    Computed,
}

fn postfix_step<'a>(
    input: &ParseBuffer<'a>,
    depth: usize,
    calls: &mut Vec<(Cursor<'a>, Vec<OwnArgument>)>,
) -> Result<Option<Step>> {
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
        calls.push((input.cursor(), call::own_arguments(input, depth)?));
        return Ok(Some(Step::Computed));
    }
    Ok(Some(if member.to_string() == "T" { Step::Formula } else { Step::Field }))
}
