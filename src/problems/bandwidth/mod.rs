//! The bandwidth problem.
