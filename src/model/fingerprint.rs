//! The identity of an instance, which a work directory records.

use twox_hash::XxHash3_128;

/// A hash of a stream of integers. Work directories store it, so what an instance feeds in, and in
/// which order, is part of their format.
pub(crate) struct Fingerprint(XxHash3_128);

impl Fingerprint {
    pub fn new(kind: &str) -> Self {
        Self(XxHash3_128::new()).bytes(kind.as_bytes())
    }

    pub fn bytes(self, bytes: &[u8]) -> Self {
        let mut this = self.number(bytes.len() as i64);
        this.0.write(bytes);
        this
    }

    pub fn number(mut self, number: i64) -> Self {
        self.0.write(&number.to_le_bytes());
        self
    }

    /// Feeds a list and then its length, so that neighbouring lists cannot run together.
    pub fn numbers(mut self, numbers: impl IntoIterator<Item = i64>) -> Self {
        let mut count = 0;
        for number in numbers {
            self.0.write(&number.to_le_bytes());
            count += 1;
        }
        self.number(count)
    }

    pub fn finish(self) -> u128 {
        self.0.finish_128()
    }
}
