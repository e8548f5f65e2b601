//! A short test of the disk's speed.

use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Instant;

use super::mapping;

const SAMPLE_BYTES: u64 = 128 << 20;
const CHUNK_BYTES: usize = 256 << 10;

/// Bytes a second.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DiskSpeed {
    pub writing: f64,
    pub reading: f64,
}

impl DiskSpeed {
    /// Writes a nameless file of at most about `most` bytes through to the disk, and reads it back.
    pub fn measure(dir: &Path, most: u64) -> io::Result<Self> {
        let (file, mut chunk) = (tempfile::tempfile_in(dir)?, vec![0; CHUNK_BYTES]);
        fastrand::fill(&mut chunk);
        let mut starts = (0..most.clamp(1, SAMPLE_BYTES)).step_by(CHUNK_BYTES);
        let bytes = (starts.clone().count() * CHUNK_BYTES) as f64;
        starts.clone().try_for_each(|at| file.write_all_at(&chunk, at))?;
        let started = Instant::now();
        file.sync_data()?;
        let writing = bytes / started.elapsed().as_secs_f64().max(1e-6);
        mapping::drop_cached(&file);
        let started = Instant::now();
        starts.try_for_each(|at| file.read_exact_at(&mut chunk, at))?;
        Ok(Self { writing, reading: bytes / started.elapsed().as_secs_f64().max(1e-6) })
    }
}
