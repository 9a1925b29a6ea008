use dcp::files;
use dcp::prelude::*;
use serde_json::{Value, json};

use crate::support::{Folder, Outcome, assert_near, assert_same};
use crate::{lp, mps};

fn solved(folder: &Folder, words: &str) -> (i32, Value) {
    let (code, output, _) = folder.run(&format!("solve --json {words}"));
    (code, serde_json::from_str(&output).unwrap())
}

#[test]
fn solve_prints_the_answer_by_name() {
    let folder = Folder::new().with("plant.lp", lp::PLANT);
    let (code, answer) = solved(&folder, "plant.lp");
    assert_eq!((code, &answer["status"]), (0, &json!("optimal")));
    for (found, expected) in
        [(&answer["objective"], -165.0), (&answer["bound"], -165.0), (&answer["values"]["chair"], 3.0)]
    {
        assert_near(found.as_f64().unwrap(), expected, 1e-6);
    }
    let (code, output, errors) = folder.run("solve plant.lp");
    let first_words: Vec<_> = output.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!((code, &*errors), (0, ""));
    assert_eq!(first_words, ["status", "objective", "bound", "chair", "table"]);
}

#[test]
fn only_global_proves_a_nonconvex_optimum() {
    let folder =
        Folder::new().with("m.lp", "min [ 2 x * y - 2 x^2 ] / 2\nbounds\n -1 <= x <= 2\n -1 <= y <= 3\nend");
    let (local, global) = (solved(&folder, "m.lp").1, solved(&folder, "m.lp --global").1);
    assert_eq!((&local["status"], &local["bound"]), (&json!("locally_solved"), &Value::Null));
    assert_eq!(global["status"], "optimal");
    assert_near(global["bound"].as_f64().unwrap(), -6.0, 1e-4);
}

#[test]
fn each_ending_has_its_exit_code() {
    let folder = Folder::new()
        .with("none.lp", "min x\nst\n small: x <= -1\nend")
        .with("far.lp", "max x\nend")
        .with("ring.lp", "min x\nst\n [ x^2 + y^2 - z^2 ] = 3\n [ x * y ] = 70\nend")
        .with("bad.lp", "min x\nst\n x <=\nend");
    for (words, code, status, message) in [
        ("none.lp", 3, "infeasible", "small"),
        ("far.lp", 4, "unbounded", "x"),
        ("ring.lp --time-limit 0", 5, "no_feasible_point", "time limit"),
        ("bad.lp", 1, "error", "bad.lp, line 4"),
        ("absent.lp", 1, "error", "absent.lp"),
    ] {
        let (own_code, answer) = solved(&folder, words);
        assert_eq!((own_code, &answer["status"], &answer["values"]), (code, &json!(status), &Value::Null));
        assert!(answer["message"].as_str().unwrap().contains(message), "{answer}");
        assert_eq!(folder.run(&format!("solve {words}")).0, code);
    }
    for words in ["solve", "solve far.lp --time-limit soon", "solve far.lp --gap 0.1", "frobnicate"] {
        assert_eq!(folder.run(words).0, 2, "{words}");
    }
    assert!(folder.run("--help").1.contains("3  proved infeasible"));
}

#[test]
fn convert_explain_and_report() -> Outcome {
    let folder = Folder::new().with("plant.txt", mps::PLANT);
    for words in ["convert plant.txt a.lp.gz --from mps", "convert a.lp.gz b.nl", "convert b.nl plant.dat-s"]
    {
        assert_eq!(folder.run(words), (0, String::new(), String::new()));
    }
    assert_same(&files::read(folder.path("plant.dat-s"))?, &mps::plant());
    assert!(folder.run("explain b.nl").1.starts_with("A linear program (LP) in 2 variables"));
    assert_eq!(folder.run("report a.lp.gz").1, "a.html\n");
    assert!(folder.text("a.html").contains("chair"));
    Ok(())
}

/// A market split: any choice is a point, and no search proves the best one soon.
fn endless() -> Result<Folder, dcp::Error> {
    let A = dcp::ndarray::Array2::from_shape_fn((7, 60), |(i, j)| ((i * 60 + j + 9).pow(3) % 101) as f64);
    let m = problem! {
        var x[60]: boolean, miss[7];
        minimize sum(miss);
        subject to { -miss <= A @ x - 1500 <= miss; }
    }?;
    let folder = Folder::new();
    files::write(&m, folder.path("m.mps")).map(|()| folder)
}

#[test]
fn a_time_limit_gives_the_best_point() -> Outcome {
    let (code, answer) = solved(&endless()?, "m.mps --global --time-limit 2");
    assert_eq!((code, &answer["status"]), (0, &json!("time_limit")));
    assert!(answer["bound"].as_f64().unwrap() < answer["objective"].as_f64().unwrap());
    Ok(())
}

#[cfg(unix)]
#[test]
fn an_interrupt_gives_the_best_point() -> Outcome {
    use rustix::process::{Pid, Signal, kill_process};

    let folder = endless()?;
    let mut command = folder.command("solve m.mps --global --json --time-limit 100");
    let child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_secs(3));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &answer["status"]), (Some(0), &json!("stopped")));
    assert_eq!(answer["values"].as_object().unwrap().len(), 67);
    Ok(())
}
