use dcp::files::{self, Format};
use dcp::prelude::*;
use dcp::{Error, Point};

use crate::support::{Folder, Outcome, assert_edits_refused, assert_error, assert_near, assert_same};

/// `v3` is a defined variable, and the last column is whole.
pub const CURVED: &str = "\
g3 1 1 0 # a comment
 3 2 1 1 0
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 1 0 0 0
 4 3
 0 0
 1 0 0 0 0
V3 1 0
0 1.5e+1
o41
v1
C0
o5
v3
n2
C1
n0
O0 1
o2
v3
v0
r
1 4
0 -1 2
b
3
0 -2 2
2 1
k2
1
3
J0 2
0 0
1 0
J1 2
1 1
2 -1
G0 3
0 0
1 0
2 3
";

pub fn curved() -> Problem {
    let m = problem! {
        var v0, v1 in [-2, 2], v2: integer >= 1;
        let v3 = 15 * v0 + sin(v1);
        maximize v3 * v0 + 3 * v2;
        subject to { v3^2 <= 4; -1 <= v1 - v2 <= 2; }
    };
    m.unwrap().into()
}

/// A file that minimises a formula of two free variables, whose items are parted by commas.
pub fn of_formula(items: &str) -> String {
    let header = "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0";
    format!("{header}\nO0 0\n{}\nb\n3\n3\n", items.replace(',', "\n"))
}

#[test]
fn defined_variables_ranges_and_whole_columns() -> Outcome {
    assert_same(&Format::Nl.parse(CURVED)?, &curved());
    Ok(())
}

#[test]
fn each_operator_has_its_value_as_read_and_as_written() -> Outcome {
    let (x, y) = (0.3_f64, 1.7_f64);
    let operators = [
        ("o0,v0,v1", x + y),
        ("o1,v0,v1", x - y),
        ("o2,v0,v1", x * y),
        ("o3,v0,v1", x / y),
        ("o5,v0,v1", x.powf(y)),
        ("o5,n2,v1", y.exp2()),
        ("o5,o16,v1,n3", -y.powi(3)),
        ("o5,o16,v1,n-1", -y.recip()),
        ("o6,v1,v0", y - x),
        ("o6,v0,v1", 0.0),
        ("o11,3,v0,v1,n1", x),
        ("o12,3,v0,v1,s1", y),
        ("o13,v1", 1.0),
        ("o14,v1", 2.0),
        ("o15,o16,v0", x),
        ("o37,v0", x.tanh()),
        ("o38,v0", x.tan()),
        ("o39,v0", x.sqrt()),
        ("o40,v0", x.sinh()),
        ("o41,v0", x.sin()),
        ("o42,v0", x.log10()),
        ("o43,v0", x.ln()),
        ("o44,v0", x.exp()),
        ("o45,v0", x.cosh()),
        ("o46,v0", x.cos()),
        ("o47,v0", x.atanh()),
        ("o48,v0,v1", x.atan2(y)),
        ("o49,v0", x.atan()),
        ("o50,v0", x.asinh()),
        ("o51,v0", x.asin()),
        ("o52,v1", y.acosh()),
        ("o53,v0", x.acos()),
        ("o54,3,v0,v1,l5", x + y + 5.0),
        // The slopes 2, 3 and 5, which change at -1 and at 1.
        ("o64,3,n2,n-1,n3,n1,n5,v1", 3.0 + 5.0 * (y - 1.0)),
    ];
    let folder = Folder::new();
    for (items, expected) in operators {
        let read = Format::Nl.parse(of_formula(items))?;
        files::write(&read, folder.path("copy.nl"))?;
        for m in [read, files::read(folder.path("copy.nl"))?] {
            let point = Point::new(&m).with(&m.variable("v0")?, x)?.with(&m.variable("v1")?, y)?;
            assert_near(point.objective(), expected, 1e-13);
        }
    }
    Ok(())
}

