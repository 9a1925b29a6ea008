//! The reader of LP.

#![no_main]

mod round_trip;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| round_trip::check(dcp::files::Format::Lp, bytes));
