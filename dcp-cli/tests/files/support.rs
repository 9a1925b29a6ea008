use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use dcp::files::Format;
use dcp::{Error, Point, Problem};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

pub type Outcome = Result<(), Error>;

pub const DCP: &str = env!("CARGO_BIN_EXE_dcp");

/// Relative, or absolute below 1.
#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let is_near = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(
        is_near || found.is_nan() && expected.is_nan() || found == expected,
        "found {found}, expected {expected}"
    );
}

/// The result is an error of the pattern, whose message has all the words.
macro_rules! assert_error {
    ($result:expr, $pattern:pat $(, $word:expr)* $(,)?) => {
        match $result.map(drop) {
            Err(error @ $pattern) => {
                $(assert!(error.to_string().contains($word), "`{}` is not in: {error}", $word);)*
            }
            other => panic!("expected {} with {:?}, found {other:?}", stringify!($pattern), [$($word),*]),
        }
    };
}
pub(crate) use assert_error;

/// Each edit of a valid file, from one text to another, is refused on its line and with its words.
#[track_caller]
pub fn assert_edits_refused(format: Format, valid: &str, edits: &[(&str, &str, usize, &str)]) {
    format.parse(valid).unwrap();
    for &(from, to, line, words) in edits {
        assert!(valid.contains(from), "{from}");
        let result = format.parse(valid.replacen(from, to, 1));
        assert_error!(
            result,
            Error::InvalidFile { .. } | Error::Unsupported { .. },
            &format!("line {line}:") as &str,
            words
        );
    }
}

/// The name of each entry of each variable.
pub fn labels(problem: &Problem) -> Vec<String> {
    (0..Point::new(problem).slots().len()).map(|slot| problem.compiled().label(slot)).collect()
}

/// At random points, whose entries are matched by name, both have the same objective and are broken by the same amounts.
#[track_caller]
pub fn assert_same(found: &Problem, expected: &Problem) {
    assert_eq!(found.is_maximization(), expected.is_maximization());
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for reach in [0.9, 3.0, 30.0].repeat(20) {
        let mut draw = || random.random_range(if reach < 1.0 { 0.1..reach } else { -reach..reach });
        let values: BTreeMap<_, f64> = labels(expected).into_iter().map(|name| (name, draw())).collect();
        let [(objective, broken), (own_objective, own_broken)] = [found, expected].map(|problem| {
            let names = labels(problem);
            assert!(
                names.len() == values.len() && names.iter().all(|name| values.contains_key(name)),
                "{names:?}"
            );
            let point = Point::from_slots(problem, names.iter().map(|name| values[name]).collect());
            let mut amounts: Vec<_> = point.violations(0.0).iter().map(|own| own.amount()).collect();
            amounts.sort_by(f64::total_cmp);
            (point.objective(), amounts)
        });
        assert_near(objective, own_objective, 1e-10);
        assert_eq!(broken.len(), own_broken.len(), "{broken:?} and {own_broken:?} at {values:?} in\n{found}");
        broken.into_iter().zip(own_broken).for_each(|(amount, own)| assert_near(amount, own, 1e-10));
    }
}

/// A folder that goes with its files.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `dcp` with these words, to be run here.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(DCP);
        command.current_dir(&self.0).args(words.split(' '));
        command
    }

    /// The exit code, the output and the errors.
    pub fn run(&self, words: &str) -> (i32, String, String) {
        let output = self.command(words).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    }
}
