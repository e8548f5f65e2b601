//! Ballots of any source, and the weights that they add up to.

use hashbrown::HashMap;

use crate::error::Error;
use crate::io::WeightMatrix;
use crate::io::text::{Span, Text, add};
use crate::model::{Cost, MAX_ITEMS};
use crate::numeric::{by_key, positions};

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

/// Ballots whose candidates are known only once all are read.
pub(super) struct Ballots<'a> {
    text: &'a Text,
    names: Vec<String>,
    numbers: HashMap<String, usize>,
    voters: Vec<Voter<'a>>,
    count: Cost,
}

impl<'a> Ballots<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, names: Vec::new(), numbers: HashMap::new(), voters: Vec::new(), count: 0 }
    }

    pub fn candidate(&mut self, label: Span<'_>) -> Result<usize, Error> {
        let name = label.as_count().map_or(label.spelling(), |number| number.to_string().into());
        if let Some(&known) = self.numbers.get(&*name) {
            return Ok(known);
        } else if let Some(other) =
            self.names.iter().find(|it| it.len() > 2 && it.eq_ignore_ascii_case(&name))
        {
            return Err(
                label.error(format!("{label} looks like the earlier `{other}`; spell them alike"))
            );
        }
        label.name()?;
        self.named(name.into_owned())
    }

    /// Adds the candidates 1 to `count`.
    pub fn numbered(&mut self, count: usize) -> Result<Vec<usize>, Error> {
        (1..=count).map(|number| self.named(number.to_string())).collect()
    }

    fn named(&mut self, name: String) -> Result<usize, Error> {
        if self.names.len() == MAX_ITEMS {
            return Err(self.text.error(format!("too many candidates: the limit is {MAX_ITEMS}")));
        }
        self.numbers.insert(name.clone(), self.names.len());
        self.names.push(name);
        Ok(self.names.len() - 1)
    }

    pub fn add(&mut self, voter: Voter<'a>) -> Result<(), Error> {
        self.count = add(self.count, voter.count).map_err(|cause| voter.place.error(cause))?;
        let mut ranked = Vec::from_iter(voter.ranks.iter().map(|rank| rank.0));
        ranked.sort_unstable();
        if let Some(twice) = ranked.windows(2).find(|two| two[0] == two[1]) {
            return Err(voter
                .place
                .error(format!("the candidate `{}` is ranked twice", self.names[twice[0]])));
        }
        self.text.charge(size_of_val(&voter.ranks[..]))?;
        self.text.push(&mut self.voters, voter)
    }

    /// Numbered candidates come in the order of their numbers.
    pub fn finish(mut self, unranked_last: bool) -> Result<WeightMatrix, Error> {
        let n = self.names.len();
        let order = by_key(n, |candidate| self.names[candidate].parse::<u64>().ok());
        let places = positions(&order);
        self.text.charge_for::<Cost>(n * n)?;
        let mut weights = vec![0; n * n];
        for voter in &mut self.voters {
            voter.ranks.iter_mut().for_each(|rank| rank.0 = places[rank.0] as usize);
            tally(&mut weights, n, voter, unranked_last);
        }
        let names =
            Vec::from_iter(order.into_iter().map(|candidate| self.names[candidate].clone()));
        let says_more = names.iter().zip(1..).any(|(name, number)| name.parse() != Ok(number));
        Ok(WeightMatrix { items: n, weights, cost_scale: 1, names: says_more.then_some(names) })
    }
}
