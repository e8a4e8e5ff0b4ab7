//! Writes a file as a whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use certes::Loader;
use certes_base::Diagnostic;
use certes_data::Input;

/// Refuses a path that names one of the files that are read.
pub fn check_is_no_input(path: &Path, loader: &Loader) -> Result<(), Diagnostic> {
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let files =
        loader.request.inputs.iter().filter_map(|input| if let Input::File(path) = input { Some(path) } else { None });
    let is_read = |source: &Path| source.canonicalize().is_ok_and(|source| target.starts_with(source));
    let unnamed = |source: &Path| {
        source.to_str().and_then(|text| text.split_once('=')).is_some_and(|(_, rest)| is_read(Path::new(rest)))
    };
    match files.chain(&loader.request.data).any(|source| is_read(source) || unnamed(source)) {
        true => {
            Err(Diagnostic::error(format!("`{}` is part of the input", path.display()))
                .note("write the output elsewhere"))
        }
        false => Ok(()),
    }
}

/// Returns whether a path is a link to an open file, as `/dev/stdout` is, or to none. A new file must not take its
/// place.
fn is_written_through(path: &Path) -> bool {
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    let is_descriptor = folder.is_some_and(|folder| folder == Path::new("/dev") || folder.starts_with("/proc"));
    path.is_symlink() && (is_descriptor || path.canonicalize().is_err())
}

/// Writes beside the path, and then puts that file in its place. A device or a pipe is written to directly.
pub fn replace(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), Diagnostic> {
    let fill = |file: File| {
        let mut out = BufWriter::new(file);
        write(&mut out).and_then(|()| Ok(out.into_inner()?))
    };
    let written = if is_written_through(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        File::options().create(true).append(true).open(path).and_then(fill).map(drop)
    } else {
        let target = path.canonicalize().unwrap_or(path.to_owned());
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let draft = target.with_file_name(format!(".{name}.{}", std::process::id()));
        let filled = File::create(&draft).and_then(fill).and_then(|file| file.sync_all());
        filled.and_then(|()| std::fs::rename(&draft, &target)).inspect_err(|_| _ = std::fs::remove_file(&draft))
    };
    written.map_err(|error| Diagnostic::error(format!("cannot write `{}`: {error}", path.display())))
}
