//! What a problem declares about itself, before any instance is read.

use std::io::Write;
use std::ops::RangeInclusive;

use super::flags::Flag;
use super::generate::Generator;
use super::input::Input;
use super::instance::{Instance, Instances};
use crate::error::Error;

type Reader<T> = fn(&Input) -> Result<T, Error>;

/// Start from [`Problem::new`], and set the fields that differ.
pub(crate) struct Problem {
    pub name: &'static str,
    /// Its line in the help.
    pub about: &'static str,
    /// The flags that shape an instance, besides [`Flag::COMMON`]. Problems may use the same name
    /// for a flag of the same kind.
    pub flags: &'static [Flag],
    /// The flags that each name a file for [`Instance::write`].
    pub outputs: &'static [Flag],
    /// How many files make an instance. In a batch the last one varies, and the rest are shared.
    pub files: RangeInclusive<usize>,
    pub(super) read: Reader<Box<dyn Instance>>,
    /// Counts the instances of a file, if it may hold several.
    pub(super) count: Option<Reader<usize>>,
    /// Reads an instance for each line of [`Flag::QUERIES`], if the problem lists that flag.
    pub(super) read_queries: Option<Reader<Instances>>,
    pub(super) generator: Option<Generator>,
    /// The fields of a result that state a solution.
    pub solution_fields: &'static [&'static str],
    /// The fields whose items a summary shows one above the other.
    pub stacked_fields: &'static [&'static str],
    /// Whether MPI ranks can share its search.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    pub is_distributed: bool,
}

impl Problem {
    /// A problem of one file and no flags, whose solution is an `order`.
    pub(super) const fn new(
        name: &'static str,
        about: &'static str,
        read: Reader<Box<dyn Instance>>,
    ) -> Self {
        Self {
            name,
            about,
            flags: &[],
            outputs: &[],
            files: 1..=1,
            read,
            count: None,
            read_queries: None,
            generator: None,
            solution_fields: &["order"],
            stacked_fields: &[],
            is_distributed: true,
        }
    }

    /// Writes an instance of `size` items. The same seed gives the same bytes everywhere.
    pub fn generate(&self, size: usize, seed: u64, out: &mut dyn Write) -> Result<(), Error> {
        match &self.generator {
            Some(generator) => generator.run(self.name, size, seed, out),
            None => Err(Error::Refused(format!("`{}` has no generator", self.name))),
        }
    }
}
