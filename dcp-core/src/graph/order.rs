use rustc_hash::FxHashMap;

use super::{Expr, Op};

/// The nodes below some roots, each once, with operands before their users.
#[derive(Default)]
pub(crate) struct Order {
    nodes: Vec<Entry>,
    operands: Vec<usize>,
    /// Only a node with a second handle can be met twice, so only those are looked up.
    shared: FxHashMap<usize, usize>,
}

struct Entry {
    expr: Expr,
    first_operand: usize,
    uses: usize,
}

impl Order {
    /// Adds what is new below `root`, and returns its position.
    pub fn add(&mut self, root: &Expr) -> usize {
        let mut pending = vec![(root, false)];
        let mut finished = Vec::new();
        while let Some((expr, operands_done)) = pending.pop() {
            if operands_done {
                let first_operand = self.operands.len();
                self.operands.extend(finished.drain(finished.len() - expr.operands().len()..));
                finished.push(self.nodes.len());
                if Self::may_recur(expr) {
                    self.shared.insert(expr.id(), self.nodes.len());
                }
                self.nodes.push(Entry { expr: expr.clone(), first_operand, uses: 1 });
            } else if let Some(&known) = Self::may_recur(expr).then(|| self.shared.get(&expr.id())).flatten()
            {
                self.nodes[known].uses += 1;
                finished.push(known);
            } else {
                pending.push((expr, true));
                pending.extend(expr.operands().iter().rev().map(|operand| (operand, false)));
            }
        }
        finished[0]
    }

    fn may_recur(expr: &Expr) -> bool {
        expr.is_shared() || matches!(expr.op(), Op::Variable(_) | Op::Parameter(_))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.nodes.iter().map(|entry| &entry.expr)
    }

    pub fn expr(&self, node: usize) -> &Expr {
        &self.nodes[node].expr
    }

    pub fn operands(&self, node: usize) -> &[usize] {
        let entry = &self.nodes[node];
        &self.operands[entry.first_operand..][..entry.expr.operands().len()]
    }

    /// How many operands and roots the node is.
    pub fn uses(&self, node: usize) -> usize {
        self.nodes[node].uses
    }

    /// Whether `node` is a matrix whose only reader takes its diagonal. Such a reader comes right after it.
    pub fn is_read_on_diagonal(&self, node: usize) -> bool {
        let reader = node + 1;
        self.uses(node) == 1
            && self.expr(node).dims().len() == 2
            && reader < self.len()
            && self.operands(reader) == [node]
            && matches!(self.expr(reader).op(), super::Op::Linear(super::Linear::Diagonal))
    }
}
