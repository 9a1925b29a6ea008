use proc_macro2::{Ident, Span};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Error, Result, Token, braced, bracketed, token};

use super::constraint::constraint;
use super::formula::{formula, indices};
use super::hint;
use crate::ast::{Declaration, Formula, Statement};

const KEYWORDS: [&str; 6] = ["var", "param", "let", "minimize", "maximize", "subject"];
const ATTRIBUTES: [&str; 4] = ["symmetric", "psd", "boolean", "integer"];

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
    while !content.is_empty() {
        let span = content.span();
        if content.cursor().ident().is_some_and(|(word, rest)| {
            KEYWORDS.iter().any(|keyword| word == keyword) && rest.ident().is_some()
        }) {
            return Err(content
                .error("only constraints go inside `subject to`; move this statement out of the braces"));
        }
        statements.push(Statement::Constraint(constraint(&content)?));
        if content.peek(Token![,]) {
            return Err(content.error("expected `;`; each constraint ends in a semicolon"));
        }
        hint::semicolon(&content, span)?;
    }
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
    let mut refinements: Vec<(Ident, Option<Formula>)> = Vec::new();
    while !(input.is_empty() || input.peek(Token![,]) || input.peek(Token![;])) {
        for (method, argument) in refinement(input)? {
            if refinements.iter().any(|earlier| earlier.0 == method) {
                return Err(Error::new(
                    method.span(),
                    format!("`{name}` already has such a bound or attribute; keep one"),
                ));
            }
            refinements.push((method, argument));
        }
    }
    Ok(Declaration { name, sizes, refinements })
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
            _ => Err(Error::new(
                span,
                "the attributes are `symmetric`, `psd`, `boolean` and `integer`; write a sign as a bound, as in `>= 0`",
            )),
        }
    } else if input.peek(Token![<]) || input.peek(Token![>]) {
        Err(hint::unexpected(input, "a bound"))
    } else {
        Err(input.error("expected `;`, `,`, a bound or an attribute, as in `var x[n] >= 0, Y[m, n] in [0, 1], b: boolean;`"))
    }
}
