//! The solver's side of the AMPL protocol, for the command `dcp`.

use std::path::{Path, PathBuf};

use dcp_core::{Error, Problem, Solution};

use crate::nl::{self, Header, Sol};
use crate::storage;

/// A model that a modelling system has handed over, and the way to answer.
pub struct Stub {
    /// Or why there is none, which is an answer too.
    pub problem: Result<Problem, Error>,
    header: Header,
    answer: PathBuf,
}

impl Stub {
    /// Reads `stub.nl`, whether or not `stub` has that extension.
    pub fn open(stub: &Path) -> Result<Self, Error> {
        let mut path = PathBuf::from(stub);
        if stub.extension().is_none_or(|extension| extension != "nl") {
            path.as_mut_os_string().push(".nl");
        }
        let at_path = |fault: crate::fault::Fault| fault.in_file(Some(&path));
        let bytes = storage::load(&path)?;
        let (header, problem) = match nl::read(&bytes) {
            Ok((header, mut model)) => (
                header,
                nl::read_names(&mut model, &path).and_then(|()| model.into_problem().map_err(at_path)),
            ),
            Err(fault) => match nl::read_header(&bytes) {
                Ok(header) => (header, Err(at_path(fault))),
                Err(_) => return Err(at_path(fault)),
            },
        };
        Ok(Self { problem, header, answer: path.with_extension("sol") })
    }

    /// Writes `stub.sol`, with the point and the duals of the solution, as far as there are any.
    pub fn answer(&self, message: &str, code: i32, solution: Option<&Solution>) -> Result<(), Error> {
        let mut prices = solution.and_then(Solution::total_shadow_prices).unwrap_or_default();
        prices.truncate(self.header.rows);
        let values = solution.map(|solution| solution.point().slots().to_vec()).unwrap_or_default();
        let sol = Sol { message: message.into(), code: Some(code), values, prices };
        storage::save(&self.answer, sol.text(&self.header).as_bytes())
    }
}
