//! Temporary shards on disk: extents of one nameless file, which the system frees however the
//! process ends. Freed extents are reused, so the file stays near the size of the live shards.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};

use super::disk::BLOCK;
use super::holes::Holes;
use super::mapping::FileSpan;
use super::shard::Image;
use super::{DiskMeter, fault, lock};
use crate::error::{Halt, Step};

/// Small pieces are gathered up to this size before they are written.
const GATHER_BYTES: usize = 32 << 10;
const SLOW_TO_FREE: u64 = 2 << 30;

pub(super) struct Scratch {
    dir: PathBuf,
    disk: Arc<DiskMeter>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    file: Option<Arc<File>>,
    end: u64,
    holes: Holes,
}

pub(super) struct Extent {
    scratch: Arc<Scratch>,
    file: Arc<File>,
    start: u64,
    len: usize,
}

impl Scratch {
    pub fn new(dir: PathBuf, disk: Arc<DiskMeter>) -> Self {
        Self { dir, disk, state: Mutex::default() }
    }

    pub fn store(self: &Arc<Self>, frames: &[&[u8]]) -> Step<Extent> {
        let image = Image::new(0, frames);
        let extent = self.allocate(image.len())?;
        fault::inject("scratch", "write")
            .and_then(|()| write_image(&extent.file, extent.start, &image))
            .map_err(|error| Halt::from_write(&self.dir, error))?;
        self.disk.count_write(extent.len as u64);
        Ok(extent)
    }

    /// Whoever closes the file last waits while the system frees it, which takes seconds if it is
    /// large. This leaves the wait to a child that holds the file for a moment longer.
    pub fn free_in_background(&self) {
        let state = lock(&self.state);
        let Some(file) = state.file.as_ref().filter(|_| state.end >= SLOW_TO_FREE) else { return };
        let mut holder = Command::new("sleep");
        holder.arg("1").stdout(Stdio::null()).stderr(Stdio::null());
        if let Ok(mut child) = file.try_clone().and_then(|file| holder.stdin(file).spawn()) {
            let _ = std::thread::Builder::new().spawn(move || child.wait());
        }
    }

    fn allocate(self: &Arc<Self>, len: usize) -> Step<Extent> {
        let size = (len as u64).next_multiple_of(BLOCK);
        let mut state = lock(&self.state);
        if let Some((file, start)) =
            state.file.clone().and_then(|file| Some((file, state.holes.take(size)?)))
        {
            return Ok(Extent { scratch: self.clone(), file, start, len });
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
        Ok(Extent { scratch: self.clone(), file, start, len })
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
            file: Some(self.file.clone()),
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
            *state = State::default();
            self.scratch.disk.release(end);
        }
    }
}
