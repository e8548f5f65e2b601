//! Instances of `alignment`.

use std::borrow::Cow;

use super::fasta::SequencePair;
use super::{best, corridor};
use crate::error::{Error, Step};
use crate::model::{Fingerprint, Scale};
use crate::problems::alignment::{Alignment, Band};
use crate::problems::{Fields, Instance};
use crate::run::{Algorithm, Bounds, Direction, Proof, Run, Settings, Solution};
use crate::search::Plan;
use crate::search::context::RunContext;
use crate::search::enumerate::Enumerable;

/// The margin of the first band, and the factor by which each band's exceeds the last's.
const FIRST_MARGIN: usize = 16;
const WIDENING: usize = 4;

pub(super) fn alignment(data: SequencePair) -> Result<Box<dyn Instance>, String> {
    Ok(Box::new(Alignment::new(data)?))
}

/// Whether the search confines itself to bands, or why it cannot run.
fn is_banded(settings: &Settings) -> Result<bool, Error> {
    match settings.algorithm {
        Algorithm::Auto | Algorithm::Layered => Ok(settings.bounds != Bounds::None),
        Algorithm::Dense => Ok(false),
        other => Err(Error::Refused(format!(
            "{other} does not fit alignment; these do: auto, dense, layered"
        ))),
    }
}

fn algorithm(banded: bool) -> Algorithm {
    if banded { Algorithm::Layered } else { Algorithm::Dense }
}

impl Instance for Alignment {
    fn size(&self) -> usize {
        let [rows, columns] = self.lengths();
        rows.max(columns)
    }

    fn scale(&self) -> Scale {
        Scale { maximised: true, ..Scale::per(self.data().score_scale) }
    }

    fn fingerprint(&self) -> u128 {
        let SequencePair { sequences: [first, second], matched, mismatched, gap, .. } = self.data();
        let scores = [*matched, *mismatched, *gap, self.data().score_scale as i64];
        Fingerprint::new("alignment").bytes(first).bytes(second).numbers(scores).finish()
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        let note = "The rows are swept from both ends in linear space. The time depends on how \
                    similar the sequences are, and grows at worst with the product of their lengths.";
        Ok(Plan {
            outgrows_disk: false,
            algorithm: algorithm(is_banded(settings)?),
            direction: Direction::Both,
            memory_bytes: Some(best::bytes(Band::new(self, usize::MAX)) as u64),
            disk_bytes: Some(0),
            seconds: None,
            notes: vec![note.to_owned()],
        })
    }

    /// Sweeps ever wider bands, until no alignment outside the last can beat the best inside it.
    fn search(&self, run: &Run) -> Step<Proof> {
        let banded = is_banded(run.settings())?;
        run.phase(algorithm(banded).name());
        let (gain, steps) = self.plain();
        run.offer(self.cost(gain), &steps);
        let [rows, columns] = self.lengths();
        run.prove(self.cost(self.most_gain(rows.min(columns))));
        let mut margin = if banded { FIRST_MARGIN } else { usize::MAX };
        while !run.is_closed() {
            // A resumed run's bound tells which bands are done.
            let done = Band::holding(self, self.cost(run.lower())).margin;
            let enough = Band::holding(self, self.cost(run.upper()) + 1).margin;
            while margin < done {
                margin = margin.saturating_mul(WIDENING);
            }
            let band =
                Band::new(self, if banded && enough / 2 <= margin { enough } else { margin });
            let _rows = run.budget().reserve(best::bytes(band), "the rows of the alignment")?;
            // It only lends its threads and keeps the state, so it needs no memory and no evaluator.
            let context = RunContext::with(run, 0, |_| unreachable!("nothing is offered to it"))?;
            let is_kept = run.store().work_dir().is_some();
            let found = best::best(band, is_kept, &|cells| run.count(cells as u64), &context);
            context.finish()?;
            let Some((gain, steps)) = found else { break };
            run.offer(self.cost(gain), &steps);
            run.prove(self.cost(band.most_gain_outside().unwrap_or(gain)));
            margin = margin.saturating_mul(WIDENING);
        }
        run.proof()
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut fields = Fields::of_list("aligned", (0..2).map(|which| self.gapped(steps, which)));
        fields.insert("names", &self.data().names);
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        #[derive(serde::Deserialize)]
        struct Row<'a>(#[serde(borrow)] Cow<'a, str>);
        match fields.text("aligned").map(serde_json::from_str::<[Row<'_>; 2]>) {
            Some(Ok([first, second])) => {
                let rows = [&*first.0, &second.0];
                Ok(Solution::new(self.evaluate(rows)?, super::steps_of(rows)))
            }
            _ => Err("there is no list `aligned` of two strings".to_owned()),
        }
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        Some(Box::new(corridor::Alignments(self)))
    }
}
