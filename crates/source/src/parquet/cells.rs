//! Turns Parquet's values into cells, by the logical types of its specification.

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as PhysicalType};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::errors::{ParquetError, Result};
use ::parquet::schema::types::ColumnDescriptor;

use certes_base::activity;
use certes_base::value::calendar::{self, SECONDS_PER_DAY};
use certes_base::value::{Decimal, Number};

use crate::decoder::Decoder;

/// This many values are decoded at a time.
const BATCH: usize = 1 << 12;
/// The Julian day of the first day of 1970, from which the timestamps of 96 bits count.
const JULIAN_EPOCH: i64 = 2_440_588;

/// What the values of a column stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Boolean,
    Integer,
    Unsigned,
    /// An integer, of which so many digits are decimal places.
    Decimal(i32),
    Double,
    Date,
    /// A time of day, or a timestamp, each with the decimal places of its seconds.
    Time(u8),
    Timestamp(u8),
    Interval,
    Uuid,
    Text,
    /// A column that holds only nulls.
    Null,
}

impl Format {
    pub fn of(column: &ColumnDescriptor) -> Format {
        let places = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
            (Some(LogicalType::Time(time)), ..) => Format::Time(places(&time.unit)),
            (Some(LogicalType::Timestamp(time)), ..) => Format::Timestamp(places(&time.unit)),
            (Some(LogicalType::Uuid), ..) => Format::Uuid,
            (Some(LogicalType::Unknown), ..) => Format::Null,
            (Some(LogicalType::Float16), ..) | (.., PhysicalType::FLOAT | PhysicalType::DOUBLE) => Format::Double,
            (_, ConvertedType::DECIMAL, _) => Format::Decimal(column.type_scale()),
            (_, ConvertedType::DATE, _) => Format::Date,
            (_, ConvertedType::TIME_MILLIS, _) => Format::Time(3),
            (_, ConvertedType::TIME_MICROS, _) => Format::Time(6),
            (_, ConvertedType::TIMESTAMP_MILLIS, _) => Format::Timestamp(3),
            (_, ConvertedType::TIMESTAMP_MICROS, _) => Format::Timestamp(6),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64, _) => Format::Unsigned,
            (_, ConvertedType::INTERVAL, _) => Format::Interval,
            (.., PhysicalType::BOOLEAN) => Format::Boolean,
            (.., PhysicalType::INT32 | PhysicalType::INT64) => Format::Integer,
            (.., PhysicalType::INT96) => Format::Timestamp(9),
            (.., PhysicalType::BYTE_ARRAY | PhysicalType::FIXED_LEN_BYTE_ARRAY) => Format::Text,
        }
    }

    /// Returns the name of its type in SQL.
    pub fn type_name(self) -> &'static str {
        match self {
            Format::Boolean => "boolean",
            Format::Integer | Format::Unsigned => "bigint",
            Format::Decimal(_) => "decimal",
            Format::Double => "double",
            Format::Date => "date",
            Format::Timestamp(_) => "timestamp",
            Format::Interval => "interval",
            Format::Time(_) | Format::Uuid | Format::Text | Format::Null => "text",
        }
    }

    #[inline]
    fn integer(self, n: i64, decoder: &mut Decoder) {
        let seconds = |places| Decimal::new(n, places).map(Number::from).unwrap_or_default();
        match self {
            Format::Decimal(places) => match u8::try_from(places).ok().and_then(|places| Decimal::new(n, places)) {
                Some(decimal) => decoder.decimal(decimal),
                None => scaled(n.into(), places, decoder),
            },
            Format::Date => decoder.date(n),
            Format::Timestamp(places) => decoder.timestamp(seconds(places)),
            Format::Time(places) => decoder.text(&calendar::clock_text(seconds(places)).unwrap_or_default()),
            Format::Unsigned if n < 0 => decoder.text(&n.cast_unsigned().to_string()),
            _ => decoder.integer(n),
        }
    }

    pub fn bytes(self, bytes: &[u8], column: &str, decoder: &mut Decoder) -> Result<()> {
        let unreadable = |what: &str| ParquetError::General(format!("column `{column}` holds {what}"));
        match (self, bytes) {
            (Format::Decimal(places), _) => {
                let sign = i128::from(bytes.first().map_or(0, |&byte| byte.cast_signed()) >> 7);
                let digits = bytes.iter().try_fold(sign, |n, &byte| n.checked_mul(256)?.checked_add(byte.into()));
                let digits = digits.ok_or_else(|| unreadable("a number with over 38 digits"))?;
                match i64::try_from(digits) {
                    Ok(digits) => self.integer(digits, decoder),
                    Err(_) => scaled(digits, places, decoder),
                }
            }
            (Format::Double, &[low, high]) => decoder.double(half(u16::from_le_bytes([low, high]))),
            (Format::Uuid, _) if let Ok(bytes) = <[u8; 16]>::try_from(bytes) => {
                let digits = format!("{:032x}", u128::from_be_bytes(bytes));
                decoder.text(&[0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &digits[part]).join("-"));
            }
            (Format::Interval, _) if let ([months, days, millis], []) = bytes.as_chunks::<4>() => {
                let [months, days, millis] = [months, days, millis].map(|part| u32::from_le_bytes(*part));
                decoder.text(&format!("{months} months {days} days {}.{:03} seconds", millis / 1000, millis % 1000));
            }
            _ => decoder.text(str::from_utf8(bytes).map_err(|_| unreadable("binary data"))?),
        }
        Ok(())
    }
}

