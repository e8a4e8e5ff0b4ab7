//! A most-significant-digit radix sort in two passes, whose digits are fitted to the range of the keys.
//!
//! Elements are numbered densely, so a prefix of a key says roughly where it belongs. The first pass scatters the items
//! into partitions that fit the cache, and the second each partition into buckets of about one item. Buckets follow the
//! order of the prefixes, and a comparison sort finishes each, so the result is sorted for any keys. The cost is linear for
//! evenly spread keys, and n log n at worst. `cargo bench -p certes-base` compares it with the standard sort.

use rayon::prelude::*;

/// Fewer items than this are just compared.
const FEW: usize = 256;
/// The first pass makes partitions of about this size, so that the second works in the cache.
const CACHED: usize = 1 << 12;
/// To write to more places at once than this would miss the cache each time.
const MOST_PARTITIONS: usize = 1 << 11;
/// Fewer items than this are not worth waking other threads for.
const FEWEST_IN_PARALLEL: usize = 1 << 16;

/// Cuts a range of prefixes into equal buckets.
pub struct Scale {
    least: u64,
    shift: u32,
    pub buckets: usize,
}

impl Scale {
    /// Returns a scale with up to about `wanted` buckets.
    pub fn new(least: u64, most: u64, wanted: usize) -> Scale {
        let shift = (u64::BITS - (most - least).leading_zeros()).saturating_sub(wanted.max(2).ilog2());
        Scale { least, shift, buckets: ((most - least) >> shift) as usize + 1 }
    }

    /// Returns the bucket of a prefix, or an index beyond the last bucket if the prefix is outside the range.
    #[inline]
    pub fn bucket(&self, prefix: u64) -> usize {
        prefix.checked_sub(self.least).map_or(usize::MAX, |above| (above >> self.shift) as usize)
    }

    /// Returns where each bucket starts, and then where the last ends. There are fewer than 2^32 prefixes.
    pub fn starts(&self, prefixes: impl Iterator<Item = u64>) -> Vec<u32> {
        let mut starts = vec![0; self.buckets + 1];
        prefixes.for_each(|prefix| starts[self.bucket(prefix) + 1] += 1);
        let mut sum = 0;
        for start in &mut starts {
            sum += *start;
            *start = sum;
        }
        starts
    }
}

/// Sorts the items. An item with a smaller `prefix` than another must be less.
pub fn sort<T: Ord + Default + Clone>(items: &mut [T], prefix: impl Fn(&T) -> u64 + Copy) {
    if items.len() < FEW || u32::try_from(items.len()).is_err() {
        return items.sort_unstable();
    } else if items.is_sorted() {
        return;
    }
    let mut buffer = vec![T::default(); items.len()];
    let scale = fitted(items, partitions(items), prefix);
    let mut start = 0;
    for end in scatter(items, &mut buffer, &scale, prefix) {
        let partition = std::mem::replace(&mut start, end as usize)..end as usize;
        sort_partition(&mut buffer[partition.clone()], &mut items[partition], prefix);
    }
}

/// Sorts the items of all blocks into one vector. The first pass reads the blocks where they lie, and the second needs
/// room for one partition only.
pub fn sort_blocks<T: Ord + Default + Clone>(blocks: Vec<Vec<T>>, prefix: impl Fn(&T) -> u64 + Copy) -> Vec<T> {
    let length = blocks.iter().map(Vec::len).sum();
    let all = || blocks.iter().flatten();
    if length < FEW || u32::try_from(length).is_err() || all().is_sorted() {
        let mut items = Vec::with_capacity(length);
        blocks.into_iter().for_each(|mut block| items.append(&mut block));
        sort(&mut items, prefix);
        return items;
    }
    let (least, most) = all().map(prefix).fold((u64::MAX, 0), |ends, key| (ends.0.min(key), ends.1.max(key)));
    let scale = Scale::new(least, most, (length / CACHED).min(MOST_PARTITIONS));
    let mut ends = scale.starts(all().map(prefix));
    let mut items = vec![T::default(); length];
    blocks.into_iter().for_each(|mut block| place(&mut block, &mut items, &mut ends, &scale, prefix));
    let mut copy = Vec::new();
    let mut start = 0;
    for &end in &ends[..scale.buckets] {
        let partition = &mut items[std::mem::replace(&mut start, end as usize)..end as usize];
        copy.clear();
        copy.extend(partition.iter_mut().map(std::mem::take));
        sort_partition(&mut copy, partition, prefix);
    }
    items
}

