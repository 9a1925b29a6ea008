//! `.ci/run` also runs these with a limit on memory.

use dcp::files::Format;
use dcp::{Error, Point};

use crate::nl::{CURVED, of_formula};
use crate::saving::gzip;
use crate::support::{Outcome, assert_error, assert_near};

const MILLION: usize = 1_000_000;

#[test]
fn a_header_past_a_limit_is_refused() {
    for counts in [" 1000000000 2 1 1 0", " 3 1000000000 1 1 0"] {
        let claiming = CURVED.replace(" 3 2 1 1 0", counts);
        assert_error!(Format::Nl.parse(claiming), Error::InvalidFile { line: Some(2), .. }, "1000000000");
    }
    assert_error!(Format::Nl.parse(of_formula("o54,1000000000,v0")), Error::InvalidFile { .. }, "line 15");
    assert_error!(Format::Sdpa.parse("1000000000\n1\n2\n1\n"), Error::InvalidFile { .. }, "the costs");
    assert_error!(Format::Sdpa.parse("1\n1000000000\n2\n"), Error::InvalidFile { .. }, "the sizes");
    assert_error!(Format::Sdpa.parse("1\n1\n1000000000\n1\n"), Error::InvalidFile { .. }, "past the limit");
}

#[test]
fn gzip_data_past_a_limit_is_refused() {
    let ten_gigabytes = gzip(&vec![b' '; MILLION]).repeat(10_000);
    assert_error!(Format::Mps.parse(ten_gigabytes), Error::InvalidFile { .. }, "100 times its own size");
}

#[test]
fn a_dull_beginning_is_no_gzip_bomb() -> Outcome {
    let comments: String = (0..50_000_u64).map(|line| format!("# {}\n", line.pow(3))).collect();
    let text = " ".repeat(5 * MILLION) + &comments + CURVED;
    assert_eq!(Format::Nl.parse(gzip(text.as_bytes()))?.variables().count(), 3);
    Ok(())
}

#[test]
fn nested_functions_past_a_limit_are_refused_and_sums_are_not() -> Outcome {
    let nested = |items: &str, depth| Format::Nl.parse(of_formula(&(items.repeat(depth) + "v0")));
    assert_error!(nested("o41,", MILLION), Error::InvalidFile { .. }, "100000 nested functions");
    for (items, depth, at_1) in [("o0,n1,", MILLION, 1e6 + 1.0), ("o15,", MILLION / 10, 1.0)] {
        let copy = Format::Nl.parse(Format::Nl.to_bytes(&nested(items, depth)?)?)?;
        assert_near(Point::new(&copy).with(&copy.variable("v0")?, 1)?.objective(), at_1, 0.0);
    }
    let brackets = format!("min\n{}x^2{}\nend", "[".repeat(MILLION), "]".repeat(MILLION));
    assert_error!(Format::Lp.parse(brackets), Error::InvalidFile { line: Some(2), .. }, "`[`");
    Ok(())
}
