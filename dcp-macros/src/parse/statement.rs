use proc_macro2::{Ident, Span};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Result, Token, braced, bracketed, token};

use super::formula::{formula, indices};
use super::{block, hint};
use crate::ast::{Declaration, Formula, Item, Statement};

pub const KEYWORDS: [&str; 7] = ["var", "param", "let", "minimize", "maximize", "subject", "extend"];
const ATTRIBUTES: [&str; 6] = ["symmetric", "psd", "boolean", "integer", "complex", "hermitian"];

pub fn statements(input: ParseStream) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    while !input.is_empty() {
        let span = input.span();
        let keyword = Ident::parse_any(input).map_err(|_| unknown_statement("", span))?;
        match keyword.to_string().as_str() {
            "var" => loop {
                statements.push(Statement::Var(declaration(input)?));
                if input.parse::<Option<Token![,]>>()?.is_none() {
                    break;
                }
            },
            "param" => loop {
                let (name, value) = definition(input, "param k = 2.0;")?;
                statements.push(Statement::Param(name, value));
                if input.parse::<Option<Token![,]>>()?.is_none() {
                    break;
                }
            },
            "let" => {
                let (name, value) = definition(input, "let r = A @ x - b;")?;
                statements.push(Statement::Let(name, value));
            }
            "minimize" | "maximize" => statements.push(Statement::Objective(keyword, formula(input, 0)?)),
            "extend" => {
                let base = input
                    .parse()
                    .map_err(|error| Error::new(error.span(), "expected a problem, as in `extend base;`"))?;
                statements.push(Statement::Extend(keyword, base));
            }
            "subject" => {
                constraints(input, &mut statements)?;
                continue;
            }
            other => return Err(unknown_statement(other, span)),
        }
        hint::semicolon(input, span)?;
    }
    Ok(statements)
}

fn unknown_statement(word: &str, span: Span) -> Error {
    let meant = match word {
        "min" => Some("minimize"),
        "max" => Some("maximize"),
        "variable" | "variables" => Some("var"),
        "parameter" => Some("param"),
        _ => hint::nearest(word, KEYWORDS),
    };
    let hint = match meant {
        Some("subject") => "did you mean `subject to`?".into(),
        Some(keyword) => format!("did you mean `{keyword}`?"),
        None if word == "for" || word == "if" => {
            "a block of constraints goes inside `subject to { ... }`".into()
        }
        None => "constraints go inside `subject to { ... }`".to_string(),
    };
    Error::new(
        span,
        format!("expected `var`, `param`, `let`, `minimize`, `maximize` or `subject to`; {hint}"),
    )
}

fn constraints(input: ParseStream, statements: &mut Vec<Statement>) -> Result<()> {
    let span = input.span();
    if !input.parse::<Ident>().is_ok_and(|word| word == "to") {
        return Err(Error::new(span, "expected `to`; write `subject to { ... }`"));
    }
    if !input.peek(token::Brace) {
        return Err(input.error("expected `{`; constraints go in braces, as in `subject to { x >= 0; }`"));
    }
    let content;
    braced!(content in input);
    statements.extend(block::items(&content, 0)?.into_iter().map(|item| match item {
        Item::Constraint(constraint) => Statement::Constraint(constraint),
        block => Statement::Block(block),
    }));
    input.parse::<Option<Token![;]>>().map(drop)
}

fn name(input: ParseStream, example: &str) -> Result<Ident> {
    input
        .parse()
        .map_err(|_| input.error(format!("expected a name that is not a Rust keyword, as in `{example}`")))
}

fn definition(input: ParseStream, example: &str) -> Result<(Ident, Formula)> {
    let name = name(input, example)?;
    if input.peek(Token![==]) || input.parse::<Option<Token![=]>>()?.is_none() {
        return Err(
            input.error(format!("expected `=` and a value, which also gives the shape, as in `{example}`"))
        );
    }
    Ok((name, formula(input, 0)?))
}

fn declaration(input: ParseStream) -> Result<Declaration> {
    let name = name(input, "var x[n];")?;
    let sizes = if input.peek(token::Bracket) { indices(input)?.0 } else { Vec::new() };
    if let Some(step) = sizes.iter().find_map(|size| size.step.as_ref()) {
        return Err(Error::new_spanned(
            step,
            "expected `,` between sizes; for keys in steps, collect them into a `Vec`",
        ));
    }
    let sizes = sizes.into_iter().map(|size| size.position).collect();
    let mut refinements: Vec<(Ident, Option<Formula>)> = Vec::new();
    while !(input.is_empty() || input.peek(Token![,]) || input.peek(Token![;])) {
        for (method, argument) in refinement(input)? {
            if refinements.iter().any(|earlier| earlier.0 == method) {
                return Err(Error::new(
                    method.span(),
                    match method == "with_start" {
                        true => format!("`{name}` already has a start; keep one"),
                        false => format!("`{name}` already has such a bound or attribute; keep one"),
                    },
                ));
            }
            refinements.push((method, argument));
            check_complex(&refinements)?;
        }
    }
    // Whether a start may be complex depends on the attributes.
    refinements.sort_by_key(|refinement| refinement.0 == "with_start");
    Ok(Declaration { name, sizes, refinements })
}

