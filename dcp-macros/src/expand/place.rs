//! Plain Rust as it stands in the expansion: values, indices, and the indexing of handles.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::scope::{Scopes, identifiers, label};
use crate::ast::{Index, Piece, RustValue};
use crate::{atoms, parse};

impl Scopes {
    /// Code that makes an `Expr` of the value.
    pub fn conversion(&mut self, value: &RustValue) -> TokenStream {
        let (span, place, label) = (value.span, self.place(value), label(value));
        if let [Piece::Token(name), Piece::Token(_), Piece::Token(field)] = &value.pieces[..]
            && value.root.as_ref().is_some_and(|root| self.is_part(root) && *root == name.to_string())
            && field.to_string() == "H"
        {
            self.refuse(field.span(), parse::CONJUGATE_TRANSPOSE.into());
        }
        let conversion = quote_spanned!(span=> __dcp::borrow(#label, &#place));
        match near_miss(value) {
            // Should the name be unknown, the compiler offers what is in scope.
            Some(meant) => quote!({
                #[allow(unused_imports)]
                use __dcp::atoms::#meant;
                #conversion
            }),
            None => conversion,
        }
    }

    /// The value as a Rust place or temporary that can be borrowed.
    pub fn place(&mut self, value: &RustValue) -> TokenStream {
        let tokens = self.with_arguments(value);
        let place = match &value.root {
            Some(name) if name == "pi" && value.pieces.len() == 1 => quote!((*__dcp::Pi(&#name).or_own())),
            Some(_) => tokens,
            // Parentheses that belong to the macro, so that a cast binds and no lint calls them unused.
            None => quote!((#tokens)),
        };
        value.subscripts.iter().fold(place, |place, (index, span)| subscripted(place, index, *span))
    }

    /// Code for the `Selectors` of a formula's index.
    pub fn selectors(&mut self, indices: &[Index]) -> TokenStream {
        for part in indices.iter().filter_map(|index| self.part_in(&index.position.rust)).collect::<Vec<_>>()
        {
            let message = format!(
                "`{part}` is a part of the model, but an index is plain Rust; in a block, give a `let` for an index its \
                 type, as in `let j: usize = k + 1;`"
            );
            self.refuse(part.span(), message);
        }
        let each = |Index { position, step }: &Index, method: &str| {
            let (position, span) = (&position.rust, position.rust.span());
            let (method, borrowed) = (Ident::new(method, span), quote!(&(#position)));
            match step {
                Some(step) => quote_spanned!(span=> __dcp::Selector::steps(#position, #step)),
                None => quote_spanned!(span=> __dcp::Pick(#borrowed).#method()),
            }
        };
        match indices {
            [only] => each(only, "selectors"),
            _ => {
                let selectors = indices.iter().map(|index| each(index, "selector"));
                quote!(<__dcp::Selectors as ::core::iter::FromIterator<_>>::from_iter([#(#selectors),*]))
            }
        }
    }
}

/// `place[index]`: Rust's own indexing, but for a handle, which gives a reference, and a map, which takes its key itself.
pub fn subscripted(place: TokenStream, index: &Expr, span: Span) -> TokenStream {
    let (subscript, sample) = (quote_spanned!(span=> [#index]), sample(index));
    quote!(__dcp::Subscript(&#place, #sample, &::core::cell::OnceCell::new()).subject() #subscript)
}

/// A reference that has the type of the index, where one can be had without any effect.
fn sample(index: &Expr) -> TokenStream {
    match index {
        Expr::Tuple(tuple) if !tuple.elems.is_empty() => {
            let items = tuple.elems.iter().map(sample);
            quote!(&(#(#items,)*))
        }
        _ if is_pure(index) => quote!(&(#index)),
        _ => quote!(&(..)),
    }
}

fn is_pure(code: &Expr) -> bool {
    match code {
        Expr::Lit(_) => true,
        Expr::Binary(both) => is_pure(&both.left) && is_pure(&both.right),
        Expr::Unary(inner) => is_pure(&inner.expr),
        _ => is_place(code),
    }
}

/// Whether it is only a path and fields.
pub fn is_place(code: &Expr) -> bool {
    match code {
        Expr::Path(_) => true,
        Expr::Field(field) => is_place(&field.base),
        _ => false,
    }
}

/// The function of ours that a call of an unknown name may have meant.
fn near_miss(value: &RustValue) -> Option<Ident> {
    let [Piece::Token(name), Piece::Arguments(..), ..] = &value.pieces[..] else { return None };
    let name = name.to_string();
    let is_function = |atom: &&str| atoms::signature(atom).is_some_and(|own| own.function == *atom);
    let known = atoms::available().filter(is_function).chain(atoms::OF_NUMBERS).chain(atoms::OF_ARRAYS);
    let alias = atoms::ALIASES.iter().find(|alias| alias.0 == name).map(|alias| alias.1);
    let used = identifiers(value.tokens.clone());
    let meant = alias.or_else(|| parse::nearest(&name, known)).filter(|meant| !used.contains(*meant));
    meant.filter(|_| value.subscripts.is_empty()).map(|meant| Ident::new(meant, value.span))
}
