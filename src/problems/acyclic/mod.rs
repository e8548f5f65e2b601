//! The acyclic problem.