/// Refuses the last refinement, if it makes a variable both complex and ordered.
fn check_complex(refinements: &[(Ident, Option<Formula>)]) -> Result<()> {
    let has = |methods: [&str; 2]| refinements.iter().any(|own| methods.iter().any(|method| own.0 == method));
    let message = match () {
        _ if !has(["complex", "hermitian"]) => None,
        _ if has(["with_lower", "with_upper"]) => Some(
            "complex numbers have no order, and so no bounds; constrain `real(z)`, `imag(z)` or `abs(z)`",
        ),
        _ => has(["integer", "boolean"])
            .then_some("a variable cannot be both complex and whole; declare two integer variables"),
    };
    message.zip(refinements.last()).map_or(Ok(()), |(message, last)| Err(Error::new(last.0.span(), message)))
}

fn refinement(input: ParseStream) -> Result<Vec<(Ident, Option<Formula>)>> {
    let span = input.span();
    let bound = |method: &str, input: ParseStream| {
        Ok::<_, Error>((Ident::new(method, span), Some(formula(input, 0)?)))
    };
    if input.parse::<Option<Token![>=]>>()?.is_some() {
        Ok(vec![bound("with_lower", input)?])
    } else if input.parse::<Option<Token![<=]>>()?.is_some() {
        Ok(vec![bound("with_upper", input)?])
    } else if input.peek(Token![==]) {
        Err(input.error(
            "write a start with `=`; to hold a variable at a value, constrain it with `==` in `subject to`",
        ))
    } else if input.peek(Token![=>]) || input.peek(Token![=]) && input.peek2(Token![<]) {
        Err(hint::unexpected(input, "a bound"))
    } else if input.parse::<Option<Token![=]>>()?.is_some() {
        Ok(vec![bound("with_start", input)?])
    } else if input.parse::<Option<Token![in]>>()?.is_some() {
        let malformed =
            |input: ParseStream| input.error("expected two bounds in square brackets, as in `in [0, 1]`");
        if !input.peek(token::Bracket) {
            return Err(malformed(input));
        }
        let content;
        bracketed!(content in input);
        let lower = bound("with_lower", &content)?;
        content.parse::<Token![,]>().map_err(|_| malformed(&content))?;
        let upper = bound("with_upper", &content)?;
        if content.is_empty() { Ok(vec![lower, upper]) } else { Err(malformed(&content)) }
    } else if input.parse::<Option<Token![:]>>()?.is_some() {
        let span = input.span();
        match input.parse::<Ident>() {
            Ok(attribute) if attribute == "binary" => {
                Ok(vec![(Ident::new("boolean", attribute.span()), None)])
            }
            Ok(attribute) if ATTRIBUTES.iter().any(|known| attribute == known) => Ok(vec![(attribute, None)]),
            other => Err(unknown_attribute(&other.map(|word| word.to_string()).unwrap_or_default(), span)),
        }
    } else if input.peek(Token![<]) || input.peek(Token![>]) {
        Err(hint::unexpected(input, "a bound"))
    } else {
        Err(input.error("expected `;`, `,`, a bound or an attribute, as in `var x[n] >= 0, Y[m, n] in [0, 1], b: boolean;`"))
    }
}

fn unknown_attribute(word: &str, span: Span) -> Error {
    let meant = match word {
        "int" | "i32" | "i64" | "usize" => Some("integer"),
        "bool" | "bin" => Some("boolean"),
        _ => hint::nearest(word, ATTRIBUTES),
    };
    let hint = match (meant, word) {
        (Some(attribute), _) => format!("; did you mean `{attribute}`?"),
        (_, "nonneg" | "nonnegative" | "pos" | "positive") => "; write this one as the bound `>= 0`".into(),
        (_, "nonpos" | "nonpositive" | "neg" | "negative") => "; write this one as the bound `<= 0`".into(),
        _ => String::new(),
    };
    Error::new(
        span,
        format!(
            "the attributes are `symmetric`, `psd`, `boolean`, `integer`, `complex` and `hermitian`{hint}"
        ),
    )
}
