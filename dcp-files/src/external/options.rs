//! The options of a solver, in each of the places where one looks for them.

use std::path::Path;
use std::process::Command;

use dcp_core::Error;

use crate::storage;

#[derive(Clone, Debug, Default)]
pub struct SolverOptions(pub Vec<(String, String)>);

impl SolverOptions {
    pub fn check(&self) -> Result<(), Error> {
        let is_word = |name: &str| {
            !name.is_empty()
                && !name.starts_with('-')
                && !name.contains(|own: char| own.is_whitespace() || "=\"'\0".contains(own))
        };
        let is_bad = |(name, value): &&(String, String)| !is_word(name) || value.contains(['"', '\n', '\0']);
        self.0.iter().find(is_bad).map_or(Ok(()), |(name, value)| {
            let needs = "needs one word as its name, and a value without quotes or line ends";
            Err(Error::invalid_option("option", format!("{needs}, not {name:?} and {value:?}")))
        })
    }

    /// For the `solver` of this name, which `command` runs in `folder`.
    pub fn hand_over(&self, solver: &str, command: &mut Command, folder: &Path) -> Result<(), Error> {
        if self.0.is_empty() {
            return Ok(());
        }
        command.args(self.0.iter().map(|(name, value)| format!("{name}={value}")));
        let variable = format!("{solver}_options");
        let mut all = std::env::var_os(&variable).unwrap_or_default();
        for (name, value) in &self.0 {
            let quote = if value.is_empty() || value.contains([' ', '\t', '\'', '#']) { "\"" } else { "" };
            all.push(format!("{}{name}={quote}{value}{quote}", if all.is_empty() { "" } else { " " }));
        }
        command.env(variable, all);
        // SCIP passes over both of those without a word.
        if solver.to_ascii_lowercase().starts_with("scip") {
            storage::save(&folder.join("scip.set"), self.for_scip().as_bytes())?;
        }
        Ok(())
    }

    /// Only text of several characters stands in quotes.
    fn for_scip(&self) -> String {
        let line = |(name, value): &(String, String)| {
            let is_bare = value.len() == 1
                || value.parse::<f64>().is_ok()
                || value.to_ascii_lowercase().parse::<bool>().is_ok();
            if is_bare { format!("{name} = {value}\n") } else { format!("{name} = \"{value}\"\n") }
        };
        self.0.iter().map(line).collect()
    }
}
