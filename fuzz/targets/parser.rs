//! Any tokens are either refused with an error or expanded to Rust that parses.

#![no_main]
#![allow(dead_code, reason = "the macros' entry points are left out")]

#[path = "../../dcp-macros/src/ast.rs"]
mod ast;
#[path = "../../dcp-macros/src/atoms.rs"]
mod atoms;
#[path = "../../dcp-macros/src/expand/mod.rs"]
mod expand;
#[path = "../../dcp-macros/src/parse/mod.rs"]
mod parse;
#[path = "../../dcp-macros/src/validate.rs"]
mod validate;

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};

const WORDS: &str = "var param let minimize maximize subject to for in if as x y A n i r#type self _ T len axis keepdims \
    psd symmetric boolean integer binary ceil sum max min maximum norm norm2 hstack bmat reshape tv einsum huber diff std ddof power conj \
    else extend complex hermitian atan dot ln pi step H mut \
    0 1 2.5 1e999 1_0u8 0x1f 1. 'a' 'a \"ij->i\" true ; , : :: . .. ..= + - * / @ ^ & | ! ? = == <= >= < > >> << != => # $ %";

/// Each byte is a word or a bracket, so that nearly every input reaches the parser.
fn source(bytes: &[u8]) -> String {
    let (words, mut open, mut text): (Vec<_>, _, _) = (WORDS.split(' ').collect(), Vec::new(), String::new());
    for byte in bytes.iter().map(|&byte| usize::from(byte)) {
        text += match byte % 128 {
            word if word < words.len() => words[word],
            // The compiler itself refuses much deeper brackets.
            kind if kind % 2 == 0 && open.len() < 80 => {
                open.push([")", "]", "}"][kind % 3]);
                ["(", "[", "{"][kind % 3]
            }
            _ => open.pop().unwrap_or(";"),
        };
        text += if byte < 224 { " " } else { "" };
    }
    open.into_iter().rev().fold(text, |text, bracket| text + bracket)
}

fn model(input: ParseStream) -> syn::Result<TokenStream> {
    let statements = parse::statements(input)?;
    validate::statements(&statements).and_then(|()| expand::problem(&statements))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = source(bytes);
    let Ok(tokens) = text.parse::<TokenStream>() else { return };
    let macros: [fn(ParseStream) -> syn::Result<TokenStream>; 3] = [
        model,
        |input| expand::lone_formula(&parse::lone_formula(input)?),
        |input| expand::lone_constraint(&parse::lone_constraint(input)?),
    ];
    for code in macros.into_iter().filter_map(|expand| expand.parse2(tokens.clone()).ok()) {
        assert!(syn::parse2::<syn::Block>(quote::quote!({ #code })).is_ok(), "`{text}` gives `{code}`");
    }
});
