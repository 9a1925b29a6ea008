//! A solver in another process, by the AMPL protocol.

mod options;
mod process;
mod verdict;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use dcp_core::interface::Options;
use dcp_core::{Error, Method, Problem, Solution, Status};
use dcp_solver::Deadline;

use self::options::SolverOptions;
use self::process::{Ending, Process};
use self::verdict::Answer;
use crate::nl::{Header, Layout, Sol};
use crate::{Format, storage};

const MODEL_FILE: &str = "model.nl";
const ANSWER_FILE: &str = "model.sol";

/// Runs a solver that speaks the AMPL protocol, such as Ipopt, SCIP, or AMPL's HiGHS and Gurobi.
///
/// The program runs without a shell, in a temporary folder that is gone afterwards. Its point is checked like any other,
/// and [`Solution::claim`] has what it said, and whether the status rests on its word.
///
/// A time limit or a callback interrupts the solver, and ends it a second later. The answer is the point that it has
/// written by then, or else the start. `verbose` passes on what it prints. It is not told of `feasibility_tolerance`.
///
/// ```no_run
/// use dcp::External;
/// use dcp::prelude::*;
///
/// let m = problem! { var x[2] in [0, 3]; maximize x[0] * x[1]; subject to { sum(x) <= 4; } }?;
/// let best = m.solve_with(External::new("ipopt").option("tol", 1e-9).start_at(&m.x, 1))?;
/// println!("{best}");
/// # Ok::<(), dcp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a method does nothing until it is given to `solve_with`"]
pub struct External {
    program: PathBuf,
    options: SolverOptions,
    is_global: bool,
    shared: Options,
}

dcp_core::shared_options!(External, shared: start_at, warm_start, stopping, checks);

impl External {
    /// `program` is a path, or a name to look for in `PATH`.
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            options: SolverOptions::default(),
            is_global: false,
            shared: Options::default(),
        }
    }

    /// An option of the solver. It gets `name=value` as an argument, and in the variable `SOLVER_options`;
    /// SCIP gets it in a file of settings.
    pub fn option(mut self, name: impl Into<String>, value: impl Display) -> Self {
        self.options.0.push((name.into(), value.to_string()));
        self
    }

    /// Whether this solver proves global optima, as SCIP does and Ipopt does not; the protocol has one code for both.
    /// If so, the status of a model that it calls solved is `Optimal` on its word. Off by default.
    pub fn global(mut self, is_global: bool) -> Self {
        self.is_global = is_global;
        self
    }

    fn name(&self) -> String {
        self.program.file_stem().unwrap_or(self.program.as_os_str()).to_string_lossy().into()
    }

    fn command(&self, folder: &Path) -> Result<Command, Error> {
        // A relative path must not be looked up from the solver's folder.
        let is_name = self.program.components().count() <= 1;
        let program = if is_name { Ok(self.program.clone()) } else { std::path::absolute(&self.program) };
        let mut command = Command::new(program.map_err(|error| self.not_started(&error))?);
        command.current_dir(folder).arg(MODEL_FILE).arg("-AMPL");
        self.options.hand_over(&self.name(), &mut command, folder)?;
        Ok(command)
    }

    fn not_started(&self, error: &std::io::Error) -> Error {
        Error::solver_not_started(self.program.display().to_string(), error)
    }

    /// What the solver answers, and the limit that ended it, if one did.
    fn run(
        &self,
        model: &[u8],
        header: &Header,
        deadline: &Deadline,
    ) -> Result<(Sol, Option<Status>), Error> {
        let folder = tempfile::Builder::new().prefix("dcp-").tempdir();
        let folder = folder.map_err(|error| Error::io(&std::env::temp_dir(), &error))?;
        storage::save(&folder.path().join(MODEL_FILE), model)?;
        let process = Process::start(self.command(folder.path())?, self.shared.verbose);
        let Ending { exit, output, limit } =
            process.and_then(|process| process.finish(deadline)).map_err(|error| self.not_started(&error))?;

        let path = folder.path().join(ANSWER_FILE);
        let sol = path.is_file().then(|| {
            let bytes = storage::load(&path).map_err(|error| error.to_string())?;
            Sol::read(&bytes, header).map_err(|fault| fault.in_file(None).to_string())
        });
        match (sol, limit) {
            (sol, Some(_)) => Ok((sol.and_then(Result::ok).unwrap_or_default(), limit)),
            // Some solvers tell of an infeasible model by their exit code too.
            (Some(Ok(sol)), _) if has_ended_by_itself(exit) => Ok((sol, None)),
            (Some(Err(reason)), _) if exit.success() => Err(Error::solver_garbled(self.name(), reason)),
            _ => Err(Error::solver_crashed(self.name(), exit, output)),
        }
    }
}

fn has_ended_by_itself(exit: ExitStatus) -> bool {
    exit.code().is_some()
}

impl Method for External {
    fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.shared.check()?;
        self.options.check()?;
        let deadline = self.shared.stopping.start();
        let mut export = Format::Nl.export(problem)?;
        self.shared
            .chosen(problem)?
            .into_iter()
            .for_each(|(slot, value)| export.model.columns[slot].start = Some(value));
        let layout = Layout::new(&export.model);
        let (sol, limit) = match Status::at(&deadline) {
            None => self.run(&Format::Nl.contents(&export.model)?, &layout.header, &deadline)?,
            limit => (Sol::default(), limit),
        };
        Answer { method: self, problem, export, layout, sol, limit }.judged(&deadline)
    }
}
