//! Writes the answer to a `SELECT` statement, or a filled table, as a Parquet file.
//!
//! Numbers are integers or decimals if all of a column fit 64 bits that way, and otherwise doubles. All parts of one
//! answer need the same types, so their decimals are doubles. A timestamp is in microseconds of UTC, and an interval is
//! its text.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use certes::select::{Datum, Number};
use certes_base::value::calendar;
use certes_sql::flat::Column;

const ROWS_PER_GROUP: usize = 1 << 17;
/// A decimal of 64 bits has this many digits.
const DIGITS: u32 = 18;

#[derive(Clone, Copy)]
enum Encoding {
    Booleans,
    /// Integers that count units of so many decimal places.
    Units(u32),
    Doubles,
    Days,
    Microseconds,
    Texts,
}

fn number(datum: &Datum) -> Option<Number> {
    if let Datum::Number(n) = datum { Some(*n) } else { None }
}

fn units(n: Number, places: u32) -> Option<i64> {
    let units = n.times(10_i64.pow(places).into()).ok()?.as_integer()?;
    i64::try_from(units).ok().filter(|units| places == 0 || units.unsigned_abs() < 10_u64.pow(DIGITS))
}

impl Encoding {
    fn of(column: &Column, is_part: bool) -> Encoding {
        let fits =
            |&places: &u32| column.values.iter().flatten().filter_map(number).all(|n| units(n, places).is_some());
        match column.ty {
            "boolean" => Encoding::Booleans,
            "integer" => Some(0).filter(fits).map_or(Encoding::Doubles, Encoding::Units),
            "decimal" if is_part => Encoding::Doubles,
            "decimal" => (1..=DIGITS).find(fits).map_or(Encoding::Doubles, Encoding::Units),
            "date" => Encoding::Days,
            "timestamp" => Encoding::Microseconds,
            _ => Encoding::Texts,
        }
    }

    fn field(self, name: &str) -> Result<Type> {
        let (physical, logical) = match self {
            Encoding::Booleans => (Physical::BOOLEAN, None),
            Encoding::Units(0) => (Physical::INT64, None),
            Encoding::Units(places) => (Physical::INT64, Some(LogicalType::decimal(places as i32, DIGITS as i32))),
            Encoding::Doubles => (Physical::DOUBLE, None),
            Encoding::Days => (Physical::INT32, Some(LogicalType::Date)),
            Encoding::Microseconds => (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MICROS))),
            Encoding::Texts => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let field = Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type(logical);
        match self {
            Encoding::Units(places @ 1..) => field.with_precision(DIGITS as i32).with_scale(places as i32).build(),
            _ => field.build(),
        }
    }

    fn write(self, values: &[Option<Datum>], out: &mut SerializedColumnWriter<'_>) -> Result<()> {
        fn all<T: DataType>(
            values: &[Option<Datum>],
            out: &mut SerializedColumnWriter<'_>,
            convert: impl Fn(&Datum) -> Option<T::T>,
        ) -> Result<()> {
            let converted = Vec::from_iter(values.iter().map(|value| convert(value.as_ref()?)));
            let levels = Vec::from_iter(converted.iter().map(|value| i16::from(value.is_some())));
            out.typed::<T>()
                .write_batch(&Vec::from_iter(converted.into_iter().flatten()), Some(&levels), None)
                .map(drop)
        }
        let microseconds = |datum: &Datum| {
            calendar::seconds(&datum.to_string())?.times(1_000_000.into()).ok()?.floor().try_into().ok()
        };
        match self {
            Encoding::Booleans => all::<BoolType>(values, out, |datum| Some(*datum == Datum::Boolean(true))),
            Encoding::Units(places) => all::<Int64Type>(values, out, |datum| units(number(datum)?, places)),
            Encoding::Doubles => all::<DoubleType>(values, out, |datum| number(datum).map(Number::to_f64)),
            Encoding::Days => {
                all::<Int32Type>(values, out, |datum| calendar::days(&datum.to_string())?.try_into().ok())
            }
            Encoding::Microseconds => all::<Int64Type>(values, out, microseconds),
            Encoding::Texts => {
                all::<ByteArrayType>(values, out, |datum| Some(ByteArray::from(datum.to_string().into_bytes())))
            }
        }
    }
}

pub fn write(columns: &[Column], is_part: bool, out: impl Write + Send) -> io::Result<()> {
    let rows = columns.first().map_or(0, |column| column.values.len());
    let columns = Vec::from_iter(columns.iter().map(|column| (Encoding::of(column, is_part), column)));
    let fields = columns.iter().map(|(encoding, column)| encoding.field(&column.name).map(Arc::new));
    let schema = Type::group_type_builder("answer").with_fields(fields.collect::<Result<_>>()?).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties))?;
    for start in (0..rows).step_by(ROWS_PER_GROUP) {
        let mut group = file.next_row_group()?;
        for (encoding, column) in &columns {
            let mut out = group.next_column()?.expect("the schema has a field for each column");
            encoding.write(&column.values[start..rows.min(start + ROWS_PER_GROUP)], &mut out)?;
            out.close()?;
        }
        group.close()?;
    }
    Ok(file.close().map(drop)?)
}
