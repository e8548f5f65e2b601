//! Temporary shards on disk: extents of one nameless file, which the system frees however the
//! process ends. Freed extents are reused, so the file stays near the size of the live shards.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::disk::BLOCK;
use super::holes::Holes;
use super::mapping::{self, FileSpan};
use super::shard::Image;
use super::{DiskMeter, PageCache, fault, lock};
use crate::error::{Halt, Step};

/// Small pieces are gathered up to this size before they are written.
const GATHER_BYTES: usize = 32 << 10;
/// Write-back starts each time that one part in this many of the page cache's room has been written,
/// but within the sizes below. Linux itself starts at a tenth, by default, but of the whole machine.
const DIRTY_SHARE: u64 = 16;
const LEAST_DIRTY_BYTES: u64 = 4 << 20;
const MOST_DIRTY_BYTES: u64 = 256 << 20;
/// Whoever closes the file waits while the system frees it. From this size on, a thread does that.
const SLOW_TO_FREE: u64 = 64 << 20;

pub(super) struct Scratch {
    dir: PathBuf,
    disk: Arc<DiskMeter>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// It exists for as long as any extent does.
    file: Option<Arc<File>>,
    end: u64,
    holes: Holes,
    /// What has been written since write-back last started, and how much that may become.
    dirty: u64,
    most_dirty: u64,
}

impl State {
    /// Counts a write, and says whether write-back should start.
    fn add_dirty(&mut self, bytes: u64) -> bool {
        self.dirty += bytes;
        if self.dirty >= LEAST_DIRTY_BYTES && self.most_dirty == 0 {
            self.most_dirty = (PageCache::now().room / DIRTY_SHARE).min(MOST_DIRTY_BYTES);
        }
        let is_due = self.dirty >= self.most_dirty.max(LEAST_DIRTY_BYTES);
        if is_due {
            (self.dirty, self.most_dirty) = (0, 0);
        }
        is_due
    }
}

pub(super) struct Extent {
    scratch: Arc<Scratch>,
    start: u64,
    len: usize,
}

impl Scratch {
    pub fn new(dir: PathBuf, disk: Arc<DiskMeter>) -> Self {
        Self { dir, disk, state: Mutex::default() }
    }

    pub fn store(self: &Arc<Self>, frames: &[&[u8]]) -> Step<Extent> {
        let image = Image::new(0, frames);
        let (extent, file) = self.allocate(image.len())?;
        fault::inject("scratch", "write")
            .and_then(|()| write_image(&file, extent.start, &image))
            .map_err(|error| Halt::from_write(&self.dir, error))?;
        self.disk.count_write(extent.len as u64);
        // A job's memory limit counts dirty pages, which the system cannot drop to make room.
        if lock(&self.state).add_dirty(extent.len as u64) {
            mapping::start_writeback(&file);
        }
        Ok(extent)
    }

    fn allocate(self: &Arc<Self>, len: usize) -> Step<(Extent, Arc<File>)> {
        let size = (len as u64).next_multiple_of(BLOCK);
        let mut state = lock(&self.state);
        if let Some((file, start)) =
            state.file.clone().and_then(|file| Some((file, state.holes.take(size)?)))
        {
            return Ok((Extent { scratch: self.clone(), start, len }, file));
        }
        let growth = size - state.holes.before(state.end);
        self.disk.charge(growth)?;
        let file = match &state.file {
            Some(file) => file.clone(),
            None => {
                let created = fault::inject("scratch", "create")
                    .and_then(|()| tempfile::tempfile_in(&self.dir))
                    .inspect_err(|_| self.disk.release(growth))
                    .map_err(|error| Halt::from_write(&self.dir, error))?;
                state.file.insert(Arc::new(created)).clone()
            }
        };
        let end = state.end;
        state.holes.give(end, growth);
        state.end += growth;
        let start = state.holes.take(size).unwrap_or(end);
        Ok((Extent { scratch: self.clone(), start, len }, file))
    }
}

pub(super) fn write_image(file: &File, mut at: u64, image: &Image<'_>) -> std::io::Result<()> {
    let mut write = |bytes: &[u8]| {
        at += bytes.len() as u64;
        file.write_all_at(bytes, at - bytes.len() as u64)
    };
    let mut gathered = Vec::new();
    for piece in image.pieces() {
        if gathered.len() + piece.len() > GATHER_BYTES {
            write(&gathered)?;
            gathered.clear();
        }
        if piece.len() > GATHER_BYTES {
            write(piece)?;
        } else {
            gathered.extend_from_slice(piece);
        }
    }
    write(&gathered)
}

impl Extent {
    pub fn span(&self) -> FileSpan {
        let path = self.scratch.dir.join("(scratch file)");
        FileSpan {
            file: lock(&self.scratch.state).file.clone(),
            path,
            start: self.start,
            len: self.len,
            identity: 0,
        }
    }
}

impl Drop for Extent {
    fn drop(&mut self) {
        let mut state = lock(&self.scratch.state);
        let end = state.end;
        if state.holes.give(self.start, (self.len as u64).next_multiple_of(BLOCK)) == end {
            let emptied = std::mem::take(&mut *state);
            self.scratch.disk.release(end);
            if end >= SLOW_TO_FREE {
                // If no thread starts, the file is closed here.
                let _ = std::thread::Builder::new().spawn(move || drop(emptied));
            }
        }
    }
}

#[test]
fn write_back_starts_once_enough_is_dirty() {
    let mut state = State::default();
    assert!(!state.add_dirty(LEAST_DIRTY_BYTES - 1));
    assert!(state.add_dirty(MOST_DIRTY_BYTES));
    assert!(!state.add_dirty(1));
}
