//! Reads sparse SDPA, with the section `*INTEGER` of SCIP-SDP.

use super::{block_name, column_name, row_name};
use crate::fault::{Fault, Quoted, invalid};
use crate::model::{Block, BlockEntry, Body, Column, Limits, Model, Row};
use crate::names::Originals;
use crate::text::{self, Lines, count, number};

/// A block is stored whole, however few entries the file gives it. All together may have this many entries...
const BLOCK_ENTRIES: usize = 4_000_000;
/// ...and this many for each byte of the file.
const BLOCK_ENTRIES_PER_BYTE: usize = 4;

struct Reader<'a> {
    lines: Lines<'a>,
    originals: Originals<'a>,
    /// The columns that are whole, each with its line; none before `*INTEGER`.
    integers: Option<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy)]
struct Size {
    order: usize,
    is_diagonal: bool,
}

struct Entry {
    block: usize,
    summand: BlockEntry,
    line: usize,
}

pub fn read(text: &str) -> Result<Model, Fault> {
    let mut reader = Reader { lines: text::lines(text), originals: Originals::default(), integers: None };
    let mut model = reader.model(text.len()).map_err(|fault| fault.at(reader.lines.number.max(1)))?;
    for (column, line) in reader.integers.unwrap_or_default() {
        model
            .columns
            .get_mut(column.wrapping_sub(1))
            .ok_or_else(|| no_such("variable", column).at(line))?
            .is_integer = true;
    }
    reader.originals.restore(&mut model);
    Ok(model)
}

fn no_such(kind: &str, index: usize) -> Fault {
    Fault::invalid(format!("the header has no {kind} {index}"))
}

impl<'a> Reader<'a> {
    fn model(&mut self, length: usize) -> Result<Model, Fault> {
        let columns = self.list(1, "the number of variables", count)?[0];
        let blocks = self.list(1, "the number of blocks", count)?[0];
        let size = |word: &str| {
            Ok(Size {
                order: count(word.strip_prefix('-').unwrap_or(word))?,
                is_diagonal: word.starts_with('-'),
            })
        };
        let sizes = self.list(blocks, "the sizes of the blocks", size)?;
        let allowed = BLOCK_ENTRIES.saturating_add(length.saturating_mul(BLOCK_ENTRIES_PER_BYTE));
        let stored =
            sizes.iter().filter(|size| !size.is_diagonal).map(|size| size.order.saturating_mul(size.order));
        if stored.fold(0, usize::saturating_add) > allowed {
            invalid!("the blocks are past the limit of {allowed} entries for a file of this length");
        }
        let costs = self.list(columns, "the costs", number)?;
        let mut entries = Vec::new();
        while let Some(words) = self.words()? {
            entries.push(entry(&words, columns, &sizes, self.lines.number)?);
        }
        let mut model = Model {
            objective: Body { linear: costs.into_iter().enumerate().collect(), ..Body::default() },
            columns: (0..columns).map(|column| Column::new(column_name(column), Limits::FREE)).collect(),
            ..Model::default()
        };
        add_constraints(&mut model, entries, &sizes)?;
        Ok(model)
    }

    /// The words of the next line that has any.
    fn words(&mut self) -> Result<Option<Vec<&'a str>>, Fault> {
        while let Some((number, line)) = self.lines.next() {
            if let Some(comment) = line.trim().strip_prefix(['*', '"']) {
                self.comment(comment, number)?;
                continue;
            }
            let data = line.split(['*', '"', '=']).next().unwrap_or_default();
            let words = data.split(|own: char| own.is_whitespace() || ",(){}".contains(own));
            let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
            if !words.is_empty() {
                return Ok(Some(words));
            }
        }
        Ok(None)
    }

    fn comment(&mut self, comment: &'a str, line: usize) -> Result<(), Fault> {
        match (&mut self.integers, comment.trim_end_matches('*')) {
            (_, word) if word.eq_ignore_ascii_case("RANK1") => {
                return Err(Fault::unsupported("the section *RANK1 holds constraints on ranks"));
            }
            (integers, word) if word.eq_ignore_ascii_case("INTEGER") => _ = integers.get_or_insert_default(),
            (Some(integers), word) => integers.extend(count(word.trim()).ok().zip(Some(line))),
            _ => self.originals.note(comment),
        }
        Ok(())
    }

    /// So many items, on one line or several. Words that are no numbers may follow them, as a comment.
    fn list<T>(
        &mut self,
        length: usize,
        what: &str,
        item: impl Fn(&str) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let mut items = Vec::new();
        while items.len() < length {
            let Some(words) = self.words()? else { invalid!("the file ends within {what}") };
            let (own, rest) = words.split_at(words.len().min(length - items.len()));
            for word in own {
                items.push(
                    item(word).map_err(|fault| Fault::invalid(format!("in {what}: {}", fault.reason)))?,
                );
            }
            if let Some(word) = rest.first().filter(|word| number(word).is_ok()) {
                invalid!("{what} should end before {}, with {length} in all", Quoted(word));
            }
        }
        Ok(items)
    }
}

fn entry(words: &[&str], columns: usize, sizes: &[Size], line: usize) -> Result<Entry, Fault> {
    let [matrix, block, i, j, value] = *words else {
        invalid!(
            "expected a matrix, a block, a row, a column and a number, found {}",
            Quoted(&words.join(" "))
        );
    };
    let (matrix, block, i, j, value) = (count(matrix)?, count(block)?, count(i)?, count(j)?, number(value)?);
    let size = sizes.get(block.wrapping_sub(1)).ok_or_else(|| no_such("block", block))?;
    if matrix > columns {
        return Err(no_such("variable", matrix));
    }
    if i.min(j) == 0 || i.max(j) > size.order || size.is_diagonal && i != j {
        invalid!("block {block} has no entry ({i}, {j})");
    }
    let weight = if matrix == 0 { -value } else { value };
    let summand = BlockEntry { at: [i.min(j) - 1, i.max(j) - 1], column: matrix.checked_sub(1), weight };
    Ok(Entry { block: block - 1, summand, line })
}

/// A block or a row without entries says nothing, and is left out.
fn add_constraints(model: &mut Model, mut entries: Vec<Entry>, sizes: &[Size]) -> Result<(), Fault> {
    let key = |entry: &Entry| (entry.block, entry.summand.at, entry.summand.column);
    entries.sort_by_key(key);
    if let Some(pair) = entries.windows(2).find(|pair| key(&pair[0]) == key(&pair[1])) {
        let reason =
            format!("line {} has this entry already, or its mirror image; give one triangle", pair[0].line);
        return Err(Fault::invalid(reason).at(pair[1].line));
    }
    for own in entries.chunk_by(|a, b| a.block == b.block) {
        let (block, Size { order, is_diagonal }) = (own[0].block, sizes[own[0].block]);
        if !is_diagonal && order > 1 {
            let entries = own.iter().map(|entry| BlockEntry { ..entry.summand }).collect();
            model.blocks.push(Block { name: block_name(block), order, entries });
            continue;
        }
        for own in own.chunk_by(|a, b| a.summand.at == b.summand.at) {
            let summands = || own.iter().map(|entry| &entry.summand);
            let linear = summands().filter_map(|summand| Some((summand.column?, summand.weight))).collect();
            let lower =
                summands().find(|summand| summand.column.is_none()).map_or(0.0, |summand| -summand.weight);
            let name = if is_diagonal { row_name(block, own[0].summand.at[0]) } else { block_name(block) };
            model.rows.push(Row {
                name,
                body: Body { linear, ..Body::default() },
                limits: Limits::at_least(lower),
            });
        }
    }
    Ok(())
}
