//! Where text goes. A reader that has gone away is no error, and nothing here panics.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use rustix::fs::{Access, access};
use serde_json::json;
use tempfile::TempPath;

use crate::error::Error;

const BUFFER_BYTES: usize = 64 << 10;
/// Linux follows this many symbolic links in a row.
const MOST_LINKS: usize = 40;

/// Whether each message is a line of JSON. The Python module asks for that.
pub(super) static WANTS_JSON_MESSAGES: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("CUBEPATH_JSON_MESSAGES").is_some());

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    Remark,
    Warning,
    Error,
}

/// Writes a line to standard error. It may hold a file's name, which may hold anything.
pub(super) fn tell(level: Level, message: impl Display) {
    let text = printable(&message.to_string());
    let name = match level {
        Level::Remark => "remark",
        Level::Warning => "warning",
        Level::Error => "error",
    };
    let line = match level {
        _ if *WANTS_JSON_MESSAGES => json!({ "level": name, "text": text }).to_string(),
        Level::Remark => text,
        _ => format!("{name}: {text}"),
    };
    let _ = io::stderr().write_all((line + "\n").as_bytes());
}

pub(super) fn complain(error: &Error) {
    tell(Level::Error, error);
}

/// Writes a whole file, or to standard output.
pub(super) fn write_text(path: Option<&Path>, text: &str) -> Result<(), Error> {
    write_whole(path, |sink| sink.write_all(text.as_bytes()))
}

/// The same for text that is too long to hold.
pub(super) fn write_whole(
    path: Option<&Path>,
    write: impl FnOnce(&mut Sink) -> io::Result<()>,
) -> Result<(), Error> {
    let mut sink = Sink::whole(path)?;
    let written = write(&mut sink);
    sink.finish(written)
}

/// Text from a file, made safe to show on a terminal or in a picture.
pub(super) fn printable(text: &str) -> String {
    let unfit = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(unfit, "\u{fffd}")
}

/// Refuses, before a long run, paths that could not be written after it, or only over an input or
/// each other. `work_dir` need not exist yet.
pub(super) fn check_outputs<'a>(
    outputs: impl Iterator<Item = &'a Path>,
    inputs: &[PathBuf],
    work_dir: Option<&Path>,
) -> Result<(), Error> {
    let mut taken: Vec<_> =
        inputs.iter().filter_map(|input| fs::canonicalize(input).ok()).collect();
    for path in outputs.filter_map(|path| named(Some(path))) {
        let refuse = |cause: &dyn Display| {
            Error::Refused(format!("{} cannot be written: {cause}", path.display()))
        };
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(refuse(&"it is a directory"));
        }
        let target = behind_links(path);
        let dir = directory_of(&target);
        if work_dir.is_some_and(|work_dir| work_dir.starts_with(dir)) {
            fs::create_dir_all(dir).map_err(|error| refuse(&error))?;
        }
        let resolved = if path.exists() {
            access(path, Access::WRITE_OK).map_err(|error| refuse(&error))?;
            fs::canonicalize(path).ok().filter(|_| path.is_file() && !is_stream(&target))
        } else {
            access(dir, Access::WRITE_OK).map_err(|error| refuse(&error))?;
            tempfile::tempfile_in(dir).map_err(|error| refuse(&error.kind()))?;
            fs::canonicalize(dir).ok().zip(target.file_name()).map(|(dir, name)| dir.join(name))
        };
        if resolved.as_ref().is_some_and(|resolved| taken.contains(resolved)) {
            return Err(refuse(&"the command has another use for that file"));
        }
        taken.extend(resolved);
    }
    Ok(())
}

/// `/dev/stdout` and its kin may stand for a log that the shell is appending to.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|name| path.starts_with(name))
}

/// The file that `path` names once symbolic links are followed. That file need not exist. A stream
/// is a link too, and is not followed.
fn behind_links(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| {
        let target = fs::read_link(link).ok().filter(|_| !is_stream(link))?;
        Some(directory_of(link).join(target))
    };
    let chain = std::iter::successors(Some(path.to_owned()), follow);
    chain.take(MOST_LINKS + 1).last().unwrap_or_default()
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A buffered destination. A path of `None` or `-` is standard output.
pub(super) struct Sink {
    writer: BufWriter<Box<dyn Write + Send>>,
    path: PathBuf,
    /// The file that is being written to take the place of `path`.
    draft: Option<(File, TempPath)>,
}

impl Sink {
    /// A regular file appears whole, at [`Sink::finish`], or not at all. Links to it stay links.
    pub fn whole(path: Option<&Path>) -> Result<Self, Error> {
        let target = named(path).map(behind_links);
        let drafted = target.as_deref().and_then(|target| Some((target, draft_for(target)?)));
        let Some((path, draft)) = drafted else { return Self::growing(path) };
        let file = draft.0.try_clone().map_err(|error| Error::io(path, error))?;
        Ok(Self::new(Box::new(file), path, Some(draft)))
    }

    /// For lines that are each worth having, whatever becomes of the rest.
    pub fn growing(path: Option<&Path>) -> Result<Self, Error> {
        let Some(path) = named(path) else {
            return Ok(Self::new(Box::new(io::stdout()), Path::new("standard output"), None));
        };
        let (mut options, is_stream) = (File::options(), is_stream(&behind_links(path)));
        let file =
            options.create(true).write(true).append(is_stream).truncate(!is_stream).open(path);
        Ok(Self::new(Box::new(file.map_err(|error| Error::io(path, error))?), path, None))
    }

    fn new(to: Box<dyn Write + Send>, path: &Path, draft: Option<(File, TempPath)>) -> Self {
        Self { writer: BufWriter::with_capacity(BUFFER_BYTES, to), path: path.to_owned(), draft }
    }

    /// Completes the file, given how the writing went.
    pub fn finish(mut self, written: io::Result<()>) -> Result<(), Error> {
        let finished = written.and_then(|()| self.writer.flush()).and_then(|()| {
            let Some((file, name)) = self.draft.take() else { return Ok(()) };
            file.sync_data()?;
            Ok(name.persist(&self.path)?)
        });
        match finished {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::io(&self.path, error))
            }
            _ => Ok(()),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// A new file beside `path`, unless that is a pipe, a device or a stream, which a rename would
/// destroy, or its directory is closed to us.
fn draft_for(path: &Path) -> Option<(File, TempPath)> {
    let permissions = match fs::symlink_metadata(path) {
        Ok(existing) if existing.is_file() => existing.permissions(),
        Ok(_) => return None,
        Err(_) => fs::Permissions::from_mode(0o666),
    };
    let mut builder = tempfile::Builder::new();
    let draft =
        builder.prefix(".cubepath-").permissions(permissions).tempfile_in(directory_of(path));
    draft.ok().map(tempfile::NamedTempFile::into_parts)
}

fn named(path: Option<&Path>) -> Option<&Path> {
    path.filter(|&path| path != Path::new("-"))
}