fn scaled(digits: i128, places: i32, decoder: &mut Decoder) {
    let text = format!("{digits}e{}", -i64::from(places));
    decoder.text(&Number::parse(&text).and_then(std::result::Result::ok).map_or(text, |number| number.to_string()));
}

/// Returns the value of a floating-point number of 16 bits.
fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let size = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 => f64::NAN,
        _ => (fraction + 1024.0) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// Gives a decoder each value of a column by `add`, and each null as a missing value.
#[inline]
pub fn for_each<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    rows: usize,
    decoder: &mut Decoder,
    mut add: impl FnMut(&T::T, &mut Decoder) -> Result<()>,
) -> Result<()> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    loop {
        levels.clear();
        values.clear();
        let (read, present, _) =
            reader.read_records(BATCH.min(rows - decoder.len()), Some(&mut levels), None, &mut values)?;
        let mut values = values.iter();
        match read {
            0 => return Ok(()),
            _ if read == present => values.try_for_each(|value| add(value, decoder))?,
            _ => {
                for &level in &levels {
                    match if level > 0 { values.next() } else { None } {
                        Some(value) => add(value, decoder)?,
                        None => decoder.missing(),
                    }
                }
            }
        }
        activity::count_rows(decoder.len());
    }
}

/// Adds the cells of a column chunk to a decoder.
pub fn read(reader: ColumnReader, format: Format, column: &str, rows: usize, decoder: &mut Decoder) -> Result<()> {
    /// Wraps a way to add a value that cannot fail.
    fn surely<T>(add: impl Fn(&T, &mut Decoder)) -> impl Fn(&T, &mut Decoder) -> Result<()> {
        move |value, decoder| {
            add(value, decoder);
            Ok(())
        }
    }
    match reader {
        ColumnReader::BoolColumnReader(reader) => for_each(
            reader,
            rows,
            decoder,
            surely(|&holds: &bool, decoder| decoder.text(if holds { "true" } else { "false" })),
        ),
        ColumnReader::Int32ColumnReader(reader) => {
            let widened = |n: i32| if format == Format::Unsigned { n.cast_unsigned().into() } else { n.into() };
            for_each(reader, rows, decoder, surely(|&n, decoder| format.integer(widened(n), decoder)))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            for_each(reader, rows, decoder, surely(|&n, decoder| format.integer(n, decoder)))
        }
        ColumnReader::Int96ColumnReader(reader) => for_each(reader, rows, decoder, |value, decoder| {
            let [low, high, day] = [0, 1, 2].map(|at| i64::from(value.data()[at]));
            let clock = Decimal::new(high << 32 | low, 9).map(Number::from).unwrap_or_default();
            decoder.timestamp(clock.plus(((day - JULIAN_EPOCH) * SECONDS_PER_DAY).into()).unwrap_or_default());
            Ok(())
        }),
        // The shortest decimal of a single is not that of the double with the same value.
        ColumnReader::FloatColumnReader(reader) => for_each(
            reader,
            rows,
            decoder,
            surely(|x: &f32, decoder| decoder.double(x.to_string().parse().unwrap_or(f64::NAN))),
        ),
        ColumnReader::DoubleColumnReader(reader) => {
            for_each(reader, rows, decoder, surely(|&x, decoder| decoder.double(x)))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            for_each(reader, rows, decoder, |value, decoder| format.bytes(value.data(), column, decoder))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            for_each(reader, rows, decoder, |value, decoder| format.bytes(value.data(), column, decoder))
        }
    }
}
