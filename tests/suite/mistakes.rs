//! A mistake in a macro gives one compile error, at the token that is wrong, with a hint.

#[test]
fn each_mistake_has_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[test]
#[ignore = "the compiler words these itself, and differently in each version; .ci/run runs it"]
fn a_wrong_rust_value_is_pointed_at() {
    trybuild::TestCases::new().compile_fail("tests/ui/rustc/*.rs");
}
