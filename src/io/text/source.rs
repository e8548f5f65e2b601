//! The bytes of a file or of standard input, decompressed, within a limit.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use crate::store::show_bytes;

/// No text is longer than this, whatever the memory.
const MAX_BYTES: usize = u32::MAX as usize;
/// Past `MAX_FREE_EXPANSION` bytes, a file may expand to this many times its compressed size.
const MAX_RATIO: usize = 200;
const MAX_FREE_EXPANSION: usize = 64 << 20;
/// The largest that the `zstd` command makes unless it is told a size.
const USUAL_ZSTD_WINDOW: usize = 128 << 20;
const CHUNK: u64 = 1 << 16;

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// The longest text that may be read with this much memory. The other half is for what it says.
pub(super) fn longest_text(memory: usize) -> usize {
    (memory / 2).min(MAX_BYTES)
}

pub(super) fn too_long(memory: usize) -> String {
    let limit = longest_text(memory);
    let remedy = if limit < MAX_BYTES { "; raise --mem-limit" } else { "" };
    format!("the text is too large: the limit is {}{remedy}", show_bytes(limit as u64))
}

pub(super) fn read_path(path: &Path, memory: usize) -> Result<Vec<u8>, String> {
    if is_standard_input(path) {
        return read(io::stdin().lock(), memory);
    }
    read(File::open(path).map_err(unreadable)?, memory)
}

/// Tells gzip and zstd by their first bytes.
pub(super) fn read(mut source: impl Read, memory: usize) -> Result<Vec<u8>, String> {
    let mut magic = Vec::new();
    source.by_ref().take(6).read_to_end(&mut magic).map_err(unreadable)?;
    // One byte past the limit, so that a file that is too long is not taken for a shorter one.
    let allowed = longest_text(memory) as u64 + 1;
    let mut source = magic.chain(source).take(allowed);
    let consumed = |left: u64| (allowed - left) as usize;
    let bytes = match magic[..] {
        [0x1f, 0x8b, ..] => {
            let decoder = flate2::read::MultiGzDecoder::new(&mut source);
            drain(decoder, memory, |decoder| consumed(decoder.get_ref().limit()), damaged("gzip"))
        }
        // A frame, or one of the skippable frames that may precede it.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder =
                zstd::Decoder::with_buffer(BufReader::new(&mut source)).map_err(unreadable)?;
            // Only as much of the window is touched as there is text, which has its own limit.
            let window = (memory / 2).max(USUAL_ZSTD_WINDOW).ilog2().min(31);
            decoder.window_log_max(window).map_err(unreadable)?;
            let progress = |decoder: &zstd::Decoder<BufReader<&mut io::Take<_>>>| {
                consumed(decoder.get_ref().get_ref().limit())
            };
            drain(decoder, memory, progress, zstd_failure)
        }
        [b'B', b'Z', b'h', _, b'1', b'A'] | [0xfd, b'7', b'z', b'X', b'Z', 0] => {
            Err("bzip2 and xz are not read; decompress the file, or use gzip or zstd".into())
        }
        _ => drain(&mut source, memory, |source| consumed(source.limit()), unreadable),
    };
    if source.limit() == 0 { Err(too_long(memory)) } else { bytes }
}

fn drain<R: Read>(
    mut reader: R,
    memory: usize,
    consumed: impl Fn(&R) -> usize,
    explain: impl Fn(io::Error) -> String,
) -> Result<Vec<u8>, String> {
    let (mut bytes, mut chunk) = (Vec::new(), Vec::new());
    while reader.by_ref().take(CHUNK).read_to_end(&mut chunk).map_err(&explain)? > 0 {
        bytes.append(&mut chunk);
        if bytes.len() > longest_text(memory) {
            return Err(too_long(memory));
        }
        check_expansion(bytes.len(), consumed(&reader))?;
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}

pub(super) fn check_expansion(expanded: usize, compressed: usize) -> Result<(), String> {
    if expanded > MAX_FREE_EXPANSION.max(compressed * MAX_RATIO) {
        return Err(format!(
            "the file expands to more than {MAX_RATIO} times its size, which is the limit; \
             if it is sound, decompress it first"
        ));
    }
    Ok(())
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be read: {error}")
}

fn damaged(kind: &str) -> impl Fn(io::Error) -> String {
    move |error| format!("the {kind} data is damaged or cut short: {error}")
}

fn zstd_failure(error: io::Error) -> String {
    if error.to_string().contains("too much memory") {
        return "the zstd window is too large; raise --mem-limit, or decompress the file".into();
    }
    damaged("zstd")(error)
}
