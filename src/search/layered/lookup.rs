//! Finding single subsets in finished layers.

use hashbrown::HashMap;

use super::frame::{DECODED_BYTES, DECODER_BYTES, Decoder, Entry};
use super::sequence::{CURSOR_HEAP_BYTES, Mark, Sequence, frame_for};
use crate::error::Step;
use crate::model::{Bits, Cost, Subset, with_words};
use crate::run::Run;
use crate::store::{Lease, Store};

/// What the maps spend on one cached directory or frame.
const SLOT_BYTES: usize = 160;

/// The labels of finished layers.
pub(crate) trait Labels: Send {
    /// The label of `subset`, or `None` if the search did not keep it.
    fn label(&mut self, subset: Subset<'_>) -> Step<Option<Cost>>;
}

/// Looks into `layers` through a cache of about `cache_bytes`, or of two frames if that is more.
pub(super) fn labels<'a>(
    run: &'a Run,
    layers: &'a [Sequence],
    items: usize,
    cache_bytes: usize,
) -> Step<Box<dyn Labels + 'a>> {
    let cache_bytes = cache_bytes.max(2 * DECODED_BYTES);
    let bytes = cache_bytes + DECODER_BYTES + CURSOR_HEAP_BYTES;
    let _lease = run.budget().reserve(bytes, "looking up labels")?;
    Ok(with_words!(items, W => Box::new(Lookup::<W> {
        store: run.store(),
        layers,
        decoder: Decoder::default(),
        directories: Cache::new(cache_bytes / 4),
        frames: Cache::new(cache_bytes / 4 * 3),
        _lease,
    })))
}

struct Lookup<'a, const W: usize> {
    store: &'a Store,
    layers: &'a [Sequence],
    decoder: Decoder,
    directories: Cache<Mark<W>>,
    frames: Cache<Entry<W>>,
    _lease: Lease,
}

impl<const W: usize> Labels for Lookup<'_, W> {
    fn label(&mut self, subset: Subset<'_>) -> Step<Option<Cost>> {
        let mut key = Bits::<W>::EMPTY;
        key.0[..subset.words().len()].copy_from_slice(subset.words());
        let depth = subset.len();
        let Some(layer) = self.layers.get(depth) else { return Ok(None) };
        let index = layer.part_for(key);
        let Some(part) = layer.parts.get(index) else { return Ok(None) };
        let marks = self.directories.get([depth, index, 0], || Ok(part.open(self.store)?.1))?;
        let frame = frame_for(marks, key);
        let entries = self.frames.get([depth, index, frame], || {
            let ((mut reader, _), mut entries) = (part.open::<W>(self.store)?, Vec::new());
            self.decoder.decode(reader.frame(frame)?, marks[frame].value as usize, &mut entries)?;
            Ok(entries)
        })?;
        Ok(entries.binary_search_by_key(&key, Entry::key).ok().map(|at| entries[at].value))
    }
}

/// Arrays by layer, part and frame. When it is full, the half that was used longest ago goes.
struct Cache<T> {
    limit: usize,
    bytes: usize,
    clock: u64,
    held: HashMap<[usize; 3], (u64, Vec<T>)>,
}

impl<T> Cache<T> {
    fn new(limit: usize) -> Self {
        Self { limit, bytes: 0, clock: 0, held: HashMap::new() }
    }

    fn cost(array: &[T]) -> usize {
        size_of_val(array) + SLOT_BYTES
    }

    fn get(&mut self, place: [usize; 3], load: impl FnOnce() -> Step<Vec<T>>) -> Step<&[T]> {
        self.clock += 1;
        let mut loaded = Vec::new();
        if !self.held.contains_key(&place) {
            loaded = load()?;
            while !self.held.is_empty() && self.bytes + Self::cost(&loaded) > self.limit {
                self.evict();
            }
            self.bytes += Self::cost(&loaded);
        }
        let (used, array) = self.held.entry(place).or_insert((0, loaded));
        *used = self.clock;
        Ok(array)
    }

    fn evict(&mut self) {
        let mut uses: Vec<u64> = self.held.values().map(|&(used, _)| used).collect();
        let median = *uses.select_nth_unstable((self.held.len() - 1) / 2).1;
        self.held.retain(|_, (used, _)| *used > median);
        self.bytes = self.held.values().map(|(_, array)| Self::cost(array)).sum();
    }
}
