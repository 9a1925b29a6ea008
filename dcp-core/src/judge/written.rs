//! The user's own formulas at a point. Flattening regroups sums and factors quadratics, which
//! changes how they round.

use crate::graph::shape::{self, broadcast_source};
use crate::graph::{Order, evaluate_leniently};
use crate::model::{Member, Point, Problem};

pub(crate) struct Written {
    order: Order,
    objective: Option<usize>,
    /// The node of each compared operand of each member.
    operands: Vec<usize>,
}

pub(super) struct Values {
    /// In the user's sense.
    pub objective: Option<f64>,
    /// For each of the user's rows, the two sides of `small <= large` or `small == large`.
    pub sides: Vec<(f64, f64)>,
}

fn members(problem: &Problem) -> impl Iterator<Item = &Member> {
    problem.constraints().flat_map(|constraint| constraint.members())
}

impl Written {
    pub fn of(problem: &Problem) -> Self {
        let mut order = Order::default();
        let objective = problem.objective().map(|objective| order.add(objective));
        let operands =
            members(problem).flat_map(Member::compared).map(|operand| order.add(operand)).collect();
        Self { order, objective, operands }
    }

    /// None if some array is too large to hold, which flattening may never have had to.
    pub(super) fn values(&self, point: &Point) -> Option<Values> {
        let values = evaluate_leniently(&self.order, point).ok()?;
        let (mut sides, mut remaining) = (Vec::new(), &self.operands[..]);
        for member in members(point.problem()) {
            let (shape, operands) = (member.shape().ok()?, member.compared());
            let nodes = remaining.split_off(..operands.len())?;
            let read = |operand: usize, entry| {
                values[nodes[operand]].get(broadcast_source(entry, &shape, operands[operand].dims()))
            };
            for &(small, large, _) in member.relation.sides() {
                sides.extend((0..shape::size(&shape)).map(|entry| (read(small, entry), read(large, entry))));
            }
        }
        // A row of fixed variables alone was judged when they were fixed.
        let compiled = point.problem().compiled();
        for &row in
            compiled.layout.pins.met_rows.iter().filter(|&&row| compiled.model.rows[row].form.is_constant())
        {
            sides[row] = (f64::NAN, f64::NAN);
        }
        Some(Values { objective: self.objective.map(|node| values[node].get(0)), sides })
    }
}
