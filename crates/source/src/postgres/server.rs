//! Lists and reads the tables of a connected server.

use std::error::Error;
use std::io::BufRead;
use std::time::Instant;

use postgres::Client;
use postgres::error::SqlState;
use postgres::types::Type;

use certes_base::value::Printing;
use certes_base::{Diagnostic, activity};

use super::{connect, constraints, snapshot};
use crate::csv::splitter::unescape;
use crate::decoder::Decoder;
use crate::dialect::quoted;
use crate::disk::shown;
use crate::driver::DataSource;
use crate::header::{ColumnSpec, Declared, Header};
use crate::report::Report;
use crate::scan::{Places, Scan};

/// The types whose text depends neither on `DateStyle` nor on `extra_float_digits`, besides the enumerations.
const PLAIN_TYPES: [Type; 9] = [
    Type::BOOL,
    Type::BPCHAR,
    Type::INT2,
    Type::INT4,
    Type::INT8,
    Type::NUMERIC,
    Type::TEXT,
    Type::UUID,
    Type::VARCHAR,
];

pub struct Postgres {
    /// The URL without its credentials.
    name: String,
    client: Client,
    /// When a wait for a lock is given up.
    deadline: Option<Instant>,
    /// The exported snapshot to read in, if any.
    snapshot: Option<String>,
}

/// Returns the error at the end of the chain, since the driver's own words only name the kind of failure.
pub fn cause(mut error: &dyn Error) -> String {
    while let Some(deeper) = error.source() {
        error = deeper;
    }
    error.to_string()
}

/// Returns the statement that has the server give up waiting for a lock at the deadline.
fn lock_timeout(deadline: Option<Instant>) -> String {
    let left = deadline.map(|end| end.saturating_duration_since(Instant::now()).as_millis() + 1);
    left.map(|left| format!("SET LOCAL lock_timeout = {}", left.min(i32::MAX as u128))).unwrap_or_default()
}

