//! MPS, free and in fixed columns.

mod bounds;
mod lines;
mod products;
mod read;
mod write;

pub use read::read;
pub use write::write;
