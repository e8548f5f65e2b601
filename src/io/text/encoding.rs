//! From bytes in any of the usual encodings to a string whose lines end in `\n`.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, or `None` if it would be longer than `limit` bytes.
pub(super) fn decode(bytes: Vec<u8>, limit: usize) -> Option<String> {
    let mut text = match utf16_order(&bytes) {
        Some(encoding) => {
            // The bytes and their copy are held together, and a copy can be half as long again.
            (bytes.len() <= limit / 4 * 3).then(|| encoding.decode(&bytes).0.into_owned())?
        }
        None => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) => with_legacy_bytes(error.as_bytes(), limit)?,
        },
    };
    if text.contains('\r') {
        text = with_unix_line_ends(text);
    }
    if !text.is_ascii() {
        // Byte-order marks, also of files that were joined, and other characters without width.
        text.retain(|c| !matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}'));
    }
    // DOS ends a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    Some(text)
}

/// Without a mark, UTF-16 shows in the zero byte that every ASCII character has on one side.
fn utf16_order(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(512);
    let mostly = |zero: usize| {
        2 * pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs().len()
    };
    match bytes {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if mostly(1) => Some(UTF_16LE),
        _ if mostly(0) => Some(UTF_16BE),
        _ => None,
    }
}

/// Keeps what is valid UTF-8 and reads the rest as Windows-1252, so that a mixed file works too.
fn with_legacy_bytes(bytes: &[u8], limit: usize) -> Option<String> {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        if text.len() + chunk.valid().len() > limit {
            return None;
        }
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    Some(text)
}

/// Works in place, since there may be no room for a copy.
fn with_unix_line_ends(text: String) -> String {
    let mut bytes = text.into_bytes();
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let repeated = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        !repeated
    });
    String::from_utf8(bytes).expect("only ASCII bytes were changed")
}
