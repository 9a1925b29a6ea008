//! Formulas and constraints. Each formula becomes code for an owned `Expr`.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;

use super::block::Family;
use super::scope::Scopes;
use super::{hidden, typed};
use crate::ast::{Argument, Call, Condition, Constraint, Formula, Items, Operator};

/// A longer chain is written as statements, so that the compiler does not recurse on its length.
const NESTED_CHAIN: usize = 8;

impl Scopes {
    pub fn formula(&mut self, formula: &Formula) -> TokenStream {
        let code = self.value_of(formula);
        match (typed::formula(formula), formula) {
            (Some(pieces), Formula::Aggregate(name, _)) => {
                quote_spanned!(name.span()=> __dcp::Expr::typed(#code, #pieces))
            }
            (Some(pieces), _) => quote!(__dcp::Expr::typed(#code, #pieces)),
            (None, _) => code,
        }
    }

    fn value_of(&mut self, formula: &Formula) -> TokenStream {
        match formula {
            Formula::Number(value, span) => {
                let value = Literal::f64_suffixed(*value);
                quote_spanned!(*span=> __dcp::constant(#value))
            }
            Formula::Rust(value) => self.value(value),
            Formula::Negate(span, operand) => {
                let operand = self.formula(operand);
                quote_spanned!(*span=> ::core::ops::Neg::neg(#operand))
            }
            Formula::Chain(first, rest) => self.chain(first, rest),
            Formula::Transpose(operand, span) => {
                let operand = self.formula(operand);
                quote_spanned!(*span=> __dcp::Expr::t(&#operand))
            }
            Formula::Index(operand, indices, span) => {
                let operand = self.formula(operand);
                let selectors = self.selectors(indices);
                quote_spanned!(*span=> __dcp::Expr::at(&#operand, #selectors))
            }
            Formula::If(condition, branches) => {
                let taken = self.guarded(condition, |scopes| scopes.formula(&branches[0]));
                let other = self.formula(&branches[1]);
                quote!((#taken else { #other }))
            }
            Formula::List(items, span) => {
                let items = self.items(items);
                quote_spanned!(*span=> __dcp::atoms::stack(#items))
            }
            Formula::Call(call) => self.call(call),
            Formula::Aggregate(name, members) => {
                let (members, span) = (self.items(members), name.span());
                if name == "sum" {
                    quote_spanned!(span=> <__dcp::Expr as ::core::iter::Sum>::sum(::core::iter::IntoIterator::into_iter(#members)))
                } else {
                    quote_spanned!(span=> __dcp::along(0).#name(__dcp::atoms::stack(#members)))
                }
            }
        }
    }

    pub fn constraint(&mut self, constraint: &Constraint) -> TokenStream {
        let (code, name) =
            (self.unnamed(constraint), constraint.name.iter().map(|name| name.unraw().to_string()));
        quote!(#code #(.named(#name))*)
    }

    pub fn unnamed(&mut self, constraint: &Constraint) -> TokenStream {
        if constraint.clauses.is_empty() {
            return self.condition(&constraint.condition);
        }
        let members = self.collect(&constraint.clauses, quote!(__dcp::Constraint), |scopes| {
            scopes.condition(&constraint.condition)
        });
        let pieces = typed::family(constraint, &[]).into_iter();
        quote!(__dcp::family(#members, true) #(.typed(#pieces))*)
    }

    fn condition(&mut self, condition: &Condition) -> TokenStream {
        match condition {
            Condition::Comparison { subject, method, bounds } => {
                let subject = self.formula(subject);
                let bounds: Vec<_> = bounds.iter().map(|bound| self.formula(bound)).collect();
                quote_spanned!(method.span()=> __dcp::Expr::#method(&#subject, #(#bounds),*))
            }
            Condition::Existing(value) => {
                let place = self.place(value);
                quote_spanned!(value.span=> __dcp::existing(&#place))
            }
            Condition::Block(block) => {
                let (body, families) = self.block(block, true);
                let family = families.iter().map(Family::constraint);
                quote!(({ #body #(#family)* }))
            }
        }
    }

    fn chain(&mut self, first: &Formula, rest: &[(Operator, Span, Formula)]) -> TokenStream {
        let first = self.formula(first);
        if rest.len() <= NESTED_CHAIN {
            return rest.iter().fold(first, |left, step| self.operation(left, step));
        }
        let total = hidden("total");
        let steps: Vec<_> = rest.iter().map(|step| self.operation(quote!(#total), step)).collect();
        quote!({
            let mut #total = #first;
            #(#total = #steps;)*
            #total
        })
    }

    fn operation(
        &mut self,
        left: TokenStream,
        (operator, span, right): &(Operator, Span, Formula),
    ) -> TokenStream {
        let right = self.formula(right);
        operation(*operator, *span, left, right)
    }

    /// Code for a `Vec<Expr>`.
    fn items(&mut self, items: &Items) -> TokenStream {
        match items {
            Items::Listed(listed) => {
                let listed: Vec<_> = listed.iter().map(|item| self.formula(item)).collect();
                quote!(::std::vec::Vec::<__dcp::Expr>::from([#(#listed),*]))
            }
            Items::Generated(item, clauses) => {
                self.collect(clauses, quote!(__dcp::Expr), |scopes| scopes.formula(item))
            }
        }
    }

    fn call(&mut self, call: &Call) -> TokenStream {
        let (name, span) = (&call.function, call.function.span());
        let expand = |argument: &Argument| match argument {
            Argument::Formula(formula) => self.formula(formula),
            Argument::Rust(tokens) => tokens.clone(),
            Argument::Items(items) => self.parts(items, name == "tv" || name == "einsum"),
        };
        let arguments: Vec<_> = call.arguments.iter().map(expand).collect();
        if call.axis.is_none() && call.keepdims.is_none() {
            return quote_spanned!(span=> __dcp::atoms::#name(#(#arguments),*));
        }
        let along = call
            .axis
            .as_ref()
            .map_or(quote!(__dcp::Along::all()), |axis| quote_spanned!(span=> __dcp::along(#axis)));
        let keepdims = call.keepdims.iter();
        quote_spanned!(span=> #along #(.keepdims(#keepdims))* .#name(#(#arguments),*))
    }

    /// The arrays to join: `(a, b)`, `([a, b])`, a `for` clause, or a Rust list of them. For an
    /// atom that makes sense of one array, one argument is just that.
    fn parts(&mut self, items: &Items, takes_one_array: bool) -> TokenStream {
        match items {
            Items::Listed(listed) if !takes_one_array => match &listed[..] {
                [Formula::List(inner, _)] => self.items(inner),
                [Formula::Rust(list)] => {
                    let place = self.place(list);
                    quote_spanned!(list.span=> __dcp::parts(&#place))
                }
                _ => self.items(items),
            },
            _ => self.items(items),
        }
    }
}

pub fn operation(operator: Operator, span: Span, left: TokenStream, right: TokenStream) -> TokenStream {
    match operator {
        Operator::Add => quote_spanned!(span=> ::core::ops::Add::add(#left, #right)),
        Operator::Subtract => quote_spanned!(span=> ::core::ops::Sub::sub(#left, #right)),
        Operator::Multiply => quote_spanned!(span=> ::core::ops::Mul::mul(#left, #right)),
        Operator::Divide => quote_spanned!(span=> ::core::ops::Div::div(#left, #right)),
        Operator::MatMul => quote_spanned!(span=> __dcp::Expr::matmul(&#left, #right)),
        Operator::Power => quote_spanned!(span=> __dcp::Expr::pow(&#left, #right)),
    }
}
