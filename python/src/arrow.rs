//! Reads a frame through the Arrow C stream interface.

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchReader};
use arrow_pyarrow::FromPyArrow;
use arrow_schema::{DataType, Field, TimeUnit};
use itertools::Itertools;
use pyo3::prelude::*;

use certes::select::Number;
use certes::{Cell, Table};
use certes_base::value::calendar::{self, SECONDS_PER_DAY};

use crate::worker::InputError;

type Cells<'a> = Box<dyn Iterator<Item = Cell<'a>> + 'a>;

/// Returns the name that SQL has for a type, unless its values are no cells.
fn sql_type(ty: &DataType) -> Option<&'static str> {
    Some(match ty {
        DataType::Boolean => "boolean",
        _ if ty.is_integer() => "integer",
        _ if ty.is_numeric() => "decimal",
        DataType::Null | DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => "text",
        DataType::Time32(_) | DataType::Time64(_) => "time",
        DataType::Date32 | DataType::Date64 => "date",
        DataType::Timestamp(..) => "timestamp",
        DataType::Duration(_) => "interval",
        DataType::Dictionary(_, values) => return sql_type(values),
        _ => return None,
    })
}

fn each<'a, T: ArrowPrimitiveType>(array: &'a dyn Array, cell: impl Fn(T::Native) -> Cell<'a> + 'a) -> Cells<'a> {
    Box::new(array.as_primitive::<T>().iter().map(move |value| value.map_or(Cell::Missing, &cell)))
}

fn digits(number: impl ToString) -> Cell<'static> {
    Cell::Number(number.to_string().into())
}

/// Returns the cells of an array that counts units of time, given how to write so many seconds.
fn times<'a>(array: &dyn Array, unit: TimeUnit, text: impl Fn(Number) -> Option<String> + 'a) -> Cells<'a> {
    let (per_second, data) = (1000_i64.pow(unit as u32), array.to_data());
    let is_narrow = matches!(array.data_type(), DataType::Time32(_));
    Box::new((0..array.len()).map(move |row| {
        let count = if is_narrow { data.buffer::<i32>(0)[row].into() } else { data.buffer::<i64>(0)[row] };
        let seconds = Number::from(count).over(per_second.into()).and_then(Result::ok);
        // A time beyond the calendar is left as a number, so that reading it is an error which names its row.
        if data.is_null(row) { Cell::Missing } else { seconds.and_then(&text).map_or(count.into(), Cell::from) }
    }))
}

