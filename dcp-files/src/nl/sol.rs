//! The `.sol` file, in which a solver answers.

use super::Header;
use crate::fault::{Fault, Quoted, invalid};
use crate::text::{self, Exact, Lines, count, extended_number, put};

/// Values and prices are in the order of the NL file, and either all there or empty.
#[derive(Default)]
pub struct Sol {
    pub message: String,
    pub code: Option<i32>,
    pub values: Vec<f64>,
    /// How fast the objective changes with the limits of each row.
    pub prices: Vec<f64>,
}

impl Sol {
    /// The answer to the NL file of this header.
    pub fn text(&self, header: &Header) -> String {
        // A blank line ends the message, and some readers look only for the word `Options`.
        let lines = self.message.lines().filter(|line| !["", "Options"].contains(&line.trim()));
        let mut text: String = lines.flat_map(|line| [line, "\n"]).collect();
        let options = &header.options;
        put!(text, "\nOptions\n{}\n", options.numbers.len() + options.bound_tolerance.map_or(0, |_| 2));
        options.numbers.iter().for_each(|option| put!(text, "{option}\n"));
        put!(text, "{}\n{}\n{}\n{}\n", header.rows, self.prices.len(), header.columns, self.values.len());
        for &number in options.bound_tolerance.iter().chain(&self.prices).chain(&self.values) {
            put!(text, "{}\n", Exact(number));
        }
        self.code.iter().for_each(|code| put!(text, "objno 0 {code}\n"));
        text
    }

    /// Reads the answer to the NL file of this header. Values may be NaN, as those of a solver that has failed are.
    pub fn read(bytes: &[u8], header: &Header) -> Result<Self, Fault> {
        let text = text::decode(bytes)?;
        let mut lines = text::lines(&text);
        Self::unplaced(&mut lines, header).map_err(|fault| fault.at(lines.number.max(1)))
    }

    fn unplaced(lines: &mut Lines, header: &Header) -> Result<Self, Fault> {
        // AMPL's library writes backspaces over what it has printed already.
        let mut lines =
            lines.map(|(_, line)| line.trim_matches('\u{8}').trim()).filter(|line| !line.is_empty());
        let message: Vec<_> = lines.by_ref().take_while(|line| *line != "Options").collect();
        let mut next =
            |what: &str| lines.next().ok_or_else(|| Fault::invalid(format!("the file ends before {what}")));
        for _ in 0..count(next("its options")?)? {
            extended_number(next("the end of its options")?)?;
        }
        let mut length = |what: &str, expected: usize| match (count(next(what)?)?, count(next(what)?)?) {
            (all, given) if all == expected && [0, all].contains(&given) => Ok(given),
            (all, given) => invalid!("it has {given} of {all} {what}, and the model has {expected}"),
        };
        let (prices, values) = (length("rows", header.rows)?, length("variables", header.columns)?);
        let mut numbers = |length: usize| -> Result<Vec<_>, _> {
            let number = |word: &str| word.parse().or_else(|_| extended_number(word));
            (0..length).map(|_| number(next("the end of its numbers")?)).collect()
        };
        let (prices, values) = (numbers(prices)?, numbers(values)?);
        let code = lines.next().map(result_code).transpose()?;
        Ok(Self {
            message: message.join("\n").replace(|own: char| own.is_control() && own != '\n', " "),
            code,
            values,
            prices,
        })
    }
}

fn result_code(line: &str) -> Result<i32, Fault> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["objno", _, code] => code.parse().ok(),
        _ => None,
    }
    .ok_or_else(|| Fault::invalid(format!("expected `objno` and a result code, found {}", Quoted(line))))
}
