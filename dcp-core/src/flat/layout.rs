//! Which slot each entry of each variable has.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::shape::MAX_ENTRIES;
use crate::graph::{Expr, Variable};
use crate::math::triangle;
use crate::refusal::Refusal;

#[derive(Clone, Default)]
pub(crate) struct VariableLayout {
    blocks: Vec<Block>,
    by_id: FxHashMap<usize, usize>,
    slots: usize,
    pub pins: Arc<Pins>,
}

/// The slots that are fixed, which formulas read as data.
#[derive(Default)]
pub(crate) struct Pins {
    pub values: FxHashMap<usize, f64>,
    /// Those whose values break their declaration.
    pub broken_slots: FxHashSet<usize>,
    /// The user's rows that hold at these values, if they hold no other slot.
    pub met_rows: Vec<usize>,
}

/// The slots of one variable.
#[derive(Clone)]
pub(crate) struct Block {
    pub variable: Variable,
    first: usize,
    /// The order of a symmetric matrix, or of each in a stack, which has slots only for one triangle.
    symmetric_order: Option<usize>,
}

impl Block {
    pub fn slot(&self, entry: usize) -> usize {
        let Some(order) = self.symmetric_order else { return self.first + entry };
        let (matrix, entry) = (entry / (order * order), entry % (order * order));
        self.first + matrix * triangle::length(order) + triangle::position(entry / order, entry % order)
    }

    fn entry(&self, slot: usize) -> usize {
        let position = slot - self.first;
        let Some(order) = self.symmetric_order else { return position };
        let (row, column) = triangle::index(position % triangle::length(order));
        (position / triangle::length(order) * order + row) * order + column
    }
}

impl VariableLayout {
    /// Gives the variable its slots, unless it has them.
    pub fn add(&mut self, variable: &Variable) -> Result<(), Refusal> {
        let (is_symmetric, variable) = (variable.info()?.is_symmetric(), &variable.as_stored());
        if self.by_id.contains_key(&variable.id()) {
            return Ok(());
        }
        let symmetric_order = variable.dims().last().copied().filter(|&order| is_symmetric && order > 0);
        self.by_id.insert(variable.id(), self.blocks.len());
        self.blocks.push(Block { variable: variable.clone(), first: self.slots, symmetric_order });
        self.slots +=
            symmetric_order.map_or(variable.size(), |order| variable.size() / order * (order + 1) / 2);
        if self.slots > MAX_ENTRIES {
            let reason = format!(
                "with {}, the variables are past the limit of {MAX_ENTRIES} entries",
                variable.with_shape()
            );
            return Err(Refusal::shape(reason, variable.location()));
        }
        Ok(())
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn position(&self, variable: &Expr) -> Result<usize, Refusal> {
        variable.checked_dims()?;
        self.by_id
            .get(&variable.stored().id())
            .copied()
            .ok_or_else(|| Refusal::not_in_problem("variable", variable))
    }

    pub fn block(&self, variable: &Expr) -> Result<&Block, Refusal> {
        Ok(&self.blocks[self.position(variable)?])
    }

    /// The variable that owns `slot`, and the entry of it.
    pub fn owner(&self, slot: usize) -> (&Variable, usize) {
        let block = &self.blocks[self.blocks.partition_point(|block| block.first <= slot) - 1];
        (&block.variable, block.entry(slot))
    }

    /// The slot as the user would write it, such as `c[3, 0]`.
    pub fn label(&self, slot: usize) -> String {
        let (variable, entry) = self.owner(slot);
        variable.label(entry)
    }
}
