//! Writes an NL file.

use std::io::Write;

use rustc_hash::FxHashMap;

use super::{Header, Layout};
use crate::formula::{Node, NodeId, Operator};
use crate::model::{Body, Limits, Model};
use crate::text::Exact;

#[derive(Clone, Copy)]
enum Item {
    Count(usize),
    Number(f64),
}
use Item::{Count, Number};

struct Writer<'a> {
    model: &'a Model,
    bytes: Vec<u8>,
    is_binary: bool,
    /// The index in the file of each column, and of each node that has been defined.
    columns: Vec<usize>,
    defined: FxHashMap<NodeId, usize>,
}

/// The model has no quadratic parts and no blocks.
pub fn write(model: &Model, is_binary: bool) -> Vec<u8> {
    let layout = Layout::new(model);
    let mut columns = vec![0; model.columns.len()];
    layout.columns.iter().enumerate().for_each(|(place, &column)| columns[column] = place);
    let mut out = Writer { model, bytes: Vec::new(), is_binary, columns, defined: FxHashMap::default() };
    let rows = || layout.rows.iter().map(|&row| &model.rows[row]);
    let patterns = out.patterns(rows().map(|row| &row.body).chain([&model.objective]));
    let (of_rows, of_objective) = patterns.split_at(layout.rows.len());
    let nonzeros = [of_rows, of_objective].map(|patterns| patterns.iter().map(Vec::len).sum());
    out.bytes = Header { is_binary, nonzeros, ..layout.header.clone() }.text().into_bytes();

    for (&node, index) in layout.defined.iter().zip(model.columns.len()..) {
        out.record(Some(b'V'), &[Count(index), Count(0), Count(0)]);
        out.formula(node);
        out.defined.insert(node, index);
    }
    for (index, row) in rows().enumerate() {
        out.record(Some(b'C'), &[Count(index)]);
        out.nonlinear_part(&row.body);
    }
    out.record(Some(b'O'), &[Count(0), Count(model.is_maximization.into())]);
    out.nonlinear_part(&model.objective);

    let columns = || layout.columns.iter().map(|&column| &model.columns[column]);
    let starts: Vec<_> =
        columns().enumerate().filter_map(|(index, column)| Some((index, column.start?))).collect();
    out.pairs(b'x', None, &starts);
    out.limits(b'r', rows().map(|row| row.limits));
    out.limits(b'b', columns().map(|column| column.bounds));
    out.column_ends(of_rows);
    of_rows.iter().enumerate().for_each(|(index, pattern)| out.pairs(b'J', Some(index), pattern));
    out.pairs(b'G', Some(0), &of_objective[0]);
    out.bytes
}

impl Writer<'_> {
    fn record(&mut self, key: Option<u8>, items: &[Item]) {
        self.bytes.extend(key);
        for (position, &item) in items.iter().enumerate() {
            let space = if position > 0 || key.is_some_and(|key| key.is_ascii_digit()) { " " } else { "" };
            // Writing to a vector cannot fail, and no count of a model is past 32 bits.
            let _ = match (item, self.is_binary) {
                (Count(count), true) => self.bytes.write_all(&(count as u32).to_le_bytes()),
                (Number(number), true) => self.bytes.write_all(&number.to_le_bytes()),
                (Count(count), false) => write!(self.bytes, "{space}{count}"),
                (Number(number), false) => write!(self.bytes, "{space}{}", Exact(number)),
            };
        }
        self.bytes.extend((!self.is_binary).then_some(b'\n'));
    }

    /// For each body, all of its columns in rising order, with their weights outside the formula.
    fn patterns<'b>(&self, bodies: impl Iterator<Item = &'b Body>) -> Vec<Vec<(usize, f64)>> {
        let formulas = &self.model.formulas;
        let mut last_visitor = vec![usize::MAX; formulas.nodes().len()];
        let pattern = |(visitor, body): (usize, &Body)| {
            let mut pattern: Vec<_> =
                body.linear.iter().map(|&(column, weight)| (self.columns[column], weight)).collect();
            let mut pending = Vec::from_iter(body.formula);
            while let Some(node) = pending.pop() {
                match formulas.nodes()[node] {
                    _ if std::mem::replace(&mut last_visitor[node], visitor) == visitor => {}
                    Node::Column(column) => pattern.push((self.columns[column], 0.0)),
                    _ => pending.extend(formulas.args(node)),
                }
            }
            // The sort is stable, so a weight comes before the 0 of the same column.
            pattern.sort_by_key(|entry| entry.0);
            pattern.dedup_by_key(|entry| entry.0);
            pattern
        };
        bodies.enumerate().map(pattern).collect()
    }

    fn nonlinear_part(&mut self, body: &Body) {
        let has_constant = body.constant != 0.0 || body.formula.is_none();
        if has_constant && body.formula.is_some() {
            self.record(Some(b'o'), &[Count(Operator::Add as usize)]);
        }
        body.formula.into_iter().for_each(|root| self.formula(root));
        if has_constant {
            self.record(Some(b'n'), &[Number(body.constant)]);
        }
    }

    fn formula(&mut self, root: NodeId) {
        let (formulas, mut pending) = (&self.model.formulas, vec![root]);
        while let Some(node) = pending.pop() {
            match (self.defined.get(&node), &formulas.nodes()[node]) {
                (Some(&index), _) => self.record(Some(b'v'), &[Count(index)]),
                (_, &Node::Column(column)) => self.record(Some(b'v'), &[Count(self.columns[column])]),
                (_, &Node::Number(number)) => self.record(Some(b'n'), &[Number(number)]),
                (_, Node::Apply(operator, args)) => {
                    self.record(Some(b'o'), &[Count(*operator as usize)]);
                    if operator.arity().is_none() {
                        self.record(None, &[Count(args.len())]);
                    }
                    pending.extend(formulas.args(node).iter().rev());
                }
            }
        }
    }

    /// A segment of indices with their numbers, unless there are none.
    fn pairs(&mut self, key: u8, owner: Option<usize>, pairs: &[(usize, f64)]) {
        if !pairs.is_empty() {
            self.record(Some(key), &owner.into_iter().chain([pairs.len()]).map(Count).collect::<Vec<_>>());
            pairs.iter().for_each(|&(index, number)| self.record(None, &[Count(index), Number(number)]));
        }
    }

    fn limits(&mut self, key: u8, all: impl Iterator<Item = Limits>) {
        for (position, limits @ Limits { lower, upper }) in all.enumerate() {
            if position == 0 {
                self.record(Some(key), &[]);
            }
            match (lower.is_finite(), upper.is_finite()) {
                _ if limits.is_equality() => self.record(Some(b'4'), &[Number(upper)]),
                (true, true) => self.record(Some(b'0'), &[Number(lower), Number(upper)]),
                (false, true) => self.record(Some(b'1'), &[Number(upper)]),
                (true, false) => self.record(Some(b'2'), &[Number(lower)]),
                (false, false) => self.record(Some(b'3'), &[]),
            }
        }
    }

    /// Where each column of the Jacobian ends, but for the last.
    fn column_ends(&mut self, patterns: &[Vec<(usize, f64)>]) {
        let (mut lengths, mut end) = (vec![0; self.columns.len()], 0);
        patterns.iter().flatten().for_each(|entry| lengths[entry.0] += 1);
        if lengths.pop().is_some() {
            self.record(Some(b'k'), &[Count(lengths.len())]);
        }
        for length in lengths {
            end += length;
            self.record(None, &[Count(end)]);
        }
    }
}
