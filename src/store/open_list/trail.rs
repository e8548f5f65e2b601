//! The log of scanned nodes, from which paths are read back.

use super::Record;
use super::tape::{Medium, Writer};
use crate::error::Step;
use crate::model::Bits;

/// Each entry names the position of its predecessor. The root is at position 0.
pub(crate) struct Trail<'a, const W: usize> {
    medium: Medium<'a>,
    writer: Writer<'a, W>,
}

impl<'a, const W: usize> Trail<'a, W> {
    pub(super) fn new(medium: Medium<'a>) -> Self {
        Self { medium, writer: Writer::new(medium) }
    }

    /// Logs a record's node and parent, and returns its position.
    #[inline]
    pub fn push(&mut self, record: &Record<W>) -> Step<u64> {
        self.writer.push(&Record::new(record.node(), 0, 0).with_parent(record.parent))
    }

    /// The nodes from the root to the one at `position`.
    pub fn path(&mut self, mut position: u64) -> Step<Vec<Bits<W>>> {
        let tape = self.writer.flush()?;
        let mut path = Vec::new();
        loop {
            self.medium.host.check()?;
            let record = tape.get(self.medium, position)?;
            path.push(record.node());
            if position == 0 {
                path.reverse();
                return Ok(path);
            }
            position = record.parent;
        }
    }
}
