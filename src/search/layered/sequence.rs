//! A sequence: distinct subsets in ascending order with their labels, spread over named shards.
//!
//! A shard's last frame is its directory, with the first key and the length of each other frame.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::frame::{DECODED_BYTES, DECODER_BYTES, Decoder, Entry, STORED_BYTES};
use crate::error::{Error, Step};
use crate::model::{Bits, Cost, Subset, with_words};
use crate::run::Run;
use crate::store::{Reader, Store};

/// The most that a shard's directory takes.
pub(super) const DIRECTORY_BYTES: usize = 16 << 10;
const WINDOW_BYTES: usize = STORED_BYTES;

/// The first key of a frame, and the number of its entries.
pub(super) type Mark<const W: usize> = Entry<W, u64>;

/// A key without its width: the words up to the last one that is not zero.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Key(Vec<u64>);

impl Key {
    pub fn of<const W: usize>(bits: Bits<W>) -> Self {
        let len = bits.0.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        Self(bits.0[..len].to_vec())
    }

    pub fn bits<const W: usize>(&self) -> Bits<W> {
        Bits(std::array::from_fn(|word| self.0.get(word).copied().unwrap_or(0)))
    }
}

/// One shard of a sequence. It is never empty.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Part {
    pub name: String,
    pub first: Key,
    pub len: u64,
}

impl Part {
    pub fn open<const W: usize>(&self, store: &Store) -> Step<(Reader, Vec<Mark<W>>)> {
        let mut reader = store.open(&self.name, WINDOW_BYTES)?;
        let frames = reader.frames().saturating_sub(1);
        let marks: &[Mark<W>] = bytemuck::try_cast_slice(reader.frame(frames)?).unwrap_or(&[]);
        if marks.len() != frames || marks.iter().map(|mark| mark.value).sum::<u64>() != self.len {
            return Err(Error::Damaged(format!("{} is not the shard expected", self.name)).into());
        }
        let marks = marks.to_vec();
        Ok((reader, marks))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Sequence {
    pub parts: Vec<Part>,
}

impl Sequence {
    pub fn len(&self) -> u64 {
        self.parts.iter().map(|part| part.len).sum()
    }

    /// The only part that can hold `key`, or 0 if there are none.
    pub fn part_for<const W: usize>(&self, key: Bits<W>) -> usize {
        self.parts.partition_point(|part| part.first.bits() <= key).saturating_sub(1)
    }
}

/// The only frame that can hold `key`.
pub(super) fn frame_for<const W: usize>(marks: &[Mark<W>], key: Bits<W>) -> usize {
    marks.partition_point(|mark| mark.key() <= key).saturating_sub(1)
}

/// A position among the frames of a sequence.
pub(super) struct Frames<'a, const W: usize> {
    store: &'a Store,
    later: &'a [Part],
    /// `None` at the end of the sequence.
    reader: Option<Reader>,
    marks: Vec<Mark<W>>,
    index: usize,
}

impl<'a, const W: usize> Frames<'a, W> {
    fn new(store: &'a Store, parts: &'a [Part]) -> Step<Self> {
        let mut frames = Self { store, later: parts, reader: None, marks: Vec::new(), index: 0 };
        frames.open_next()?;
        Ok(frames)
    }

    /// At the only frame that can hold `key`.
    pub fn around(store: &'a Store, sequence: &'a Sequence, key: Bits<W>) -> Step<Self> {
        let frames = Self::new(store, &sequence.parts[sequence.part_for(key)..])?;
        Ok(Self { index: frame_for(&frames.marks, key), ..frames })
    }

    fn open_next(&mut self) -> Step {
        (self.reader, self.marks, self.index) = (None, Vec::new(), 0);
        if let Some(part) = self.later.split_off_first() {
            let (reader, marks) = part.open(self.store)?;
            (self.reader, self.marks) = (Some(reader), marks);
        }
        Ok(())
    }

