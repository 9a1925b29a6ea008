//! Blocks of constraints. Each constraint adds its members to a list, which then becomes a family.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use super::scope::Scopes;
use super::typed::{self, Enclosure};
use crate::ast::{Constraint, Item};

pub struct Family {
    pub name: Option<Ident>,
    /// The local `Vec` of its members.
    pub members: Ident,
    /// How it prints, if one constraint in a loop makes all of it.
    pieces: Option<TokenStream>,
    is_in_loop: bool,
}

struct Walk<'a> {
    families: Vec<Family>,
    is_one_family: bool,
    enclosures: Vec<Enclosure<'a>>,
}

impl Family {
    /// Code for the constraint. Outside every loop, that is the one which was written.
    pub fn constraint(&self) -> TokenStream {
        let (members, is_in_loop) = (&self.members, self.is_in_loop);
        let (pieces, name) = (self.pieces.iter(), self.name.iter().map(|name| name.unraw().to_string()));
        quote!(__dcp::family(#members, #is_in_loop) #(.typed(#pieces))* #(.named(#name))*)
    }
}

impl Scopes {
    /// The statements that fill the families, and those.
    pub fn block(&mut self, block: &Item, is_one_family: bool) -> (TokenStream, Vec<Family>) {
        let mut walk = Walk { families: Vec::new(), is_one_family, enclosures: Vec::new() };
        if is_one_family {
            walk.families.push(Family {
                name: None,
                members: self.local("members"),
                pieces: None,
                is_in_loop: false,
            });
        }
        let body = self.items_of_block(std::slice::from_ref(block), &mut walk);
        let lists = walk.families.iter().map(|family| &family.members);
        let lists =
            quote!(#(#[allow(unused_mut)] let mut #lists = ::std::vec::Vec::<__dcp::Constraint>::new();)*);
        (quote!(#lists #body), walk.families)
    }

    fn items_of_block<'a>(&mut self, items: &'a [Item], walk: &mut Walk<'a>) -> TokenStream {
        let mut code = TokenStream::new();
        for (position, item) in items.iter().enumerate() {
            let rest =
                |scopes: &mut Self, walk: &mut Walk<'a>| scopes.items_of_block(&items[position + 1..], walk);
            match item {
                Item::Constraint(constraint) => code.extend(self.member(constraint, walk)),
                Item::Let(name, value) => {
                    let (label, value) = (name.unraw().to_string(), self.formula(value));
                    let value = quote_spanned!(name.span()=> &__dcp::Expr::named(&#value, #label));
                    let rest = self.within(quote!(#name), true, |scopes| rest(scopes, walk));
                    return quote!(#code #[allow(non_snake_case)] let #name = #value; #rest);
                }
                Item::RustLet(pattern, kind, value) => {
                    let (kind, value) = (kind.iter(), &value.rust);
                    let rest = self.within(quote!(#pattern), false, |scopes| rest(scopes, walk));
                    return quote!(#code let #pattern #(: #kind)* = #value; #rest);
                }
                Item::For(clauses, body) => {
                    code.extend(
                        self.looped(clauses, &mut |scopes| {
                            scopes.enclosed(Enclosure::For(clauses), body, walk)
                        }),
                    );
                }
                Item::If(condition, taken, other) => {
                    let taken = self.guarded(condition, |scopes| {
                        scopes.enclosed(Enclosure::If(condition, true), taken, walk)
                    });
                    let other = (!other.is_empty())
                        .then(|| self.enclosed(Enclosure::If(condition, false), other, walk))
                        .into_iter();
                    code.extend(quote!(#taken #(else { #other })*));
                }
            }
        }
        code
    }

    fn enclosed<'a>(
        &mut self,
        enclosure: Enclosure<'a>,
        items: &'a [Item],
        walk: &mut Walk<'a>,
    ) -> TokenStream {
        walk.enclosures.push(enclosure);
        let code = self.items_of_block(items, walk);
        walk.enclosures.pop();
        code
    }

    fn member(&mut self, constraint: &Constraint, walk: &mut Walk) -> TokenStream {
        let is_in_loop = walk.enclosures.iter().any(|enclosure| matches!(enclosure, Enclosure::For(_)));
        let is_its_own =
            |family: &Family| walk.is_one_family || family.name.is_some() && family.name == constraint.name;
        let members = if let Some(position) = walk.families.iter().position(is_its_own) {
            let family = &mut walk.families[position];
            (family.pieces, family.is_in_loop) = (None, family.is_in_loop || is_in_loop);
            family.members.clone()
        } else {
            let (name, members) = (constraint.name.clone(), self.local("members"));
            let pieces = is_in_loop.then(|| typed::family(constraint, &walk.enclosures)).flatten();
            walk.families.push(Family { name, members: members.clone(), pieces, is_in_loop });
            members
        };
        let member = self.unnamed(constraint);
        quote!(#members.push(#member);)
    }
}
