//! Reading the layers that format 1 stored: subsets with one label each.

use crate::numeric::varint;

/// A decompressed column is at most this large.
const COLUMN_BYTES: usize = 28_800;

/// A directory without the words that padded its keys to one of a few widths.
pub(super) fn directory(stored: &[u64], key_words: usize) -> Vec<u64> {
    let padded = [1, 2, 5, 16].into_iter().find(|&width| width >= key_words).unwrap_or(64);
    let marks = stored.chunks_exact(padded.max(key_words) + 1);
    marks.flat_map(|mark| mark[..key_words].iter().chain(mark.last())).copied().collect()
}

/// Fills `rows`, each a key and a label, from a frame of two columns of varints.
pub(super) fn decode(mut frame: &[u8], key_words: usize, rows: &mut [u64]) -> Option<()> {
    let mut column = || {
        let header = varint::take(&mut frame)?;
        let stored = frame.split_off(..(header >> 1) as usize)?;
        match header & 1 {
            1 => zstd::bulk::decompress(stored, COLUMN_BYTES).ok(),
            _ => Some(stored.to_vec()),
        }
    };
    let columns = (column()?, column()?);
    let (mut keys, mut labels) = (&columns.0[..], &columns.1[..]);
    let (mut key, mut label) = (vec![0u64; key_words], 0u64);
    for row in rows.chunks_exact_mut(key_words + 1) {
        let mut item = 0usize;
        for _ in 0..varint::take(&mut keys)? {
            item = item.checked_add(varint::take(&mut keys)? as usize)?;
            *key.get_mut(item / 64)? ^= 1 << (item % 64);
            item += 1;
        }
        label = label.wrapping_add(varint::unzigzag(varint::take(&mut labels)?));
        row[..key_words].copy_from_slice(&key);
        row[key_words] = label;
    }
    (keys.is_empty() && labels.is_empty()).then_some(())
}
