//! Calls: of atoms, whose arguments are formulas, and of the user's functions.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Error, Expr, Result, Token, parenthesized};

use super::formula::{formula, items};
use super::hint;
use crate::ast::{Call, Items};
use crate::atoms::{self, Signature};

pub fn starts_keyword_argument(input: ParseStream) -> bool {
    input.peek(syn::Ident) && input.peek2(Token![=]) && !input.peek2(Token![==])
}

/// Reads past the arguments of a function that is not an atom.
pub fn own_arguments(input: ParseStream, name: Option<&Ident>) -> Result<()> {
    let content;
    parenthesized!(content in input);
    let Err(error) = Punctuated::<Expr, Token![,]>::parse_terminated(&content) else { return Ok(()) };
    let Some(name) = name else { return Err(error) };
    let hint = match hint::nearest(&name.to_string(), atoms::available()) {
        Some(atom) => format!("did you mean `{atom}`?"),
        None => "pass it a formula as `expr! { ... }`".into(),
    };
    Err(Error::new(
        name.span(),
        format!("`{name}` is not an atom, so its arguments must be plain Rust; {hint}"),
    ))
}

pub fn atom(input: ParseStream, signature: Signature, depth: usize) -> Result<Call> {
    let name: Ident = input.parse()?;
    if signature == Signature::Reserved {
        let hint = if name == "norm" {
            "write `norm1`, `norm2` or `norm_inf`".into()
        } else {
            format!("call a function of your own by its path, as in `self::{name}(...)`")
        };
        return Err(Error::new(
            name.span(),
            format!("`{name}` is reserved for an atom that this version does not have; {hint}"),
        ));
    }
    let content;
    parenthesized!(content in input);
    let mut call =
        Call { name, signature, items: Items::Listed(Vec::new()), shape: None, axis: None, keepdims: None };
    if signature == Signature::Shaping {
        call.items = Items::Listed(vec![formula(&content, depth)?]);
        if content.parse::<Option<Token![,]>>()?.is_none() || content.is_empty() {
            return Err(Error::new(
                call.name.span(),
                format!("`{0}` needs a shape, as in `{0}(x, [m, n])`", call.name),
            ));
        }
        call.shape = Some(shape(content.parse()?));
        content.parse::<Option<Token![,]>>()?;
    } else {
        call.items = items(&content, depth)?;
    }
    while starts_keyword_argument(&content) {
        keyword_argument(&content, &mut call)?;
    }
    hint::end(&content, "`,` or `)`")?;
    check_items(&call)?;
    Ok(call)
}

/// A tuple or a lone number becomes the array that the builder takes.
fn shape(written: Expr) -> TokenStream {
    match written {
        Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
            quote!([#elems])
        }
        Expr::Lit(_) | Expr::Binary(_) => quote!([#written]),
        other => other.into_token_stream(),
    }
}

fn keyword_argument(input: ParseStream, call: &mut Call) -> Result<()> {
    let keyword: Ident = input.parse()?;
    let name = &call.name;
    let accepted: &[&str] = match (call.signature, &call.items) {
        (Signature::Aggregate, Items::Generated(..)) => {
            let message =
                format!("with a `for` clause, `{name}` works across the members and takes no `{keyword}`");
            return Err(Error::new(keyword.span(), message));
        }
        (Signature::Reduction(_) | Signature::Aggregate, _) => &["axis", "keepdims"],
        (Signature::Stacking { takes_axis: true }, _) => &["axis"],
        _ => &[],
    };
    if !accepted.iter().any(|known| keyword == known) {
        let known = if accepted.is_empty() {
            "it takes no named arguments".into()
        } else {
            format!("it takes `{}`", accepted.join("` and `"))
        };
        return Err(Error::new(keyword.span(), format!("`{name}` has no argument `{keyword}`; {known}")));
    }
    input.parse::<Token![=]>()?;
    let place = if keyword == "axis" { &mut call.axis } else { &mut call.keepdims };
    if place.replace(input.parse()?).is_some() {
        return Err(Error::new(keyword.span(), format!("`{keyword}` is given twice; remove one")));
    }
    input.parse::<Option<Token![,]>>().map(drop)
}

fn check_items(call: &Call) -> Result<()> {
    let name = &call.name;
    let takes = |count: usize, given: usize| {
        format!("`{name}` takes {count} argument{}, not {given}", if count == 1 { "" } else { "s" })
    };
    let message = match (call.signature, &call.items) {
        (Signature::Aggregate | Signature::Stacking { .. }, Items::Generated(..)) => return Ok(()),
        (_, Items::Generated(..)) => {
            format!("`{name}` takes no `for` clause; make a vector first, as in `{name}([e for i in 0..n])`")
        }
        (signature, Items::Listed(listed)) => match (signature, listed.len()) {
            (Signature::Aggregate, given @ 2..) if name != "sum" => {
                format!(
                    "{}; to compare entry by entry write `{name}imum(a, b)`, and name an axis as `axis = 0`",
                    takes(1, given)
                )
            }
            (Signature::Aggregate, given) if given != 1 => {
                format!("{}; name an axis as `axis = 0`", takes(1, given))
            }
            (Signature::Reduction(count), given) if given != count => {
                format!("{}; name an axis as `axis = 0`", takes(count, given))
            }
            (Signature::Plain(count), given) if given != count => {
                format!("{}; write `{name}({})`", takes(count, given), ["a", "b"][..count].join(", "))
            }
            (Signature::Pairwise, 0 | 1) => {
                format!(
                    "`{name}` compares two or more arguments; for the entries of one, write `{}(x)`",
                    &name.to_string()[..3]
                )
            }
            _ => return Ok(()),
        },
    };
    Err(Error::new(name.span(), message))
}
