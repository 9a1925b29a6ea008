//! Formulas, by recursive descent: sums, products, signs, powers, postfix chains.

use proc_macro2::{Ident, Span};
use syn::parse::ParseStream;
use syn::{Error, Expr, Lit, Result, Token, braced, bracketed, parenthesized, token};

use super::clause::clauses;
use super::rust::{is_fragment, rust_value};
use super::{call, code, hint};
use crate::ast::{Formula, Index, Items, Operator};
use crate::atoms;

pub const MAX_NESTING: usize = 64;

pub fn lone_formula(input: ParseStream) -> Result<Formula> {
    let formula = formula(input, 0)?;
    input.parse::<Option<Token![;]>>()?;
    hint::end(input, "the end of the formula")?;
    Ok(formula)
}

pub fn formula(input: ParseStream, depth: usize) -> Result<Formula> {
    chain(input, &[('+', Operator::Add), ('-', Operator::Subtract)], |input| product(input, depth))
}

fn product(input: ParseStream, depth: usize) -> Result<Formula> {
    chain(input, &[('*', Operator::Multiply), ('/', Operator::Divide), ('@', Operator::MatMul)], |input| {
        signed(input, depth)
    })
}

fn chain(
    input: ParseStream,
    operators: &[(char, Operator)],
    operand: impl Fn(ParseStream) -> Result<Formula>,
) -> Result<Formula> {
    let first = operand(input)?;
    let mut rest = Vec::new();
    while let Some((punct, _)) = input.cursor().punct()
        && let Some(&(_, operator)) = operators.iter().find(|known| known.0 == punct.as_char())
    {
        if input.peek(Token![*]) && input.peek2(Token![*]) && punct.spacing() == proc_macro2::Spacing::Joint {
            return Err(input.error("`**` is not an operator; write a power with `^`, as in `x^2`"));
        }
        input.parse::<proc_macro2::Punct>()?;
        rest.push((operator, punct.span(), operand(input)?));
    }
    Ok(if rest.is_empty() { first } else { Formula::Chain(Box::new(first), rest) })
}

fn signed(input: ParseStream, depth: usize) -> Result<Formula> {
    if depth > MAX_NESTING {
        return Err(input.error(format!(
            "this formula nests more than {MAX_NESTING} deep; name a part of it with `let`"
        )));
    }
    if is_fragment(input) {
        return power(input, depth);
    }
    if let Some(minus) = input.parse::<Option<Token![-]>>()? {
        return Ok(match signed(input, depth + 1)? {
            Formula::Number(value, span) => Formula::Number(-value, span),
            operand => Formula::Negate(minus.span, Box::new(operand)),
        });
    }
    // Names are borrowed anyway, so Rust's habits `&data` and `*item` mean the value itself.
    if input.peek(Token![+]) || input.peek(Token![&]) || input.peek(Token![*]) {
        input.parse::<proc_macro2::Punct>()?;
        return signed(input, depth + 1);
    }
    power(input, depth)
}

fn power(input: ParseStream, depth: usize) -> Result<Formula> {
    let base = postfix(input, depth)?;
    let Some(caret) = input.parse::<Option<Token![^]>>()? else { return Ok(base) };
    Ok(Formula::Chain(Box::new(base), vec![(Operator::Power, caret.span, signed(input, depth + 1)?)]))
}

fn postfix(input: ParseStream, depth: usize) -> Result<Formula> {
    let mut formula = match rust_value(input, depth)? {
        Some(value) => Formula::Rust(value),
        None => primary(input, depth)?,
    };
    for _ in depth..=MAX_NESTING {
        formula = if input.peek(token::Bracket) {
            let (indices, span) = indices(input)?;
            Formula::Index(Box::new(formula), indices, span)
        } else if input.peek(Token![.]) && !input.peek(Token![..]) {
            input.parse::<Token![.]>()?;
            match input.parse::<Ident>() {
                Ok(name) if name == "T" => Formula::Transpose(Box::new(formula), name.span()),
                Ok(name) if name == "H" => return Err(Error::new(name.span(), super::CONJUGATE_TRANSPOSE)),
                Ok(name) => {
                    return Err(Error::new(
                        name.span(),
                        "a formula has no fields or methods but `.T`; call an atom, as in `sum(x)`",
                    ));
                }
                Err(error) => {
                    return Err(Error::new(
                        error.span(),
                        "expected `.T`; `*`, `/` and `^` already work entry by entry",
                    ));
                }
            }
        } else {
            return Ok(formula);
        };
    }
    Err(input.error("too many indices in a row; name a part with `let`"))
}

