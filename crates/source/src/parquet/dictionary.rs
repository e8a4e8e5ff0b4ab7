//! Reads a column chunk of byte strings by the positions in its dictionary, so that each text is looked at once.
//!
//! The crate's reader gives only values. But a data page is the same whatever its dictionary holds, so that reader is
//! run on the same pages under a dictionary of the integers from zero.

use std::sync::Arc;

use ::parquet::basic::{Encoding, Type as PhysicalType};
use ::parquet::column::page::{Page, PageMetadata, PageReader};
use ::parquet::column::reader::{ColumnReaderImpl, get_column_reader};
use ::parquet::data_type::Int32Type;
use ::parquet::errors::{ParquetError, Result};
use ::parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, Type};

use super::cells::{self, Format};
use crate::decoder::Decoder;

/// Pages that have been read and decompressed.
struct Pages(std::vec::IntoIter<Page>);

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.0.next().map(Ok)
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        Ok(self.0.next())
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        let described =
            |page: &Page| PageMetadata { num_rows: None, num_levels: None, is_dict: page.is_dictionary_page() };
        Ok(self.0.as_slice().first().map(described))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

/// Returns the entries of a plain dictionary page, each of which has its length before it.
fn entries(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (length, rest) = bytes.split_first_chunk()?;
        let entry;
        (entry, bytes) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(entry)
    })
}

/// Adds the cells of a column chunk to a decoder.
pub fn read(column: ColumnDescPtr, mut pages: Vec<Page>, rows: usize, decoder: &mut Decoder) -> Result<()> {
    let format = Format::of(&column);
    let is_coded = |page: &Page| matches!(page.encoding(), Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY);
    let counted = pages.iter().filter(|page| page.is_data_page()).map(|page| page.num_values() as usize).sum::<usize>();
    decoder.reserve(rows.min(counted).min(1 << 24));
    let dictionary = match &mut pages[..] {
        [Page::DictionaryPage { buf, num_values, .. }, data @ ..]
            if column.physical_type() == PhysicalType::BYTE_ARRAY && data.iter().all(is_coded) =>
        {
            let count = entries(buf).count().min(*num_values as usize);
            *num_values = count as u32;
            std::mem::replace(buf, (0..count as i32).flat_map(i32::to_le_bytes).collect())
        }
        _ => {
            let reader = get_column_reader(column.clone(), Box::new(Pages(pages.into_iter())));
            return cells::read(reader, format, column.name(), rows, decoder);
        }
    };
    let integers = Arc::new(Type::primitive_type_builder(column.name(), PhysicalType::INT32).build()?);
    let integers = Arc::new(ColumnDescriptor::new(integers, column.max_def_level(), 0, column.path().clone()));
    let reader = ColumnReaderImpl::<Int32Type>::new(integers, Box::new(Pages(pages.into_iter())));
    let mut entries = Vec::from_iter(entries(&dictionary).map(|entry| (entry, None)));
    cells::for_each(reader, rows, decoder, |&position, decoder| {
        match entries.get_mut(position as usize) {
            Some((_, Some(row))) => decoder.repeat(*row),
            Some((entry, first)) => {
                *first = Some(decoder.len());
                format.bytes(entry, column.name(), decoder)?;
            }
            None => return Err(ParquetError::General("a cell is not in its dictionary".to_owned())),
        }
        Ok(())
    })
}
