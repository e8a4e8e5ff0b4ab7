//! Opens standard input, or a pipe. It can be read only once, so its contents are kept, and they tell its format.

use std::fs::File;
use std::path::Path;

use crate::disk::{read_stream, unreadable};
use crate::driver::{Driver, OpenResult, SourceOptions, Storage};
use crate::parquet::{self, Parquet};
use crate::text_file::TextFile;

pub const DRIVER: Driver = Driver {
    storage: Storage::TableFile,
    accepts: |path| is_standard_input(path) || is_pipe(path),
    open: |path, options, _| open(path, options),
};

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdin")
}

fn is_pipe(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|file| std::os::unix::fs::FileTypeExt::is_fifo(&file.file_type()));
    #[cfg(not(unix))]
    return path.starts_with(r"\\.\pipe");
}

fn open(path: &Path, options: &SourceOptions) -> OpenResult {
    let (name, bytes) = match is_standard_input(path) {
        true => (Path::new("stdin"), read_stream(std::io::stdin().lock())),
        false => (path, File::open(path).and_then(read_stream)),
    };
    let bytes = bytes.map_err(|error| unreadable(name, &error))?;
    Ok(match bytes.starts_with(parquet::MAGIC) && bytes.ends_with(parquet::MAGIC) {
        true => Box::new(Parquet::in_memory(name, bytes)),
        false => Box::new(TextFile::new(name, Some(bytes), options)),
    })
}
