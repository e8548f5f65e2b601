//! Where a process holds the states that bounds have saved.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};
use std::sync::Arc;

use super::timer::CheckpointTimer;
use crate::store::{Lease, Reader, TempShard};

#[derive(Default)]
pub(super) struct SavedBounds {
    pub latest: BTreeMap<String, Place>,
    /// The names of those that are newer than the work directory's.
    pub unpublished: BTreeSet<String>,
    pub timer: CheckpointTimer,
    /// Whether any was offered, even if there was no room for it.
    pub is_in_use: bool,
}

pub(super) enum Place {
    Ram(Arc<[u8]>, #[expect(dead_code)] Lease),
    /// With its bytes.
    Scratch(TempShard, usize),
}

/// A shard's frames as one stream.
pub(super) struct Frames {
    reader: Reader,
    frame: usize,
    offset: usize,
}

impl Frames {
    pub fn of(reader: Reader) -> Self {
        Self { reader, frame: 0, offset: 0 }
    }
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame < self.reader.frames() {
            let frame = self.reader.frame(self.frame).map_err(|_| io::ErrorKind::InvalidData)?;
            if self.offset < frame.len() {
                let read = (&frame[self.offset..]).read(buffer)?;
                self.offset += read;
                return Ok(read);
            }
            (self.frame, self.offset) = (self.frame + 1, 0);
        }
        Ok(0)
    }
}
