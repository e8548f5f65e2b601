//! The sequencing problem.
