//! `dcp STUB -AMPL`. tests/clients has Pyomo call it.

use dcp::files;
use dcp::prelude::*;

use crate::nl::CURVED;
use crate::support::{Folder, Outcome, assert_near};

/// The message, the numbers after the options, and the result code.
fn answer(folder: &Folder, options: &str) -> (String, Vec<f64>, i32) {
    assert_eq!(folder.run(format!("m -AMPL {options}").trim_end()).0, 0);
    let text = folder.text("m.sol");
    let (message, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").unwrap();
    let (numbers, code) = rest.split_once("objno 0 ").unwrap();
    (
        message.into(),
        numbers.lines().map(|line| line.parse().unwrap()).collect(),
        code.trim().parse().unwrap(),
    )
}

fn stub(problem: &Problem) -> Folder {
    let folder = Folder::new();
    files::write(problem, folder.path("m.nl")).unwrap();
    folder
}

#[test]
fn duals_are_the_slopes_of_the_optimum() -> Outcome {
    let m = problem! {
        var x, y, z;
        maximize 3 * x - 2 * y - z^2;
        subject to { -1 <= x <= 4; y >= 5; z == 3; x + y <= 100; }
    }?;
    let (_, numbers, code) = answer(&stub(&m), "");
    // The counts, the duals, and the values with the nonlinear one first.
    let expected = [4.0, 4.0, 3.0, 3.0, 3.0, -2.0, -6.0, 0.0, 3.0, 4.0, 5.0];
    assert_eq!((code, numbers.len()), (0, expected.len()));
    numbers.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-5));
    Ok(())
}

#[test]
fn result_codes() -> Outcome {
    let well = stub(&*problem! { var x in [-2, 3]; minimize x^4 - 3 * x^2 + x; }?);
    assert_eq!([answer(&well, "runs=3").2, answer(&well, "global=1 gap=1e-4").2], [1, 0]);
    assert_eq!(answer(&stub(&*problem! { var x; subject to { x^2 <= -1; } }?), "").2, 200);
    assert_eq!(answer(&stub(&*problem! { var x; minimize x; }?), "").2, 300);
    assert_eq!(answer(&well, "time_limit=0").2 / 100, 4);
    Ok(())
}

#[test]
fn a_refusal_reaches_the_caller_in_the_answer() {
    let folder = Folder::new().with("m.nl", CURVED);
    for (options, words) in [("speed=9", "`speed`"), ("runs=many", "`many`"), ("global=1 runs=2", "`runs`")] {
        let (message, _, code) = answer(&folder, options);
        assert!(code == 500 && message.contains(words), "{message}");
    }
    folder.command("m.nl -AMPL").env("dcp_options", "seed 1 colour=red").output().unwrap();
    assert!(folder.text("m.sol").contains("`colour`"));
    let (message, numbers, code) = answer(&folder.with("m.nl", CURVED.replace("o41", "o35")), "");
    assert!(code == 500 && message.contains("`if`") && numbers == [2.0, 0.0, 3.0, 0.0], "{message}");
}