/// Returns the cells of an array whose type has a name in SQL.
fn cells(array: &dyn Array) -> Cells<'_> {
    let scaled = |units: &dyn ToString, scale: i8| digits(format!("{}e{}", units.to_string(), -i16::from(scale)));
    match *array.data_type() {
        DataType::Boolean => Box::new(array.as_boolean().iter().map(Cell::from)),
        DataType::Utf8 => Box::new(array.as_string::<i32>().iter().map(Cell::from)),
        DataType::LargeUtf8 => Box::new(array.as_string::<i64>().iter().map(Cell::from)),
        DataType::Utf8View => Box::new(array.as_string_view().iter().map(Cell::from)),
        DataType::Int8 => each::<Int8Type>(array, |n| Cell::Integer(n.into())),
        DataType::Int16 => each::<Int16Type>(array, |n| Cell::Integer(n.into())),
        DataType::Int32 => each::<Int32Type>(array, |n| Cell::Integer(n.into())),
        DataType::Int64 => each::<Int64Type>(array, Cell::Integer),
        DataType::UInt8 => each::<UInt8Type>(array, |n| Cell::Integer(n.into())),
        DataType::UInt16 => each::<UInt16Type>(array, |n| Cell::Integer(n.into())),
        DataType::UInt32 => each::<UInt32Type>(array, |n| Cell::Integer(n.into())),
        DataType::UInt64 => each::<UInt64Type>(array, |n| n.try_into().map_or_else(|_| digits(n), Cell::Integer)),
        // Widening would show digits that the user never had.
        DataType::Float16 => each::<Float16Type>(array, |n| if n.is_nan() { Cell::Missing } else { digits(n) }),
        DataType::Float32 => each::<Float32Type>(array, |n| if n.is_nan() { Cell::Missing } else { digits(n) }),
        DataType::Float64 => each::<Float64Type>(array, Cell::from),
        DataType::Decimal32(_, scale) => each::<Decimal32Type>(array, move |units| scaled(&units, scale)),
        DataType::Decimal64(_, scale) => each::<Decimal64Type>(array, move |units| scaled(&units, scale)),
        DataType::Decimal128(_, scale) => each::<Decimal128Type>(array, move |units| scaled(&units, scale)),
        DataType::Decimal256(_, scale) => each::<Decimal256Type>(array, move |units| scaled(&units, scale)),
        DataType::Date32 => {
            each::<Date32Type>(array, |days| calendar::date_text(days.into()).map_or(digits(days), Cell::from))
        }
        DataType::Date64 => times(array, TimeUnit::Millisecond, |seconds| {
            calendar::date_text((seconds.floor() as i64).div_euclid(SECONDS_PER_DAY))
        }),
        DataType::Timestamp(unit, _) => times(array, unit, calendar::timestamp_text),
        DataType::Time32(unit) | DataType::Time64(unit) => times(array, unit, calendar::clock_text),
        DataType::Duration(unit) => times(array, unit, calendar::duration_text),
        DataType::Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let dictionary = array.as_any_dictionary();
            let values = Vec::from_iter(cells(dictionary.values()));
            let keys = dictionary.normalized_keys().into_iter().enumerate();
            Box::new(keys.map(move |(row, key)| if array.is_null(row) { Cell::Missing } else { values[key].clone() }))
        }
        _ => Box::new(std::iter::repeat_n(Cell::Missing, array.len())),
    }
}

fn add(table: Table, field: &Field, arrays: &[&ArrayRef]) -> PyResult<Table> {
    let refusal = || {
        InputError::new_err(format!("column `{}` is of type {}, which no cell can be", field.name(), field.data_type()))
    };
    let ty = sql_type(field.data_type()).ok_or_else(refusal)?;
    let dictionaries = arrays.iter().filter_map(|array| array.as_any_dictionary_opt()).filter(|_| ty == "text");
    let texts = dictionaries.flat_map(|dictionary| cells(dictionary.values()));
    let labels = Vec::from_iter(
        texts.filter_map(|cell| if let Cell::Text(text) = cell { Some(text.into_owned()) } else { None }).unique(),
    );
    let is_enum = field.dict_is_ordered() == Some(true) && !labels.is_empty();
    Ok(table
        .column(field.name(), arrays.iter().flat_map(|array| cells(array)))
        .typed(if is_enum { "enum" } else { ty }, &labels))
}

/// Reads the columns whose names are `wanted`, or else the first one that holds cells.
pub fn table(frame: &Bound<'_, PyAny>, wanted: &Bound<'_, PyAny>) -> PyResult<Table> {
    let reader = RecordBatchStreamReader::from_pyarrow_bound(frame)?;
    let schema = reader.schema();
    let mut kept = Vec::new();
    for (position, field) in schema.fields().iter().enumerate() {
        kept.extend(wanted.call1((field.name(),))?.is_truthy()?.then_some(position));
    }
    let first = schema.fields().iter().position(|field| sql_type(field.data_type()).is_some());
    kept.extend(first.filter(|_| kept.is_empty()));
    frame.py().detach(|| {
        let batches =
            reader.collect::<Result<Vec<RecordBatch>, _>>().map_err(|error| InputError::new_err(error.to_string()))?;
        kept.into_iter().try_fold(Table::default(), |table, at| {
            add(table, schema.field(at), &Vec::from_iter(batches.iter().map(|batch| batch.column(at))))
        })
    })
}
