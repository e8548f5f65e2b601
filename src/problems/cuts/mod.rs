//! The cuts problem.
