//! Reading a shard's frames, with a bounded part of it resident.

use std::ops::Range;
use std::sync::Arc;

use bitvec::vec::BitVec;
use memmap2::Mmap;

use super::mapping::FileSpan;
use super::shard::{self, ALIGNMENT, Frame};
use super::{Budget, Lease, Place, TempShard};
use crate::error::{Error, Step};

pub(crate) struct Reader {
    frames: Vec<Frame>,
    /// Keeps a temporary shard's space from being reused.
    temp: Option<TempShard>,
    file: Option<Windowed>,
    /// In place of `file`: all of the shard, verified.
    whole: Option<Arc<(Mmap, Lease)>>,
}

struct Windowed {
    span: FileSpan,
    budget: Budget,
    size: usize,
    verified: BitVec,
    window: Option<(Range<usize>, Window, Lease)>,
}

/// A smaller window is copied: to unmap it would interrupt every other thread.
const LEAST_MAPPED_BYTES: usize = 96 << 10;

enum Window {
    Mapped(Mmap),
    /// The window starts at the first aligned byte. To ask glibc for aligned memory would leave
    /// splinters that keep it from being used again, and hours of that outgrow any limit.
    Copied(Vec<u8>),
}

impl Window {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Copied(room) => &room[padding(room)..],
        }
    }
}

/// The bytes before the first aligned one.
fn padding(room: &[u8]) -> usize {
    room.as_ptr().addr().wrapping_neg() % ALIGNMENT
}

fn damaged(span: &FileSpan, cause: &str) -> Error {
    Error::Damaged(format!("{}: {cause}", span.path.display()))
}

impl Reader {
    /// The most that a reader takes from the budget if no frame is larger than its `window`.
    pub fn footprint(window: usize) -> usize {
        window + 2 * rustix::param::page_size()
    }

    pub(super) fn of_temp(temp: TempShard, budget: &Budget, window: usize) -> Step<Self> {
        let reader = match &temp.0.0 {
            Place::Disk(extent) => Self::of_file(extent.span(), budget, window)?,
            Place::Ram(cached) => {
                let frames = shard::parse(cached.bytes(), 0, cached.bytes().len())
                    .map_err(|cause| Error::Damaged(format!("a shard in RAM: {cause}")))?;
                Self { frames, temp: None, file: None, whole: None }
            }
        };
        Ok(Self { temp: Some(temp), ..reader })
    }

    pub(super) fn of_file(span: FileSpan, budget: &Budget, size: usize) -> Step<Self> {
        let mut header = span.read(1024)?;
        let needed = shard::header_len(&header, span.len).map_err(|cause| damaged(&span, cause))?;
        if needed > header.len() {
            header = span.read(needed)?;
        }
        let frames = shard::parse(&header, span.identity, span.len)
            .map_err(|cause| damaged(&span, cause))?;
        let verified = BitVec::repeat(false, frames.len());
        let file = Windowed { span, budget: budget.clone(), size, verified, window: None };
        Ok(Self { frames, temp: None, file: Some(file), whole: None })
    }

    /// Maps all of a shard on disk, whatever the window, and verifies it. Its file is then closed.
    pub fn map_whole(&mut self) -> Step {
        let Some(Windowed { span, budget, .. }) = self.file.take() else { return Ok(()) };
        let lease = budget.reserve(Self::footprint(span.len), "reading a shard")?;
        let map = span.map(0..span.len)?;
        if self.frames.iter().any(|it| shard::checksum(&map[it.range.clone()]) != it.checksum) {
            return Err(damaged(&span, "a frame fails its checksum").into());
        }
        self.whole = Some(Arc::new((map, lease)));
        Ok(())
    }

    /// Another reader that shares the mapping, if the shard is mapped whole.
    pub fn duplicate(&self) -> Option<Self> {
        let whole = Some(self.whole.clone()?);
        Some(Self { frames: self.frames.clone(), temp: self.temp.clone(), file: None, whole })
    }

    /// What the mapping of the whole shard takes from the budget.
    pub fn mapped_bytes(&self) -> usize {
        self.whole.as_ref().map_or(0, |whole| whole.1.bytes())
    }

    pub fn frames(&self) -> usize {
        self.frames.len()
    }

    /// A frame's bytes, aligned to 64. Its checksum is verified the first time that it is read.
    pub fn frame(&mut self, index: usize) -> Step<&[u8]> {
        let missing = || Error::Damaged(format!("a shard has no frame {index}"));
        let frame = self.frames.get(index).ok_or_else(missing)?;
        if let Some(whole) = &self.whole {
            return Ok(&whole.0[frame.range.clone()]);
        }
        match (&mut self.file, self.temp.as_ref().map(|temp| &temp.0.0)) {
            (Some(file), _) => file.frame(index, frame),
            (None, Some(Place::Ram(cached))) => Ok(&cached.bytes()[frame.range.clone()]),
            (None, _) => Err(missing().into()),
        }
    }
}

impl Windowed {
    fn frame(&mut self, index: usize, frame: &Frame) -> Step<&[u8]> {
        let Range { start, end } = frame.range;
        if start == end {
            return Ok(bytemuck::cast_slice::<u128, u8>(&[]));
        }
        let window = match self.window.take() {
            Some(kept) if kept.0.start <= start && end <= kept.0.end => kept,
            old => {
                // The old window goes before the new one comes, so the two are never resident together.
                let mut room = old.map_or(Vec::new(), |old| match old.1 {
                    Window::Copied(room) => room,
                    Window::Mapped(_) => Vec::new(),
                });
                let range = start..start.saturating_add(self.size).clamp(end, self.span.len);
                let bytes =
                    Reader::footprint(range.len().max(room.len().saturating_sub(ALIGNMENT)));
                let lease = self.budget.reserve(bytes, "reading a shard")?;
                if range.len() >= LEAST_MAPPED_BYTES {
                    drop(room);
                    (range.clone(), Window::Mapped(self.span.map(range)?), lease)
                } else {
                    if room.len() < range.len() + ALIGNMENT {
                        room = vec![0; range.len() + ALIGNMENT];
                    }
                    let skipped = padding(&room);
                    self.span.read_at(start, &mut room[skipped..][..range.len()])?;
                    (range, Window::Copied(room), lease)
                }
            }
        };
        let (held, window, _) = self.window.insert(window);
        let bytes = &window.bytes()[start - held.start..end - held.start];
        if !self.verified[index] {
            if shard::checksum(bytes) != frame.checksum {
                return Err(damaged(&self.span, "a frame fails its checksum").into());
            }
            self.verified.set(index, true);
        }
        Ok(bytes)
    }
}
