//! Plain Rust in conditions, iterators and indices, where `B[i, j]` is allowed too.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Expr, Result, Token};

use crate::ast::Code;

/// Reads up to where Rust would expect the block of an `if`.
pub fn before_block(input: ParseStream) -> Result<Code> {
    code(input, Expr::parse_without_eager_brace)
}

pub fn whole(input: ParseStream) -> Result<Code> {
    code(input, |input| input.parse())
}

fn code(input: ParseStream, parse: fn(ParseStream) -> Result<Expr>) -> Result<Code> {
    let ahead = up_to_semicolon(input);
    // One token for one, so that the count holds for what was written.
    let as_tuples = with_entries(&ahead, |index| quote_spanned!(index.span()=> [0]));
    let Some(Ok((_, count))) = as_tuples.map(|tokens| leading(tokens, parse)) else {
        let rust = parse(input)?;
        return Ok(Code { written: rust.to_token_stream(), rust: Box::new(rust) });
    };
    let written = (0..count).map(|_| input.parse()).collect::<Result<Vec<TokenTree>>>()?;
    let as_calls = with_entries(&written, |index| {
        let positions = index.stream();
        quote_spanned!(index.span()=> .entry_at((#positions)))
    });
    let written: TokenStream = written.into_iter().collect();
    Ok(Code { rust: Box::new(parse.parse2(as_calls.unwrap_or(written.clone()))?), written })
}

pub fn up_to_semicolon(input: ParseStream) -> Vec<TokenTree> {
    let trees = std::iter::successors(input.cursor().token_tree(), |(_, rest)| rest.token_tree());
    trees.map(|(tree, _)| tree).take_while(|tree| !is_punct(tree, ';')).collect()
}

pub fn is_punct(tree: &TokenTree, character: char) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.as_char() == character)
}

/// What `parse` makes of the first tokens, and how many it takes. Unlike a fork, this sees what is left over in brackets.
pub fn leading<T>(tokens: TokenStream, parse: impl FnOnce(ParseStream) -> Result<T>) -> Result<(T, usize)> {
    let count = tokens.clone().into_iter().count();
    let parser = |input: ParseStream| {
        let parsed = parse(input)?;
        Ok((parsed, count.saturating_sub(input.parse::<TokenStream>()?.into_iter().count())))
    };
    parser.parse2(tokens)
}

/// The tokens with each index of several positions replaced; none if there is no such index.
fn with_entries(tokens: &[TokenTree], replace: fn(&Group) -> TokenStream) -> Option<TokenStream> {
    let (mut result, mut is_changed) = (TokenStream::new(), false);
    for (position, tree) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = tree else {
            tree.to_tokens(&mut result);
            continue;
        };
        let before = &tokens[..position];
        let is_macro = matches!(before, [.., name, bang] if ends_value(name) && is_punct(bang, '!'));
        let inner = (!is_macro).then(|| with_entries(&Vec::from_iter(group.stream()), replace)).flatten();
        is_changed |= inner.is_some();
        let mut own = inner.map_or(group.clone(), |inner| Group::new(group.delimiter(), inner));
        own.set_span(group.span());
        let positions = || Punctuated::<Expr, Token![,]>::parse_terminated.parse2(own.stream());
        if own.delimiter() == Delimiter::Bracket
            && before.last().is_some_and(ends_value)
            && positions().is_ok_and(|positions| positions.len() > 1)
        {
            result.extend(replace(&own));
            is_changed = true;
        } else {
            own.to_tokens(&mut result);
        }
    }
    is_changed.then_some(result)
}

fn ends_value(tree: &TokenTree) -> bool {
    match tree {
        TokenTree::Ident(name) => name == "self" || syn::parse2::<syn::Ident>(name.to_token_stream()).is_ok(),
        TokenTree::Group(group) => group.delimiter() != Delimiter::Brace,
        TokenTree::Literal(_) => true,
        TokenTree::Punct(_) => is_punct(tree, '?'),
    }
}
