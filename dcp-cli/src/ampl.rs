//! `dcp STUB -AMPL`: the protocol by which Pyomo, JuMP and AMPL call a solver.

use std::ffi::OsString;
use std::path::Path;
use std::str::FromStr;

use dcp::files::ampl::Stub;
use dcp::{Class, Error, Problem, Status};

use crate::outcome::Outcome;
use crate::print;
use crate::solving::{Options, seconds};

const BANNER: &str = concat!("dcp ", env!("CARGO_PKG_VERSION"));
const OPTIONS_VARIABLE: &str = "dcp_options";
const OPTIONS: &str = "\
global      1 to prove a global optimum, 0 for a few seconds of search at most.
            The default is 1 if only its whole variables keep the model from being convex
time_limit  in seconds
gap         the share of the objective to which a global search proves it; 1e-5 by default
runs        the number of local runs
seed        of the random starts and choices
verbose     1 to print the iterations
wantsol     accepted, and without effect: the .sol file is always written";

/// None if the arguments are not those of the protocol.
pub fn serve(arguments: &[OsString]) -> Option<Result<u8, Error>> {
    let done = match arguments {
        [flag] if flag == "-v" => print(|out| writeln!(out, "{BANNER}")),
        [flag] if flag == "-=" => print(|out| writeln!(out, "{OPTIONS}")),
        [stub, flag, options @ ..] if flag == "-AMPL" => answer(stub.as_ref(), options),
        _ => return None,
    };
    Some(done.map(|()| 0))
}

/// Whatever goes wrong once the header is read goes into the `.sol` file, where the caller looks for it.
fn answer(stub: &Path, arguments: &[OsString]) -> Result<(), Error> {
    let stub = Stub::open(stub)?;
    let outcome = match stub.problem.clone().and_then(|problem| Ok((options(arguments, &problem)?, problem)))
    {
        Ok((options, problem)) => options.solve(|| Ok(problem)),
        Err(error) => Outcome(Err(error)),
    };
    let mut message = format!("{BANNER}: {}", outcome.word().replace('_', " "));
    message.extend(outcome.0.iter().map(|solution| format!("; objective {:?}", solution.objective())));
    message.extend(outcome.message().map(|more| format!("\n{more}")));
    let solution = outcome.0.as_ref().ok();
    stub.answer(&message, result_code(&outcome), solution)?;
    print(|out| writeln!(out, "{message}"))
}

/// Its hundreds mean solved, perhaps solved, infeasible, unbounded, at a limit, and failed.
fn result_code(outcome: &Outcome) -> i32 {
    let of_limit = |limit: Status| match limit {
        Status::IterationLimit => 0,
        Status::TimeLimit => 1,
        Status::NodeLimit => 2,
        Status::MemoryLimit => 3,
        _ => 4,
    };
    match &outcome.0 {
        Ok(solution) => match solution.status() {
            Status::Optimal => 0,
            // Of such a model, "solved" would be taken for a proof.
            Status::LocallySolved if is_convex_but_for_integers(solution.point().problem()) => {
                400 + of_limit(Status::NodeLimit)
            }
            Status::LocallySolved => 1,
            status if status.is_limit() => 400 + of_limit(status),
            _ => 100,
        },
        Err(Error::Infeasible { .. }) => 200,
        Err(Error::Unbounded { .. }) => 300,
        Err(Error::NoFeasiblePoint { limit: Some(limit), .. }) => 470 + of_limit(*limit),
        Err(Error::NoFeasiblePoint { .. }) => 501,
        Err(_) => 500,
    }
}

fn is_convex_but_for_integers(problem: &Problem) -> bool {
    problem.compiled().is_mixed_integer() && matches!(problem.class(), Class::Milp | Class::Micp)
}

/// Those of the environment, and then those of the command line. Each is `name=value` or `name value`.
fn options(arguments: &[OsString], problem: &Problem) -> Result<Options, Error> {
    let refused = |reason: String| Error::invalid_option(OPTIONS_VARIABLE, reason);
    let variable = std::env::var_os(OPTIONS_VARIABLE).unwrap_or_default();
    let mut words =
        shlex::split(&variable.to_string_lossy()).ok_or_else(|| refused("has an open quote".into()))?;
    words.extend(arguments.iter().map(|argument| argument.to_string_lossy().into()));
    let mut words = words.iter().flat_map(|word| word.splitn(2, '=')).filter(|word| !word.is_empty());

    let (mut options, mut global) = (Options { quiet: true, ..Options::default() }, None);
    while let Some(name) = words.next() {
        let value = words.next().unwrap_or_default();
        let is_taken = match &*name.to_ascii_lowercase() {
            "global" => switch(value).map(|value| global = Some(value)),
            "time_limit" | "timelimit" => seconds(value).ok().map(|value| options.time_limit = Some(value)),
            "gap" => parsed(value).map(|value| options.gap = Some(value)),
            "runs" => parsed(value).map(|value| options.runs = Some(value)),
            "seed" => parsed(value).map(|value| options.seed = value),
            "verbose" => switch(value).map(|value| options.verbose = value),
            "wantsol" => Some(()),
            _ => {
                return Err(refused(format!("has the unknown name `{name}`; `dcp -=` lists the known ones")));
            }
        };
        is_taken
            .ok_or_else(|| refused(format!("gives `{name}` the value `{value}`, which it cannot take")))?;
    }
    options.global = global.unwrap_or_else(|| {
        options.gap.is_some() || options.runs.is_none() && is_convex_but_for_integers(problem)
    });
    match (options.global, options.runs, options.gap) {
        (true, Some(_), _) => Err(refused("has `runs`, which a global search does not take".into())),
        (false, _, Some(_)) => Err(refused("has `gap`, which only a global search takes".into())),
        _ => Ok(options),
    }
}

fn parsed<T: FromStr>(value: &str) -> Option<T> {
    value.parse().ok()
}

fn switch(value: &str) -> Option<bool> {
    match &*value.to_ascii_lowercase() {
        "1" | "true" | "yes" => Some(true),
        "0" | "false" | "no" => Some(false),
        _ => None,
    }
}