fn failure(name: &str, table: &str, error: &(dyn Error + 'static)) -> Diagnostic {
    match error.downcast_ref::<postgres::Error>().and_then(postgres::Error::code) {
        Some(&SqlState::LOCK_NOT_AVAILABLE) => {
            Diagnostic::timeout(format!("time ran out while waiting for a lock on table `{table}` of `{name}`"))
        }
        _ => Diagnostic::error(format!("cannot read table `{table}` of `{name}`: {}", cause(error))),
    }
}

fn printing(ty: &Type) -> Printing {
    match ty {
        _ if PLAIN_TYPES.contains(ty) || matches!(ty.kind(), postgres::types::Kind::Enum(_)) => Printing::Cast,
        &Type::INET => Printing::Address,
        _ => Printing::BySettings,
    }
}

impl Postgres {
    pub fn open(
        url: &str,
        deadline: Option<Instant>,
        snapshot: Option<String>,
        report: &mut Report,
    ) -> Result<Postgres, Diagnostic> {
        let name = shown(url.as_ref());
        let client = connect::connect(url, &name, deadline, &mut report.diagnostics)?;
        Ok(Postgres { name, client, deadline, snapshot })
    }

    /// Runs a step in a transaction of its own, so that its locks are not held while another step waits.
    fn in_short_transaction<T>(
        &mut self,
        table: &str,
        step: impl FnOnce(&mut Client) -> Result<T, postgres::Error>,
    ) -> Result<T, Diagnostic> {
        let begun = self.client.batch_execute(&format!("BEGIN READ ONLY; {}", lock_timeout(self.deadline)));
        let result = begun.and_then(|()| step(&mut self.client));
        let ended = self.client.batch_execute("ROLLBACK");
        result.and_then(|result| ended.map(|()| result)).map_err(|error| failure(&self.name, table, &error))
    }
}

impl DataSource for Postgres {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        let sql = "SELECT relname::text FROM pg_catalog.pg_class
            WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.pg_table_is_visible(oid)
            AND relnamespace <> 'pg_catalog'::regnamespace ORDER BY 1";
        self.in_short_transaction("pg_class", |client| {
            client.query(sql, &[])?.iter().map(|row| row.try_get(0)).collect()
        })
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        let (columns, printings, declared) = self.in_short_transaction(table, |client| {
            let all = client.prepare(&format!("SELECT * FROM {}", quoted(table)))?;
            let described = all.columns().iter().map(|column| (column.name().to_owned(), printing(column.type_())));
            let (columns, printings): (Vec<_>, Vec<_>) = described.collect();
            let types = all.columns().iter().map(|column| column.type_().name().to_owned()).collect();
            let enums = all.columns().iter().enumerate().filter_map(|(position, column)| {
                let postgres::types::Kind::Enum(labels) = column.type_().kind() else { return None };
                Some((position, labels.clone()))
            });
            Ok((columns, printings, Declared { types, enums: enums.collect(), ..constraints::of(client, table)? }))
        })?;
        Ok(Header { printings, declared, ..Header::of_database(&self.name, table, columns, false, report) })
    }

    fn begin(&mut self, tables: &[&str], report: &mut Report) -> Result<(), Diagnostic> {
        let Postgres { name, client, deadline, snapshot } = self;
        let begun = snapshot::begin(client, tables, snapshot.as_deref(), || lock_timeout(*deadline));
        begun.map_err(|error| failure(name, &tables.join("` or `"), &error))?;
        for table in tables {
            if snapshot::is_filtered(client, table).map_err(|error| failure(name, table, &error))? {
                let warning = Diagnostic::warning(format!("row-level security may hide rows of table `{table}`"));
                report.diagnostics.push(
                    warning
                        .note("a row that this user does not see is taken not to exist")
                        .note("connect as a user who sees all rows, or read the table as `<ct>`"),
                );
            }
        }
        Ok(())
    }

    fn scan(&mut self, header: &Header, table: &str, specs: &[ColumnSpec], _: &mut Report) -> Result<Scan, Diagnostic> {
        let Postgres { name, client, .. } = self;
        let select = |columns: Vec<String>| format!("SELECT {} FROM {}", columns.join(", "), quoted(table));
        let columns = specs.iter().map(|spec| quoted(header.name(spec.field)));
        let typed = client.prepare(&select(columns.clone().collect())).map_err(|error| failure(name, table, &error))?;
        let decoder = |(spec, column): (&ColumnSpec, &postgres::Column)| {
            let is_number = [Type::NUMERIC, Type::FLOAT4, Type::FLOAT8].contains(column.type_());
            Decoder::new(if is_number { spec.kind.of_number() } else { spec.kind })
        };
        let mut decoders: Vec<Decoder> = specs.iter().zip(typed.columns()).map(decoder).collect();
        let texts = columns.zip(typed.columns()).map(|(column, typed)| match printing(typed.type_()) {
            Printing::Address => column,
            Printing::Cast | Printing::BySettings => column + "::text",
        });
        let copy = client.copy_out(&format!("COPY ({}) TO STDOUT", select(texts.collect())));
        let mut copy = copy.map_err(|error| failure(name, table, &error))?;
        let mut line = String::new();
        let mut len = 0;
        while copy.read_line(&mut line).map_err(|error| failure(name, table, &error))? > 0 {
            let mut cells = line.trim_end_matches('\n').split('\t');
            for decoder in &mut decoders {
                match cells.next() {
                    None | Some("\\N") => decoder.missing(),
                    Some(cell) if cell.contains('\\') => decoder.text(&unescape(cell)),
                    Some(cell) => decoder.text(cell),
                }
            }
            line.clear();
            len += 1;
            activity::count_rows(len);
        }
        drop(copy);
        // A function in a view takes its locks only as it runs.
        if let Some(other) = snapshot::replaced(client).map_err(|error| failure(name, table, &error))? {
            let error = Diagnostic::error(format!("table `{other}` of `{name}` was replaced while it was read"));
            return Err(error.note("run the command again"));
        }
        Ok(Scan::of_database(decoders, len, 0, Places::Counted(header.span)))
    }
}
