//! What kind of line this is, and its fields.

use crate::fault::{Fault, Quoted, invalid};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightHandSides,
    Ranges,
    Bounds,
    /// One triangle of `Q` in `x'Qx / 2`.
    Triangle,
    /// All of `Q` in `x'Qx / 2`.
    Matrix,
    /// All of `Q` in `x'Qx`.
    ConstraintMatrix,
    End,
}

/// Each keyword, with its section or else with what it holds that the library has no model for.
const KEYWORDS: &[(&str, Result<Section, &str>)] = &[
    ("NAME", Ok(Section::Name)),
    ("OBJSENSE", Ok(Section::Sense)),
    ("OBJSENS", Ok(Section::Sense)),
    ("OBJNAME", Ok(Section::ObjectiveName)),
    ("ROWS", Ok(Section::Rows)),
    ("LAZYCONS", Ok(Section::Rows)),
    ("COLUMNS", Ok(Section::Columns)),
    ("RHS", Ok(Section::RightHandSides)),
    ("RANGES", Ok(Section::Ranges)),
    ("BOUNDS", Ok(Section::Bounds)),
    ("QUADOBJ", Ok(Section::Triangle)),
    ("QSECTION", Ok(Section::Triangle)),
    ("QMATRIX", Ok(Section::Matrix)),
    ("QCMATRIX", Ok(Section::ConstraintMatrix)),
    ("ENDATA", Ok(Section::End)),
    ("SOS", Err("special ordered sets")),
    ("SETS", Err("special ordered sets")),
    ("INDICATORS", Err("indicator constraints")),
    ("CSECTION", Err("a cone")),
    ("USERCUTS", Err("user cuts")),
    ("GENCONS", Err("general constraints")),
    ("PWLOBJ", Err("a piecewise-linear objective")),
    ("SCENARIOS", Err("scenarios")),
];

/// Where the six fields of a line in fixed columns begin and end.
const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];
/// Cards had their sequence numbers from here on.
const CARD_WIDTH: usize = 72;

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|(keyword, _)| keyword.eq_ignore_ascii_case(word))
}

/// The section that this line opens, if it opens one, and the rest of the line.
pub fn heading(line: &str, current: Option<Section>) -> Result<Option<(Section, &str)>, Fault> {
    let (word, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
    let (rest, is_indented) = (rest.trim_start(), line.starts_with(char::is_whitespace));
    let awaits_word = matches!(current, Some(Section::Sense | Section::ObjectiveName));
    let is_early = awaits_word || matches!(current, None | Some(Section::Name));
    let Some(&(keyword, meaning)) = KEYWORDS.iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(word))
    else {
        if rest.is_empty() && !awaits_word && !is_indented && current.is_some() {
            return Err(Fault::unsupported(format!("the section {} is unknown", Quoted(word))));
        }
        return Ok(None);
    };
    // In free MPS, a line of data may begin in the first column, and with a name that is a keyword.
    let has_one_more = !rest.contains(char::is_whitespace);
    match meaning {
        Ok(section) if rest.is_empty() || is_early => Ok(Some((section, rest))),
        Ok(section @ (Section::Sense | Section::Triangle | Section::ConstraintMatrix)) if has_one_more => {
            Ok(Some((section, rest)))
        }
        Err(holds) if rest.is_empty() || !is_indented && (has_one_more || keyword == "CSECTION") => {
            Err(Fault::unsupported(format!("the section {keyword} holds {holds}")))
        }
        _ => Ok(None),
    }
}

/// Adds the fields that are not blank. They may hold spaces.
pub fn fixed_fields<'a>(line: &'a str, words: &mut Vec<&'a str>) -> Result<(), Fault> {
    let offset = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
    let mut done = 0;
    for (position, (start, end)) in FIELDS.into_iter().chain([(CARD_WIDTH, CARD_WIDTH)]).enumerate() {
        let (gap, field) = (&line[done..offset(start)], line[offset(start)..offset(end)].trim());
        if !gap.trim().is_empty() {
            invalid!(
                "{} stands between the fields of fixed MPS, before column {}",
                Quoted(gap.trim()),
                start + 1
            );
        }
        if position == 4 && field.starts_with("$ ") {
            break;
        }
        words.extend(Some(field).filter(|field| !field.is_empty()));
        done = offset(end);
    }
    Ok(())
}
