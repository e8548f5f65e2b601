//! The work directory: a lock, a manifest, and the named shards. Each file appears whole or not at
//! all (write, fsync, rename), and only files with cubepath's own suffixes are ever deleted.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::disk::BLOCK;
use super::mapping::{self, FileSpan};
use super::scratch::write_image;
use super::shard::{Image, checksum};
use super::{DiskMeter, fault, speed};
use crate::error::{Error, Halt, Step};

/// The version of the directory's format.
const FORMAT: u64 = 2;

const MANIFEST: &str = "cubepath-manifest.json";
const LOCK: &str = "cubepath.lock";
const SHARDS: &str = "cubepath-shards";
const SHARD_SUFFIX: &str = ".cubeshard";
const PART_SUFFIX: &str = ".cubepart";

pub(crate) struct WorkDir {
    path: PathBuf,
    fingerprint: u128,
    disk: Arc<DiskMeter>,
    _lock: Option<File>,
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
        let refuse = |error: io::Error| {
            Error::Refused(format!("{} cannot be a work directory: {error}", path.display()))
        };
        fs::create_dir_all(path).map_err(refuse)?;
        let mut options = File::options();
        let file = options.create(true).append(true).open(path.join(LOCK)).map_err(refuse)?;
        // `status` holds the lock for an instant, and a killed run for as long as it takes to die.
        for _ in 0..20 {
            match file.try_lock() {
                Ok(()) => {
                    return Ok(Self { _lock: Some(file), ..Self::join(path, fingerprint, disk) });
                }
                Err(TryLockError::Error(error)) => return Err(refuse(error)),
                Err(TryLockError::WouldBlock) => {
                    std::thread::sleep(std::time::Duration::from_millis(25));
                }
            }
        }
        Err(Error::Refused(format!("{} is in use by a running cubepath", path.display())))
    }

    /// Uses a directory that another rank of the same job holds.
    pub fn join(path: &Path, fingerprint: u128, disk: Arc<DiskMeter>) -> Self {
        Self { path: path.to_owned(), fingerprint, disk, _lock: None }
    }

    /// Whether a live process holds the directory.
    pub fn is_held(path: &Path) -> bool {
        File::open(path.join(LOCK))
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    pub fn has_manifest(path: &Path) -> bool {
        path.join(MANIFEST).exists()
    }

    /// The directory's manifest, if it has one.
    pub fn read_manifest<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Error> {
        let file = path.join(MANIFEST);
        let bytes = match fs::read(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| Error::io(&file, error))?,
        };
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::Damaged(format!("{}: {cause}; delete it to start afresh", file.display()))
        };
        let outer: Value = serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
        match outer["format"].as_u64() {
            Some(1..=FORMAT) => {}
            Some(newer) if newer > FORMAT => {
                return Err(Error::Refused(format!(
                    "{} has format {newer}, and this cubepath reads up to {FORMAT}: use a newer one",
                    path.display()
                )));
            }
            _ => return Err(damaged(&"no format version")),
        }
        let run = outer["run"].to_string();
        if outer["checksum"] != format!("{:016x}", checksum(run.as_bytes())) {
            return Err(damaged(&"it fails its checksum"));
        }
        serde_json::from_str(&run).map(Some).map_err(|error| damaged(&error))
    }

    /// Replaces the manifest, after making the shards published so far durable.
    pub fn write_manifest(&self, manifest: &impl Serialize) -> Step {
        let path = self.path.join(MANIFEST);
        let write = || {
            let run = serde_json::to_value(manifest)?;
            let sum = format!("{:016x}", checksum(run.to_string().as_bytes()));
            let outer = json!({"format": FORMAT, "checksum": sum, "run": run});
            sync_dir(&self.path.join(SHARDS))?;
            let part = self.path.join(format!("{MANIFEST}{PART_SUFFIX}"));
            replace_manifest(&part, &path, &format!("{outer}\n"))?;
            sync_dir(&self.path)
        };
        write().map_err(|error| Halt::from_write(&path, error))
    }

    /// Deletes half-written files and charges the others to the disk limit. With `raise_limit` the
    /// limit came from the free space, which leaves these files out.
    pub fn take_stock(&self, raise_limit: bool) -> Step {
        self.for_each_file(|name, path| {
            if name.ends_with(PART_SUFFIX) {
                fs::remove_file(path)?;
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
        self.path.join(SHARDS).join(format!("{name}{PART_SUFFIX}"))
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
            fs::create_dir_all(self.path.join(SHARDS))?;
            fault::inject("shard", "create")?;
            let file = File::create(self.part_path(name))?;
            fault::inject("shard", "write")?;
            write_image(&file, 0, &image).map(|()| mapping::start_writeback(&file))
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
        let is_crowded = drafts.len() > 1 && speed::is_page_cache_full(self.disk.used());
        let sync = |draft: &Draft| {
            fault::inject("shard", "sync")?;
            let file = File::options().write(true).open(self.part_path(&draft.name))?;
            file.sync_data()?;
            if is_crowded {
                mapping::drop_cached(&file);
            }
            Ok(())
        };
        drafts.iter().try_for_each(sync).map_err(|error| self.discard(&drafts, error))?;
        for (done, draft) in drafts.iter().enumerate() {
            let path = self.shard_path(&draft.name);
            let replaced = size_on_disk(&path);
            fault::inject("shard", "rename")
                .and_then(|()| fs::rename(self.part_path(&draft.name), &path))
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
        Halt::from_write(&path, error)
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.shard_path(name).exists()
    }

    pub(super) fn open_shard(&self, name: &str) -> Result<FileSpan, Error> {
        let path = self.shard_path(name);
        match File::open(&path).and_then(|file| Ok((file.metadata()?.len() as usize, file))) {
            Ok((len, file)) => Ok(FileSpan {
                file: Arc::new(file),
                path,
                start: 0,
                len,
                identity: self.identity(name),
            }),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(Error::Damaged(format!("{} is missing", path.display())))
            }
            Err(error) => Err(Error::io(&path, error)),
        }
    }

    pub(super) fn remove(&self, name: &str) -> Step {
        let path = self.shard_path(name);
        self.delete(&path).map_err(|error| Error::io(&path, error).into())
    }

    pub(super) fn remove_where(&self, doomed: impl Fn(&str) -> bool) -> Step {
        self.for_each_file(|file, path| match file.strip_suffix(SHARD_SUFFIX) {
            Some(name) if doomed(name) => self.delete(path),
            _ => Ok(()),
        })
    }

    fn delete(&self, path: &Path) -> io::Result<()> {
        let size = size_on_disk(path);
        match fs::remove_file(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.map(|()| self.disk.release(size)),
        }
    }

    fn for_each_file(&self, mut visit: impl FnMut(&str, &Path) -> io::Result<()>) -> Step {
        let dir = self.path.join(SHARDS);
        let visited = match fs::read_dir(&dir) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            entries => entries.and_then(|mut entries| {
                entries.try_for_each(|entry| {
                    let entry = entry?;
                    visit(&entry.file_name().to_string_lossy(), &entry.path())
                })
            }),
        };
        visited.map_err(|error| Error::io(&dir, error).into())
    }
}

fn size_on_disk(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |metadata| metadata.len().next_multiple_of(BLOCK))
}

fn replace_manifest(part: &Path, path: &Path, text: &str) -> io::Result<()> {
    fault::inject("manifest", "create")?;
    let mut file = File::create(part)?;
    let mut finish = || {
        fault::inject("manifest", "write")?;
        file.write_all(text.as_bytes())?;
        fault::inject("manifest", "sync")?;
        file.sync_data()?;
        fault::inject("manifest", "rename")?;
        fs::rename(part, path)
    };
    finish().inspect_err(|_| drop(fs::remove_file(part)))
}

fn sync_dir(path: &Path) -> io::Result<()> {
    match File::open(path).and_then(|dir| dir.sync_all()) {
        // Some network file systems cannot sync a directory, and make renames durable themselves.
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::InvalidInput) => {
            Ok(())
        }
        other => other,
    }
}
