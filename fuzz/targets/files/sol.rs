//! The reader of `.sol` files gives an error, or all of the values or none.

#![no_main]
#![allow(dead_code, unused_imports, reason = "the other readers are left out")]

#[path = "../../../dcp-files/src/fault.rs"]
mod fault;
#[path = "../../../dcp-files/src/nl/header.rs"]
mod header;
#[path = "../../../dcp-files/src/nl/sol.rs"]
mod sol;
#[path = "../../../dcp-files/src/text.rs"]
mod text;

use header::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let header = Header { columns: 2, rows: 1, ..Header::default() };
    if let Ok(sol) = sol::Sol::read(bytes, &header) {
        assert!(matches!((sol.values.len(), sol.prices.len()), (0 | 2, 0 | 1)));
    }
});