    pub fn mark(&self) -> Option<Mark<W>> {
        self.marks.get(self.index).copied()
    }

    pub fn advance(&mut self) -> Step {
        self.index += 1;
        if self.index >= self.marks.len() { self.open_next() } else { Ok(()) }
    }

    /// Decodes the frame and moves on. At the end of the sequence `out` is left empty.
    fn take(&mut self, decoder: &mut Decoder, out: &mut Vec<Entry<W>>) -> Step {
        out.clear();
        if let (Some(mark), Some(reader)) = (self.mark(), &mut self.reader) {
            decoder.decode(reader.frame(self.index)?, mark.value as usize, out)?;
        }
        self.advance()
    }
}

/// What a [`Cursor`] holds besides its reader's window: a frame, a directory, the shard's header.
pub(super) const CURSOR_HEAP_BYTES: usize = DECODED_BYTES + 3 * DIRECTORY_BYTES;

/// All that a [`Cursor`] takes from the budget.
pub(super) fn cursor_bytes() -> usize {
    CURSOR_HEAP_BYTES + Reader::footprint(WINDOW_BYTES)
}

/// Reads a sequence in order.
pub(super) struct Cursor<'a, const W: usize> {
    frames: Frames<'a, W>,
    entries: Vec<Entry<W>>,
    index: usize,
}

impl<'a, const W: usize> Cursor<'a, W> {
    fn new(mut frames: Frames<'a, W>, decoder: &mut Decoder) -> Step<Self> {
        let mut entries = Vec::new();
        frames.take(decoder, &mut entries)?;
        Ok(Self { frames, entries, index: 0 })
    }

    /// At the first entry that is not below `key`.
    pub fn at_key(
        store: &'a Store,
        sequence: &'a Sequence,
        key: Bits<W>,
        decoder: &mut Decoder,
    ) -> Step<Self> {
        let cursor = Self::new(Frames::around(store, sequence, key)?, decoder)?;
        Ok(Self { index: cursor.entries.partition_point(|entry| entry.key() < key), ..cursor })
    }

    /// Behind the first `skipped` entries.
    pub fn at_rank(
        store: &'a Store,
        sequence: &'a Sequence,
        mut skipped: u64,
        decoder: &mut Decoder,
    ) -> Step<Self> {
        let mut parts = &sequence.parts[..];
        while let [first, rest @ ..] = parts
            && first.len <= skipped
        {
            (parts, skipped) = (rest, skipped - first.len);
        }
        let mut frames = Frames::new(store, parts)?;
        while let Some(mark) = frames.mark().filter(|mark| { mark.value } <= skipped) {
            skipped -= mark.value;
            frames.advance()?;
        }
        Ok(Self { index: skipped as usize, ..Self::new(frames, decoder)? })
    }

    #[inline]
    pub fn next(&mut self, decoder: &mut Decoder) -> Step<Option<Entry<W>>> {
        if self.index >= self.entries.len() {
            self.frames.take(decoder, &mut self.entries)?;
            self.index = 0;
        }
        self.index += 1;
        Ok(self.entries.get(self.index - 1).copied())
    }
}

/// Visits the entries of `layer` whose ranks are in `ranks`.
pub(super) fn scan(
    run: &Run,
    layer: &Sequence,
    items: usize,
    ranks: Range<u64>,
    visit: &mut dyn FnMut(Subset<'_>, Cost) -> Step,
) -> Step {
    let _lease = run.budget().reserve(DECODER_BYTES + CURSOR_HEAP_BYTES, "reading a layer")?;
    let mut decoder = Decoder::default();
    with_words!(items, W => {
        let mut cursor = Cursor::<W>::at_rank(run.store(), layer, ranks.start, &mut decoder)?;
        for rank in ranks {
            if rank % 256 == 0 {
                run.check()?;
            }
            let Some(entry) = cursor.next(&mut decoder)? else { break };
            visit(entry.key().view(items), entry.value)?;
        }
    });
    Ok(())
}
