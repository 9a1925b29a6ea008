//! Sparse SDPA: minimise `c'x` where `x1 F1 + ... + xm Fm - F0` is positive semidefinite, block by block.

mod read;
mod write;

pub use read::read;
pub use write::write;

/// The name of a column, counted from 0.
fn column_name(column: usize) -> String {
    format!("x{}", column + 1)
}

fn block_name(block: usize) -> String {
    format!("block{}", block + 1)
}

/// The name of the row at a `position` in a diagonal block.
fn row_name(block: usize, position: usize) -> String {
    format!("{}.{}", block_name(block), position + 1)
}
