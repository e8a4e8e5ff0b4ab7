//! A PostgreSQL server. All its tables are read in one read-only snapshot.
//!
//! No message holds the URL as it was given, nor anything that the driver says about its text.

use std::error::Error;
use std::io::BufRead;
use std::time::Duration;

use postgres::types::Type;
use postgres::{Client, Config};

use super::cells::Decoder;
use super::frame::{Header, Pick, Places, Scan};
use super::tls::Tls;
use super::{Source, describe, quoted};
use crate::activity;
use crate::data::disk::{is_unambiguous, shown};
use crate::data::report::Report;
use crate::syntax::Diagnostic;

const PATIENCE: Duration = Duration::from_secs(10);

pub struct Postgres {
    /// The URL without its credentials.
    name: String,
    client: Client,
}

/// The driver's own words only name the kind of failure: the cause is at the end of the chain.
fn cause(mut error: &dyn Error) -> String {
    while let Some(deeper) = error.source() {
        error = deeper;
    }
    error.to_string()
}

fn failure(name: &str, table: &str, error: &dyn Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read table `{table}` of `{name}`: {}", cause(error)))
}

impl Postgres {
    pub fn open(url: &str) -> Result<Postgres, Diagnostic> {
        let name = shown(url.as_ref());
        let (plain, settings) = Tls::split(url);
        let Some(mut config) = plain.parse::<Config>().ok().filter(|_| is_unambiguous(url)) else {
            return Err(Diagnostic::error("the PostgreSQL URL in `--data` cannot be read")
                .note("write `postgresql://user:password@host:port/database`")
                .note("in the password write `%40` for `@` and `%3F` for `?`, or put it in PGPASSWORD"));
        };
        let refused = |cause: &str| Diagnostic::error(format!("cannot connect to `{name}`: {cause}"));
        let tls = Tls::new(settings).map_err(|(cause, advice)| refused(&cause).note(advice))?;
        if let Some(password) = std::env::var_os("PGPASSWORD").filter(|_| config.get_password().is_none()) {
            config.password(password.as_encoded_bytes());
        }
        // The driver's own limit ends once the socket is open, and would wait for ever on a server that stays silent.
        let patience = config.get_connect_timeout().copied().unwrap_or(PATIENCE);
        let (sender, receiver) = crossbeam::channel::bounded(1);
        std::thread::spawn(move || sender.send(tls.connect(config)).is_ok());
        let connected = receiver.recv_timeout(patience).map_err(|_| refused("it does not answer"))?;
        let mut client = connected.map_err(|error| refused(&cause(&error)))?;
        let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY;
            SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1; SET LOCAL synchronize_seqscans = off";
        client.batch_execute(begin).map_err(|error| refused(&cause(&error)))?;
        Ok(Postgres { name, client })
    }
}

impl Source for Postgres {
    fn tables(&mut self) -> Result<Vec<String>, Diagnostic> {
        let sql = "SELECT relname::text FROM pg_catalog.pg_class
            WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.pg_table_is_visible(oid)
            AND relnamespace <> 'pg_catalog'::regnamespace ORDER BY 1";
        let names = self.client.query(sql, &[]).and_then(|rows| rows.iter().map(|row| row.try_get(0)).collect());
        names.map_err(|error| failure(&self.name, "pg_class", &error))
    }

    fn header(&mut self, table: &str, report: &mut Report) -> Result<Header, Diagnostic> {
        let all = self.client.prepare(&format!("SELECT * FROM {}", quoted(table)));
        let all = all.map_err(|error| failure(&self.name, table, &error))?;
        let columns = all.columns().iter().map(|column| column.name().to_owned()).collect();
        let sql =
            "SELECT attname::text FROM pg_catalog.pg_attribute WHERE attrelid = $1::text::regclass AND attnotnull";
        let rows = self.client.query(sql, &[&quoted(table)]);
        let not_null = rows.and_then(|rows| rows.iter().map(|row| row.try_get(0)).collect());
        let not_null = not_null.map_err(|error| failure(&self.name, table, &error))?;
        Ok(Header { not_null, ..describe(&self.name, table, columns, false, report) })
    }

    fn scan(&mut self, header: &Header, table: &str, picks: &[Pick], _: &mut Report) -> Result<Scan, Diagnostic> {
        let Postgres { name, client } = self;
        let select = |cast: &str| {
            let columns: Vec<String> = picks.iter().map(|pick| quoted(header.name(pick.field)) + cast).collect();
            format!("SELECT {} FROM {}", columns.join(", "), quoted(table))
        };
        let typed = client.prepare(&select("")).map_err(|error| failure(name, table, &error))?;
        let decoder = |(pick, column): (&Pick, &postgres::Column)| {
            let is_number = [Type::NUMERIC, Type::FLOAT4, Type::FLOAT8].contains(column.type_());
            Decoder::new(if is_number { pick.kind.of_number() } else { pick.kind })
        };
        let mut decoders: Vec<Decoder> = picks.iter().zip(typed.columns()).map(decoder).collect();
        let copy = client.copy_out(&format!("COPY ({}) TO STDOUT", select("::text")));
        let (mut copy, mut line, mut len) = (copy.map_err(|error| failure(name, table, &error))?, String::new(), 0);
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
            activity::reach(len);
        }
        let columns = decoders.into_iter().map(|decoder| vec![decoder]).collect();
        Ok(Scan { columns, len, last_rowid: 0, places: Places::Counted(header.span), text: None })
    }
}

/// A cell of `COPY`'s text format.
fn unescape(cell: &str) -> String {
    let mut characters = cell.chars();
    let next = || match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'b' => '\x08',
            'f' => '\x0C',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0B',
            other => other,
        }),
        plain => Some(plain),
    };
    std::iter::from_fn(next).collect()
}
