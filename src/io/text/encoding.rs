//! From bytes to a string whose lines end in `\n`.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

/// The text, or `None` if it may be longer than `limit` bytes.
pub(super) fn decode(bytes: Vec<u8>, limit: usize) -> Option<String> {
    let mut text = match String::from_utf8(bytes) {
        Ok(text) => text,
        // The bytes and their copy are held together.
        Err(other) if other.as_bytes().len() > limit / 2 => return None,
        Err(other) => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(other.as_bytes(), true);
            detector.guess(None, Utf8Detection::Deny).decode(other.as_bytes()).0.into_owned()
        }
    };
    // Byte-order marks, also of files that were joined, other characters without width, and the Ctrl-Z of DOS.
    let is_unseen = |c| matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{1a}');
    if text.contains(is_unseen) {
        text.retain(|c| !is_unseen(c));
    }
    if text.contains('\r') {
        let mut last = ' ';
        text.retain(|c| (std::mem::replace(&mut last, c), c) != ('\r', '\n'));
        text = text.replace('\r', "\n");
    }
    Some(text)
}
