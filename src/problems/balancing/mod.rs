//! The balancing problem.
