//! The work directory: a lock, a manifest, and the named shards. Each file appears whole or not at
//! all (write, fsync, rename), and only files with cubepath's own suffixes are ever deleted.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::change::Change;
use super::claim::Claim;
use super::disk::BLOCK;
use super::fault::attempt;
use super::mapping::{self, FileSpan};
use super::scratch::write_image;
use super::shard::{Image, checksum};
use super::{DiskMeter, PageCache, limits, manifest_file, unique_token};
use crate::error::{Error, Halt, Step, StopReason};

const MANIFEST: &str = "cubepath-manifest.json";
const SHARDS: &str = "cubepath-shards";
const SHARD_SUFFIX: &str = ".cubeshard";
const PART_SUFFIX: &str = ".cubepart";

pub(crate) struct WorkDir {
    path: PathBuf,
    fingerprint: u128,
    disk: Arc<DiskMeter>,
    /// Only the leader of a job has one.
    claim: Option<Claim>,
    /// Part of the name of every file being written, so that two writers never share one.
    writer: String,
}

/// A shard that is written, but may not have reached the disk and does not have its name yet.
#[must_use]
pub(crate) struct Draft {
    name: String,
    size: u64,
}

impl WorkDir {
    /// Creates the directory if need be, and holds it until the value is dropped.
    pub fn acquire(path: &Path, fingerprint: u128, disk: Arc<DiskMeter>) -> Result<Self, Error> {
        let claim = Some(Claim::take(path)?);
        Ok(Self { claim, ..Self::join(path, fingerprint, disk) })
    }

    /// Uses a directory that another rank of the same job holds.
    pub fn join(path: &Path, fingerprint: u128, disk: Arc<DiskMeter>) -> Self {
        Self { path: path.to_owned(), fingerprint, disk, claim: None, writer: unique_token() }
    }

    /// Whether a live process holds the directory.
    pub fn is_held(path: &Path) -> bool {
        Claim::is_held(path)
    }

    pub fn lacks_locks(&self) -> bool {
        self.claim.as_ref().is_some_and(|claim| !claim.is_locked)
    }

    /// Whether the directory was found deleted, or taken by another run.
    pub fn is_lost(&self) -> bool {
        self.claim.as_ref().is_some_and(|claim| claim.mark.is_lost())
    }

    /// Looks again, and stops the run if it is lost.
    pub fn verify(&self) -> Step {
        let is_own = self.claim.as_ref().is_none_or(|claim| claim.mark.verify());
        if is_own { Ok(()) } else { Err(Halt::Stopped(StopReason::Directory)) }
    }

    pub fn has_manifest(path: &Path) -> bool {
        path.join(MANIFEST).exists()
    }

    /// The directory's manifest, if it has one.
    pub fn read_manifest<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Error> {
        manifest_file::read(&path.join(MANIFEST))
    }

    /// Replaces the manifest, after making the shards published so far durable.
    pub fn write_manifest(&self, manifest: &impl Serialize) -> Step {
        let path = self.path.join(MANIFEST);
        let part = self.path.join(format!("{MANIFEST}.{}{PART_SUFFIX}", self.writer));
        let draft = || {
            sync_dir(&self.path.join(SHARDS))?;
            let file = attempt("manifest", Change::Create(&part), || File::create(&part))?;
            attempt("manifest", Change::Write(&part), || manifest_file::write(manifest, &file))?;
            attempt("manifest", Change::Sync(&part), || file.sync_data())
        };
        let rename =
            || attempt("manifest", Change::Rename(&part, &path), || fs::rename(&part, &path));
        let failed = |error| self.verify().err().unwrap_or_else(|| Halt::from_write(&path, error));
        self.verify()?;
        let written = draft().map_err(failed).and_then(|()| self.verify());
        let written =
            written.and_then(|()| rename().and_then(|()| sync_dir(&self.path)).map_err(failed));
        written.inspect_err(|_| drop(fs::remove_file(&part)))
    }

    /// Deletes half-written files and charges the others to the disk limit. With `raise_limit` the
    /// limit came from the free space, which leaves these files out.
    pub fn take_stock(&self, raise_limit: bool) -> Step {
        let is_part = |name: &str| name.starts_with(MANIFEST) && name.ends_with(PART_SUFFIX);
        for_each_file(&self.path, |name, path| if is_part(name) { remove(path) } else { Ok(()) })?;
        for_each_file(&self.path.join(SHARDS), |name, path| {
            if name.ends_with(PART_SUFFIX) {
                remove(path)?;
            } else if name.ends_with(SHARD_SUFFIX) {
                self.disk.adopt(size_on_disk(path), raise_limit);
            }
            Ok(())
        })
    }

    fn shard_path(&self, name: &str) -> PathBuf {
        self.path.join(SHARDS).join(format!("{name}{SHARD_SUFFIX}"))
    }

    fn identity(&self, name: &str) -> u64 {
        checksum(&[&self.fingerprint.to_le_bytes(), name.as_bytes()].concat())
    }

