#![allow(dead_code)]

use dcp::problem;

fn mistake_1() {
    let _ = problem! { var x; minimise x; };
}

fn mistake_2() {
    let _ = problem! { var x; x >= 0; };
}

fn mistake_3() {
    let _ = problem! { var x minimize x; };
}

fn mistake_4() {
    let _ = problem! { var x; minimize x };
}

fn mistake_5() {
    let _ = problem! { var x; minimize x; maximize x; };
}

fn mistake_6() {
    let _ = problem! { var x, x; };
}

fn mistake_7() {
    let _ = problem! { var x; subject { x >= 0; } };
}

fn mistake_8() {
    let _ = problem! { var x; subject to x >= 0; };
}

fn mistake_9() {
    let _ = problem! { var x; subject to { let y = x; } };
}

fn mistake_10() {
    let _ = problem! { var x: natural; };
}

fn mistake_11() {
    let _ = problem! { var x > 0; };
}

fn mistake_12() {
    let _ = problem! { var x in 0..1; };
}

fn mistake_13() {
    let _ = problem! { var x >= 0 >= 1; };
}

fn mistake_14() {
    let _ = problem! { var x[]; };
}

fn mistake_15() {
    let _ = problem! { var type; };
}

fn mistake_16() {
    let _ = problem! { param k; };
}

fn main() {}
