//! A problem as scalar rows with the user's own numbers and names, for model files.
//!
//! The compiled model will not do for that: it factors quadratics, and splits each range in two.

use super::{Compiled, Error, Member, Origin, Problem, Relation};
use crate::flat::{Flattener, Owner, Row, Spelling, Tape, Terms};
use crate::graph::shape::{self, broadcast_source, subscript};
use crate::graph::{Expr, Order};
use crate::math::Affine;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Its variables have the slots that they have in the compiled model.
pub struct Literal {
    terms: Terms,
    /// In the user's sense.
    pub objective: Affine,
    /// The user's constraints, and then what the attributes of matrices ask for. None is without a limit.
    pub rows: Vec<LiteralRow>,
    /// For each variable, its declared bounds and those of the domains that are plain bounds. They may cross.
    pub bounds: Vec<[f64; 2]>,
    /// For each of the other domains, the slot of its term and the form that may not be negative.
    pub domains: Vec<(usize, Affine)>,
}

/// `limits[0] <= form <= limits[1]`.
pub struct LiteralRow {
    /// Such as `flow[3, 0]`. Two rows can have the same.
    pub name: String,
    /// It has no constant.
    pub form: Affine,
    /// One may be infinite.
    pub limits: [f64; 2],
    /// The row of the compiled model for each limit. An equality has only the second.
    pub sides: [Option<usize>; 2],
    /// The position of the user's constraint, if it comes from one.
    pub constraint: Option<usize>,
}

impl LiteralRow {
    /// A row that the user did not write.
    pub fn implied(name: String, form: &Affine, limits: [f64; 2]) -> Self {
        let limits = limits.map(|limit| limit - form.offset());
        Self { name, form: form - form.offset(), limits, sides: [None; 2], constraint: None }
    }
}

impl Literal {
    /// With `writes_out_sums`, no term stands for a mere sum.
    pub fn new(problem: &Problem, writes_out_sums: bool) -> Result<Self, Error> {
        let (compiled, mut order) = (problem.compiled(), Order::default());
        let objective = problem.objective().map(|objective| (order.add(objective), objective));
        let members = problem.constraints().flat_map(|constraint| constraint.members());
        let nodes: Vec<_> = members.flat_map(Member::compared).map(|operand| order.add(operand)).collect();
        let spelling = if writes_out_sums { Spelling::WrittenOut } else { Spelling::Literal };
        let mut flattener = Flattener::new(&order, compiled.layout.clone())?.spelt(spelling);
        flattener.visit_all(problem.parameter_values(), |_| true)?;
        let objective =
            objective.map(|(node, expr)| flattener.combine([(node, 0, 1.0)], expr)).transpose()?;

        let mut written = WrittenRows { flattener, rows: Vec::new(), next_row: 0 };
        let mut remaining = &nodes[..];
        for (position, constraint) in problem.constraints().enumerate() {
            let name = constraint.name().map_or_else(|| format!("c{}", position + 1), String::from);
            for (index, member) in constraint.members().iter().enumerate() {
                let name = if constraint.is_family() { format!("{name}[{index}]") } else { name.clone() };
                let own = remaining.split_off(..member.compared().len()).unwrap_or_default();
                written.add(member, own, &name, position)?;
            }
        }
        let mut literal = Self {
            terms: written.flattener.into_state().terms,
            objective: objective.unwrap_or_default(),
            rows: written.rows,
            bounds: vec![FREE; compiled.layout.slots()],
            domains: Vec::new(),
        };
        literal.excuse(&compiled.layout.pins.met_rows);
        literal.add_declarations(compiled);
        literal.add_domains();
        Ok(literal)
    }

    /// The terms that the forms refer to.
    pub fn tape(&self) -> &Tape {
        &self.terms.tape
    }

    /// The expression that gave rise to the term in `slot`.
    pub fn source(&self, slot: usize) -> &Expr {
        &self.terms.sources[slot - self.tape().variables()]
    }

    /// A row of fixed variables that holds within the tolerance must hold exactly, for any reader.
    fn excuse(&mut self, met_rows: &[usize]) {
        for row in self.rows.iter_mut().filter(|row| row.form.is_constant()) {
            let is_met = row.sides.map(|side| side.is_some_and(|side| met_rows.binary_search(&side).is_ok()));
            let [lower, upper] = row.limits;
            row.limits = match is_met {
                [false, true] if row.sides[0].is_none() && lower == upper => [0.0; 2],
                _ => [
                    if is_met[0] { lower.min(0.0) } else { lower },
                    if is_met[1] { upper.max(0.0) } else { upper },
                ],
            };
        }
    }