/// The plain Rust between square brackets.
pub fn indices(input: ParseStream) -> Result<(Vec<Index>, Span)> {
    let content;
    let span = bracketed!(content in input).span.join();
    let colon = |content: ParseStream| {
        Err(content
            .error("ranges are Rust's: `..` for a whole axis, `1..n` for a part, and `1..n; 2` for steps"))
    };
    let mut indices = Vec::new();
    while !content.is_empty() {
        if content.peek(Token![:]) {
            return colon(&content);
        }
        if content.peek(Token![-]) {
            return Err(
                content.error("indices and sizes cannot be negative; count from the end with `n - 1`")
            );
        }
        let position = code::whole(&content)?;
        let step = content
            .parse::<Option<Token![;]>>()?
            .map(|semicolon| step(&content, &position.rust, semicolon.span));
        indices.push(Index { position, step: step.transpose()? });
        if content.peek(Token![:]) {
            return colon(&content);
        }
        if !content.is_empty() {
            content.parse::<Token![,]>()?;
        }
    }
    if indices.is_empty() {
        Err(Error::new(span, "these brackets are empty; write an index or a size, as in `x[i]`"))
    } else {
        Ok((indices, span))
    }
}

fn step(input: ParseStream, range: &Expr, semicolon: Span) -> Result<Expr> {
    if matches!(range, Expr::Lit(_) | Expr::Binary(_)) || input.is_empty() {
        return Err(Error::new(
            semicolon,
            "expected `,`; only a range takes `;` and a step, as in `x[1..n; 2]`",
        ));
    }
    match input.parse()? {
        Expr::Lit(zero) if matches!(&zero.lit, Lit::Int(int) if int.base10_digits() == "0") => {
            Err(Error::new_spanned(zero, "a step cannot be 0"))
        }
        step => Ok(step),
    }
}

/// `if cond { a } else { b }`.
fn choice(input: ParseStream, depth: usize) -> Result<Formula> {
    let keyword = input.parse::<Token![if]>()?;
    let branch = |input: ParseStream| {
        if !input.peek(token::Brace) {
            return Err(input.error("expected `{`, as in `if cond { a } else { b }`"));
        }
        let content;
        braced!(content in input);
        formula(&content, depth + 1).and_then(|branch| hint::end(&content, "`}`").map(|()| branch))
    };
    let (condition, taken) = (code::before_block(input)?, branch(input)?);
    if input.parse::<Option<Token![else]>>()?.is_none() {
        return Err(Error::new(
            keyword.span,
            "this `if` stands for a value, so it needs an `else`, such as `else { 0 }`",
        ));
    }
    let other = if input.peek(Token![if]) { choice(input, depth + 1) } else { branch(input) }?;
    Ok(Formula::If(condition, Box::new([taken, other])))
}

fn primary(input: ParseStream, depth: usize) -> Result<Formula> {
    let content;
    if input.peek(token::Paren) {
        parenthesized!(content in input);
        let inner = formula(&content, depth + 1)?;
        if content.peek(Token![,]) {
            return Err(content.error("expected `)`; write a vector in square brackets, as in `[a, b]`"));
        }
        hint::closing(&content, "`)`").map(|()| inner)
    } else if input.peek(token::Bracket) {
        let span = bracketed!(content in input).span.join();
        let items = items(&content, depth + 1)?;
        if content.peek(Token![;]) {
            return Err(content.error("expected `,` or `]`; write a matrix as rows, `[[1, 2], [3, 4]]`, and a repeated value as `{ [0.0; N] }`"));
        }
        hint::closing(&content, "`,` or `]`").map(|()| Formula::List(items, span))
    } else if input.peek(Token![if]) {
        choice(input, depth)
    } else if input.peek(Lit) {
        number(&input.parse()?)
    } else if input.cursor().ident().is_some_and(|(name, _)| atoms::is_reserved(&name.to_string())) {
        call::atom(input, depth + 1)
    } else {
        Err(input
            .error("expected a formula: a number, a name, a call, `(...)`, `[...]`, or Rust in `{ ... }`"))
    }
}

/// Formulas between commas, or one with a `for` clause. Stops before a keyword argument.
pub fn items(input: ParseStream, depth: usize) -> Result<Items> {
    let mut listed = Vec::new();
    while !input.is_empty() && !call::starts_keyword_argument(input) {
        let item = formula(input, depth)?;
        if listed.is_empty() && input.peek(Token![for]) {
            let clauses = clauses(input)?;
            input.parse::<Option<Token![,]>>()?;
            return Ok(Items::Generated(Box::new(item), clauses));
        }
        listed.push(item);
        if input.parse::<Option<Token![,]>>()?.is_none() {
            break;
        }
    }
    Ok(Items::Listed(listed))
}

fn number(literal: &Lit) -> Result<Formula> {
    let (digits, span) = match literal {
        Lit::Int(int) => (int.base10_digits(), int.span()),
        Lit::Float(float) => (float.base10_digits(), float.span()),
        other => return Err(Error::new(other.span(), "only numbers can be literals in a formula")),
    };
    let suffix = literal.suffix();
    if !suffix.is_empty() && !is_number_type(suffix) {
        return Err(Error::new(span, format!("a product needs its operator; write `{digits} * {suffix}`")));
    }
    match digits.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(Formula::Number(value, span)),
        _ => Err(Error::new(
            span,
            "this number is too large for an `f64`; for no bound, write `f64::INFINITY`",
        )),
    }
}

fn is_number_type(name: &str) -> bool {
    let width = name.strip_prefix(['f', 'i', 'u']);
    matches!(width, Some("8" | "16" | "32" | "64" | "128" | "size"))
}
