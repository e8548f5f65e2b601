//! The bytes of a manifest. It may hold a solution of millions of steps, so it never becomes a tree.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use twox_hash::XxHash3_64;

use super::shard::checksum;
use crate::error::Error;

/// The version of the directory's format.
const FORMAT: u64 = 3;

#[derive(Deserialize)]
struct Outer<'a> {
    format: Option<u64>,
    #[serde(default)]
    checksum: Value,
    #[serde(borrow)]
    run: Option<&'a RawValue>,
}

/// `None` if there is no such file.
pub(super) fn read<T: DeserializeOwned>(file: &Path) -> Result<Option<T>, Error> {
    let bytes = match fs::read(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(|error| Error::io(file, error))?,
    };
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::Damaged(format!("{}: {cause}; delete it to start afresh", file.display()))
    };
    let outer: Outer<'_> = serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
    match outer.format {
        Some(1..=FORMAT) => {}
        Some(newer) if newer > FORMAT => {
            return Err(Error::Refused(format!(
                "{} has format {newer}, and this cubepath reads up to {FORMAT}: use a newer one",
                file.parent().unwrap_or(file).display()
            )));
        }
        _ => return Err(damaged(&"no format version")),
    }
    let run = outer.run.map_or("null", RawValue::get);
    let passes = |run: &str| outer.checksum == format!("{:016x}", checksum(run.as_bytes()));
    // Someone may have laid the file out for reading.
    if !passes(run) && !serde_json::from_str::<Value>(run).is_ok_and(|run| passes(&run.to_string()))
    {
        return Err(damaged(&"it fails its checksum"));
    }
    serde_json::from_str(run).map(Some).map_err(|error| damaged(&error))
}

struct Summing(XxHash3_64);

impl Write for Summing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        std::hash::Hasher::write(&mut self.0, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn write(run: &impl Serialize, out: impl Write) -> io::Result<()> {
    let (mut sum, mut out) = (BufWriter::new(Summing(XxHash3_64::new())), BufWriter::new(out));
    serde_json::to_writer(&mut sum, run)?;
    sum.flush()?;
    write!(
        out,
        r#"{{"format":{FORMAT},"checksum":"{:016x}","run":"#,
        std::hash::Hasher::finish(&sum.get_ref().0)
    )?;
    serde_json::to_writer(&mut out, run)?;
    writeln!(out, "}}").and_then(|()| out.flush())
}
