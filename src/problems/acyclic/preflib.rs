//! Ballots in PrefLib's ordinal formats, current and legacy.

use super::ballots::{Voter, tally};
use crate::error::Error;
use crate::io::WeightMatrix;
use crate::io::text::{Span, Text, add, is_spelled, keyword};
use crate::model::{COST_LIMIT, Cost, MAX_ITEMS};

pub(super) fn is_legacy(text: &Text) -> bool {
    text.data_lines().next().is_some_and(|first| bare(first).as_count().is_some())
}

pub(super) fn has_header(text: &Text) -> bool {
    let keys = text
        .lines()
        .take(30)
        .filter_map(|line| Some(keyword(line.text.strip_prefix('#')?.split_once(':')?.0)));
    keys.into_iter()
        .any(|key| is_spelled(&key, "datatype numberalternatives numbervoters alternativename*"))
}

pub(super) fn read(
    text: &Text,
    is_legacy: bool,
    unranked_last: bool,
) -> Result<WeightMatrix, Error> {
    let header = if is_legacy { Header::legacy(text)? } else { Header::current(text)? };
    let n = header.candidates;
    text.set_first_number(header.first_number);
    text.charge_for::<Cost>(n * n)?;
    let mut weights = vec![0; n * n];
    let (mut voters, mut orders) = (0, 0);
    for line in text.data_lines().skip(header.data_lines) {
        let (count, ranking) = (line.text.split_once(if is_legacy { ',' } else { ':' }))
            .ok_or_else(|| {
                line.error(format!("expected a count of voters and their order, found {line}"))
            })?;
        let count = line.part(count).count("voters", COST_LIMIT as usize)? as Cost;
        voters = add(voters, count).map_err(|cause| line.error(cause))?;
        orders += 1;
        let ranks = ranks(line.part(ranking), header.first_number, n)?;
        let ranks = ranks.into_iter().enumerate().filter(|rank| rank.1 != UNRANKED);
        let ranks = ranks.map(|(candidate, rank)| (candidate, rank as f64)).collect();
        tally(&mut weights, n, &Voter { count, ranks, place: line }, unranked_last);
    }
    for (claim, found, things) in
        [(header.orders, orders, "orders"), (header.voters, voters, "voters")]
    {
        if let Some(claim) = claim.filter(|claim| claim.as_count() != Some(found as usize)) {
            return Err(
                claim.error(format!("the header gives {claim} {things}, but the file has {found}"))
            );
        }
    }
    let names = header.names.iter().any(Option::is_some).then(|| {
        let named = header.names.into_iter().zip(header.first_number..);
        named.map(|(name, number)| name.unwrap_or_else(|| number.to_string())).collect()
    });
    Ok(WeightMatrix { items: n, weights, cost_scale: 1, names })
}

struct Header<'a> {
    candidates: usize,
    first_number: usize,
    names: Vec<Option<String>>,
    voters: Option<Span<'a>>,
    orders: Option<Span<'a>>,
    /// How many of the lines that are not comments it takes.
    data_lines: usize,
}

impl<'a> Header<'a> {
    /// Lines of `# KEY: value`.
    fn current(text: &'a Text) -> Result<Self, Error> {
        let entries = text.lines().filter_map(|line| {
            let (key, value) = line.text.strip_prefix('#')?.split_once(':')?;
            Some((line.part(key), line.part(value)))
        });
        let find =
            |wanted| entries.clone().find(|(key, _)| keyword(key.text) == wanted).map(|e| e.1);
        let is_ordinal = |kind: &Span| ["soc", "soi", "toc", "toi"].contains(&&*keyword(kind.text));
        if let Some(kind) = find("datatype").filter(|kind| !is_ordinal(kind)) {
            return Err(kind.error(format!(
                "the data type is {kind}; only soc, soi, toc and toi hold rankings"
            )));
        }
        let names =
            entries.clone().filter(|(key, _)| keyword(key.text).starts_with("alternativename"));
        let names = names.map(|(key, name)| (key.words().last().unwrap_or(key), name));
        let mentioned =
            text.data_lines().filter_map(|line| Some(line.part(line.text.split_once(':')?.1)));
        let mentioned = mentioned.flat_map(|ranking| ranking.split(is_punctuation));
        let numbers = names.clone().map(|(number, _)| number);
        let from_zero = match numbers.clone().next() {
            Some(_) => numbers.clone().any(|number| number.as_count() == Some(0)),
            None => mentioned.clone().any(|number| number.as_count() == Some(0)),
        };
        let candidates = match find("numberalternatives") {
            Some(count) => bare(count).count("candidates", MAX_ITEMS)?,
            None => {
                let highest = numbers.chain(mentioned).max_by_key(|number| number.as_count());
                let highest = highest.ok_or_else(|| {
                    text.error("found neither `# NUMBER ALTERNATIVES:` nor a `count: order`")
                })?;
                highest.count("candidates", MAX_ITEMS - 1)? + usize::from(from_zero)
            }
        };
        let first_number = usize::from(!from_zero);
        Ok(Self {
            candidates,
            first_number,
            names: read_names(names, first_number, candidates)?,
            voters: find("numbervoters").map(bare),
            orders: find("numberuniqueorders").map(bare),
            data_lines: 0,
        })
    }

