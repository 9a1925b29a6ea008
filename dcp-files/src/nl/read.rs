//! Reads the segments of an NL file.

use rustc_hash::FxHashSet;

use super::expression;
use super::header::{HEADER_LINES, Header};
use super::scanner::Scanner;
use crate::fault::{Fault, Quoted, invalid};
use crate::formula::NodeId;
use crate::model::{Body, Column, Limits, Model, Row};
use crate::text;

/// How deep functions may be nested. The local methods cannot keep to a time limit on a much deeper formula.
const MAX_NESTING: usize = 100_000;

/// The suffixes that change the model. Others are hints to a solver.
const MODEL_SUFFIXES: [(&str, &str); 5] = [
    ("sosno", "special ordered sets"),
    ("ref", "special ordered sets"),
    ("sos", "special ordered sets"),
    ("sosref", "special ordered sets"),
    ("relax", "relaxed integers"),
];

/// Columns and rows are named by their indices.
pub fn read(bytes: &[u8]) -> Result<(Header, Model), Fault> {
    opened(bytes, |header, scanner| match header.refusal {
        Some((what, line)) => Err(Fault::unsupported(format!("the file has {what}")).at(line)),
        None => Reader::read(header, scanner),
    })
}

pub fn read_header(bytes: &[u8]) -> Result<Header, Fault> {
    opened(bytes, |header, _| Ok(header))
}

fn opened<T>(bytes: &[u8], then: impl FnOnce(Header, Scanner) -> Result<T, Fault>) -> Result<T, Fault> {
    if !bytes.starts_with(b"b") {
        let text = text::decode(bytes)?;
        let mut lines = text::lines(&text);
        let header = Header::read(&mut lines, text.len())?;
        if header.is_binary {
            invalid!("this binary file has been saved as text");
        }
        return then(header, Scanner::text(lines));
    }
    let offset = bytes.split_inclusive(|&byte| byte == b'\n').take(HEADER_LINES).map(<[u8]>::len).sum();
    let header = Header::read(&mut text::lines(&String::from_utf8_lossy(&bytes[..offset])), bytes.len())?;
    let is_big_endian = header.is_big_endian;
    then(header, Scanner::Binary { bytes, offset, is_big_endian })
}

/// A row or a column is made only once the file has shown its limits, and not for a count of the header.
struct Reader<'a> {
    header: Header,
    scanner: Scanner<'a>,
    model: Model,
    variables: Vec<Option<NodeId>>,
    /// For each node so far, how deep its functions are nested.
    nestings: Vec<usize>,
    /// By the index of a row.
    formulas: Vec<(usize, NodeId)>,
    weights: Vec<(usize, Vec<(usize, f64)>)>,
    starts: Vec<(usize, f64)>,
    /// The key and the index of each segment so far.
    seen: FxHashSet<(char, usize)>,
}

impl<'a> Reader<'a> {
    fn read(header: Header, scanner: Scanner<'a>) -> Result<(Header, Model), Fault> {
        let mut model = Model::default();
        let mut variables: Vec<_> =
            (0..header.columns).map(|column| Some(model.formulas.column(column))).collect();
        variables.resize(header.columns + header.defined.iter().sum::<usize>(), None);
        let (nestings, formulas, weights, starts, seen) = Default::default();
        let mut reader =
            Self { header, scanner, model, variables, nestings, formulas, weights, starts, seen };
        reader.segments().map_err(|fault| reader.scanner.placed(fault))?;
        Ok(reader.finish())
    }

    fn segments(&mut self) -> Result<(), Fault> {
        while let Some(key) = self.scanner.optional_key()? {
            self.segment(key)?;
        }
        let Header { columns, rows, objectives, nonzeros, .. } = self.header;
        let counted = [
            ("bounds", self.model.columns.len(), columns),
            ("limits of rows", self.model.rows.len(), rows),
            ("formulas of rows", self.formulas.len(), self.header.nonlinear_rows),
            ("objectives", usize::from(self.seen.contains(&('O', 0))), objectives),
            ("weights of rows", self.weights.iter().map(|row| row.1.len()).sum(), nonzeros[0]),
            ("weights of the objective", self.model.objective.linear.len(), nonzeros[1]),
        ];
        match counted.into_iter().find(|(_, found, claimed)| found < claimed) {
            Some((what, found, claimed)) => {
                invalid!("the file has {found} of its {claimed} {what}; it may be cut short")
            }
            None => Ok(()),
        }
    }