/// Runs [`sort`] on all the threads of rayon's pool. Each scatters one chunk, and then sorts some of the partitions.
pub fn sort_shared<T>(mut items: &mut [T], prefix: impl Fn(&T) -> u64 + Copy + Sync)
where
    T: Ord + Default + Clone + Send + Sync,
{
    let (length, threads) = (items.len(), rayon::current_num_threads);
    if length < FEWEST_IN_PARALLEL || threads() == 1 || u32::try_from(length).is_err() || items.is_sorted() {
        return sort(items, prefix);
    }
    let scale = fitted(items, partitions(items), prefix);
    let chunks = items.par_chunks_mut(length.div_ceil(threads())).map(|chunk| {
        let mut buffer = vec![T::default(); chunk.len()];
        (scatter(chunk, &mut buffer, &scale, prefix), buffer)
    });
    let chunks: Vec<(Vec<u32>, Vec<T>)> = chunks.collect();
    let parts = |partition: usize| {
        let start = move |ends: &[u32]| ends[..partition].last().map_or(0, |&end| end as usize);
        chunks.iter().map(move |(ends, buffer)| &buffer[start(ends)..ends[partition] as usize])
    };
    let places =
        (0..scale.buckets).filter_map(|partition| items.split_off_mut(..parts(partition).map(<[T]>::len).sum()));
    Vec::from_iter(places).into_par_iter().enumerate().for_each_init(Vec::new, |gathered, (partition, place)| {
        gathered.clear();
        parts(partition).for_each(|part| gathered.extend_from_slice(part));
        sort_partition(gathered, place, prefix);
    });
}

fn partitions<T>(items: &[T]) -> usize {
    (items.len() / CACHED).min(MOST_PARTITIONS)
}

fn fitted<T>(items: &[T], buckets: usize, prefix: impl Fn(&T) -> u64) -> Scale {
    let (least, most) = items.iter().map(prefix).fold((u64::MAX, 0), |ends, key| (ends.0.min(key), ends.1.max(key)));
    Scale::new(least.min(most), most, buckets)
}

fn sort_partition<T: Ord + Default>(from: &mut [T], to: &mut [T], prefix: impl Fn(&T) -> u64 + Copy) {
    let (scale, mut start) = (fitted(from, 2 * from.len().min(8 * CACHED), prefix), 0);
    for end in scatter(from, to, &scale, prefix) {
        if end - start > 1 {
            to[start as usize..end as usize].sort_unstable();
        }
        start = end;
    }
}

/// Moves the items into buckets, and returns where those end.
fn scatter<T: Default>(from: &mut [T], to: &mut [T], scale: &Scale, prefix: impl Fn(&T) -> u64) -> Vec<u32> {
    let mut next = scale.starts(from.iter().map(&prefix));
    place(from, to, &mut next, scale, prefix);
    next.pop();
    next
}

/// Moves each item to the `next` position of its bucket.
#[inline]
fn place<T: Default>(from: &mut [T], to: &mut [T], next: &mut [u32], scale: &Scale, prefix: impl Fn(&T) -> u64) {
    for item in from {
        let position = &mut next[scale.bucket(prefix(item))];
        to[*position as usize] = std::mem::take(item);
        *position += 1;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::FEW;
    use crate::value::tests::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn it_agrees_with_the_standard_sort(keys in prop::collection::vec(any::<u64>(), 0..3 * FEW), shift in 0..64) {
            let mut items = Vec::from_iter(keys.iter().map(|&key| (key >> shift, key as u8)));
            let mut expected = items.clone();
            expected.sort_unstable();
            super::sort(&mut items, |item| item.0);
            prop_assert_eq!(items, expected);
        }
    }

    #[test]
    fn any_spread_of_keys_comes_out_in_order() {
        let mut random = StdRng::seed_from_u64(1);
        let three_threads = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        for (length, bits) in [(300, 64), (300, 1), (20_000, 3), (20_000, 12), (20_000, 64), (70_001, 2), (70_001, 40)]
        {
            let mut draw = || (random.random::<u64>() >> random.random_range(64 - bits..64), random.random::<u8>());
            let mut items = Vec::from_iter((0..length).map(|_| draw()));
            let mut expected = items.clone();
            expected.sort_unstable();
            let mut shared = items.clone();
            super::sort(&mut items, |item| item.0);
            three_threads.install(|| super::sort_shared(&mut shared, |item| item.0));
            assert!(items == expected && shared == expected);
        }
    }
}
