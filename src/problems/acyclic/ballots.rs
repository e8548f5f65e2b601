//! Ballots of any source, and the weights that they add up to.

use crate::error::Error;
use crate::io::WeightMatrix;
use crate::io::labels::{AS_WRITTEN, Labels};
use crate::io::text::{Span, Text, add, unless_positions, words_of};
use crate::model::{Cost, MAX_ITEMS};
use crate::numeric::{by_key, positions};

const TIES: [char; 2] = ['=', '~'];
/// Each pair of them takes a pass over the ballots.
const MOST_SUSPECTS: usize = 16;

/// Some voters who agree. Candidates that they tie have the same rank.
pub(super) struct Voter<'a> {
    pub count: Cost,
    pub ranks: Vec<(usize, f64)>,
    pub place: Span<'a>,
}

/// Adds a ballot to the weights of `n` candidates: that of (i, j) is the number of voters who put i before j.
/// With `unranked_last`, a voter prefers every ranked candidate to every unranked one.
pub(super) fn tally(weights: &mut [Cost], n: usize, voter: &Voter<'_>, unranked_last: bool) {
    let mut ranks = vec![if unranked_last { f64::INFINITY } else { f64::NEG_INFINITY }; n];
    voter.ranks.iter().for_each(|&(candidate, rank)| ranks[candidate] = rank);
    for &(better, rank) in &voter.ranks {
        for (weight, &other) in weights[better * n..].iter_mut().zip(&ranks) {
            *weight += if rank < other { voter.count } else { 0 };
        }
    }
}

/// What parts the places of these ballots, each of which is typed as one text.
pub(super) fn is_step_in<'a>(ballots: impl Iterator<Item = Span<'a>> + Clone) -> fn(char) -> bool {
    let has = |mark: char| ballots.clone().any(|ballot| ballot.text.contains(mark));
    match () {
        () if has('>') => |c| c == '>',
        () if has(',') || has(';') || has('|') => |c| ",;|".contains(c),
        () => char::is_whitespace,
    }
}

/// Ballots whose candidates are known only once all are read.
pub(super) struct Ballots<'a> {
    text: &'a Text,
    labels: Labels<'a>,
    voters: Vec<Voter<'a>>,
    count: Cost,
    /// Whether the candidates are written out on each ballot, where a slip makes a new one.
    are_written: bool,
}

impl<'a> Ballots<'a> {
    pub fn new(text: &'a Text, are_written: bool) -> Self {
        Self {
            text,
            labels: Labels::new(text, MAX_ITEMS),
            voters: Vec::new(),
            count: 0,
            are_written,
        }
    }

    pub fn candidate(&mut self, label: Span<'a>) -> Result<usize, Error> {
        self.labels.index(label)
    }

    pub fn has(&self, name: &str) -> bool {
        self.labels.contains(name)
    }

    /// Adds the candidates 1 to `count`, which the line at `place` has.
    pub fn numbered(&mut self, count: usize, place: Span<'a>) -> Result<Vec<usize>, Error> {
        (1..=count).map(|number| self.labels.index_of(number.to_string().into(), place)).collect()
    }

    /// The ranks of a ballot such as `a > b = c` or `a, {b, c}`.
    pub fn typed(
        &mut self,
        ballot: Span<'a>,
        is_step: fn(char) -> bool,
    ) -> Result<Vec<(usize, f64)>, Error> {
        let has_two_marks = is_step('>')
            && ballot.text.trim_matches([',', ';', '"']).contains([',', ';'])
            && !ballot.text.contains('{');
        if ballot.text.contains(['<', '\t']) || ballot.text.contains(">=") || has_two_marks {
            return Err(ballot.error(format!(
                "expected candidates from the best down, such as `a > b = c`; found {ballot}"
            )));
        }
        // Where spaces part the candidates, they also stand around the mark of a tie.
        let (mut ranks, mut rank, mut is_tied, mut is_joined) = (Vec::new(), 0.0, false, false);
        let is_shaft = |c| c == '-' && ballot.text.contains("->");
        for step in ballot.split(is_step).map(|it| it.part(it.text.trim_end_matches(is_shaft))) {
            is_joined |= is_step(' ') && step.text.starts_with(TIES);
            rank += f64::from(!is_tied && !is_joined);
            is_joined = is_step(' ') && step.text.ends_with(TIES);
            is_tied = (is_tied || step.text.starts_with('{')) && !step.text.ends_with('}');
            for name in step.split(|c| TIES.contains(&c) || ",;{}[]\"".contains(c)) {
                self.text.check_room(32 * ranks.len())?;
                ranks.push((self.candidate(name.part(name.text.trim_matches('\'')))?, rank));
            }
        }
        Ok(ranks)
    }

