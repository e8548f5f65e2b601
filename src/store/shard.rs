//! The bytes of a shard: a header that lists the frames, then the frames.

use std::ops::Range;

use twox_hash::XxHash3_64;

const MAGIC: u64 = u64::from_le_bytes(*b"CUBESHRD");
const VERSION: u64 = 1;
/// Magic, version, identity and frame count.
pub(super) const PREAMBLE_BYTES: usize = 32;
/// Frames start on cache lines, so that vector loads from them are aligned.
pub(super) const ALIGNMENT: usize = 64;

pub(super) fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot(bytes)
}

/// A shard that is ready to be written.
pub(super) struct Image<'a> {
    header: Vec<u64>,
    frames: &'a [&'a [u8]],
}

impl<'a> Image<'a> {
    pub fn new(identity: u64, frames: &'a [&'a [u8]]) -> Self {
        Self::build(identity, frames, checksum)
    }

    /// An image for RAM, where checksums would protect against nothing.
    pub fn unchecked(frames: &'a [&'a [u8]]) -> Self {
        Self::build(0, frames, |_| 0)
    }

    fn build(identity: u64, frames: &'a [&'a [u8]], sum: fn(&[u8]) -> u64) -> Self {
        let mut header = vec![MAGIC, VERSION, identity, frames.len() as u64];
        header.extend(frames.iter().flat_map(|frame| [frame.len() as u64, sum(frame)]));
        header.push(checksum(bytemuck::cast_slice(&header)));
        Self { header, frames }
    }

    pub fn len(&self) -> usize {
        self.pieces().map(<[u8]>::len).sum()
    }

    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        static PADDING: [u8; ALIGNMENT] = [0; ALIGNMENT];
        std::iter::once(bytemuck::cast_slice(&self.header))
            .chain(self.frames.iter().copied())
            .flat_map(|bytes| [bytes, &PADDING[..bytes.len().wrapping_neg() % ALIGNMENT]])
            .filter(|piece| !piece.is_empty())
    }
}

#[derive(Clone)]
pub(super) struct Frame {
    pub range: Range<usize>,
    pub checksum: u64,
}

fn word(bytes: &[u8], index: usize) -> Result<u64, &'static str> {
    let word = bytes.get(index * 8..).and_then(<[u8]>::first_chunk).ok_or("it is truncated")?;
    Ok(u64::from_le_bytes(*word))
}

/// The length of the header that starts with `preamble`, in a shard of `len` bytes.
pub(super) fn header_len(preamble: &[u8], len: usize) -> Result<usize, &'static str> {
    if word(preamble, 0)? != MAGIC || word(preamble, 1)? != VERSION {
        return Err("it is not a shard of a known version");
    }
    let frames = word(preamble, 3)? as usize;
    if frames > len / 16 { Err("it is truncated") } else { Ok(PREAMBLE_BYTES + 16 * frames + 8) }
}

/// Checks a header and lists its frames. `bytes` may go on past the header.
pub(super) fn parse(bytes: &[u8], identity: u64, len: usize) -> Result<Vec<Frame>, &'static str> {
    let end = header_len(bytes, len)?;
    if word(bytes, end / 8 - 1)? != checksum(&bytes[..end - 8]) {
        return Err("its header fails the checksum");
    }
    if word(bytes, 2)? != identity {
        return Err("it belongs to another run or has another name");
    }
    let mut at = end.next_multiple_of(ALIGNMENT);
    let mut frames = Vec::new();
    for index in (PREAMBLE_BYTES / 8..end / 8 - 1).step_by(2) {
        let size = (word(bytes, index)? as usize).min(len);
        frames.push(Frame { range: at..at + size, checksum: word(bytes, index + 1)? });
        at += size.next_multiple_of(ALIGNMENT);
    }
    if at == len { Ok(frames) } else { Err("its length is wrong") }
}
