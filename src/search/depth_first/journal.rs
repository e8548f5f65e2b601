//! The part of the table of states that outlasts the process: states with large subtrees.
//!
//! The whole table would take about as long to write and to read as it takes to fill. So at every so many
//! visits, a lane notes the states of its path. That catches each state with so many visits below it, and
//! any other state is cheap to search again.
//!
//! A noted state's subtree has been searched, or waits on a stack. So the journal is stored only together
//! with the stacks of the same moment.

use serde::{Deserialize, Serialize};

use crate::error::{Step, unless_disk_is_full};
use crate::model::Layout;
use crate::run::Run;
use crate::search::external::Checkpoint;
use crate::search::outbox::Outbox;
use crate::store::{Lease, LossyTable};

/// The visits from one note to the next, at the start of a pass. Judged: it notes about a tenth of
/// the states of a sliding puzzle.
const FIRST_SPACING: u64 = 32;
/// Each full page widens the spacing by this factor. The next page then takes about twice the visits, so
/// the journal grows with the logarithm of the work.
const SPACING_GROWTH: u64 = 4;
/// The last page is written again at each checkpoint, which this keeps to hundredths of a second. Judged.
const MOST_PAGE_BYTES: usize = 16 << 20;
/// A page takes at most one part in this many of the table's memory. Judged.
const TABLE_SHARE: usize = 32;
/// At the end of a pass, a page is not worth a write unless one part in this many is filled. Judged.
const LEAST_FILL: usize = 64;
/// A page is written only while the disk has room for so many, which leaves room for the stacks. Judged.
const SPARE_PAGES: u64 = 4;

/// The shards of a journal. The fields are part of the work directory's format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Pages {
    /// Those of the pass before.
    earlier: Vec<String>,
    /// Those of the pass under way.
    full: Vec<String>,
    last: Option<String>,
}

impl Pages {
    pub fn shards(&self) -> impl Iterator<Item = &str> {
        self.earlier.iter().chain(&self.full).chain(&self.last).map(String::as_str)
    }
}

pub(super) struct Journal<'a> {
    run: &'a Run,
    /// Of its rows, which are bare states.
    layout: Layout,
    pages: Pages,
    /// The last page, and the words that it has room for.
    page: Outbox,
    page_words: usize,
    _lease: Lease,
}

impl<'a> Journal<'a> {
    /// The memory of one beside a table of this size.
    pub fn bytes(table_bytes: usize) -> usize {
        (table_bytes / TABLE_SHARE).min(MOST_PAGE_BYTES)
    }

    pub fn new(run: &'a Run, layout: Layout, bytes: usize) -> Step<Self> {
        let layout = layout.with_payload(0);
        let rows = run.sized(bytes / Outbox::bytes(layout, layout.stride()), 4);
        let (mut page, page_words) = (Outbox::default(), rows * layout.stride());
        let _lease = run.budget().reserve(bytes, "the journal of states")?;
        page.rows.reserve_exact(page_words);
        Ok(Self { run, layout, pages: Pages::default(), page, page_words, _lease })
    }

    /// The visits from one note to the next: a power of two.
    pub fn spacing(&self) -> u64 {
        let growth = SPACING_GROWTH.pow(self.pages.full.len().min(24) as u32);
        self.run.sized(FIRST_SPACING, 1) * growth
    }

    /// Adds as many of the rows as the page has room for.
    pub fn append(&mut self, rows: &[u64]) {
        let room = self.page_words - self.page.rows.len();
        self.page.rows.extend_from_slice(&rows[..rows.len().min(room)]);
    }

    pub fn turn_page_if_full(&mut self, checkpoint: &Checkpoint<'_>) -> Step {
        if self.page.rows.len() == self.page_words {
            let shard = self.write_page(checkpoint)?;
            self.pages.full.extend(shard);
            self.page.rows.clear();
        }
        Ok(())
    }

    /// Ends a pass. If it `keeps` the pages, they become the earlier ones, whose states are to be visited
    /// again but still turn away those that they dominate.
    pub fn end_pass(&mut self, checkpoint: &Checkpoint<'_>, keeps: bool) -> Step {
        let mut earlier = std::mem::take(&mut self.pages).full;
        if !keeps {
            earlier.clear();
        } else if self.page.rows.len() > self.page_words / LEAST_FILL {
            earlier.extend(self.write_page(checkpoint)?);
        }
        self.pages.earlier = earlier;
        self.page.rows.clear();
        Ok(())
    }

