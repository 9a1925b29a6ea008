use dcp::Error;
use dcp::files::Format;
use dcp::prelude::*;

use crate::support::{Outcome, assert_edits_refused, assert_error, assert_near, assert_same};

pub const PLANT: &str = "\
NAME          PLANT
ROWS
 N  profit
 L  wood
 G  demand
COLUMNS
    chair     profit    -1.5e+1        wood      2
    chair     demand    1
    table     profit    -40            wood      5
RHS
    RHS       wood      21             demand    1
BOUNDS
 UP BND       table     3
ENDATA
";

pub fn plant() -> Problem {
    let m = problem! {
        var chair >= 0, table in [0, 3];
        minimize -15 * chair - 40 * table;
        subject to { wood: 2 * chair + 5 * table <= 21; demand: chair >= 1; }
    };
    m.unwrap().into()
}

#[test]
fn names_reach_the_answer_and_the_errors() -> Outcome {
    let m = Format::Mps.parse(PLANT)?;
    let best = m.solve()?;
    assert_near(best.scalar(m.variable("chair")?)?, 3.0, 1e-6);
    assert_near(best.shadow_price(&m.constraint("wood")?)?.sum(), -7.5, 1e-6);
    let short = Format::Mps.parse(PLANT.replace("21 ", "1  "))?;
    assert_error!(short.solve(), Error::Infeasible { .. }, "wood: `2 * chair + 5 * table <= 1`\n", "demand");
    Ok(())
}

#[test]
fn ranges_the_sense_and_the_constant() -> Outcome {
    let text = "OBJSENSE\n MAX\nOBJNAME\n gain\nROWS\n N other\n N gain\n L a\n G b\n E c\n E d\n E x\nCOLUMNS\n\
        x gain 1 other 9\n x a 1 b 2\n x c 3 d 4\n x x 5\nRHS\n R gain -7 a 1\n R b 2 c 3\n R d 4\n\
        RANGES\n S a -2 b -3\n S c 4 d -5\nENDATA";
    let m = problem! {
        var x >= 0;
        maximize x + 7;
        subject to { -1 <= x <= 1; 2 <= 2 * x <= 5; 3 <= 3 * x <= 7; -1 <= 4 * x <= 4; 5 * x == 0; }
    }?;
    assert_same(&Format::Mps.parse(text)?, &m);
    assert_same(&Format::Mps.parse(text.replace("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE"))?, &m);
    Ok(())
}

#[test]
fn every_type_of_bound() -> Outcome {
    let columns = |names: &str| names.split(' ').map(|name| format!(" {name} cost 1\n")).collect::<String>();
    let text = format!(
        "ROWS\n N cost\nCOLUMNS\n{} M 'MARKER' 'INTORG'\n{} M 'MARKER' 'INTEND'\nBOUNDS\n\
         LO B a -2\n UP B b -1\n FX B c 2\n FR B d\n MI B e\n UP B e 2\n UP B f 1e30\n BV B g\n LI B h -2\n UI B i 2\n PL B k\nENDATA",
        columns("a b c d e f g h i"),
        columns("j k"),
    );
    let m = problem! {
        var a >= -2, b <= -1, c in [2, 2], d, e <= 2, f >= 0, g: boolean, h: integer >= -2, i: integer in [0, 2];
        var j: boolean, k: integer >= 0;
        minimize a + b + c + d + e + f + g + h + i + j + k;
    }?;
    assert_same(&Format::Mps.parse(text)?, &m);
    Ok(())
}

#[test]
fn a_semicontinuous_column_is_0_or_within_its_bounds() -> Outcome {
    for (row, cost, optimum) in [("G", 1, 4.0), ("L", -1, 0.0), ("G", -1, -9.0)] {
        let text = format!(
            "ROWS\n N c\n {row} r\nCOLUMNS\n x c {cost} r 1\nRHS\n R r 1\nBOUNDS\n LO B x 4\n SC B x 9\nENDATA"
        );
        assert_near(Format::Mps.parse(text)?.solve()?.objective(), optimum, 1e-6);
    }
    Ok(())
}

#[test]
fn crossed_bounds_are_infeasible() -> Outcome {
    let m = Format::Mps.parse(PLANT.replace("ENDATA", " LO BND table 4\nENDATA"))?;
    assert_error!(m.solve(), Error::Infeasible { .. }, "table");
    Ok(())
}

#[test]
fn the_quadratic_sections_halve_the_objective_alone() -> Outcome {
    let m = problem! {
        var x >= 0, y >= 0;
        minimize x + x^2 + 3 * x * y + 2 * y^2;
        subject to { y + 5 * x^2 + 2 * x * y <= 4; }
    }?;
    for objective in
        ["QUADOBJ\n x x 2\n y x 3", "QSECTION c\n x x 2\n x y 3", "QMATRIX\n x x 2\n x y 3\n y x 3"]
    {
        let text = format!(
            "ROWS\n N c\n L r\nCOLUMNS\n x c 1\n y r 1\nRHS\n R r 4\n{objective}\n y y 4\n\
             QCMATRIX r\n x x 2.5\n x x 2.5\n x y 1\n y x 1\nENDATA"
        );
        assert_same(&Format::Mps.parse(text)?, &m);
    }
    Ok(())
}

#[test]
fn fixed_columns_allow_spaces_in_names() -> Outcome {
    let m = Format::Mps.parse(PLANT.replace("chair", "c air").replace("wood", "w  d"))?;
    let best = m.solve()?;
    assert_near(best.scalar(m.variable("c air")?)?, 3.0, 1e-6);
    assert_near(best.dual(&m.constraint("w  d")?)?.sum(), 7.5, 1e-6);
    Ok(())
}

#[test]
fn mistakes_and_other_sections_are_refused_on_their_line() {
    let edits = [
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", 14, "special ordered sets"),
        ("ENDATA", "INDICATORS\n IF wood table 1\nENDATA", 14, "indicator"),
        ("ENDATA", "CSECTION k 0 QUAD\n chair\nENDATA", 14, "a cone"),
        ("ENDATA", "BRANCH\nENDATA", 14, "`BRANCH` is unknown"),
        ("ENDATA", "QMATRIX\n chair table 1\nENDATA", 15, "symmetric"),
        ("ENDATA", "QUADOBJ\n chair table 1\n table chair 1\nENDATA", 16, "one triangle"),
        ("ENDATA\n", "", 13, "cut short"),
        ("ENDATA", "ENDATA\nROWS", 15, "after ENDATA"),
        (" G  demand", " G  wood", 5, "`wood` already"),
        (" G  demand", " X  demand", 5, "no type of row"),
        ("chair     demand", "chair     Demand", 8, "no row `Demand`"),
        ("chair     demand", "chair     wood  ", 8, "second entry"),
        ("-40 ", "-4,5", 9, "decimal point"),
        ("-40", "nan", 9, "`nan`"),
        ("-40  ", "1e999", 9, "infinite"),
        ("BOUNDS", "    OTHER     profit    1\nBOUNDS", 12, "second vector"),
        (" UP", " XX", 13, "no type of bound"),
        ("BND       table", "BND       stool", 13, "no column `stool`"),
    ];
    assert_edits_refused(Format::Mps, PLANT, &edits);
}
