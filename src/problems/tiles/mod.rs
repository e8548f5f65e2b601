//! The tiles problem.