    /// The number of candidates, a line of `number,name` for each, then `voters,votes,orders`.
    fn legacy(text: &'a Text) -> Result<Self, Error> {
        let mut lines = text.data_lines();
        let first = lines.next().ok_or_else(|| text.error("the file has only comments"))?;
        let candidates = bare(first).count("candidates", MAX_ITEMS)?;
        let names = lines.clone().take(candidates).map(|line| {
            let (number, name) = line.text.split_once(',').unwrap_or((line.text, ""));
            (line.part(number), line.part(bare(line.part(name)).text.trim_matches('"')))
        });
        let first_number =
            usize::from(names.clone().all(|(number, _)| number.as_count() != Some(0)));
        let names = read_names(names, first_number, candidates)?;
        let totals = lines.nth(candidates).ok_or_else(|| {
            first.error(format!(
                "the file ends before its {candidates} candidates and their totals do"
            ))
        })?;
        let [_, votes, orders] =
            totals.expect(totals.split(|c| c == ','), "voters,votes,orders")?;
        let (voters, orders) = (Some(votes), Some(orders));
        Ok(Self { candidates, first_number, names, voters, orders, data_lines: candidates + 2 })
    }
}

/// Without the empty cells that a spreadsheet pads a line with.
fn bare(span: Span) -> Span {
    span.part(span.text.trim_end_matches(','))
}

fn read_names<'a>(
    entries: impl Iterator<Item = (Span<'a>, Span<'a>)>,
    first_number: usize,
    candidates: usize,
) -> Result<Vec<Option<String>>, Error> {
    let mut names = vec![None; candidates];
    for (number, name) in entries {
        if names[number.index("candidate", first_number, candidates)?]
            .replace(name.name()?)
            .is_some()
        {
            return Err(number.error(format!("the candidate {number} is named twice")));
        }
    }
    Ok(names)
}

const UNRANKED: usize = usize::MAX;

fn is_punctuation(c: char) -> bool {
    matches!(c, ',' | '{' | '}') || c.is_whitespace()
}

/// Each candidate's place in an order such as `3,{1,4},2`. Tied candidates share theirs.
fn ranks(order: Span, first_number: usize, candidates: usize) -> Result<Vec<usize>, Error> {
    let mut ranks = vec![UNRANKED; candidates];
    let (mut rank, mut in_tie) = (0, false);
    let unbalanced = || order.error("the braces of a tie do not match");
    for piece in order.text.split_inclusive(is_punctuation) {
        let number = order.part(piece.trim_end_matches(is_punctuation));
        if !number.is_empty() {
            let candidate = number.index("candidate", first_number, candidates)?;
            if std::mem::replace(&mut ranks[candidate], rank) != UNRANKED {
                return Err(order.error(format!("the candidate {number} is ranked twice")));
            }
        }
        rank += usize::from(!in_tie);
        if piece.ends_with(['{', '}']) {
            if in_tie != piece.ends_with('}') {
                return Err(unbalanced());
            }
            (rank, in_tie) = (rank + 1, !in_tie);
        }
    }
    if in_tie { Err(unbalanced()) } else { Ok(ranks) }
}

#[cfg(test)]
mod tests {
    use crate::io::tests::{
        assert_mutants_are_refused_or_sound, assert_refused, assert_same, is_named, is_square,
        names, text,
    };
    use crate::problems::acyclic::read::read_ballots;

    const BALLOTS: &str = "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 5\n\
    # ALTERNATIVE NAME 1: Ash\n# ALTERNATIVE NAME 2: Bay: sweet\n# ALTERNATIVE NAME 3: Cedar\n3: {1,3},2\n2: 2";
    const LEGACY_BALLOTS: &str = "3\n1,Ash \n2,Bay: sweet\n3,Cedar\n5,5,2\n3,{ 1, 3 },2\n2,2";

    #[test]
    fn ties_and_unranked_candidates_count_nothing() {
        let read = |content: &str| read_ballots(&text(content), None, false);
        assert_eq!(read(BALLOTS).unwrap().weights, [0, 3, 0, 0, 0, 0, 0, 3, 0]);
        assert_eq!(read(BALLOTS).unwrap().names, names(&["Ash", "Bay: sweet", "Cedar"]));
        assert_eq!(
            read_ballots(&text(BALLOTS), None, true).unwrap().weights,
            [0, 3, 0, 2, 0, 2, 0, 3, 0]
        );
        assert_same(
            read,
            BALLOTS,
            &[
                LEGACY_BALLOTS,
                &BALLOTS
                    .to_lowercase()
                    .replace("ash", "Ash")
                    .replace("bay", "Bay")
                    .replace("ced", "Ced"),
            ],
        );
        assert_same(read, "1: 2,{},{1},3", &["1: 1, 0, 2"]);
        assert_refused(
            read,
            &[
                (&BALLOTS.replace("2: 2", "1: 2"), 3, "the file has 4"),
                (&BALLOTS.replace("2: 2", "2: 2,4"), 8, "no candidate 4"),
                (&BALLOTS.replace("2: 2", "2: 2,2"), 8, "twice"),
                (&BALLOTS.replace('}', ""), 7, "braces"),
                (&BALLOTS.replace("toi", "wmd"), 1, "`wmd`"),
                (&LEGACY_BALLOTS.replace("\n2,2", ""), 5, "orders"),
                ("4000000000\n1,a", 1, "the limit"),
            ],
        );
    }

    #[test]
    fn mutated_files_are_refused_or_sound() {
        let samples = [BALLOTS, LEGACY_BALLOTS];
        assert_mutants_are_refused_or_sound(&samples, &["preflib-legacy"], |text, format| {
            let data = read_ballots(text, format, true)?;
            Ok(is_square(&data.weights, data.items) && is_named(&data.names, data.items))
        });
    }
}
