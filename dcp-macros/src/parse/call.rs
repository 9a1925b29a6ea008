//! Calls: of atoms, whose arguments are formulas, and of the user's functions.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Result, Token, parenthesized};

use super::clause::clauses;
use super::code::leading;
use super::formula::{formula, items};
use super::hint;
use crate::ast::{Argument, Call, Formula, Items, OwnArgument};
use crate::atoms::{self, Kind, Parameter};

pub fn starts_keyword_argument(input: ParseStream) -> bool {
    input.peek(syn::Ident) && input.peek2(Token![=]) && !input.peek2(Token![==])
}

/// The arguments of a function that is not an atom, each as Rust and as a formula, as far as it is either.
pub fn own_arguments(input: ParseStream, depth: usize) -> Result<Vec<OwnArgument>> {
    let content;
    parenthesized!(content in input);
    let mut arguments = Vec::new();
    while !content.is_empty() {
        let ends = |input: ParseStream| {
            if input.peek(Token![,]) { Ok(()) } else { hint::closing(input, "`,` or `)`") }
        };
        let rust = leading(content.cursor().token_stream(), |input| {
            input.parse::<Expr>().and_then(|rust| ends(input).map(|()| rust))
        });
        let as_formula =
            |input: ParseStream| formula(input, depth + 1).and_then(|own| ends(input).map(|()| own));
        let is_borrowed = content.peek(Token![&]);
        arguments.push(match rust {
            Ok((rust, count)) => {
                let tokens = (0..count).map(|_| content.parse::<TokenTree>()).collect::<Result<_>>()?;
                OwnArgument { rust: Some(rust), formula: as_formula.parse2(tokens).ok(), is_borrowed }
            }
            Err(_) => OwnArgument { rust: None, formula: Some(as_formula(&content)?), is_borrowed },
        });
        content.parse::<Option<Token![,]>>()?;
    }
    Ok(arguments)
}

pub fn atom(input: ParseStream, depth: usize) -> Result<Formula> {
    let name: Ident = input.parse()?;
    let Some(signature) = atoms::signature(&name.to_string()) else {
        let hint = format!("call a function of your own by its path, as in `self::{name}(...)`");
        return Err(Error::new(
            name.span(),
            format!("`{name}` is reserved for an atom that this version does not have; {hint}"),
        ));
    };
    let content;
    parenthesized!(content in input);
    let parameters = &signature.parameters;
    let mut given: Vec<Option<Argument>> = parameters.iter().map(|_| None).collect();
    for (parameter, place) in
        parameters.iter().zip(&mut given).take_while(|(parameter, _)| !parameter.must_be_named)
    {
        if content.is_empty() || starts_keyword_argument(&content) {
            break;
        }
        match argument(&content, parameter.kind, depth)? {
            Argument::Formula(member) if content.peek(Token![for]) => {
                return aggregate(&content, name, member);
            }
            argument => *place = Some(argument),
        }
        if parameter.kind != Kind::Formulas && content.parse::<Option<Token![,]>>()?.is_none() {
            hint::closing(&content, "`,` or `)`")?;
        }
    }
    while starts_keyword_argument(&content) {
        keyword_argument(&content, &name, parameters, &mut given, depth)?;
    }
    if content.peek(Token![<]) || content.peek(Token![>]) {
        hint::closing(&content, "`,` or `)`")?;
    }
    if !content.is_empty() {
        let hint = match name.to_string().as_str() {
            "max" | "min" => format!("; to compare entry by entry, write `{name}imum(a, b)`"),
            _ => String::new(),
        };
        return Err(content.error(format!(
            "`{name}` has no place for this; it takes `{}`{hint}",
            usage(&name, parameters)
        )));
    }
    complete(Ident::new(&signature.function, name.span()), &name, parameters, given)
}

fn argument(input: ParseStream, kind: Kind, depth: usize) -> Result<Argument> {
    Ok(match kind {
        Kind::Exponent if input.peek(syn::LitStr) => Argument::Rust(infinity(&input.parse()?)?),
        Kind::Formula | Kind::Exponent => Argument::Formula(formula(input, depth)?),
        Kind::Formulas => Argument::Items(items(input, depth)?),
        Kind::Count | Kind::Along => Argument::Rust(input.parse::<Expr>()?.into_token_stream()),
        Kind::Counts => Argument::Rust(counts(input.parse()?)),
    })
}

fn infinity(written: &syn::LitStr) -> Result<TokenStream> {
    match written.value().eq_ignore_ascii_case("inf") {
        true => Ok(quote!(::core::primitive::f64::INFINITY)),
        false => Err(Error::new(
            written.span(),
            "this exponent is a number or \"inf\"; the other names belong to `norm`",
        )),
    }
}

