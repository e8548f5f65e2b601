//! Sorting, coding, merging and looking up, against a plain map.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;
use crate::model::Layout;
use crate::run::{Run, Settings};

type Row = Vec<u64>;

/// Dense, sparse, wide-ranging and repeated words all occur.
fn random_rows(layout: Layout, reducer: Reducer, rng: &mut Rng) -> Vec<Row> {
    let kinds: Vec<u8> = (0..layout.stride()).map(|_| rng.u8(..8)).collect();
    let base = rng.u64(..);
    let len = [1, 70, 70, 3000, 3000, 3000, 40_000][rng.usize(..7)] / layout.key + 1;
    let mut word = |column: usize| {
        let is_label = (layout.key..layout.state_words()).contains(&column);
        match kinds[column] {
            _ if is_label && reducer == Reducer::Sum => rng.u64(..) >> (32 * (column - layout.key)),
            0 => 0,
            1 => rng.i64(-3..3) as u64 * u64::from(column > 0),
            2 => 4 * rng.u64(..60),
            3 | 4 if is_label => rng.i64(-(1 << 20)..1 << 20) as u64,
            _ if is_label => rng.i64(-(1 << 59)..1 << 59) as u64,
            3 => base.wrapping_add(rng.u64(..200_000)),
            4 => rng.u64(..1 << 30),
            5 => (0..3).fold(0, |word, _| word | 1 << rng.u32(..64)),
            6 => {
                let mut words = std::iter::repeat_with(|| rng.u64(..1 << 12));
                words.find(|word| word.count_ones() == 5 || word % 997 == 0).unwrap()
            }
            _ => rng.u64(..),
        }
    };
    (0..len).map(|_| (0..layout.stride()).map(&mut word).collect()).collect()
}

fn reduced(layout: Layout, reducer: Reducer, rows: &[Row]) -> Vec<Row> {
    let mut groups = BTreeMap::<Vec<u64>, Vec<Row>>::new();
    for row in rows {
        let key = layout.key_of(row).iter().rev().copied().collect();
        groups.entry(key).or_default().push(row.clone());
    }
    let reduce = |mut group: Vec<Row>| {
        group.sort_by_key(|row| row[layout.key..].iter().map(|&w| w as i64).collect::<Vec<_>>());
        let mut kept: Vec<Row> = Vec::new();
        for row in group {
            let is_dominated = kept.iter().any(|known| layout.dominates(known, &row));
            match kept.first_mut() {
                Some(sum) if reducer == Reducer::Sum => {
                    let (low, carry) = sum[layout.key].overflowing_add(row[layout.key]);
                    sum[layout.key] = low;
                    sum[layout.key + 1] += row[layout.key + 1] + u64::from(carry);
                }
                _ if is_dominated => {}
                _ => kept.push(row),
            }
        }
        kept
    };
    groups.into_values().flat_map(reduce).collect()
}

#[test]
fn rows_of_any_layout_come_back_sorted_and_reduced() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let reducer = if seed % 6 == 0 { Reducer::Sum } else { Reducer::Pareto };
        let key = [1, 1, 1, 2, 3, 20][rng.usize(..6)];
        let layout = match reducer {
            Reducer::Sum => Layout::new(key, 1),
            _ => Layout::new(key, [0, 0, 0, 1, 2, 4][rng.usize(..6)])
                .with_payload([0, 0, 0, 1, 3][rng.usize(..5)]),
        };
        let rows = random_rows(layout, reducer, rng);
        let is_toy = rows.len() < 5000 && rng.bool();
        let sizes = if is_toy { Sizes::toy(layout) } else { Sizes::within(layout, 8 << 20) };
        let run = Run::transient(&Settings::new(256 << 20)).unwrap();
        run.store().cache_up_to(64 << 20);

        let mut sorter = Sorter::new(&run, sizes, reducer, rows.len() / rng.usize(1..9)).unwrap();
        sorter.start("sorted".to_owned());
        // An expectation may be wrong.
        sorter.expect(rows.len() as u64, if rng.bool() { 0 } else { u64::MAX });
        sorter.add(&rows.concat(), layout.stride()).unwrap();
        let runs = sorter.finish().unwrap();

        let middle = layout.key_of(&rows[0]);
        let (mut merge, mut writer) = (
            Merge::new(&run, sizes, reducer, runs.len()).unwrap(),
            Writer::new(&run, sizes).unwrap(),
        );
        let (zero, mut merged) = (vec![0; key], Vec::new());
        let halves = [(&zero[..], Some(middle)), (middle, None)];
        for (first, end) in halves.into_iter().filter(|&(first, end)| Some(first) != end) {
            merge.open(&runs, first, end).unwrap();
            while let batch @ [_, ..] = merge.next_batch().unwrap() {
                merged.extend_from_slice(batch);
            }
        }
        let expected = reduced(layout, reducer, &rows);
        assert!(merged == expected.concat(), "seed {seed}");

        writer.start("merged".to_owned());
        writer.push(&merged).unwrap();
        let whole = writer.finish().unwrap();
        let mut lookup = Lookup::new(&run, sizes, vec![&whole], 0).unwrap();
        let start = rng.usize(..expected.len());
        for row in expected[start..].iter().take(20).chain(rows.iter().take(20)) {
            let (key, mut found) = (layout.key_of(row), Vec::new());
            lookup.find(0, key, |row| found.push(row.to_vec())).unwrap();
            assert!(found.iter().eq(expected.iter().filter(|known| layout.same_key(known, key))));

            let (frames, decoder) =
                (Frames::new(run.store(), sizes, &whole), &mut Decoder::default());
            let position = Cursor::at_key(frames, key, decoder).unwrap().position();
            let frames = Frames::new(run.store(), sizes, &whole);
            let cursor = Cursor::at_row(frames, position, decoder).unwrap();
            assert_eq!(cursor.rows()[..layout.stride()], found[0]);
        }
    }
}
