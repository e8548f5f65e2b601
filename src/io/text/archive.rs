//! The one matrix in a tar archive, as SuiteSparse publishes them.

use std::path::Path;

const MOST_MEMBERS: usize = 1000;

pub(super) fn is_archive(bytes: &[u8]) -> bool {
    bytes.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && bytes[..257].contains(&0)
}

/// Leaves that file's bytes. Gives its name, and those of the other files.
pub(super) fn unpack(bytes: &mut Vec<u8>) -> Result<(String, Vec<String>), String> {
    let damaged = |error| format!("the tar archive is damaged or cut short: {error}");
    let (mut archive, mut files) = (tar::Archive::new(&bytes[..]), Vec::new());
    for entry in archive.entries().map_err(damaged)?.take(MOST_MEMBERS) {
        let entry = entry.map_err(damaged)?;
        let name: String = String::from_utf8_lossy(&entry.path_bytes()).chars().take(200).collect();
        let is_hidden = name.rsplit('/').next().is_some_and(|name| name.starts_with('.'));
        if entry.header().entry_type().is_file() && !is_hidden {
            files.push((name, entry.raw_file_position() as usize, entry.size() as usize));
        }
    }
    // Beside `name/name.mtx` stand right-hand sides and coordinates, such as `name/name_b.mtx`.
    let is_matrix = |path: &Path| path.extension().is_some_and(|suffix| suffix == "mtx");
    let is_main = |path: &Path| {
        is_matrix(path) && path.file_stem() == path.parent().and_then(Path::file_name)
    };
    let only = |is_wanted: &dyn Fn(&Path) -> bool| {
        let mut found = (0..files.len()).filter(|&index| is_wanted(files[index].0.as_ref()));
        found.next().filter(|_| found.next().is_none())
    };
    let chosen = only(&is_main).or_else(|| only(&is_matrix)).or_else(|| only(&|_| true));
    let chosen =
        chosen.ok_or("this is a tar archive, and no one file in it is the instance; unpack it")?;
    let (name, start, size) = files.remove(chosen);
    if start.saturating_add(size) > bytes.len() {
        return Err("the tar archive is cut short".to_owned());
    }
    bytes.truncate(start + size);
    bytes.drain(..start);
    Ok((name, files.into_iter().map(|file| file.0).collect()))
}
