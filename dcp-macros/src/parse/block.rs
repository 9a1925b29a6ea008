//! The contents of `subject to`: constraints, and `for` and `if` blocks of them.

use proc_macro2::{Delimiter, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Pat, Result, Token, braced, token};

use super::clause::clauses;
use super::code::{self, is_punct, up_to_semicolon};
use super::constraint::constraint;
use super::formula::{MAX_NESTING, formula};
use super::hint;
use super::statement::KEYWORDS;
use crate::ast::{Condition, Item};

/// Whether a block comes next, and not a constraint that starts with the formula `if c { a } else { b }`.
pub fn starts_block(input: ParseStream) -> bool {
    if !input.peek(Token![if]) {
        return input.peek(Token![for]);
    }
    let ahead = up_to_semicolon(input);
    let is_brace =
        |tree: &TokenTree| matches!(tree, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace);
    let is_else = |tree: &TokenTree| matches!(tree, TokenTree::Ident(word) if word == "else");
    let end = ahead.windows(2).position(|pair| is_brace(&pair[0]) && !is_else(&pair[1]));
    end.is_none_or(|end| {
        !matches!(ahead[end + 1], TokenTree::Punct(_))
            || ahead[..=end].iter().filter(|tree| is_brace(tree)).any(holds_statement)
    })
}

fn holds_statement(tree: &TokenTree) -> bool {
    match tree {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
            group.stream().is_empty() || group.stream().into_iter().any(|inner| holds_statement(&inner))
        }
        other => is_punct(other, ';'),
    }
}

pub fn block(input: ParseStream, depth: usize) -> Result<Item> {
    if depth > MAX_NESTING {
        return Err(input.error(format!("these blocks nest more than {MAX_NESTING} deep")));
    }
    if input.peek(Token![for]) {
        return Ok(Item::For(clauses(input)?, body(input, depth + 1)?));
    }
    input.parse::<Token![if]>()?;
    let (condition, taken) = (code::before_block(input)?, body(input, depth + 1)?);
    let other = match input.parse::<Option<Token![else]>>()? {
        Some(_) if input.peek(Token![if]) => vec![block(input, depth + 1)?],
        Some(_) => body(input, depth + 1)?,
        None => Vec::new(),
    };
    Ok(Item::If(condition, taken, other))
}

fn body(input: ParseStream, depth: usize) -> Result<Vec<Item>> {
    if !input.peek(token::Brace) {
        return Err(input.error(
            "expected `{`; the constraints of a block go in braces, as in `for k in 0..n { x[k] >= 0; }`",
        ));
    }
    let content;
    braced!(content in input);
    items(&content, depth)
}

/// At the depth 0 of `subject to` itself, there is no `let`.
pub fn items(input: ParseStream, depth: usize) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        let span = input.span();
        let item = if starts_block(input) {
            block(input, depth)?
        } else if input.peek(Token![let]) && depth > 0 {
            local(input)?
        } else if input.peek(Token![while]) || input.peek(Token![loop]) || input.peek(Token![match]) {
            return Err(input.error(
                "the only blocks are `for` and `if`; make other constraints in Rust, with `constraint!`",
            ));
        } else if input.peek(Token![break]) || input.peek(Token![continue]) {
            return Err(input.error(
                "a block runs to its end; leave passes out with `if`, as in `for k in 0..n if k != 3`",
            ));
        } else if input
            .cursor()
            .ident()
            .is_some_and(|(word, rest)| KEYWORDS.iter().any(|own| word == own) && rest.ident().is_some())
        {
            return Err(
                input.error("only constraints go inside `subject to`; move this statement out of the braces")
            );
        } else {
            Item::Constraint(constraint(input, depth)?)
        };
        match &item {
            Item::For(..) | Item::If(..) => _ = input.parse::<Option<Token![;]>>()?,
            Item::Constraint(own) if matches!(own.condition, Condition::Block(_)) => {
                _ = input.parse::<Option<Token![;]>>()?
            }
            _ if input.peek(Token![,]) => {
                return Err(input.error("expected `;`; each constraint ends in a semicolon"));
            }
            _ => hint::semicolon(input, span)?,
        }
        items.push(item);
    }
    Ok(items)
}

fn local(input: ParseStream) -> Result<Item> {
    input.parse::<Token![let]>()?;
    if input.peek(Token![mut]) {
        return Err(input
            .error("a `let` in a block cannot change; give each step a variable, and tie them with `==`"));
    }
    let is_formula = input.peek(syn::Ident) && input.peek2(Token![=]);
    let pattern = Pat::parse_single(input)?;
    let kind = input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
    if input.peek(Token![==]) || input.parse::<Option<Token![=]>>()?.is_none() {
        return Err(input.error("expected `=` and a value, as in `let gap = x[k + 1] - x[k];`"));
    }
    Ok(match pattern {
        Pat::Ident(name) if is_formula => Item::Let(name.ident, formula(input, 0)?),
        pattern => Item::RustLet(pattern, kind, code::whole(input)?),
    })
}

/// Refuses a name inside a block that is one family.
pub fn check_unnamed(item: &Item) -> Result<()> {
    match item {
        Item::Constraint(constraint) => constraint.name.iter().try_for_each(|name| {
            Err(Error::new(name.span(), "this whole block is one family, so only the block can have a name"))
        }),
        Item::For(_, body) => body.iter().try_for_each(check_unnamed),
        Item::If(_, taken, other) => taken.iter().chain(other).try_for_each(check_unnamed),
        Item::Let(..) | Item::RustLet(..) => Ok(()),
    }
}