    fn segment(&mut self, key: char) -> Result<(), Fault> {
        let Header { columns, rows, objectives, .. } = self.header;
        let index = match key {
            'C' | 'J' => self.scanner.index(rows, "row")?,
            'O' | 'G' => self.scanner.index(objectives, "objective")?,
            'V' => self.scanner.index(self.variables.len(), "variable")?,
            'S' => return self.suffix(),
            _ => 0,
        };
        if !self.seen.insert((key, index)) || key == 'V' && index < columns {
            invalid!("this segment `{key}` says again what the file has said");
        }
        match key {
            'C' => self.formula().map(|node| self.formulas.push((index, node)))?,
            'J' => self.pairs(columns, "variable").map(|weights| self.weights.push((index, weights)))?,
            'G' => self.model.objective.linear = self.pairs(columns, "variable")?,
            'O' => {
                self.model.is_maximization = self.scanner.count()? != 0;
                self.model.objective.formula =
                    Some(self.formula()?).filter(|&node| !self.model.formulas.is_zero(node));
            }
            'V' => self.variables[index] = Some(self.definition()?),
            'b' => {
                for column in 0..columns {
                    let bounds = self.limits()?;
                    self.model.columns.push(Column::new(format!("v{column}"), bounds));
                }
            }
            'r' => {
                for row in 0..rows {
                    let limits = self.limits()?;
                    self.model.rows.push(Row { name: format!("c{row}"), body: Body::default(), limits });
                }
            }
            'x' => self.starts = self.pairs(columns, "variable")?,
            // The start of the multipliers, and the lengths of the columns.
            'd' => _ = self.pairs(rows, "row")?,
            'k' | 'K' => {
                (0..self.scanner.count()?).try_for_each(|_| self.scanner.record()?.count().map(drop))?
            }
            'F' => return Err(Fault::unsupported("the file has an imported function")),
            'L' => return Err(Fault::unsupported("the file has a logical constraint")),
            _ => invalid!("expected a segment, found {}", Quoted(&key.to_string())),
        }
        Ok(())
    }

    fn formula(&mut self) -> Result<NodeId, Fault> {
        let formulas = &mut self.model.formulas;
        let root = expression::read(&mut self.scanner, formulas, &self.variables)?;
        for node in self.nestings.len()..formulas.nodes().len() {
            let within = formulas.args(node).iter().map(|&arg| self.nestings[arg]).max().unwrap_or(0);
            self.nestings.push(within + usize::from(formulas.is_function(node)));
        }
        if self.nestings[root] > MAX_NESTING {
            invalid!("the formula that ends here is past the limit of {MAX_NESTING} nested functions");
        }
        Ok(root)
    }

    /// A count, and then so many indices with their numbers.
    fn pairs(&mut self, length: usize, kind: &str) -> Result<Vec<(usize, f64)>, Fault> {
        let count = self.scanner.count()?;
        (0..count)
            .map(|_| Ok((self.scanner.record()?.index(length, kind)?, self.scanner.number()?)))
            .collect()
    }

    fn definition(&mut self) -> Result<NodeId, Fault> {
        let (count, _first_use) = (self.scanner.count()?, self.scanner.count()?);
        let mut summands = Vec::new();
        for _ in 0..count {
            let node = expression::variable(self.scanner.record()?, &self.variables)?;
            summands.push(self.model.formulas.scaled(self.scanner.number()?, node));
        }
        summands.extend(Some(self.formula()?).filter(|&node| !self.model.formulas.is_zero(node)));
        Ok(self.model.formulas.sum(&summands))
    }

    fn limits(&mut self) -> Result<Limits, Fault> {
        let limits = match self.scanner.key()? {
            '0' => Limits { lower: self.scanner.limit()?, upper: self.scanner.limit()? },
            '1' => Limits::at_most(self.scanner.limit()?),
            '2' => Limits::at_least(self.scanner.limit()?),
            '3' => Limits::FREE,
            '4' => Limits::exactly(self.scanner.limit()?),
            '5' => return Err(Fault::unsupported("the file has a complementarity constraint")),
            key => invalid!("expected a kind of limit from 0 to 4, found {}", Quoted(&key.to_string())),
        };
        if limits.is_valid() { Ok(limits) } else { invalid!("no finite value can meet this infinite limit") }
    }

    fn suffix(&mut self) -> Result<(), Fault> {
        const IS_REAL: usize = 4;
        let (kind, count, name) = (self.scanner.count()?, self.scanner.count()?, self.scanner.name()?);
        if let Some((_, holds)) = MODEL_SUFFIXES.iter().find(|(own, _)| *own == name) {
            return Err(Fault::unsupported(format!("the suffix `{name}` holds {holds}")));
        }
        for _ in 0..count {
            self.scanner.record()?.count()?;
            if kind & IS_REAL == 0 { self.scanner.constant('l') } else { self.scanner.limit() }?;
        }
        Ok(())
    }

    fn finish(self) -> (Header, Model) {
        let Self { header, mut model, .. } = self;
        for (row, node) in self.formulas {
            model.rows[row].body.formula = Some(node).filter(|&node| !model.formulas.is_zero(node));
        }
        self.weights.into_iter().for_each(|(row, weights)| model.rows[row].body.linear = weights);
        self.starts.into_iter().for_each(|(column, start)| model.columns[column].start = Some(start));
        header.integer_columns().for_each(|column| model.columns[column].is_integer = true);
        header.binary_columns().for_each(|column| model.columns[column].make_binary());
        (header, model)
    }
}