#[test]
fn binary_files_in_both_byte_orders() -> Outcome {
    for arithmetic in [1, 2] {
        let ordered = |bytes: &[u8]| -> Vec<u8> {
            if arithmetic == 1 { bytes.to_vec() } else { bytes.iter().rev().copied().collect() }
        };
        let (count, number) =
            (|own: i32| ordered(&own.to_le_bytes()), |own: f64| ordered(&own.to_le_bytes()));
        let header = format!(
            "b3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 {arithmetic} 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
        );
        let segments = [
            (&*header, vec![]),
            ("O", [count(0), count(0)].concat()),
            ("o", count(5)),
            ("v", count(0)),
            ("s", ordered(&4_i16.to_le_bytes())),
            ("b0", [number(-1.0), number(2.5)].concat()),
            ("G", [count(0), count(1), count(0), number(3.0)].concat()),
        ];
        let bytes: Vec<_> =
            segments.iter().flat_map(|(key, items)| [key.as_bytes(), items].concat()).collect();
        assert_same(&Format::Nl.parse(&bytes)?, &*problem! { var v0 in [-1, 2.5]; minimize v0^4 + 3 * v0; }?);
        assert_error!(
            Format::Nl.parse(&bytes[..bytes.len() - 1]),
            Error::InvalidFile { .. },
            "near byte",
            "cut short"
        );
    }
    Ok(())
}

#[test]
fn a_whole_exponent_needs_a_base_that_is_not_negative() -> Outcome {
    // With `v0` in [-2, 1] and a whole `v1` in [1, 3].
    let read = |items| {
        let text = of_formula(items).replace("b\n3\n3", "b\n0 -2 1\n0 1 3");
        Format::Nl.parse(text.replacen(" 0 0 0 0 0", " 0 0 0 0 1", 1))
    };
    assert_error!(read("o5,v0,v1"), Error::Unsupported { .. }, "`v1` in its exponent", "negative");
    assert_error!(read("o5,o16,v1,v0"), Error::Unsupported { .. }, "`v0` in its exponent");
    assert_near(read("o16,o5,o1,n2,v0,v1")?.solve_with(Global::new())?.objective(), -64.0, 1e-5);
    Ok(())
}

#[test]
fn a_start_is_written_read_and_used() -> Outcome {
    for start in [-2.0, 2.0] {
        let m = problem! { var y = 1, x = start; minimize y + (x^2 - 4)^2; subject to { y >= 0; } }?;
        let folder = Folder::new();
        files::write(&m, folder.path("m.nl"))?;
        let copy = files::read(folder.path("m.nl"))?;
        assert_near(copy.solve_with(Newton::new())?.scalar(copy.variable("x")?)?, start, 1e-5);
        let outside = m.solve_with(dcp::External::new(crate::support::DCP).option("runs", 1))?;
        assert_near(outside.scalar(&m.x)?, start, 1e-5);
    }
    Ok(())
}

#[test]
fn names_come_from_the_files_beside_it() -> Outcome {
    let folder = Folder::new()
        .with("m.nl", CURVED)
        .with("m.col", "a\r\nb[New York]\r\nk\r\n")
        .with("m.row", "ring\ngap\ncost\n");
    let m = files::read(folder.path("m.nl"))?;
    assert_eq!(m.variables().map(Variable::name).collect::<Vec<_>>(), ["a", "b[New York]", "k"]);
    assert_eq!(m.constraints().map(Constraint::name).collect::<Vec<_>>(), [Some("ring"), Some("gap")]);
    let stale = folder.with("m.col", "a\nb\n");
    assert_error!(files::read(stale.path("m.nl")), Error::InvalidFile { .. }, "m.col", "2 names");
    Ok(())
}

#[test]
fn mistakes_and_other_segments_are_refused_on_their_line() {
    let edits = [
        (" 3 2 1 1 0", " 3 2 2 1 0", 2, "several objectives"),
        (" 3 2 1 1 0", " 3 2 1 1 0 1", 2, "logical constraints"),
        ("\n 1 1\n", "\n 1 1 1 0\n", 3, "complementarity"),
        (" 0 0 0 1", " 0 1 0 1", 6, "imported functions"),
        ("V3", "S0 1 sosno\n0 1\nV3", 11, "special ordered sets"),
        ("o41", "o35", 13, "`if`"),
        ("o41\nv1", "o41\nv3", 14, "before its definition"),
        ("o41\nv1", "o41\nv4", 14, "index 4"),
        ("C1", "C0", 19, "says again"),
        ("1 4\n", "1 4 5\n", 26, "end of the line"),
        ("G0 3\n0 0\n1 0\n2 3\n", "", 40, "cut short"),
    ];
    assert_edits_refused(Format::Nl, CURVED, &edits);
}
