//! What names a sorted run: its list of shards.

use serde::{Deserialize, Serialize};

use super::{Sizes, format_1};
use crate::error::{Error, Step};
use crate::model::Layout;
use crate::store::{Reader, Store};

/// One shard of a run. It is never empty.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub name: String,
    /// The key of its first row.
    pub first: Vec<u64>,
    pub len: u64,
    /// Whether its frames are coded as in format 1.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub format_1: bool,
}

/// A shard's last frame: for each other frame, its first key and then its number of rows.
pub(super) fn directory_layout(layout: Layout) -> Layout {
    Layout::new(layout.key, 0)
}

impl Shard {
    /// The shard and its directory.
    pub(super) fn open(&self, store: &Store, sizes: Sizes) -> Step<(Reader, Vec<u64>)> {
        let mut reader = store.open(&self.name, sizes.coded_bytes())?;
        let (frames, layout) = (reader.frames().saturating_sub(1), directory_layout(sizes.layout));
        let stored: &[u64] = bytemuck::try_cast_slice(reader.frame(frames)?).unwrap_or(&[]);
        let marks =
            if self.format_1 { format_1::directory(stored, layout.key) } else { stored.to_vec() };
        let rows = marks.chunks_exact(layout.stride()).map(|mark| mark[layout.key]);
        if marks.len() != frames * layout.stride() || rows.sum::<u64>() != self.len {
            return Err(Error::Damaged(format!("{} is not the shard expected", self.name)).into());
        }
        Ok((reader, marks))
    }
}

/// Rows in ascending order of their keys. The rows of one key may span frames and shards.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct SortedRun {
    pub shards: Vec<Shard>,
}

impl SortedRun {
    pub fn len(&self) -> u64 {
        self.shards.iter().map(|shard| shard.len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.shards.is_empty()
    }

    /// The first shard that can hold `key` or a later one, or 0 if there are none.
    pub fn shard_for(&self, layout: Layout, key: &[u64]) -> usize {
        let is_before = |shard: &Shard| layout.compare_keys(&shard.first, key).is_lt();
        self.shards.partition_point(is_before).saturating_sub(1)
    }
}

/// The first frame of a directory that can hold `key` or a later one.
pub(super) fn frame_for(layout: Layout, marks: &[u64], key: &[u64]) -> usize {
    let layout = directory_layout(layout);
    layout.partition_point(marks, |mark| layout.compare_keys(mark, key).is_lt()).saturating_sub(1)
}
