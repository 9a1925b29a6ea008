//! A whole `problem!`: its statements, and the struct that holds its named parts.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::Result;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::{Scopes, hidden};
use crate::ast::{Code, Declaration, Statement};

/// A named part: its field, its type and the local that holds it.
struct Part {
    name: Ident,
    kind: TokenStream,
    local: Ident,
}

#[derive(Default)]
struct Expansion {
    scopes: Scopes,
    parts: Vec<Part>,
}

pub fn problem(statements: &[Statement]) -> Result<TokenStream> {
    let mut expansion = Expansion::default();
    let mut body = TokenStream::new();
    for statement in statements {
        let code = expansion.statement(statement);
        body.extend(expansion.scopes.take_conversions());
        body.extend(code);
    }
    let (builder, model) = (hidden("builder"), model(&expansion.parts));
    let first = match statements.first() {
        Some(Statement::Extend(_, base)) => {
            let borrowed = quote!(&(#base));
            quote_spanned!(base.span()=> __dcp::Problem::to_builder(#borrowed))
        }
        _ => quote!(__dcp::Problem::builder()),
    };
    expansion.scopes.finish(quote! {
        #[allow(unused_mut)]
        let mut #builder = #first;
        #body
        #model
    })
}

impl Expansion {
    fn statement(&mut self, statement: &Statement) -> TokenStream {
        let builder = hidden("builder");
        match statement {
            Statement::Extend(..) => TokenStream::new(),
            Statement::Var(declaration) => {
                let variable = self.variable(declaration);
                let name = &declaration.name;
                self.value(name, quote!(Variable), variable, quote!(variable(#name)))
            }
            Statement::Param(name, value) => {
                let (label, value) = (label(name), self.scopes.formula(value));
                let parameter = quote_spanned!(name.span()=> __dcp::Parameter::new(#label, #value));
                self.value(name, quote!(Parameter), parameter, quote!(parameter(#name)))
            }
            Statement::Let(name, value) => {
                let (label, value) = (label(name), self.scopes.formula(value));
                let expression = quote_spanned!(name.span()=> __dcp::Expr::named(&#value, #label));
                self.value(name, quote!(Expr), expression, quote!(expression(#label, #name)))
            }
            Statement::Objective(keyword, objective) => {
                let objective = self.scopes.formula(objective);
                quote!(#builder = #builder.#keyword(#objective);)
            }
            Statement::Constraint(constraint) => {
                let code = self.scopes.constraint(constraint);
                self.constraint(constraint.name.as_ref(), code)
            }
            Statement::Block(block) => {
                let (mut code, families) = self.scopes.block(block, false);
                for family in families {
                    let (members, added) =
                        (&family.members, self.constraint(family.name.as_ref(), family.constraint()));
                    code.extend(if family.name.is_some() {
                        added
                    } else {
                        quote!(if !#members.is_empty() { #added })
                    });
                }
                code
            }
        }
    }

    fn constraint(&mut self, name: Option<&Ident>, code: TokenStream) -> TokenStream {
        let builder = hidden("builder");
        let Some(name) = name else { return quote!(#builder = #builder.subject_to(#code);) };
        let local = self.part(name, quote!(Constraint));
        quote! {
            let #local = #code;
            #builder = #builder.subject_to(&#local);
        }
    }

    fn variable(&mut self, Declaration { name, sizes, refinements }: &Declaration) -> TokenStream {
        let label = label(name);
        let axes = sizes.iter().map(|Code { rust: size, .. }| {
            let borrowed = quote!(&(#size));
            quote_spanned!(size.span()=> __dcp::Size(#borrowed).axis())
        });
        let mut variable =
            quote_spanned!(name.span()=> __dcp::Variable::with_axes(#label, ::std::vec![#(#axes),*]));
        for (method, argument) in refinements {
            let argument = argument.as_ref().map(|bound| self.scopes.formula(bound));
            variable = quote_spanned!(method.span()=> #variable.#method(#argument));
        }
        variable
    }

    /// A part that later formulas can name. Plain Rust sees it as a reference, which no call moves.
    fn value(
        &mut self,
        name: &Ident,
        kind: TokenStream,
        value: TokenStream,
        declare: TokenStream,
    ) -> TokenStream {
        let (builder, local) = (hidden("builder"), self.part(name, kind));
        self.scopes.shadow(name);
        quote! {
            let #local = #value;
            #[allow(non_snake_case)]
            let #name = &#local;
            #builder = #builder.#declare;
        }
    }

    fn part(&mut self, name: &Ident, kind: TokenStream) -> Ident {
        let local = hidden(&format!("part{}", self.parts.len()));
        self.parts.push(Part { name: name.clone(), kind, local: local.clone() });
        local
    }
}

fn label(name: &Ident) -> String {
    name.unraw().to_string()
}

/// In a block of its own, so that the struct's name hides none of the user's.
fn model(parts: &[Part]) -> TokenStream {
    let (builder, problem) = (hidden("builder"), hidden("problem"));
    let fields = parts.iter().map(|Part { name, kind, .. }| quote!(pub #name: __dcp::#kind));
    let values = parts.iter().map(|Part { name, local, .. }| quote!(#name: #local));
    let formats = [quote!(Debug), quote!(Display)];
    quote!({
        #[derive(::core::clone::Clone)]
        #[allow(dead_code, non_snake_case)]
        struct Model {
            #(#fields,)*
            #problem: __dcp::Problem,
        }

        impl ::core::ops::Deref for Model {
            type Target = __dcp::Problem;

            fn deref(&self) -> &__dcp::Problem {
                &self.#problem
            }
        }

        impl ::core::convert::From<Model> for __dcp::Problem {
            fn from(__model: Model) -> Self {
                __model.#problem
            }
        }

        #(impl ::core::fmt::#formats for Model {
            fn fmt(&self, __out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::#formats::fmt(&self.#problem, __out)
            }
        })*

        #builder.build().map(|#problem| Model { #(#values,)* #problem })
    })
}
