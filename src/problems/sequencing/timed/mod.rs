//! Jobs with release dates, hard deadlines or setup times. The clock then no longer follows from the set
//! of the jobs done, so it is a resource of a model of their own. Its bounds come from the windows
//! and the charges of plain sequencing, and from a relaxed network of its `cells`.

mod cells;
mod instance;
mod local_search;
mod model;
#[cfg(test)]
mod tests;

pub(super) use instance::Timed;
