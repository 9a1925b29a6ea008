//! Converts each Rust value once, just inside the `for` that binds it or ahead of its statement.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{BinOp, Error, Expr, Result};

use super::hidden;
use crate::ast::{Clause, Code, RustValue};

#[derive(Default)]
struct Scope {
    bound: HashSet<String>,
    /// Whether those names are parts of the model, and not plain Rust.
    binds_parts: bool,
    /// By the text of the value: its first name, and the local that holds its expression.
    converted: HashMap<String, (String, Ident)>,
    conversions: TokenStream,
}

#[derive(Default)]
pub struct Scopes {
    outermost: Scope,
    inner: Vec<Scope>,
    locals: usize,
    /// The first mistake that only the names in scope show.
    mistake: Option<Error>,
}

impl Scopes {
    /// Code for an owned `Expr` of the value.
    pub fn value(&mut self, value: &RustValue) -> TokenStream {
        let conversion = self.conversion(value);
        let Some(root) = value.root.as_ref().map(Ident::to_string) else { return conversion };
        let fresh = self.local("value");
        let scope = self
            .inner
            .iter_mut()
            .rev()
            .find(|scope| scope.bound.contains(&root))
            .unwrap_or(&mut self.outermost);
        let (_, local) = scope.converted.entry(label(value)).or_insert_with(|| {
            scope.conversions.extend(quote!(let #fresh = #conversion;));
            (root, fresh)
        });
        quote!(::core::clone::Clone::clone(&#local))
    }

    pub fn local(&mut self, stem: &str) -> Ident {
        self.locals += 1;
        hidden(&format!("{stem}{}", self.locals))
    }

    /// From here on, `name` is a part of the model and no longer what it was.
    pub fn shadow(&mut self, name: &Ident) {
        self.outermost.converted.retain(|_, (root, _)| name != root);
        self.outermost.bound.insert(name.to_string());
    }

    /// Whether the name is a variable, a parameter or a formula that this macro call declared.
    pub fn is_part(&self, name: &Ident) -> bool {
        self.binder(name).map_or(self.outermost.bound.contains(&name.to_string()), |scope| scope.binds_parts)
    }

    /// Whether a `for` of this macro call, or other plain Rust in it, binds the name.
    pub fn is_counter(&self, name: &Ident) -> bool {
        self.binder(name).is_some_and(|scope| !scope.binds_parts)
    }

    fn binder(&self, name: &Ident) -> Option<&Scope> {
        self.inner.iter().rev().find(|scope| scope.bound.contains(&name.to_string()))
    }

    pub fn refuse(&mut self, span: Span, message: String) {
        self.mistake.get_or_insert(Error::new(span, message));
    }

    pub fn finish(self, code: TokenStream) -> Result<TokenStream> {
        self.mistake.map_or(Ok(code), Err)
    }

    /// The conversions that must stand before the code expanded since the last call.
    pub fn take_conversions(&mut self) -> TokenStream {
        std::mem::take(&mut self.outermost.conversions)
    }

    /// The statements of `body`, after the conversions of the names that `binder` has just bound.
    pub fn within(
        &mut self,
        binder: TokenStream,
        binds_parts: bool,
        body: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        self.inner.push(Scope { bound: identifiers(binder), binds_parts, ..Scope::default() });
        let body = body(self);
        let conversions = self.inner.pop().unwrap_or_default().conversions;
        quote!(#conversions #body)
    }

    /// `if condition { body }`.
    pub fn guarded(&mut self, condition: &Code, body: impl FnOnce(&mut Self) -> TokenStream) -> TokenStream {
        if let Some(part) = self.part_in(&condition.rust) {
            let message = format!(
                "`{part}` is a part of the model, but a condition is plain Rust, decided once as the model is built; \
                 for a choice that the solver makes, use a Boolean variable, `maximum` or `minimum`"
            );
            self.refuse(part.span(), message);
        }
        // Every name of an `if let`. A name too many only costs a conversion.
        let binder = Some(&condition.written).filter(|tokens| identifiers((*tokens).clone()).contains("let"));
        let (condition, body) = (&condition.rust, self.within(quote!(#binder), false, body));
        quote!(if #condition { #body })
    }

    /// `body` at each pass through the clauses.
    pub fn looped(
        &mut self,
        clauses: &[Clause],
        body: &mut dyn FnMut(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let [Clause { pattern, iterator, guards }, rest @ ..] = clauses else { return body(self) };
        // A value is converted only on the passes that the guards let through.
        let pass = self.within(quote!(#pattern), false, |scopes| {
            scopes.filtered(guards, quote!(#pattern), &mut |scopes| scopes.looped(rest, body))
        });
        let iterator = &iterator.rust;
        quote!(for #pattern in #iterator { #pass })
    }

    fn filtered(
        &mut self,
        guards: &[Code],
        pattern: TokenStream,
        body: &mut dyn FnMut(&mut Self) -> TokenStream,
    ) -> TokenStream {
        match guards {
            [] => self.within(pattern, false, body),
            [first, rest @ ..] => self.guarded(first, |scopes| scopes.filtered(rest, pattern, body)),
        }
    }

    /// Code for a `Vec<item_type>` of the item at each pass through the clauses.
    pub fn collect(
        &mut self,
        clauses: &[Clause],
        item_type: TokenStream,
        mut item: impl FnMut(&mut Self) -> TokenStream,
    ) -> TokenStream {
        let items = hidden("items");
        let body = self.looped(clauses, &mut |scopes| {
            let item = item(scopes);
            quote!(#items.push(#item);)
        });
        quote!({
            let mut #items = ::std::vec::Vec::<#item_type>::new();
            #body
            #items
        })
    }

    /// A part of the model that plain Rust computes with, as if it were a number.
    pub fn part_in<'a>(&self, code: &'a Expr) -> Option<&'a Ident> {
        match code {
            Expr::Path(path) => path.path.get_ident().filter(|name| self.is_part(name)),
            // What follows a `let` may use the names that it binds.
            Expr::Binary(both)
                if matches!(both.op, BinOp::And(_))
                    && identifiers(both.left.to_token_stream()).contains("let") =>
            {
                None
            }
            Expr::Binary(both) => self.part_in(&both.left).or_else(|| self.part_in(&both.right)),
            Expr::Index(entry) => self.part_in(&entry.expr),
            Expr::MethodCall(entry) if entry.method == "entry_at" => self.part_in(&entry.receiver),
            Expr::Paren(inner) => self.part_in(&inner.expr),
            Expr::Unary(inner) => self.part_in(&inner.expr),
            _ => None,
        }
    }
}

pub fn label(value: &RustValue) -> String {
    let subscripts = value.subscripts.iter().map(|(index, _)| format!("[{}]", index.to_token_stream()));
    tidy(std::iter::once(value.tokens.to_string()).chain(subscripts).collect())
}

/// Takes out the spaces that printing puts between tokens, where nobody types them.
pub fn tidy(text: String) -> String {
    let closings = [(" :: ", "::"), (" .", "."), (". ", "."), ("..= ", "..="), (" ,", ","), (",..", ", ..")];
    let text =
        closings.iter().fold(text.replace('\n', " "), |text, (loose, tight)| text.replace(loose, tight));
    let mut tidy = String::new();
    for character in text.chars() {
        let follows_name =
            tidy.trim_end().ends_with(|last: char| last.is_alphanumeric() || "_)]".contains(last));
        if "([".contains(character) && follows_name || tidy == "& " {
            tidy.truncate(tidy.trim_end().len());
        }
        tidy.push(character);
    }
    tidy
}

pub fn identifiers(tokens: TokenStream) -> HashSet<String> {
    let within = |tree| match tree {
        TokenTree::Ident(name) => HashSet::from([name.to_string()]),
        TokenTree::Group(group) => identifiers(group.stream()),
        _ => HashSet::new(),
    };
    tokens.into_iter().flat_map(within).collect()
}
