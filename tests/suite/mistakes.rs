//! A mistake in a macro gives one compile error, at the token that is wrong, with a hint.

#[test]
fn each_mistake_has_its_message() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
