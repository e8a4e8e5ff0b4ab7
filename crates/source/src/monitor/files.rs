//! Tells when files have changed, and whether their writers are done.

use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::disk::{files_in, has_extension};

/// What shows that a file has changed or has been replaced.
#[derive(Clone, PartialEq, Eq)]
pub struct Stamp {
    pub path: PathBuf,
    length: u64,
    modified: Option<SystemTime>,
    inode: u64,
}

#[cfg(unix)]
fn inode(file: &Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::ino(file)
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> u64 {
    0
}

/// Returns the stamps of the files that are wanted among those at a path, or up to `depth` folders below it.
pub fn stamps(path: &Path, depth: usize, is_wanted: &dyn Fn(&Path) -> bool) -> Vec<Stamp> {
    match path.metadata() {
        Ok(folder) if folder.is_dir() => {
            let inside = files_in(path).into_iter().flatten().filter(|file| depth > 0 && is_wanted(file));
            inside.flat_map(|file| stamps(&file, depth - 1, is_wanted)).collect()
        }
        Ok(file) => vec![Stamp {
            path: path.to_owned(),
            length: file.len(),
            modified: file.modified().ok(),
            inode: inode(&file),
        }],
        Err(_) => Vec::new(),
    }
}

/// Returns whether a file is a plain text whose last line is ended.
pub fn ends_its_line(path: &Path) -> bool {
    let mut last = [0];
    let read =
        File::open(path).and_then(|mut file| file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last)));
    has_extension(path, &["csv", "tsv", "psv"]) && read.is_ok() && last == *b"\n"
}

/// Returns whether a process has a file open to write it, other than to append. Only Linux tells, and only of the
/// processes that this user may inspect.
pub fn is_being_written(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else { return false };
    let entries = |folder: PathBuf| folder.read_dir().into_iter().flatten().flatten();
    let writes = |process: &Path, descriptor: &std::ffi::OsStr| {
        const WRITES: u32 = 0o3;
        const APPENDS: u32 = 0o2000;
        let info = std::fs::read_to_string(process.join("fdinfo").join(descriptor)).unwrap_or_default();
        let flags = info.lines().find_map(|line| u32::from_str_radix(line.strip_prefix("flags:")?.trim(), 8).ok());
        flags.is_some_and(|flags| flags & WRITES != 0 && flags & APPENDS == 0)
    };
    entries("/proc".into()).map(|process| process.path()).any(|process| {
        let mut open =
            entries(process.join("fd")).filter(|own| own.path().read_link().is_ok_and(|target| target == path));
        open.any(|own| writes(&process, &own.file_name()))
    })
}
