//! The output of `--json`.

use std::io::{self, Write};

use dcp::{Error, Solution};
use serde::{Serialize, Serializer};

use crate::outcome::{self, Outcome};

/// Rises when a field changes its meaning or goes. New fields leave it as it is.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Object<'a> {
    version: u32,
    status: &'static str,
    objective: Option<f64>,
    bound: Option<f64>,
    /// The limit that ended the work, with or without a point.
    limit: Option<&'static str>,
    message: Option<String>,
    values: Option<Values<'a>>,
}

/// A map in the order of the model's variables.
struct Values<'a>(&'a Solution);

impl Serialize for Values<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(outcome::values(self.0))
    }
}

pub fn write(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let limit = match &outcome.0 {
        Ok(solution) => Some(solution.status()).filter(|status| status.is_limit()),
        Err(Error::NoFeasiblePoint { limit, .. }) => *limit,
        Err(_) => None,
    };
    let solution = outcome.0.as_ref().ok();
    let object = Object {
        version: VERSION,
        status: outcome.word(),
        objective: solution.map(Solution::objective),
        bound: outcome.bound(),
        limit: limit.map(outcome::word),
        message: outcome.message(),
        values: solution.map(Values),
    };
    serde_json::to_writer(&mut *out, &object)?;
    writeln!(out)
}
