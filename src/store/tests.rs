use std::path::Path;

use super::*;
use crate::error::{Halt, StopReason};

fn store(dir: &Path, cache: usize, disk_limit: u64, durable: bool) -> Store {
    let disk = Arc::new(DiskMeter::new(disk_limit));
    let work_dir = durable.then(|| WorkDir::acquire(dir, 7, disk.clone()).unwrap());
    let store = Store::new(Budget::new(4 << 20), cache, disk, dir.to_owned(), work_dir);
    store.cache_up_to(usize::MAX);
    store
}

fn read_all(store: &Store, name: &str) -> Step<Vec<Vec<u8>>> {
    let mut reader = store.open(name, 10_000)?;
    let frames = reader.frames();
    let read = |index| {
        let frame = reader.frame(index)?;
        assert!(frame.is_empty() || frame.as_ptr().addr().is_multiple_of(64));
        Ok(frame.to_vec())
    };
    (0..frames).map(read).collect()
}

#[test]
fn shards_read_back_from_every_place_and_free_their_space() {
    for (cache, durable) in [(2 << 20, false), (100_000, false), (0, false), (0, true)] {
        let dir = tempfile::tempdir().unwrap();
        let store = store(dir.path(), cache, u64::MAX, durable);
        let mut rng = fastrand::Rng::with_seed(1);
        let mut live = HashMap::new();
        for _ in 0..200 {
            let name = format!("s{}", rng.usize(..12));
            let frames: Vec<Vec<u8>> = (0..rng.usize(..5))
                .map(|_| vec![rng.u8(..); [0, 1, 64, 5000, 40_000][rng.usize(..5)]])
                .collect();
            store.put(&name, &frames.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
            live.insert(name, frames);
        }
        for (name, frames) in &live {
            assert_eq!(&read_all(&store, name).unwrap(), frames);
        }
        assert!(store.disk().peak() < 3 << 20);
        store.clear().unwrap();
        assert_eq!((store.disk().used(), store.budget.used()), (0, 0));
    }
}

#[test]
fn every_flipped_bit_and_truncation_is_detected_or_harmless() {
    let dir = tempfile::tempdir().unwrap();
    let store = store(dir.path(), 0, u64::MAX, true);
    let frames = [vec![1; 100], vec![2; 64]];
    store.put("a", &[&frames[0], &frames[1]]).unwrap();
    let path = dir.path().join("cubepath-shards/a.cubeshard");
    let good = std::fs::read(&path).unwrap();
    for at in 0..good.len() {
        let mut flipped = good.clone();
        flipped[at] ^= 1 << (at % 8);
        for bytes in [&flipped[..], &good[..at]] {
            std::fs::write(&path, bytes).unwrap();
            match read_all(&store, "a") {
                Ok(read) => assert!(read == frames && bytes.len() == good.len()),
                Err(halt) => assert!(matches!(halt, Halt::Failed(Error::Damaged(_)))),
            }
        }
    }
    std::fs::write(path.with_file_name("b.cubeshard"), good).unwrap();
    assert!(read_all(&store, "b").is_err());
}

#[test]
fn the_disk_limit_is_a_stop() {
    for durable in [false, true] {
        let dir = tempfile::tempdir().unwrap();
        let store = store(dir.path(), 0, 20_000, durable);
        store.put("a", &[&[0; 12_000]]).unwrap();
        assert!(matches!(store.put("b", &[&[0; 12_000]]), Err(Halt::Stopped(StopReason::Disk))));
        store.remove("a").unwrap();
        store.put("b", &[&[0; 12_000]]).unwrap();
    }
}
