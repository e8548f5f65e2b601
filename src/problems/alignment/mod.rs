//! The alignment problem.
