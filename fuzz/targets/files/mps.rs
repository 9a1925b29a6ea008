//! The reader of MPS, free and fixed.

#![no_main]

mod round_trip;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| round_trip::check(dcp::files::Format::Mps, bytes));
