//! Reads the constraints of a table from the catalog.

use postgres::{Client, Error};

use crate::dialect::quoted;
use crate::header::{Declared, ForeignKey};

const NOT_NULL: &str = "SELECT attname::text FROM pg_catalog.pg_attribute WHERE attrelid = $1::text::regclass AND attnotnull AND attnum > 0";

const CHECKS: &str = "SELECT coalesce(string_agg(pg_catalog.pg_get_constraintdef(oid), ', ' ORDER BY oid), '')
    FROM pg_catalog.pg_constraint
    WHERE conrelid = $1::text::regclass AND contype = 'c' AND convalidated AND NOT connoinherit";

/// A key or a foreign key of a table does not cover the rows of those that inherit from it, which a scan includes.
const HAS_NO_HEIRS: &str = "NOT EXISTS (SELECT FROM pg_catalog.pg_class c WHERE c.oid = $1::text::regclass AND relhassubclass AND relkind = 'r')";

/// Returns the expression for the names of some columns of a table, given their numbers.
fn names(table: &str, numbers: &str) -> String {
    format!(
        "ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY AS k(number, position)
            JOIN pg_catalog.pg_attribute ON attrelid = {table} AND attnum = number ORDER BY position)"
    )
}

/// Returns all that the server declares about a table, apart from the types of its columns.
pub fn of(client: &mut Client, table: &str) -> Result<Declared, Error> {
    let table = quoted(table);
    let mut declared = Declared {
        definition: client.query_one(CHECKS, &[&table])?.try_get(0)?,
        not_null: client.query(NOT_NULL, &[&table])?.iter().map(|row| row.try_get(0)).collect::<Result<_, _>>()?,
        is_strict: true,
        ..Declared::default()
    };
    let keys = format!(
        "SELECT indisprimary, {} FROM pg_catalog.pg_index WHERE indrelid = $1::text::regclass AND indisunique
            AND indisvalid AND indpred IS NULL AND indexprs IS NULL AND {HAS_NO_HEIRS} ORDER BY indexrelid",
        names("indrelid", "(indkey::int2[])[0:indnkeyatts - 1]")
    );
    for row in client.query(&keys, &[&table])? {
        match row.try_get(0)? {
            true => declared.primary_key = row.try_get(1)?,
            false => declared.unique.push(row.try_get(1)?),
        }
    }
    let foreign_keys = format!(
        "SELECT {}, relname::text, {}, convalidated
            FROM pg_catalog.pg_constraint f JOIN pg_catalog.pg_class t ON t.oid = confrelid
            WHERE conrelid = $1::text::regclass AND contype = 'f' AND conparentid = 0 AND {HAS_NO_HEIRS}
            AND pg_catalog.pg_table_is_visible(t.oid) AND pg_catalog.has_table_privilege(t.oid, 'SELECT')
            AND NOT pg_catalog.row_security_active(t.oid) ORDER BY f.oid",
        names("conrelid", "conkey"),
        names("confrelid", "confkey")
    );
    for row in client.query(&foreign_keys, &[&table])? {
        let (columns, table, targets) = (row.try_get(0)?, row.try_get(1)?, row.try_get(2)?);
        declared.foreign_keys.push(ForeignKey { columns, table, targets, is_enforced: row.try_get(3)? });
    }
    Ok(declared)
}
