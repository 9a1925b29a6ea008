use dcp::Error;
use dcp::files::Format;
use dcp::prelude::*;

use crate::support::{Outcome, assert_edits_refused, assert_error, assert_near, assert_same};

pub const PLANT: &str = "\
Minimize
 profit: - 1.5e+1 chair - 40 table
Subject To
 wood: 2 chair + 5 table <= 21
 demand: chair >= 1
Bounds
 table <= 3
End
";

#[test]
fn every_section_and_spelling() -> Outcome {
    let text = "\\ a comment\nMAXIMISE 2x + 3 y - z + 4\n + [ x ^ 2 + 6 x * y - y*y ] / 2\nsuch that\n\
        x + x + y =< 4 \\ another\n wide: -2 <= x - z\n <= 5\n ring: k + [ x^2 + 2 y * z ] > 1\n b - k = 0\n\
        bounds\n -inf <= x <= 2\n y free\n 3 >= z >= -1\n k >= -2\n w = 1\ngenerals\n k\nbinaries\n b\nend";
    let m = problem! {
        var x <= 2, y, z in [-1, 3], k: integer >= -2, b: boolean, w in [1, 1];
        maximize 2 * x + 3 * y - z + 4 + x^2 / 2 + 3 * x * y - y^2 / 2;
        subject to { 2 * x + y <= 4; -2 <= x - z <= 5; k + x^2 + 2 * y * z >= 1; b == k; }
    }?;
    assert_same(&Format::Lp.parse(text)?, &m);
    Ok(())
}

#[test]
fn a_name_may_look_like_a_keyword_or_an_exponent() -> Outcome {
    let text = "min\n obj: 2 e1 + 3d1 + bin + st\nst\n end: bin + st >= 1\nbounds\n bin <= 2\n st free\nend";
    let m = problem! {
        var e1 >= 0, d1 >= 0, bin in [0, 2], st;
        minimize 2 * e1 + 3 * d1 + bin + st;
        subject to { bin + st >= 1; }
    }?;
    assert_same(&Format::Lp.parse(text)?, &m);
    assert_error!(
        Format::Lp.parse("min\n x + d\nst\n x >= 1.5d+2\nend"),
        Error::InvalidFile { .. },
        "line 4",
        "`d`"
    );
    Ok(())
}

#[test]
fn a_semicontinuous_variable_is_0_or_within_its_bounds() -> Outcome {
    let m = Format::Lp.parse("min x\nst\n x >= 1\nbounds\n 4 <= x <= 9\nsemi-continuous\n x\nend")?;
    assert_near(m.solve()?.objective(), 4.0, 1e-6);
    let m = Format::Lp.parse("max x\nst\n x <= 1\nbounds\n 4 <= x <= 9\nsemi-continuous\n x\nend")?;
    assert_near(m.solve()?.objective(), 0.0, 1e-6);
    Ok(())
}

#[test]
fn mistakes_and_other_sections_are_refused_on_their_line() {
    let edits = [
        ("End", "SOS\n s: S1:: chair:1 table:2\nEnd", 9, "special ordered sets"),
        ("End", "General Constraints\n r = MAX ( chair , table )\nEnd", 9, "general constraints"),
        ("End", "Binaries\n chair\nGenrals\n table\nEnd", 10, "the section `Genrals` is unknown"),
        ("End", "Semi Integers\n table\nEnd", 9, "semi-integer"),
        ("End", "Generals\n chair\nPartial Integers\n table >= 2\nEnd", 11, "partly integer"),
        ("End", " bin <= 5\nGenerals\nbin\nchair\nEnd", 10, "`bin` may be the variable"),
        ("chair >= 1", "table = 1 -> chair >= 1", 5, "indicator"),
        ("Minimize", "Minimize multi-objectives", 1, "several objectives"),
        ("Minimize", "max: 3 x;", 1, "lp_solve"),
        ("End\n", "", 7, "cut short"),
        ("demand:", "wood:", 5, "`wood` already"),
        ("chair >= 1", "chair >= 1 + table", 5, "one number"),
        ("chair >= 1", "chair * table >= 1", 5, "square brackets"),
        ("chair >= 1", "[ chair ^ 3 ] >= 1", 5, "a square"),
        ("chair >= 1", "chair ≥ 1", 5, "`≥`"),
        ("2 chair", "2,5 chair", 4, "decimal point"),
        ("+ 5 table", "5 table", 4, "a sign"),
    ];
    assert_edits_refused(Format::Lp, PLANT, &edits);
}
