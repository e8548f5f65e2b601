//! The sizes of frames and shards, and what reading and writing them takes from the budget.

use crate::model::Layout;
use crate::store::{Buffer, Reader};

/// zstd's contexts at its first level, for the largest frame.
const COMPRESSOR_BYTES: usize = 400 << 10;
const DECOMPRESSOR_BYTES: usize = 160 << 10;
/// Below this much memory, frames are small and nothing is compressed, so that a merge still takes
/// many runs.
const ROOMY_BYTES: usize = 6 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub layout: Layout,
    pub frame_rows: usize,
    /// A shard ends with the frame that takes it to this size.
    pub shard_bytes: usize,
    /// Whether there is memory for zstd and for the sort's table.
    pub is_roomy: bool,
}

impl Sizes {
    /// For a worker that has `memory` bytes in all.
    pub fn within(layout: Layout, memory: usize) -> Self {
        let (is_roomy, stride) = (memory >= ROOMY_BYTES, layout.stride());
        let frame_words = if is_roomy { (128 * stride).clamp(4 << 10, 8 << 10) } else { 1 << 10 };
        let frame_rows = (frame_words / stride).max(1);
        Self { layout, frame_rows, shard_bytes: memory / if is_roomy { 4 } else { 16 }, is_roomy }
    }

    /// For a sorter, whose runs are short and soon merged, and which has better use for its memory.
    pub fn for_sorting(self) -> Self {
        Self { shard_bytes: self.shard_bytes / if self.is_roomy { 3 } else { 1 }, ..self }
    }

    /// So small that a few dozen rows take every path through the code.
    pub fn toy(layout: Layout) -> Self {
        Self { layout, frame_rows: 16, shard_bytes: 256, is_roomy: false }
    }

    pub fn frame_words(self) -> usize {
        self.frame_rows * self.layout.stride()
    }

    fn frame_bytes(self) -> usize {
        (self.frame_words() * size_of::<u64>()).max(4 << 10)
    }

    /// The most that a coded frame takes.
    pub(super) fn coded_bytes(self) -> usize {
        (self.frame_rows + 20) * self.layout.stride() * 10
    }

    /// The most frames of a shard, which keeps its directory smaller than a frame.
    pub(super) fn most_frames(self) -> usize {
        (self.frame_bytes() / (8 * (self.layout.key + 3))).max(4)
    }

    /// A frame, a directory, the shard's header and the mapped window.
    pub fn cursor_bytes(self) -> usize {
        self.cursor_heap_bytes() + Reader::footprint(self.coded_bytes())
    }

    /// What a cursor holds besides its window, for which its reader holds a lease.
    pub fn cursor_heap_bytes(self) -> usize {
        5 * self.frame_bytes() / 2
    }

    pub fn decoder_bytes(self) -> usize {
        self.coded_bytes() + if self.is_roomy { DECOMPRESSOR_BYTES } else { 0 }
    }

    /// Beside the shard: the encoder, the directory, and the store's own header and copy.
    pub(super) fn writer_heap_bytes(self) -> usize {
        let zstd = if self.is_roomy { COMPRESSOR_BYTES } else { 0 };
        zstd + 5 * self.coded_bytes() + (32 << 10)
    }

    pub fn writer_bytes(self) -> usize {
        self.writer_heap_bytes() + Buffer::<u8>::footprint(self.shard_bytes + self.coded_bytes())
    }
}
