#![allow(dead_code)]

use dcp::problem;

fn mistake_1() {
    let _ = problem! { var x; minimize x ** 2; };
}

fn mistake_2() {
    let _ = problem! { var x; minimize 2x; };
}

fn mistake_3() {
    let _ = problem! { var x; minimize 2 (x + 1); };
}

fn mistake_4() {
    let _ = problem! { var x; minimize x + ; };
}

fn mistake_5() {
    let _ = problem! { var x; minimize x % 2; };
}

fn mistake_6() {
    let _ = problem! { var x[2]; minimize sum(x[:]); };
}

fn mistake_7() {
    let _ = problem! { var x[2]; minimize x[-1]; };
}

fn mistake_8() {
    let _ = problem! { var x; minimize max(x, 0); };
}

fn mistake_9() {
    let _ = problem! { var x; minimize abs(x, 1); };
}

fn mistake_10() {
    let _ = problem! { var x[2]; minimize sum(x, axes = 0); };
}

fn mistake_11() {
    let _ = problem! { var x[2]; minimize norm2(x[i] for i in 0..2); };
}

fn mistake_12() {
    let _ = problem! { var x[2]; minimize own(x @ x x); };
}

fn mistake_13() {
    let _ = problem! { var x[2]; minimize suppfunc(x); };
}

fn mistake_14() {
    let _ = problem! { var x[2]; minimize abs(x).sum(); };
}

fn mistake_15() {
    let _ = problem! { var x[2]; minimize x[i] for i in 0..2; };
}

fn mistake_16() {
    let _ = problem! { var x; minimize 1e999 * x; };
}

fn mistake_17() {
    let _ = problem! { var x[2]; minimize pnorm(x, "fro"); };
}

fn main() {}
