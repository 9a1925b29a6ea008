//! The arguments of functions that are not atoms. What is plain Rust stays so, and a formula is handed over as the
//! function takes it: by value or by reference.

use proc_macro2::{Delimiter, Group, Ident, Literal, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{BinOp, Expr};

use super::place::{is_place, subscripted};
use super::scope::Scopes;
use crate::ast::{Argument, Formula, Items, Operator, OwnArgument, Piece, RustValue};
use crate::atoms::{OF_ARRAYS, OF_NUMBERS};

/// What the name of a function suggests. It may be the prelude's, or the user's own.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Callee {
    OfNumbers,
    OfArrays,
    Other,
}

impl Scopes {
    /// The tokens of the value, with each call's arguments expanded.
    pub fn with_arguments(&mut self, value: &RustValue) -> TokenStream {
        let mut tokens = TokenStream::new();
        for (position, piece) in value.pieces.iter().enumerate() {
            let (arguments, span) = match piece {
                Piece::Token(tree) => {
                    tree.to_tokens(&mut tokens);
                    continue;
                }
                Piece::Arguments(arguments, span) => (arguments, *span),
            };
            let callee = match &value.pieces[..position] {
                [Piece::Token(name)] if OF_NUMBERS.contains(&&*name.to_string()) => Callee::OfNumbers,
                [Piece::Token(name)] if OF_ARRAYS.contains(&&*name.to_string()) => Callee::OfArrays,
                _ => Callee::Other,
            };
            // A choice of how to pass is made late, too late for what follows the call to learn a generic result's type.
            let is_last = position + 1 == value.pieces.len() && value.subscripts.is_empty();
            let adapts_names = is_last || arguments.iter().any(|argument| self.is_formula(argument, callee));
            let arguments: Vec<_> =
                arguments.iter().map(|own| self.argument(own, callee, adapts_names, span)).collect();
            let mut group = Group::new(Delimiter::Parenthesis, quote!(#(#arguments),*));
            group.set_span(span);
            TokenTree::from(group).to_tokens(&mut tokens);
        }
        tokens
    }

    fn argument(
        &mut self,
        argument: &OwnArgument,
        callee: Callee,
        adapts_names: bool,
        span: Span,
    ) -> TokenStream {
        let passed = |value: TokenStream| quote_spanned!(span=> __dcp::pass(#value, &::core::cell::OnceCell::new(), 0));
        match (&argument.rust, &argument.formula) {
            (_, Some(formula)) if self.is_formula(argument, callee) => {
                let is_arithmetic = callee == Callee::OfNumbers && argument.rust.is_some();
                let value = if is_arithmetic { self.arithmetic(formula) } else { self.formula(formula) };
                if argument.is_borrowed { quote!(&#value) } else { passed(value) }
            }
            (Some(Expr::Path(name)), _) if name.path.get_ident().is_some_and(|name| self.is_part(name)) => {
                if adapts_names {
                    passed(quote!(#name))
                } else {
                    quote!(#name)
                }
            }
            (Some(Expr::Call(_) | Expr::MethodCall(_)), Some(Formula::Rust(call))) => {
                let tokens = self.with_arguments(call);
                if self.takes_formula(call) { passed(tokens) } else { tokens }
            }
            (Some(rust), _) => {
                let mut roots = Vec::new();
                let mut code = with_handles_indexed(rust, &mut roots).into_token_stream();
                if callee != Callee::Other
                    && (is_place(rust) || matches!(rust, Expr::Index(_)) && !roots.is_empty())
                {
                    code = unmoved(code);
                }
                if argument.is_borrowed || roots.is_empty() {
                    return code;
                }
                let manner = roots
                    .iter()
                    .fold(quote!(__dcp::AsItIs), |manner, root| quote!(__dcp::Root(&#root).or(#manner)));
                quote!(#manner.pass(#code, &::core::cell::OnceCell::new(), 0))
            }
            (None, _) => TokenStream::new(),
        }
    }

    fn is_formula(&self, argument: &OwnArgument, callee: Callee) -> bool {
        let (rust, formula) = match (&argument.rust, &argument.formula) {
            (Some(rust), Some(formula)) => (rust, formula),
            (rust, _) => return rust.is_none(),
        };
        let is_counter = |code: &Expr| matches!(code, Expr::Path(own) if own.path.get_ident().is_some_and(|name| self.is_counter(name)));
        let is_arithmetic = matches!(formula, Formula::Chain(..) | Formula::Negate(..));
        match (callee, rust, formula) {
            (_, Expr::Reference(own), _) if own.mutability.is_some() => false,
            (Callee::OfNumbers, _, Formula::Rust(name)) => name.tokens.to_string() == "pi",
            (_, _, Formula::Rust(_) | Formula::Number(..)) => false,
            _ if any(formula, &|own| self.needs_formula(own)) => true,
            (_, Expr::Binary(own), _)
                if matches!(own.op, BinOp::BitXor(_)) && is_counter(&own.left) && is_counter(&own.right) =>
            {
                false
            }
            (Callee::OfArrays, _, Formula::List(..)) if self.holds_part(formula) => true,
            (Callee::OfNumbers, ..) => is_arithmetic || any(formula, &is_beyond_rust),
            (Callee::OfArrays, ..) if any(formula, &is_beyond_rust) => true,
            _ => is_arithmetic && self.holds_part(formula) && !any(formula, &|own| self.differs_in_rust(own)),
        }
    }

    fn takes_formula(&self, call: &RustValue) -> bool {
        let is_formula = |argument: &OwnArgument| match &argument.formula {
            Some(Formula::Rust(inner)) if argument.rust.is_some() => self.takes_formula(inner),
            _ => self.is_formula(argument, Callee::Other),
        };
        call.pieces
            .iter()
            .any(|piece| matches!(piece, Piece::Arguments(own, _) if own.iter().any(is_formula)))
    }

    fn holds_part(&self, formula: &Formula) -> bool {
        any(formula, &|own| match own {
            Formula::Rust(value) if value.pieces.len() == 1 => {
                value.root.as_ref().is_some_and(|name| self.is_part(name))
            }
            Formula::Rust(call) => self.takes_formula(call),
            _ => false,
        })
    }

    /// Whether Rust has no meaning for this operation on a part of the model.
    fn needs_formula(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Rust(call) => self.takes_formula(call),
            Formula::Index(..) | Formula::If(..) => self.holds_part(formula),
            // An array of Rust holds one type.
            Formula::List(Items::Listed(items), _) => {
                items.iter().any(|item| matches!(item, Formula::Number(..))) && self.holds_part(formula)
            }
            _ => is_beyond_rust(formula) && self.holds_part(formula),
        }
    }

    /// Whether it may be a division of integers, or a call of the user's own function under an atom's name.
    fn differs_in_rust(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Chain(first, rest) => {
                let operands = [&**first].into_iter().chain(rest.iter().map(|step| &step.2));
                let plain: Vec<_> = operands.take_while(|operand| !self.holds_part(operand)).collect();
                rest.iter()
                    .take(plain.len().saturating_sub(1))
                    .any(|step| matches!(step.0, Operator::Divide | Operator::Power))
                    && plain.iter().any(|operand| !matches!(operand, Formula::Number(..)))
            }
            Formula::Call(_) => !self.holds_part(formula),
            _ => false,
        }
    }

    /// A formula that stays an `f64` as long as its operands are plain numbers, which a user's own `atan` needs.
    fn arithmetic(&mut self, formula: &Formula) -> TokenStream {
        match formula {
            Formula::Number(value, _) => Literal::f64_suffixed(*value).into_token_stream(),
            Formula::Negate(span, operand) => {
                let operand = self.arithmetic(operand);
                quote_spanned!(*span=> ::core::ops::Neg::neg(#operand))
            }
            Formula::Chain(first, rest) => {
                let first = self.arithmetic(first);
                rest.iter().fold(first, |left, (operator, span, right)| {
                    match (operator, self.arithmetic(right)) {
                        (Operator::Power, right) => {
                            quote_spanned!(*span=> __dcp::Raise::raise(#left, #right))
                        }
                        (_, right) => super::formula::operation(*operator, *span, left, right),
                    }
                })
            }
            _ => match self.rust_place(formula) {
                Some((place, label)) => quote!(__dcp::Operand(&#place).operand(#label)),
                None => self.formula(formula),
            },
        }
    }

    /// A Rust value or an entry of one, and its text.
    fn rust_place(&mut self, formula: &Formula) -> Option<(TokenStream, String)> {
        match formula {
            Formula::Rust(value) => Some((self.place(value), super::scope::label(value))),
            Formula::Index(operand, indices, span) => {
                let [index] = &indices[..] else { return None };
                let (place, label) = self.rust_place(operand).filter(|_| index.step.is_none())?;
                Some((
                    subscripted(place, &index.position.rust, *span),
                    format!("{label}[{}]", index.position.written),
                ))
            }
            _ => None,
        }
    }
}

fn is_beyond_rust(formula: &Formula) -> bool {
    match formula {
        Formula::Chain(_, rest) => rest.iter().any(|step| step.0 == Operator::Power),
        Formula::Call(_) | Formula::Aggregate(..) | Formula::Transpose(..) => true,
        _ => false,
    }
}

/// Whether the formula or one inside it passes the test. Plain Rust is not entered.
fn any(formula: &Formula, test: &dyn Fn(&Formula) -> bool) -> bool {
    let among = |items: &Items| match items {
        Items::Listed(listed) => listed.iter().any(|item| any(item, test)),
        Items::Generated(member, _) => any(member, test),
    };
    test(formula)
        || match formula {
            Formula::Number(..) | Formula::Rust(_) => false,
            Formula::Negate(_, inner) | Formula::Transpose(inner, _) | Formula::Index(inner, ..) => {
                any(inner, test)
            }
            Formula::Chain(first, rest) => any(first, test) || rest.iter().any(|step| any(&step.2, test)),
            Formula::If(_, branches) => branches.iter().any(|branch| any(branch, test)),
            Formula::List(items, _) | Formula::Aggregate(_, items) => among(items),
            Formula::Call(call) => call.arguments.iter().any(|argument| match argument {
                Argument::Formula(inner) => any(inner, test),
                Argument::Items(items) => among(items),
                Argument::Rust(_) => false,
            }),
        }
}

/// Lets `x[k]` work in Rust's arithmetic where `x` is a handle that was made elsewhere. Notes each such `x`.
fn with_handles_indexed(code: &Expr, roots: &mut Vec<Expr>) -> Expr {
    let mut code = code.clone();
    let mut inside = |inner: &mut Expr| *inner = with_handles_indexed(inner, roots);
    match &mut code {
        Expr::Binary(own)
            if matches!(own.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)) =>
        {
            [&mut own.left, &mut own.right].into_iter().for_each(|side| inside(side));
        }
        Expr::Paren(own) => inside(&mut own.expr),
        Expr::Unary(own) if matches!(own.op, syn::UnOp::Neg(_)) => inside(&mut own.expr),
        Expr::Reference(own) if own.mutability.is_none() => inside(&mut own.expr),
        Expr::Call(own) => own.args.iter_mut().for_each(inside),
        Expr::Index(_) => return indexed(&code, roots).map_or(code.clone(), Expr::Verbatim),
        _ => {}
    }
    code
}

fn indexed(code: &Expr, roots: &mut Vec<Expr>) -> Option<TokenStream> {
    match code {
        Expr::Index(own) => {
            Some(subscripted(indexed(&own.expr, roots)?, &own.index, own.bracket_token.span.join()))
        }
        _ => is_place(code).then(|| {
            roots.push(code.clone());
            code.to_token_stream()
        }),
    }
}

/// A copy of the place if it is data or a handle, which a formula only ever borrows, and otherwise the place itself.
/// Where there is a copy, `no_copy` never returns, and so the compiler counts no move.
fn unmoved(place: TokenStream) -> TokenStream {
    let copy = Ident::new("__copy", Span::mixed_site());
    quote!(match __dcp::Borrowed(&#place).copy() {
        ::core::option::Option::Some(#copy) => #copy,
        #[allow(unreachable_code, clippy::diverging_sub_expression)]
        ::core::option::Option::None => {
            __dcp::Borrowed(&#place).no_copy();
            #place
        }
    })
}
