//! The words that open a section.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Minimize,
    Maximize,
    Constraints,
    Bounds,
    Integers,
    Binaries,
    Semicontinuous,
    End,
    /// With what it holds.
    Unsupported(&'static str),
}

impl Section {
    /// Whether it holds bare names.
    pub fn is_list(self) -> bool {
        matches!(self, Self::Integers | Self::Binaries | Self::Semicontinuous)
    }
}

/// A phrase comes before any that it begins with.
pub const KEYWORDS: &[(Section, &[&[&str]])] = &[
    (Section::Minimize, &[&["minimize"], &["minimise"], &["minimum"], &["min"]]),
    (Section::Maximize, &[&["maximize"], &["maximise"], &["maximum"], &["max"]]),
    (
        Section::Constraints,
        &[&["subject", "to"], &["such", "that"], &["st"], &["s.t."], &["st."], &["lazy", "constraints"]],
    ),
    (Section::Bounds, &[&["bounds"], &["bound"]]),
    (
        Section::Unsupported("general constraints"),
        &[&["general", "constraints"], &["general", "constrs"], &["gencons"]],
    ),
    (Section::Integers, &[&["generals"], &["general"], &["gen"], &["integers"], &["integer"]]),
    (Section::Binaries, &[&["binaries"], &["binary"], &["bin"]]),
    (
        Section::Unsupported("semi-integer or partly integer variables"),
        &[&["semi", "integers"], &["semi", "-", "integer"], &["partial", "integers"], &["s.i."], &["p.i."]],
    ),
    (
        Section::Semicontinuous,
        &[&["semi", "-", "continuous"], &["semi", "continuous"], &["semis"], &["semi"], &["s.c."]],
    ),
    (Section::Unsupported("special ordered sets"), &[&["sos"]]),
    (Section::Unsupported("user cuts"), &[&["user", "cuts"]]),
    (Section::Unsupported("a piecewise-linear function"), &[&["pwlobj"], &["pwl"]]),
    (Section::End, &[&["end"]]),
];

pub fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}
