use dcp::files::Format;
use dcp::prelude::*;

use crate::support::{Outcome, assert_edits_refused, assert_near, assert_same};

/// `x1 * x2 >= 4`, with `x1 >= 4`.
pub const HYPERBOLA: &str = "\
\"A comment
2 = mDIM
2 = nBLOCK
(2, -1) = bLOCKsTRUCT
{1.0, 1.5e+1}
0 1 1 2 -2
1 1 1 1 1
2 1 2 2 1
0 2 1 1 4
1 2 1 1 1
";

pub fn hyperbola() -> Problem {
    let m = problem! {
        var x1, x2;
        minimize x1 + 15 * x2;
        subject to { bmat([[x1, 2], [2, x2]]) >> 0; x1 >= 4; }
    };
    m.unwrap().into()
}

#[test]
fn blocks_are_matrices_or_diagonals() -> Outcome {
    let m = Format::Sdpa.parse(HYPERBOLA)?;
    assert_same(&m, &hyperbola());
    assert_near(m.solve()?.objective(), 2.0 * 60_f64.sqrt(), 1e-6);
    Ok(())
}

#[test]
fn a_last_section_makes_variables_whole() -> Outcome {
    let m = Format::Sdpa.parse(format!("{HYPERBOLA}*INTEGER\n*1\n"))?;
    assert_near(m.solve()?.objective(), 8.0 + 60.0 / 8.0, 1e-5);
    Ok(())
}

#[test]
fn mistakes_and_other_sections_are_refused_on_their_line() {
    let edits = [
        ("1 2 1 1 1\n", "1 2 1 1 1\n*RANK1\n*1\n", 11, "ranks"),
        ("1 2 1 1 1\n", "1 2 1 1 1\n0 1 2 1 -2\n", 11, "line 6 has this entry"),
        ("2 1 2 2 1", "3 1 2 2 1", 8, "no variable 3"),
        ("2 1 2 2 1", "2 3 2 2 1", 8, "no block 3"),
        ("2 1 2 2 1", "2 1 2 3 1", 8, "no entry (2, 3)"),
        ("2 1 2 2 1", "2 1 2 2 0,5", 8, "expected a matrix"),
        ("1.5e+1}", "1.5e+1, 3}", 5, "the costs"),
    ];
    assert_edits_refused(Format::Sdpa, HYPERBOLA, &edits);
}
