#![allow(dead_code)]

use dcp::problem;

fn mistake_1() {
    let _ = problem! { var x; subject to { x < 1; } };
}

fn mistake_2() {
    let _ = problem! { var x; subject to { x = 1; } };
}

fn mistake_3() {
    let _ = problem! { var x; subject to { x != 1; } };
}

fn mistake_4() {
    let _ = problem! { var x; subject to { x; } };
}

fn mistake_5() {
    let _ = problem! { var x; subject to { x + 1; } };
}

fn mistake_6() {
    let _ = problem! { var x; subject to { 0 <= x >= 1; } };
}

fn mistake_7() {
    let _ = problem! { var x; subject to { x >= 0, x <= 1; } };
}

fn mistake_8() {
    let _ = problem! { var x; subject to { x >= 0 x <= 1; } };
}

fn mistake_9() {
    let _ = problem! { var x; subject to { x in [0, 1]; } };
}

fn mistake_10() {
    let _ = problem! { var x[2]; subject to { x[i] >= 0 for i = 0..2; } };
}

fn mistake_11() {
    let _ = problem! { var x; subject to { x >= 0 && x <= 1; } };
}

fn mistake_12() {
    let _ = problem! { var x; subject to { x: x >= 0; } };
}

fn main() {}
