//! Read-only windows onto shard files.

#![allow(unsafe_code)]

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use memmap2::{Mmap, MmapOptions};

use crate::error::Error;

/// The part of a file that holds one shard.
pub(super) struct FileSpan {
    pub file: Arc<File>,
    pub path: PathBuf,
    pub start: u64,
    pub len: usize,
    /// What the shard's header must say that it is.
    pub identity: u64,
}

impl FileSpan {
    pub fn read(&self, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len.min(self.len)];
        let read = self.file.read_exact_at(&mut bytes, self.start);
        read.map(|()| bytes).map_err(|error| Error::io(&self.path, error))
    }

    /// Maps a range of the shard. Only that range can become resident.
    pub fn map(&self, range: Range<usize>) -> Result<Mmap, Error> {
        let mut options = MmapOptions::new();
        options.offset(self.start + range.start as u64).len(range.len());
        // SAFETY: a published shard is never written to or truncated while a reader holds it, and
        // the range was checked against the file's length. Writes never go through a mapping, so a
        // full disk cannot fault here.
        unsafe { options.map(&*self.file) }.map_err(|error| Error::io(&self.path, error))
    }

    pub fn prefetch(&self) {
        #[cfg(target_os = "linux")]
        let _ = rustix::fs::fadvise(
            &*self.file,
            self.start,
            std::num::NonZeroU64::new(self.len as u64),
            rustix::fs::Advice::WillNeed,
        );
    }
}
