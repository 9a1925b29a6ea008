//! The NL format of AMPL, as text and in binary, with its files of names and its `.sol` file.

mod expression;
mod header;
mod layout;
mod name_files;
mod powers;
mod read;
mod scanner;
mod sol;
mod write;

pub use header::Header;
pub use layout::Layout;
pub use name_files::{read_names, write_names};
pub use powers::refuse_negative_bases;
pub use read::{read, read_header};
pub use sol::Sol;
pub use write::write;