    fn part_path(&self, name: &str) -> PathBuf {
        self.path.join(SHARDS).join(format!("{name}.{}{PART_SUFFIX}", self.writer))
    }

    pub(super) fn put(&self, name: &str, frames: &[&[u8]]) -> Step {
        self.publish(vec![self.write(name, frames)?])
    }

    pub(super) fn write(&self, name: &str, frames: &[&[u8]]) -> Step<Draft> {
        let image = Image::new(self.identity(name), frames);
        let draft =
            Draft { name: name.to_owned(), size: (image.len() as u64).next_multiple_of(BLOCK) };
        self.disk.charge(draft.size)?;
        let write = || {
            // Not its parent: a work directory that was deleted must not come back without its lock.
            match fs::create_dir(self.path.join(SHARDS)) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
                _ => {}
            }
            let part = self.part_path(name);
            let file = attempt("shard", Change::Create(&part), || File::create(&part))?;
            attempt("shard", Change::Write(&part), || write_image(&file, 0, &image))?;
            mapping::start_writeback(&file);
            Ok(())
        };
        let written = write();
        self.disk.count_write(image.len() as u64);
        match written {
            Ok(()) => Ok(draft),
            Err(error) => Err(self.discard(&[draft], error)),
        }
    }

    /// All are synced before any is renamed, so that the file system commits once for them all.
    pub(super) fn publish(&self, drafts: Vec<Draft>) -> Step {
        // A shard is not read before the next layer, and must not push out those being read now.
        let is_crowded = drafts.len() > 1 && PageCache::now().is_full(self.disk.used());
        let sync = |draft: &Draft| {
            let part = self.part_path(&draft.name);
            let file = File::options().write(true).open(&part)?;
            attempt("shard", Change::Sync(&part), || file.sync_data())?;
            if is_crowded {
                mapping::drop_cached(&file);
            }
            Ok(())
        };
        let owned = || self.verify().map_err(|_| io::Error::from(ErrorKind::NotFound));
        drafts
            .iter()
            .try_for_each(sync)
            .and_then(|()| owned())
            .map_err(|error| self.discard(&drafts, error))?;
        for (done, draft) in drafts.iter().enumerate() {
            let (part, path) = (self.part_path(&draft.name), self.shard_path(&draft.name));
            let replaced = size_on_disk(&path);
            attempt("shard", Change::Rename(&part, &path), || fs::rename(&part, &path))
                .map_err(|error| self.discard(&drafts[done..], error))?;
            self.disk.release(replaced);
        }
        Ok(())
    }

    /// Deletes drafts because of `error`, and says how that ends the run.
    fn discard(&self, drafts: &[Draft], error: io::Error) -> Halt {
        for draft in drafts {
            let _ = fs::remove_file(self.part_path(&draft.name));
            self.disk.release(draft.size);
        }
        let path = drafts.first().map_or(self.path.clone(), |draft| self.shard_path(&draft.name));
        self.verify().err().unwrap_or_else(|| Halt::from_write(&path, error))
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.shard_path(name).exists()
    }

    pub(super) fn open_shard(&self, name: &str) -> Result<FileSpan, Error> {
        let path = self.shard_path(name);
        let file = mapping::open_shard_file(&path)?;
        let len = file.metadata().map_err(|error| Error::io(&path, error))?.len() as usize;
        let file = limits::may_stay_open(&file).then(|| Arc::new(file));
        Ok(FileSpan { file, path, start: 0, len, identity: self.identity(name) })
    }

    pub(super) fn remove(&self, name: &str) -> Step {
        let path = self.shard_path(name);
        self.delete(&path).map_err(|error| Error::io(&path, error).into())
    }

    pub(super) fn remove_where(&self, doomed: impl Fn(&str) -> bool) -> Step {
        self.verify()?;
        for_each_file(&self.path.join(SHARDS), |file, path| match file.strip_suffix(SHARD_SUFFIX) {
            Some(name) if doomed(name) => self.delete(path),
            _ => Ok(()),
        })
    }

    fn delete(&self, path: &Path) -> io::Result<()> {
        let size = size_on_disk(path);
        remove(path).map(|()| self.disk.release(size))
    }
}

fn remove(path: &Path) -> io::Result<()> {
    match attempt("shard", Change::Delete, || fs::remove_file(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

fn for_each_file(dir: &Path, mut visit: impl FnMut(&str, &Path) -> io::Result<()>) -> Step {
    let visited = match fs::read_dir(dir) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        entries => entries.and_then(|mut entries| {
            entries.try_for_each(|entry| {
                let entry = entry?;
                visit(&entry.file_name().to_string_lossy(), &entry.path())
            })
        }),
    };
    visited.map_err(|error| Error::io(dir, error).into())
}

fn size_on_disk(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |metadata| metadata.len().next_multiple_of(BLOCK))
}

fn sync_dir(path: &Path) -> io::Result<()> {
    match attempt("directory", Change::SyncDirectory(path), || File::open(path)?.sync_all()) {
        // Some network file systems cannot sync a directory, and make renames durable themselves.
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidInput) => {
            Ok(())
        }
        other => other,
    }
}
