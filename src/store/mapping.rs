//! Read-only windows onto shard files, and hints to the page cache and the allocator.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::ErrorKind;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memmap2::{Mmap, MmapOptions};

use crate::error::Error;

/// The part of a file that holds one shard.
pub(super) struct FileSpan {
    /// `None` if files are scarce. `path` is then opened for each read.
    pub file: Option<Arc<File>>,
    pub path: PathBuf,
    pub start: u64,
    pub len: usize,
    /// What the shard's header must say that it is.
    pub identity: u64,
}

/// Opens a shard of a work directory. One that is missing counts as damaged.
pub(super) fn open_shard_file(path: &Path) -> Result<File, Error> {
    // NFS may remember that the name was missing, until its directory is opened.
    let again = |_| {
        File::open(path.parent().unwrap_or(path))?;
        File::open(path)
    };
    File::open(path).or_else(again).map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::Damaged(format!("{} is missing", path.display())),
        _ => Error::io(path, error),
    })
}

impl FileSpan {
    fn open(&self) -> Result<Arc<File>, Error> {
        match &self.file {
            Some(file) => Ok(file.clone()),
            None => open_shard_file(&self.path).map(Arc::new),
        }
    }

    pub fn read(&self, len: usize) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; len.min(self.len)];
        self.read_at(0, &mut bytes).map(|()| bytes)
    }

    pub fn read_at(&self, offset: usize, bytes: &mut [u8]) -> Result<(), Error> {
        let read = self.open()?.read_exact_at(bytes, self.start + offset as u64);
        read.map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                Error::Damaged(format!("{} is truncated", self.path.display()))
            }
            _ => Error::io(&self.path, error),
        })
    }

    /// Maps a range of the shard. Only that range can become resident.
    pub fn map(&self, range: Range<usize>) -> Result<Mmap, Error> {
        let file = self.open()?;
        let mut options = MmapOptions::new();
        options.offset(self.start + range.start as u64).len(range.len());
        // SAFETY: this program never writes to a published shard or truncates it, and
        // the range was checked against the file's length. Writes never go through a mapping, so a
        // full disk cannot fault here.
        unsafe { options.map(&*file) }.map_err(|error| Error::io(&self.path, error))
    }

    /// Starts reading the shard into the page cache.
    pub fn prefetch(&self) {
        /// Linux cuts each request down to the device's read-ahead, which is at least this.
        #[cfg(target_os = "linux")]
        const REQUEST_BYTES: usize = 128 << 10;
        #[cfg(target_os = "linux")]
        let Ok(file) = self.open() else { return };
        #[cfg(target_os = "linux")]
        for at in (0..self.len).step_by(REQUEST_BYTES) {
            let len = std::num::NonZeroU64::new(REQUEST_BYTES.min(self.len - at) as u64);
            let advice = rustix::fs::Advice::WillNeed;
            let _ = rustix::fs::fadvise(&*file, self.start + at as u64, len, advice);
        }
    }
}

/// Sends a file's pages on their way to the disk, without waiting for them to arrive.
pub(super) fn start_writeback(file: &File) {
    // SAFETY: the descriptor is open, and the call touches none of the process's memory.
    #[cfg(target_os = "linux")]
    unsafe {
        use std::os::fd::AsRawFd;
        libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = file;
}

/// Drops a synced file from the page cache.
pub(super) fn drop_cached(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    let _ = file;
}

/// Returns the free pages inside the heap to the kernel.
pub(crate) fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: takes no pointers and is thread-safe.
    unsafe {
        libc::malloc_trim(0);
    }
}
