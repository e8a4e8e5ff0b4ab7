//! Reads a Parquet file, or a folder of them that have the same columns.
//!
//! Only the footer is read for the header. Each column of each row group is then one task. The crate's reader for a
//! `File` shares its position among all copies, so each task gets the bytes of its own chunk instead.

mod cells;
mod dictionary;

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ::parquet::errors::{ParquetError, Result as ParquetResult};
use ::parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use ::parquet::file::reader::{ChunkReader, Length};
use ::parquet::file::serialized_reader::SerializedPageReader;
use bytes::Bytes;
use itertools::Itertools;
use rayon::prelude::*;

use certes_base::Diagnostic;

use self::cells::Format;
use crate::decode::normalize;
use crate::decoder::Decoder;
use crate::disk::{files_in, has_extension, unreadable};
use crate::driver::{DataSource, Driver, Share, Storage};
use crate::header::{ColumnSpec, Declared, Field, Header};
use crate::report::Report;
use crate::scan::{Places, Scan};

pub const MAGIC: &[u8] = b"PAR1";

pub const DRIVER: Driver = Driver {
    storage: Storage::TableFile,
    accepts: |path| {
        is_named(path) || path.is_dir() && files_in(path).is_ok_and(|files| files.iter().any(|file| is_named(file)))
    },
    open: |path, _, _| {
        Ok(Box::new(Parquet { path: path.to_owned(), bytes: None, parts: Vec::new(), share: Share::default() }))
    },
};

fn is_named(path: &Path) -> bool {
    has_extension(path, &["parquet", "pq"])
}

pub struct Parquet {
    path: PathBuf,
    /// The contents, if they came from a stream.
    bytes: Option<Bytes>,
    /// Each file with its footer, once the header has been read.
    parts: Vec<(PathBuf, ParquetMetaData)>,
    share: Share,
}

/// The bytes of one column chunk, at their offset in the file.
struct ChunkBytes {
    start: u64,
    bytes: Bytes,
}

impl ChunkBytes {
    fn from(&self, start: u64) -> ParquetResult<Bytes> {
        let offset = start.checked_sub(self.start).filter(|&offset| offset <= self.bytes.len() as u64);
        Ok(self.bytes.slice(offset.ok_or_else(cut_short)? as usize..))
    }
}

impl Length for ChunkBytes {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for ChunkBytes {
    type T = Cursor<Bytes>;

    fn get_read(&self, start: u64) -> ParquetResult<Cursor<Bytes>> {
        self.from(start).map(Cursor::new)
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        let rest = self.from(start)?;
        if length <= rest.len() { Ok(rest.slice(..length)) } else { Err(cut_short()) }
    }
}

fn cut_short() -> ParquetError {
    ParquetError::General("a column is cut short".to_owned())
}

/// Runs a step of the crate's reader, which may panic on a damaged file.
fn guarded<T>(path: &Path, step: impl FnOnce() -> ParquetResult<T>) -> Result<T, Diagnostic> {
    let result =
        catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(ParquetError::General("it is damaged".to_owned())));
    result.map_err(|error| {
        let cause = error.to_string();
        let cause = cause.strip_prefix("Parquet error: ").unwrap_or(&cause);
        Diagnostic::error(format!("cannot read `{}` as Parquet: {cause}", path.display()))
    })
}

/// Returns the name of each column of a file, with the position of its values if it is not nested.
fn columns(footer: &ParquetMetaData) -> Vec<(&str, Option<usize>)> {
    let schema = footer.file_metadata().schema_descr();
    let is_flat =
        |&leaf: &usize| schema.get_column_root(leaf).is_primitive() && schema.column(leaf).max_rep_level() == 0;
    let mut columns = Vec::from_iter(schema.root_schema().get_fields().iter().map(|field| (field.name(), None)));
    (0..schema.num_columns()).filter(is_flat).for_each(|leaf| columns[schema.get_column_root_idx(leaf)].1 = Some(leaf));
    columns
}

impl Parquet {
    pub fn in_memory(name: &Path, bytes: Vec<u8>) -> Parquet {
        Parquet { path: name.to_owned(), bytes: Some(bytes.into()), parts: Vec::new(), share: Share::default() }
    }

    fn files(&self) -> Result<Vec<PathBuf>, Diagnostic> {
        if self.bytes.is_some() || !self.path.is_dir() {
            return Ok(vec![self.path.clone()]);
        }
        let mut files = files_in(&self.path).map_err(|error| unreadable(&self.path, &error))?;
        if let Some(inner) = files.iter().find(|file| file.is_dir()) {
            let error = Diagnostic::error(format!("`{}` is a folder inside the folder of a table", inner.display()));
            return Err(
                error.note("a table that is partitioned by folders is not read: write it as files with all columns")
            );
        }
        files.retain(|file| is_named(file));
        Ok(files)
    }

    fn footer(&self, path: &Path) -> Result<ParquetMetaData, Diagnostic> {
        match &self.bytes {
            Some(bytes) => guarded(path, || ParquetMetaDataReader::new().parse_and_finish(bytes)),
            None => {
                let file = File::open(path).map_err(|error| unreadable(path, &error))?;
                guarded(path, || ParquetMetaDataReader::new().parse_and_finish(&file))
            }
        }
    }

    fn chunk(&self, path: &Path, chunk: &ColumnChunkMetaData) -> ParquetResult<ChunkBytes> {
        if let Some(bytes) = &self.bytes {
            return Ok(ChunkBytes { start: 0, bytes: bytes.clone() });
        }
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        let (Ok(start), Ok(length)) = (u64::try_from(start), u64::try_from(chunk.compressed_size())) else {
            return Err(cut_short());
        };
        let mut file = File::open(path)?;
        let mut bytes = Vec::with_capacity(length.min(file.metadata()?.len()) as usize);
        file.seek(SeekFrom::Start(start))?;
        file.take(length).read_to_end(&mut bytes)?;
        Ok(ChunkBytes { start, bytes: bytes.into() })
    }