    /// Publishes the last page, and gives the shards of all.
    pub fn store(&self, checkpoint: &Checkpoint<'_>) -> Step<Pages> {
        Ok(Pages { last: self.write_page(checkpoint)?, ..self.pages.clone() })
    }

    /// Gives nothing if the page is empty or the disk is short: a page only saves time.
    fn write_page(&self, checkpoint: &Checkpoint<'_>) -> Step<Option<String>> {
        let disk = self.run.store().disk();
        let wanted = SPARE_PAGES * (self.page_words * size_of::<u64>()) as u64;
        if self.page.rows.is_empty() || disk.limit().saturating_sub(disk.used()) < wanted {
            return Ok(None);
        }
        unless_disk_is_full(checkpoint.write_blob(&[bytemuck::cast_slice(&self.page.rows)]))
    }

    /// Goes on from stored pages, and puts their states into the shards of an empty table. The earlier
    /// pages are read only if it `keeps` them, as in [`Journal::end_pass`].
    pub fn restore(
        &mut self,
        checkpoint: &Checkpoint<'_>,
        pages: &Pages,
        table: &mut [LossyTable<'_>],
        keeps: bool,
    ) -> Step {
        for shard in pages.earlier.iter().filter(|_| keeps) {
            self.read_page(checkpoint, shard, table)?;
        }
        self.run.for_each(&mut *table, self.run.threads(), LossyTable::forget_visits)?;
        for shard in pages.full.iter().chain(&pages.last) {
            self.read_page(checkpoint, shard, table)?;
        }
        if pages.last.is_none() {
            self.page.rows.clear();
        }
        self.pages = Pages { last: None, ..pages.clone() };
        Ok(())
    }

    /// Makes a stored page the last one, as far as there is room for it, and admits its states.
    fn read_page(
        &mut self,
        checkpoint: &Checkpoint<'_>,
        shard: &str,
        table: &mut [LossyTable<'_>],
    ) -> Step {
        self.page.rows.clear();
        checkpoint.read_blob(shard, |frame| {
            self.append(bytemuck::try_cast_slice(frame).unwrap_or(&[]));
            Ok(())
        })?;
        self.page.address(self.layout, table.len());
        self.run.for_each(table.iter_mut().enumerate(), self.run.threads(), |(number, shard)| {
            shard.admit_all(self.page.rows_of(self.layout, number))
        })
    }
}

#[test]
fn a_restored_table_turns_away_only_the_states_of_the_pass_under_way() {
    use crate::run::{Algorithm, Direction, Settings};
    use crate::search::outbox::shard_of;

    let settings = crate::testing::settings(Algorithm::Ida, Direction::Forward);
    let run = Run::transient(&Settings { force_disk: false, threads: 2, ..settings }).unwrap();
    let (layout, checkpoint) = (Layout::new(1, 0), Checkpoint::new(&run, "test", None));
    let new_journal = || Journal::new(&run, layout, 10 * Outbox::bytes(layout, 2)).unwrap();
    let mut journal = new_journal();
    // Three passes of 25 states, which fill two pages and a half.
    for key in 0..75 {
        if key % 25 == 0 {
            journal.end_pass(&checkpoint, true).unwrap();
        }
        journal.append(&[key, 7]);
        journal.turn_page_if_full(&checkpoint).unwrap();
    }
    assert_eq!(journal.spacing(), FIRST_SPACING * SPACING_GROWTH.pow(2));
    for keeps in [true, false] {
        let pages = journal.store(&checkpoint).unwrap();
        let mut table = [(); 4].map(|()| LossyTable::new(&run, layout, 128 << 10).unwrap());
        journal = new_journal();
        journal.restore(&checkpoint, &pages, &mut table, keeps).unwrap();
        for key in 0..80 {
            let knows = |cost| table[shard_of(layout, &[key], 4)].knows(layout, &[key, cost]);
            let (is_earlier, is_current) = ((25..50).contains(&key), (50..75).contains(&key));
            let expected = [false, is_current, is_current || is_earlier && keeps];
            assert_eq!([6, 7, 8].map(knows), expected, "key {key}");
        }
    }
}
