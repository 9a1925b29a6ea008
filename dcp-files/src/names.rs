//! Names that a format can hold, and the comments that lead back to the user's own.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::Model;
use crate::text::put;

/// The first word of a comment that gives a name back, with the version of that comment.
const MARK: &str = "dcp-name-1";
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');
/// Some readers take the rest of a longer line for a new one.
const LONGEST_COMMENT: usize = 500;

/// What a format allows in a name.
pub struct Rules {
    pub longest: usize,
    pub allows: fn(char) -> bool,
    /// Whether a name of allowed characters could still be read as something else.
    pub is_misread: fn(&str) -> bool,
}

impl Rules {
    /// A different valid name for each. One that is valid already stays.
    pub fn spell<'a>(&self, names: impl Iterator<Item = &'a str>) -> Vec<String> {
        let names: Vec<_> = names.collect();
        distinct(names.iter().map(|name| self.mended(name)).collect(), &names, self.longest)
    }

    fn mended(&self, name: &str) -> String {
        let stand_in = |character| match character {
            _ if (self.allows)(character) => character,
            '[' => '(',
            ']' => ')',
            _ => '_',
        };
        let mut mended: String = name.replace(", ", ",").chars().map(stand_in).take(self.longest).collect();
        if mended.is_empty() || (self.is_misread)(&mended) {
            mended.insert(0, '_');
            mended.truncate(self.longest);
        }
        mended
    }
}

/// Numbers those that repeat, within `longest` bytes. A name that is its original has the first right to it.
pub fn distinct(mut names: Vec<String>, originals: &[&str], longest: usize) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let (unchanged, changed): (Vec<_>, Vec<_>) =
        (0..names.len()).partition(|&index| originals.get(index).is_none_or(|own| *own == names[index]));
    let repeats: Vec<_> =
        unchanged.into_iter().chain(changed).filter(|&index| !taken.insert(names[index].clone())).collect();
    let mut number = 1;
    for index in repeats {
        names[index] = loop {
            number += 1;
            let suffix = format!("_{number}");
            let kept = names[index].len().min(longest.saturating_sub(suffix.len()));
            let candidate = format!("{}{suffix}", &names[index][..kept]);
            if taken.insert(candidate.clone()) {
                break candidate;
            }
        };
    }
    names
}

/// The names under which a model is written.
pub struct Spelling {
    pub columns: Vec<String>,
    pub rows: Vec<String>,
    pub objective: String,
}

impl Spelling {
    pub fn new(model: &Model, rules: &Rules) -> Self {
        let mut rows = rules.spell(model.rows.iter().map(|row| &*row.name).chain(["obj"]));
        let objective = rows.pop().unwrap_or_default();
        Self { columns: rules.spell(model.columns.iter().map(|column| &*column.name)), rows, objective }
    }

    /// A comment for each name that had to change.
    pub fn comments(&self, model: &Model, opener: char) -> String {
        let columns =
            self.columns.iter().zip(&model.columns).map(|(own, column)| ("column", own, &column.name));
        let rows = self.rows.iter().zip(&model.rows).map(|(own, row)| ("row", own, &row.name));
        columns
            .chain(rows)
            .map(|(kind, written, original)| comment(opener, kind, written, original))
            .collect()
    }
}

pub fn comment(opener: char, kind: &str, written: &str, original: &str) -> String {
    let mut line = String::new();
    if written != original && !original.is_empty() {
        put!(line, "{opener} {MARK} {kind} {written} {}\n", utf8_percent_encode(original, ESCAPED));
    }
    if line.len() <= LONGEST_COMMENT { line } else { String::new() }
}

/// The original names that the comments of a file give.
#[derive(Default)]
pub struct Originals<'a> {
    columns: FxHashMap<&'a str, &'a str>,
    rows: FxHashMap<&'a str, &'a str>,
}

impl<'a> Originals<'a> {
    /// Takes any comment, without its opener.
    pub fn note(&mut self, comment: &'a str) {
        let mut words = comment.split_whitespace();
        match [(); 5].map(|()| words.next()) {
            [Some(MARK), Some("column"), Some(written), Some(original), None] => {
                self.columns.insert(written, original)
            }
            [Some(MARK), Some("row"), Some(written), Some(original), None] => {
                self.rows.insert(written, original)
            }
            _ => None,
        };
    }

    pub fn restore(&self, model: &mut Model) {
        rename(model.columns.iter_mut().map(|column| &mut column.name), &self.columns);
        let blocks = model.blocks.iter_mut().map(|block| &mut block.name);
        rename(model.rows.iter_mut().map(|row| &mut row.name).chain(blocks), &self.rows);
    }
}

/// A name stays as it is written if its original is taken, as it can be in a file that was edited.
fn rename<'a>(names: impl Iterator<Item = &'a mut String>, originals: &FxHashMap<&str, &str>) {
    if originals.is_empty() {
        return;
    }
    let (renamed, kept): (Vec<_>, Vec<_>) = names.partition(|name| originals.contains_key(name.as_str()));
    let mut taken: FxHashSet<_> = renamed.iter().chain(&kept).map(|name| name.to_string()).collect();
    for name in renamed {
        let original = percent_decode_str(originals[name.as_str()]).decode_utf8_lossy().into_owned();
        if taken.insert(original.clone()) {
            *name = original;
        }
    }
}
