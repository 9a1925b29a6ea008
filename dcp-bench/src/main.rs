//! Benchmarks and experiments that are too long for the tests.

mod applied;
mod convex;
mod corpus;
mod differential;
mod efficient;
mod growth;
mod integer;
mod mdcf;
mod peers;
mod seeded;
mod series;
mod work;

use clap::Parser;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
#[command(about = "Benchmarks and long experiments of dcp-opt")]
enum Command {
    /// Solves every model in a folder, and prints one JSON line for each
    Corpus(corpus::Arguments),
    /// Compares answers with CVXPY's on the random models of scripts/random_models.py
    Differential(differential::Arguments),
    /// Rebuilds a table of Ben-Tal and Tretushvili on seeded data
    Mdcf(mdcf::Arguments),
    /// Times the variants of Muu's method on seeded programs
    Efficient(efficient::Arguments),
    /// Runs the same work here and in CVXPY, dccp, Ipopt and cvxrust, and prints the ratios
    Peers(peers::Arguments),
    /// Runs curve fits, trajectories, a power flow and the like here and in Ipopt
    Applied(applied::Arguments),
    /// Runs portfolios, schedules and the like here and in HiGHS and SCIP
    Integer(integer::Arguments),
    /// Runs large and repeated convex models here and in CVXPY
    Convex(convex::Arguments),
    /// Solves models again and again as a parameter moves, with and without a warm start
    Series(series::Arguments),
    /// Measures how the time and memory of building grow with the size
    Growth(growth::Arguments),
}

fn main() -> std::process::ExitCode {
    let outcome = match Command::parse() {
        Command::Corpus(arguments) => corpus::run(&arguments),
        Command::Differential(arguments) => differential::run(&arguments),
        Command::Mdcf(arguments) => mdcf::run(&arguments),
        Command::Efficient(arguments) => efficient::run(&arguments),
        Command::Peers(arguments) => peers::run(&arguments),
        Command::Applied(arguments) => applied::run(&arguments),
        Command::Integer(arguments) => integer::run(&arguments),
        Command::Convex(arguments) => convex::run(&arguments),
        Command::Series(arguments) => series::run(&arguments),
        Command::Growth(arguments) => growth::run(&arguments),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            std::process::ExitCode::FAILURE
        },
        |()| std::process::ExitCode::SUCCESS,
    )
}