    fn read(&self, (part, group): (usize, usize), name: &str, spec: &ColumnSpec) -> Result<Decoder, Diagnostic> {
        let (path, footer) = &self.parts[part];
        let Some((_, Some(leaf))) = columns(footer).into_iter().find(|column| column.0 == name) else {
            let error = Diagnostic::error(format!("column `{name}` of `{}` is nested", path.display()));
            return Err(error.note("a list, a map or a struct cannot be read: leave that column out"));
        };
        guarded(path, || {
            let (group, mut decoder) = (footer.row_group(group), Decoder::new(spec.kind));
            let (chunk, rows) = (group.columns().get(leaf).ok_or_else(cut_short)?, usize::try_from(group.num_rows())?);
            let bytes = Arc::new(self.chunk(path, chunk)?);
            let pages = SerializedPageReader::new(bytes, chunk, rows, None)?.collect::<ParquetResult<Vec<_>>>()?;
            dictionary::read(chunk.column_descr_ptr(), pages, rows, &mut decoder)?;
            if decoder.len() == rows { Ok(decoder) } else { Err(cut_short()) }
        })
    }
}

/// Returns the row groups whose middle rows lie in one process's share of all rows.
fn shared(sizes: &[usize], Share { process, processes }: Share) -> Range<usize> {
    let (all, mut before) = (sizes.iter().sum::<usize>().max(1), 0);
    let owners = Vec::from_iter(sizes.iter().map(|size| {
        before += size;
        ((before - size.div_ceil(2)).min(all - 1) as u128 * processes as u128 / all as u128) as usize
    }));
    owners.partition_point(|&owner| owner < process)..owners.partition_point(|&owner| owner <= process)
}

impl DataSource for Parquet {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        let name = if is_named(&self.path) { self.path.file_stem() } else { self.path.file_name() };
        Ok(vec![normalize(name.unwrap_or_default().to_string_lossy().into_owned())])
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        let parts = self.files()?.into_iter().map(|path| self.footer(&path).map(|footer| (path, footer)));
        self.parts = parts.try_collect()?;
        let Some((first, footer)) = self.parts.first() else {
            return Err(Diagnostic::error(format!("folder `{}` holds no Parquet file", self.path.display())));
        };
        let described = |footer| {
            let schema = ParquetMetaData::file_metadata(footer).schema_descr();
            let type_of = |leaf: Option<usize>| leaf.map_or("", |leaf| Format::of(&schema.column(leaf)).type_name());
            Vec::from_iter(columns(footer).into_iter().map(|(name, leaf)| (name.to_owned(), type_of(leaf).to_owned())))
        };
        let own = described(footer);
        if let Some((other, _)) =
            self.parts.iter().find(|part| described(&part.1).iter().sorted().ne(own.iter().sorted()))
        {
            let message = format!("`{}` has other columns or types than `{}`", other.display(), first.display());
            return Err(Diagnostic::error(message).note("the Parquet files in one folder are parts of one table"));
        }
        let (names, types) = own.into_iter().unzip();
        let header = Header::of_database(&self.path.display().to_string(), table, names, true, report);
        Ok(Header { declared: Declared { types, is_strict: true, ..Declared::default() }, ..header })
    }

    fn divide(&mut self, share: Share) -> bool {
        self.share = share;
        true
    }

    fn scan(&mut self, header: &Header, _: &str, specs: &[ColumnSpec], _: &mut Report) -> Result<Scan, Diagnostic> {
        let groups = self.parts.iter().enumerate().flat_map(|(part, (_, footer))| {
            let sizes = footer.row_groups().iter().map(|group| usize::try_from(group.num_rows()).unwrap_or(usize::MAX));
            sizes.enumerate().map(move |(group, size)| ((part, group), size))
        });
        let (groups, sizes): (Vec<_>, Vec<_>) = groups.unzip();
        let all = sizes.iter().try_fold(0usize, |all, &size| all.checked_add(size)).filter(|&all| all < 1 << 30);
        let all = all.ok_or_else(|| Diagnostic::error(format!("`{}` has over 2^30 rows", self.path.display())))?;
        let own = shared(&sizes, self.share);
        let column = |spec: &ColumnSpec| match spec.field {
            Field::Rowid => Vec::new(),
            field => groups[own.clone()].par_iter().map(|&group| self.read(group, header.name(field), spec)).collect(),
        };
        let columns = Vec::from_par_iter(specs.par_iter().map(column));
        let columns = columns.into_iter().map(|chunks: Vec<_>| chunks.into_iter().try_collect()).try_collect()?;
        let mut scan =
            Scan::of_chunks(columns, sizes[own.clone()].iter().sum(), all as i64, Places::Counted(header.span));
        scan.skipped = sizes[..own.start].iter().sum();
        scan.misreadings.fill(Some("its file is Parquet"));
        Ok(scan)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_group_goes_to_one_process() {
        let shares = |sizes: &[usize]| [0, 1, 2].map(|process| shared(sizes, Share { process, processes: 3 }));
        assert_eq!(shares(&[10, 10, 10, 10, 10, 10]), [0..2, 2..4, 4..6]);
        assert_eq!(shares(&[7]), [0..0, 0..1, 1..1]);
        assert_eq!(shares(&[0, 100, 1, 0]), [0..1, 1..2, 2..4]);
        assert_eq!(shares(&[]), [0..0, 0..0, 0..0]);
    }
}
