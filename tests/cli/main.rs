//! Tests that run the real binary, on instances that it generates. One program, to link once.

mod batch;
#[cfg(feature = "mpi")]
mod cluster;
mod contract;
mod cutoff;
mod deep;
mod dypdl;
mod enumerate;
// Only debug builds can be made to fail their writes.
#[cfg(debug_assertions)]
mod faults;
mod files;
mod library;
mod limits;
mod models;
mod overnight;
mod peaks;
#[cfg(debug_assertions)]
mod power;
mod public;
mod queries;
mod reading;
mod recovery;
mod remedies;
mod slips;
mod stops;
mod stored;
mod support;
mod tours;
mod verify;
