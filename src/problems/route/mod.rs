//! The route problem.