    pub fn add(&mut self, voter: Voter<'a>) -> Result<(), Error> {
        self.count = add(self.count, voter.count).map_err(|cause| voter.place.error(cause))?;
        let mut ranked = Vec::from_iter(voter.ranks.iter().map(|rank| rank.0));
        ranked.sort_unstable();
        if let Some(twice) = ranked.windows(2).find(|two| two[0] == two[1]) {
            let candidate = self.labels.mentions[twice[0]];
            return Err(voter.place.error(format!("the candidate {candidate} is ranked twice")));
        }
        self.text.charge(size_of_val(&voter.ranks[..]))?;
        self.text.push(&mut self.voters, voter)
    }

    pub fn are_complete(&self) -> bool {
        self.voters.iter().all(|voter| voter.ranks.len() == self.labels.mentions.len())
    }

    /// Refuses a line that has none of the others' candidates, and a voter or a count that is stuck to one.
    fn check(&self) -> Result<(), Error> {
        self.labels.check()?;
        let mentions = &self.labels.mentions;
        // For each candidate: its ballots, and how many of them it starts and ends.
        let mut uses = vec![[0; 3]; mentions.len()];
        for ranks in self.voters.iter().map(|voter| &voter.ranks).filter(|ranks| !ranks.is_empty())
        {
            ranks.iter().for_each(|rank| uses[rank.0][0] += 1);
            uses[ranks[0].0][1] += 1;
            uses[ranks[ranks.len() - 1].0][2] += 1;
        }
        let is_alone = |voter: &&Voter<'_>| {
            !voter.ranks.is_empty() && voter.ranks.iter().all(|it| uses[it.0][0] == 1)
        };
        let mut alone = self.voters.iter().filter(is_alone);
        if let Some(voter) = alone.next().filter(|_| 2 * (1 + alone.count()) < self.voters.len()) {
            return Err(voter.place.error(format!(
                "no other ballot has a candidate of this one, so it may be a heading or a remark; remove it, or {AS_WRITTEN}"
            )));
        }
        let words = Vec::from_iter(mentions.iter().map(|label| words_of(label.text)));
        let meet = |pair: [usize; 2]| {
            self.voters
                .iter()
                .any(|it| pair.iter().all(|own| it.ranks.iter().any(|rank| rank.0 == *own)))
        };
        for end in [1, 2] {
            let is_at_end = |&candidate: &usize| {
                uses[candidate][end] == uses[candidate][0] && words[candidate].len() > 1
            };
            let suspects = Vec::from_iter((0..mentions.len()).filter(is_at_end));
            let are_all =
                suspects.iter().map(|&it| uses[it][0]).sum::<usize>() == self.voters.len();
            let stem = |candidate: usize| {
                if end == 1 { words[candidate].last() } else { words[candidate].first() }
            };
            for &own in suspects.iter().take(MOST_SUSPECTS) {
                let is_base = |&other: &usize| {
                    other != own
                        && stem(other) == stem(own)
                        && (are_all || words[other].len() < words[own].len())
                };
                if let Some(base) = (0..mentions.len())
                    .filter(is_base)
                    .take(MOST_SUSPECTS)
                    .find(|&it| !meet([own, it]))
                {
                    return Err(mentions[own].error(format!(
                        "{} may be {} with a voter or a count stuck to it; write `Jo: a > b` or `3: a > b`, or {AS_WRITTEN}",
                        mentions[own], mentions[base]
                    )));
                }
            }
        }
        Ok(())
    }

    /// Numbered candidates come in the order of their numbers.
    pub fn finish(mut self, unranked_last: bool) -> Result<WeightMatrix, Error> {
        if self.are_written && !self.text.options().has_exact_labels {
            self.check()?;
        }
        let names = self.labels.into_names();
        let n = names.len();
        let order = by_key(n, |candidate| names[candidate].parse::<u64>().ok());
        let places = positions(&order);
        self.text.charge_for::<Cost>(n * n)?;
        let mut weights = vec![0; n * n];
        for voter in &mut self.voters {
            voter.ranks.iter_mut().for_each(|rank| rank.0 = places[rank.0] as usize);
            tally(&mut weights, n, voter, unranked_last);
        }
        let names =
            unless_positions(order.into_iter().map(|candidate| names[candidate].clone()).collect());
        Ok(WeightMatrix { items: n, weights, cost_scale: 1, names })
    }
}
