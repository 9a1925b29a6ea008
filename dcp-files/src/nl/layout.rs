//! The order in which an NL file needs its columns, its rows and its defined variables.

use super::Header;
use crate::formula::{Node, NodeId};
use crate::model::{Body, Model};

/// Each list has the model's index for each place in the file.
pub struct Layout {
    pub columns: Vec<usize>,
    pub rows: Vec<usize>,
    /// The nodes with several users, each of which is written once.
    pub defined: Vec<NodeId>,
    /// All but the counts of nonzeros.
    pub header: Header,
}

#[derive(Clone, Copy, Default)]
struct Use {
    in_rows: bool,
    in_objective: bool,
    count: usize,
}

impl Use {
    fn add(&mut self, user: Self) {
        (self.in_rows, self.in_objective) =
            (self.in_rows || user.in_rows, self.in_objective || user.in_objective);
        self.count += 1;
    }

    /// As the header numbers them.
    fn group(self) -> usize {
        match (self.in_rows, self.in_objective) {
            (true, true) => 0,
            (true, false) => 1,
            (false, true) => 2,
            (false, false) => 3,
        }
    }
}

impl Layout {
    pub fn new(model: &Model) -> Self {
        let (of_nodes, of_columns) = uses(model);
        let mut header = Header::default();

        let rank = |index: usize| {
            let (column, group) = (&model.columns[index], of_columns[index].group());
            (group, column.is_integer, column.is_integer && !(group == 3 && column.is_binary()))
        };
        let mut columns: Vec<_> = (0..model.columns.len()).collect();
        columns.sort_by_key(|&column| rank(column));
        for (group, is_integer, is_general) in columns.iter().map(|&column| rank(column)) {
            header.group_ends.iter_mut().skip(group).for_each(|end| *end += 1);
            header.integers[group] += usize::from(is_general);
            header.binaries += usize::from(is_integer && !is_general);
        }

        // What a node uses has all of that node's users, and so comes in no later group.
        let is_shared = |&node: &NodeId| of_nodes[node].count > 1 && !model.formulas.args(node).is_empty();
        let mut defined: Vec<_> = (0..of_nodes.len()).filter(is_shared).collect();
        defined.sort_by_key(|&node| of_nodes[node].group());
        defined.iter().for_each(|&node| header.defined[of_nodes[node].group()] += 1);

        let is_nonlinear = |body: &Body| body.formula.is_some();
        let mut rows: Vec<_> = (0..model.rows.len()).collect();
        rows.sort_by_key(|&row| !is_nonlinear(&model.rows[row].body));
        let header = Header {
            columns: columns.len(),
            rows: rows.len(),
            objectives: 1,
            ranges: model.rows.iter().filter(|row| row.limits.is_range()).count(),
            equalities: model.rows.iter().filter(|row| row.limits.is_equality()).count(),
            nonlinear_rows: model.rows.iter().filter(|row| is_nonlinear(&row.body)).count(),
            nonlinear_objectives: is_nonlinear(&model.objective).into(),
            longest_names: [
                model
                    .rows
                    .iter()
                    .map(|row| row.name.len())
                    .fold(super::name_files::OBJECTIVE.len(), usize::max),
                model.columns.iter().map(|column| column.name.len()).fold(0, usize::max),
            ],
            ..header
        };
        Self { columns, rows, defined, header }
    }
}

/// How the formulas use each node, and each column.
fn uses(model: &Model) -> (Vec<Use>, Vec<Use>) {
    let nodes = model.formulas.nodes();
    let (mut of_nodes, mut of_columns) =
        (vec![Use::default(); nodes.len()], vec![Use::default(); model.columns.len()]);
    for (position, body) in model.bodies().enumerate() {
        let user = Use { in_rows: position > 0, in_objective: position == 0, count: 1 };
        body.formula.into_iter().for_each(|root| of_nodes[root].add(user));
    }
    for (id, node) in nodes.iter().enumerate().rev() {
        let user = of_nodes[id];
        match *node {
            _ if user.count == 0 => {}
            Node::Column(column) => of_columns[column].add(user),
            _ => model.formulas.args(id).iter().for_each(|&arg| of_nodes[arg].add(user)),
        }
    }
    (of_nodes, of_columns)
}