    fn add_declarations(&mut self, compiled: &Compiled) {
        for (index, row) in compiled.model.rows.iter().enumerate().skip(compiled.written_rows()) {
            match (compiled.origin(index), compiled.model.cone_term(index)) {
                (Origin::Bound(_), _) => _ = self.take_as_bound(row),
                (Origin::Boolean(slot), _) => self.tighten(slot, [0.0, 1.0]),
                (Origin::Semidefinite(slot), Some(term)) => {
                    let variable = compiled.layout.owner(slot).0;
                    let lowest = self.terms.apply(term.atom, term.args.to_vec(), variable);
                    let name = format!("{}.psd", variable.name());
                    self.rows.push(LiteralRow::implied(name, &lowest, [FREE[0], 0.0]));
                }
                _ => {}
            }
        }
    }

    fn add_domains(&mut self) {
        for required in std::mem::take(&mut self.terms.requirements) {
            match required.owner {
                Owner::Term(slot) => self.domains.push((slot, -required.row.form)),
                Owner::SymmetricMatrix(_) => {
                    self.rows.push(LiteralRow::implied("symmetry".into(), &required.row.form, [0.0; 2]))
                }
            }
        }
        let tape = self.tape().clone();
        for term in tape.terms().filter(|term| tape.restricts(term.slot)) {
            for (arg, _) in term.args.iter().zip(term.domains()).filter(|(_, domain)| domain.is_half_line()) {
                let always_holds = arg.is_constant() && arg.offset() >= 0.0;
                if !always_holds && !self.take_as_bound(&Row::nonpositive(-arg)) {
                    self.domains.push((term.slot, arg.clone()));
                }
            }
        }
    }

    fn take_as_bound(&mut self, row: &Row) -> bool {
        let bound = row.as_bound(self.bounds.len());
        bound.inspect(|&(slot, bound)| self.tighten(slot, [bound.lo(), bound.hi()])).is_some()
    }

    fn tighten(&mut self, slot: usize, [lower, upper]: [f64; 2]) {
        self.bounds[slot] = [self.bounds[slot][0].max(lower), self.bounds[slot][1].min(upper)];
    }
}

struct WrittenRows<'a> {
    flattener: Flattener<'a>,
    rows: Vec<LiteralRow>,
    /// Of the compiled model.
    next_row: usize,
}

impl WrittenRows<'_> {
    fn add(&mut self, member: &Member, nodes: &[usize], name: &str, position: usize) -> Result<(), Error> {
        let (shape, operands) = (member.shape()?, member.compared());
        let size = shape::size(&shape);
        for (_, &node) in operands.iter().zip(nodes).filter(|pair| pair.0.has_variables() && size > 0) {
            self.flattener.broadcast(node, size)?;
        }
        let keyed = operands.iter().find(|operand| operand.has_keys() && *operand.dims() == *shape);
        // Each row compares one operand with those that are its lower and its upper limit.
        let has_plain_ends = operands.iter().step_by(2).all(|end| !end.has_variables());
        let comparisons: &[(&str, usize, [Option<usize>; 2])] = match member.relation {
            Relation::AtLeast => &[("", 0, [Some(1), None])],
            Relation::Between if has_plain_ends => &[("", 1, [Some(0), Some(2)])],
            Relation::Between => &[(".lower", 1, [Some(0), None]), (".upper", 1, [None, Some(2)])],
            _ => &[("", 0, [None, Some(1)])],
        };
        for &(suffix, body, ends) in comparisons {
            for entry in 0..size {
                let source = |operand: usize| broadcast_source(entry, &shape, operands[operand].dims());
                let number = |operand: usize| Some(self.flattener.data(nodes[operand])?.get(source(operand)));
                if number(body).is_some_and(f64::is_infinite) {
                    continue;
                }
                let mut summands = vec![(nodes[body], source(body), 1.0)];
                let mut limits =
                    [0, 1].map(|side| ends[side].map_or(FREE[side], |end| number(end).unwrap_or(0.0)));
                let moving = ends.into_iter().flatten().filter(|&end| number(end).is_none());
                summands.extend(moving.map(|end| (nodes[end], source(end), -1.0)));
                if member.relation.is_equality() {
                    limits[0] = limits[1];
                } else if limits == FREE {
                    continue;
                }
                let form = self.flattener.combine(summands, &operands[body])?;
                let place =
                    keyed.map_or_else(|| subscript(entry, &shape), |operand| operand.subscript(entry));
                let name = format!("{name}{place}{suffix}");
                let row =
                    |side: usize| self.next_row + entry + if ends[0].is_some() { side * size } else { 0 };
                let sides = [0, 1].map(|side| ends[side].map(|_| row(side)));
                self.rows.push(LiteralRow {
                    sides,
                    constraint: Some(position),
                    ..LiteralRow::implied(name, &form, limits)
                });
            }
            self.next_row += size * ends.iter().flatten().count();
        }
        Ok(())
    }
}