/// A tuple or a lone number becomes the array that the builder takes.
fn counts(written: Expr) -> TokenStream {
    match written {
        Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
            let rank = elems.len();
            quote!(::core::convert::identity::<[usize; #rank]>([#elems]))
        }
        Expr::Lit(_) | Expr::Binary(_) => quote!([#written]),
        other => quote!(&#other),
    }
}

fn aggregate(input: ParseStream, name: Ident, member: Formula) -> Result<Formula> {
    if !["sum", "max", "min"].iter().any(|known| name == known) {
        return Err(Error::new(
            name.span(),
            format!("`{name}` takes no `for` clause; make a vector first, as in `{name}([e for i in 0..n])`"),
        ));
    }
    let members = Items::Generated(Box::new(member), clauses(input)?);
    input.parse::<Option<Token![,]>>()?;
    if starts_keyword_argument(input) {
        return Err(input.error(format!(
            "with a `for` clause, `{name}` works across the members and takes nothing more"
        )));
    }
    hint::end(input, "`)`").map(|()| Formula::Aggregate(name, members))
}

fn keyword_argument(
    input: ParseStream,
    name: &Ident,
    parameters: &[Parameter],
    given: &mut [Option<Argument>],
    depth: usize,
) -> Result<()> {
    let keyword: Ident = input.parse()?;
    let Some(position) =
        parameters.iter().position(|parameter| keyword == parameter.name && parameter.kind != Kind::Formulas)
    else {
        let hint = if keyword == "order" {
            "; the order is always row-major, so transpose for the other"
        } else {
            ""
        };
        return Err(Error::new(
            keyword.span(),
            format!("`{name}` has no argument `{keyword}`; it takes `{}`{hint}", usage(name, parameters)),
        ));
    };
    input.parse::<Token![=]>()?;
    if given[position].replace(argument(input, parameters[position].kind, depth)?).is_some() {
        return Err(Error::new(keyword.span(), format!("`{keyword}` is given twice; remove one")));
    }
    if input.parse::<Option<Token![,]>>()?.is_none() { hint::end(input, "`,` or `)`") } else { Ok(()) }
}

/// Fills in the defaults, and takes out the arguments that belong to `Along`.
fn complete(
    function: Ident,
    name: &Ident,
    parameters: &[Parameter],
    given: Vec<Option<Argument>>,
) -> Result<Formula> {
    let mut call = Call { function, arguments: Vec::new(), written: 0, axis: None, keepdims: None };
    for (parameter, argument) in parameters.iter().zip(given) {
        match (parameter.kind, argument, parameter.default) {
            (Kind::Along, Some(Argument::Rust(value)), _) if parameter.name == "axis" => {
                call.axis = Some(value)
            }
            (Kind::Along, Some(Argument::Rust(value)), _) => call.keepdims = Some(value),
            (Kind::Along, ..) => {}
            (_, Some(argument), _) => {
                call.arguments.push(argument);
                call.written = call.arguments.len();
            }
            (Kind::Formulas, None, _) => call.arguments.push(Argument::Items(Items::Listed(Vec::new()))),
            (kind, None, Some(default)) => {
                call.arguments.push((|input: ParseStream| self::argument(input, kind, 0)).parse_str(default)?)
            }
            (_, None, None) => {
                return Err(Error::new(
                    name.span(),
                    format!(
                        "`{name}` lacks its argument `{}`; it takes `{}`",
                        parameter.name,
                        usage(name, parameters)
                    ),
                ));
            }
        }
    }
    if parameters.last().is_some_and(|last| last.name == "more") {
        return in_pairs(call);
    }
    Ok(Formula::Call(Box::new(call)))
}

/// `maximum(a, b, c)` is `maximum(maximum(a, b), c)`.
fn in_pairs(mut call: Call) -> Result<Formula> {
    let function = call.function.clone();
    let Some(Argument::Items(Items::Listed(more))) = call.arguments.pop() else {
        return Err(Error::new(
            function.span(),
            format!("`{function}` takes no `for` clause, but `max` and `min` do"),
        ));
    };
    call.written = call.arguments.len();
    let pair = |left, right| {
        let arguments = vec![Argument::Formula(left), Argument::Formula(right)];
        Formula::Call(Box::new(Call {
            function: function.clone(),
            arguments,
            written: 2,
            axis: None,
            keepdims: None,
        }))
    };
    Ok(more.into_iter().fold(Formula::Call(Box::new(call)), pair))
}

fn usage(name: &Ident, parameters: &[Parameter]) -> String {
    let shown = |parameter: &Parameter| match (parameter.kind, parameter.default) {
        (Kind::Formulas, _) => "...".into(),
        (Kind::Along, _) => format!("{} = ..", parameter.name),
        (_, Some(default)) => format!("{} = {default}", parameter.name),
        (_, None) => parameter.name.into(),
    };
    format!("{name}({})", parameters.iter().map(shown).collect::<Vec<String>>().join(", "))
}
