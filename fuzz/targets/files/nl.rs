//! The reader of NL, as text and in binary.

#![no_main]

mod round_trip;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| round_trip::check(dcp::files::Format::Nl, bytes));
