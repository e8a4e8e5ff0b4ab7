//! An SQLite file, opened for reading only. All its tables are read in one transaction.

use std::fmt::Write;
use std::io::Read;
use std::path::{Path, PathBuf};

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};

use super::cells::Decoder;
use super::frame::{Field, Header, Pick, Places, Scan};
use super::{Source, describe, quoted};
use crate::activity;
use crate::data::report::Report;
use crate::syntax::Diagnostic;

pub struct Sqlite {
    path: PathBuf,
    connection: Connection,
}

pub fn is_database(path: &Path) -> std::io::Result<bool> {
    let mut start = Vec::new();
    std::fs::File::open(path)?.take(16).read_to_end(&mut start)?;
    Ok(start == b"SQLite format 3\0")
}

fn failure(path: &Path, error: &rusqlite::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{}`: {error}", path.display()))
}

impl Sqlite {
    pub fn open(path: &Path) -> Result<Sqlite, Diagnostic> {
        // A name that starts with `file:` would be taken for a URI.
        let (plain, flags) = (Path::new(".").join(path), OpenFlags::SQLITE_OPEN_READ_ONLY);
        let connection = Connection::open_with_flags(plain, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX);
        let connection = connection.and_then(|connection| connection.execute_batch("BEGIN").map(|()| connection));
        Ok(Sqlite { path: path.to_owned(), connection: connection.map_err(|error| failure(path, &error))? })
    }
}

impl Source for Sqlite {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        let sql =
            "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY 1";
        let names = self.connection.prepare(sql).and_then(|mut query| query.query_map([], |row| row.get(0))?.collect());
        names.map_err(|error| failure(&self.path, &error))
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        let select = |columns| self.connection.prepare(&format!("SELECT {columns} FROM {} AS t", quoted(table)));
        let all = select("*").map_err(|error| failure(&self.path, &error))?;
        let columns = all.column_names().map(str::to_owned).collect();
        let declared = self.connection.prepare("SELECT name FROM pragma_table_info(?) WHERE \"notnull\"");
        let not_null = declared.and_then(|mut query| query.query_map([table], |row| row.get(0))?.collect());
        let header = describe(&self.path.display().to_string(), table, columns, select("t.rowid").is_ok(), report);
        Ok(Header { not_null: not_null.map_err(|error| failure(&self.path, &error))?, ..header })
    }

    fn scan(&mut self, header: &Header, table: &str, picks: &[Pick], _: &mut Report) -> Result<Scan, Diagnostic> {
        let fail = |error| failure(&self.path, &error);
        let columns: String = picks.iter().map(|pick| format!("t.{}, ", quoted(header.name(pick.field)))).collect();
        let columns = columns.strip_suffix(", ").unwrap_or("1");
        let sql = format!("SELECT {columns} FROM {} AS t NOT INDEXED", quoted(table));
        let mut statement = self.connection.prepare(&sql).map_err(fail)?;
        let mut rows = statement.query([]).map_err(fail)?;
        let mut decoders: Vec<Decoder> = picks.iter().map(|pick| Decoder::new(pick.kind)).collect();
        let (places, mut len, mut last_rowid, mut digits) = (Places::Counted(header.span), 0, 0, String::new());
        while let Some(row) = rows.next().map_err(fail)? {
            for (position, (decoder, pick)) in decoders.iter_mut().zip(picks).enumerate() {
                let no_text = || {
                    let message = format!("column `{}` of table `{table}` holds binary data", header.name(pick.field));
                    places.mark(len, Diagnostic::error(message), "only numbers and UTF-8 text can be read")
                };
                match row.get_ref(position).map_err(fail)? {
                    ValueRef::Null => decoder.missing(),
                    ValueRef::Integer(n) => {
                        last_rowid = last_rowid.max(if pick.field == Field::Rowid { n } else { 0 });
                        decoder.integer(n);
                    }
                    ValueRef::Real(x) => {
                        // The shortest decimal that reads back as this number, which is what was stored.
                        digits.clear();
                        _ = write!(digits, "{}", x + 0.0);
                        decoder.text(&digits);
                    }
                    ValueRef::Text(bytes) => decoder.text(str::from_utf8(bytes).map_err(|_| no_text())?),
                    ValueRef::Blob(_) => return Err(no_text()),
                }
            }
            len += 1;
            activity::reach(len);
        }
        Ok(Scan { columns: decoders.into_iter().map(|each| vec![each]).collect(), len, last_rowid, places, text: None })
    }
}
