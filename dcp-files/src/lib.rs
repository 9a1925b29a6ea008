//! Model files and outside solvers for `dcp-opt`.
