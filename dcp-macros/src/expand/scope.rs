//! Converts each Rust value once, just inside the `for` that binds it or ahead of its statement.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};

use super::hidden;
use crate::ast::{Clause, RustValue};

#[derive(Default)]
struct Scope {
    bound: HashSet<String>,
    /// By the text of the value: its first name, and the local that holds its expression.
    converted: HashMap<String, (String, Ident)>,
    conversions: TokenStream,
}

#[derive(Default)]
pub struct Scopes {
    outermost: Scope,
    loops: Vec<Scope>,
    locals: usize,
}

impl Scopes {
    /// Code for an owned `Expr` of the value.
    pub fn value(&mut self, value: &RustValue) -> TokenStream {
        let (span, place, label) = (value.span, place(value), label(value));
        let conversion = quote_spanned!(span=> __dcp::borrow(#label, &#place));
        let Some(root) = value.root.as_ref().map(Ident::to_string) else { return conversion };
        let scope = self
            .loops
            .iter_mut()
            .rev()
            .find(|scope| scope.bound.contains(&root))
            .unwrap_or(&mut self.outermost);
        let (_, local) = scope.converted.entry(label).or_insert_with(|| {
            self.locals += 1;
            let local = hidden(&format!("value{}", self.locals));
            scope.conversions.extend(quote!(let #local = #conversion;));
            (root, local)
        });
        quote!(::core::clone::Clone::clone(&#local))
    }

    /// From here on, `name` is a part of the model and no longer what it was.
    pub fn shadow(&mut self, name: &Ident) {
        self.outermost.converted.retain(|_, (root, _)| name != root);
    }

    /// The conversions that must stand before the code expanded since the last call.
    pub fn take_conversions(&mut self) -> TokenStream {
        std::mem::take(&mut self.outermost.conversions)
    }

    /// Code for a `Vec<item_type>` of the item at each pass through the clauses.
    pub fn collect(
        &mut self,
        clauses: &[Clause],
        item_type: TokenStream,
        item: impl FnOnce(&mut Self) -> TokenStream,
    ) -> TokenStream {
        self.loops
            .extend(clauses.iter().map(|clause| Scope { bound: bound_names(clause), ..Scope::default() }));
        let (items, item) = (hidden("items"), item(self));
        let mut body = quote!(#items.push(#item););
        for Clause { pattern, iterator, guards } in clauses.iter().rev() {
            let conversions = self.loops.pop().unwrap_or_default().conversions;
            let guarded = guards
                .iter()
                .rev()
                .fold(quote!(#conversions #body), |body, guard| quote!(if #guard { #body }));
            body = quote!(for #pattern in #iterator { #guarded });
        }
        quote!({
            let mut #items = ::std::vec::Vec::<#item_type>::new();
            #body
            #items
        })
    }
}

/// The value as a Rust place or temporary that can be borrowed.
pub fn place(value: &RustValue) -> TokenStream {
    let tokens = &value.tokens;
    // Parentheses that belong to the macro, so that a cast binds and no lint calls them unused.
    let mut place = if value.root.is_some() { tokens.clone() } else { quote!((#tokens)) };
    for (index, span) in &value.subscripts {
        let subscript = quote_spanned!(*span=> [#index]);
        place = quote!(__dcp::Subscript(&#place).subject() #subscript);
    }
    place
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

/// Every name in the pattern and in any `if let`. A name too many only costs a conversion.
fn bound_names(clause: &Clause) -> HashSet<String> {
    let mut names = identifiers(clause.pattern.to_token_stream());
    let guards = clause.guards.iter().map(|guard| identifiers(guard.to_token_stream()));
    names.extend(guards.filter(|names| names.contains("let")).flatten());
    names
}

fn identifiers(tokens: TokenStream) -> HashSet<String> {
    let within = |tree| match tree {
        TokenTree::Ident(name) => HashSet::from([name.to_string()]),
        TokenTree::Group(group) => identifiers(group.stream()),
        _ => HashSet::new(),
    };
    tokens.into_iter().flat_map(within).collect()
}
