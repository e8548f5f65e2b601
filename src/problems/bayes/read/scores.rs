//! Local scores: for each variable, its sets of parents with their log scores.

use hashbrown::HashMap;

use super::content::{Content, JKL, PSS, too_many};
use crate::error::Error;
use crate::io::text::{Span, unless_positions};
use crate::io::{Format, Names, Text};
use crate::problems::bayes::families::{Families, Family};
use crate::problems::bayes::{DEAREST, MOST_VARIABLES, UNIT};

pub(super) fn detect(text: &Text) -> Option<Format> {
    let mut lines = text.data_lines();
    let first = lines.next()?;
    let has = |line: Span<'_>, count: usize| {
        line.words().count() == count && line.words().last().and_then(Span::as_count).is_some()
    };
    let is_pss = first.text.starts_with("META ")
        || first.text.starts_with("VAR ")
            && text
                .data_lines()
                .skip(1)
                .any(|line| line.text.starts_with("VAR ") || line.text.starts_with("META "));
    let is_jkl = has(first, 1) && lines.next().is_some_and(|line| has(line, 2));
    is_pss.then_some(PSS).or(is_jkl.then_some(JKL))
}

/// A variable's name, and its lines.
type Block<'a, L> = (Span<'a>, L);

/// The number of variables; then for each its name and the number of its lines, which hold a score, the
/// number of parents, and the parents.
pub(super) fn read_jkl(text: &Text) -> Result<(Content, Names), Error> {
    let mut lines = text.data_lines();
    let first = lines.next().ok_or_else(|| text.error("the file is empty"))?;
    let variables = first.count("variables", usize::MAX)?;
    if variables > MOST_VARIABLES {
        return Err(first.error(too_many(variables)));
    }
    let mut blocks = Vec::new();
    for found in 0..variables {
        let heading = lines.next().ok_or_else(|| {
            text.error(format!("the file ends after {found} of its {variables} variables"))
        })?;
        let [name, count] = heading.exactly("a variable and the number of its parent sets")?;
        let count = count.count("parent sets", usize::MAX)?;
        blocks.push((name, lines.clone().take(count)));
        if lines.by_ref().take(count).count() < count {
            return Err(
                heading.error(format!("the file ends before the {count} parent sets of {name}"))
            );
        }
    }
    match lines.next() {
        Some(extra) => {
            Err(extra.error(format!("this line comes after all the {variables} variables")))
        }
        None => families(text, blocks, true),
    }
}

/// `VAR` and a name start a variable, whose lines hold a score and the parents. `META` lines say nothing.
pub(super) fn read_pss(text: &Text) -> Result<(Content, Names), Error> {
    let starts =
        |line: &Span<'_>, word: &str| line.words().next().is_some_and(|first| first.text == word);
    let mut lines = text.data_lines().filter(move |line| !starts(line, "META"));
    let mut blocks = Vec::new();
    while let Some(line) = lines.next() {
        if starts(&line, "VAR") {
            let [_, name] = line.exactly("VAR and a name")?;
            text.push(
                &mut blocks,
                (name, lines.clone().take_while(move |line| !starts(line, "VAR"))),
            )?;
        } else if blocks.is_empty() {
            return Err(line.error("expected VAR and a name"));
        }
    }
    families(text, blocks, false)
}

fn families<'a>(
    text: &Text,
    mut blocks: Vec<Block<'a, impl Iterator<Item = Span<'a>>>>,
    has_counts: bool,
) -> Result<(Content, Names), Error> {
    match blocks.len() {
        0 => return Err(text.error("there are no variables")),
        1..=MOST_VARIABLES => {}
        variables => return Err(text.error(too_many(variables))),
    }
    if blocks.iter().all(|block| block.0.as_count().is_some()) {
        blocks.sort_by_key(|block| block.0.as_count());
    }
    let mut index = HashMap::new();
    if let Some((_, (name, _))) =
        blocks.iter().enumerate().find(|(at, block)| index.insert(block.0.text, *at).is_some())
    {
        return Err(name.error(format!("the variable {name} is listed twice")));
    }
    let names: Vec<_> = blocks.iter().map(|block| block.0.name()).collect::<Result<_, _>>()?;
    let (mut lists, mut is_rounded) = (Vec::new(), false);
    for (child, (name, lines)) in blocks.into_iter().enumerate() {
        let mut list = Vec::new();
        for line in lines {
            let mut words = line.words();
            let score = words.next().unwrap_or(line);
            let cost = -score.real()? * UNIT;
            if cost.abs() > DEAREST as f64 {
                return Err(score.error(format!("the score {score} is beyond 10^8 in magnitude")));
            }
            is_rounded |= !score.decimal().is_ok_and(|exact| exact.scale() <= UNIT as u64);
            if has_counts && words.next().and_then(Span::as_count) != Some(words.clone().count()) {
                return Err(
                    line.error("expected a score, the number of parents, and that many parents")
                );
            }
            let parents = words.try_fold(0u64, |set, word| match index.get(word.text) {
                None => Err(word.error(format!("the parent {word} is not one of the variables"))),
                Some(&parent) if parent == child => {
                    Err(word.error(format!("{word} cannot be its own parent")))
                }
                Some(&parent) if set >> parent & 1 == 1 => {
                    Err(word.error(format!("the parent {word} is listed twice")))
                }
                Some(&parent) => Ok(set | 1 << parent),
            })?;
            text.charge(Families::BYTES_EACH)?;
            text.push(&mut list, Family { cost: cost.round() as i64, parents })?;
        }
        list.sort_unstable_by_key(|family| (family.parents, family.cost));
        list.dedup();
        if list.windows(2).any(|pair| pair[0].parents == pair[1].parents) {
            return Err(name.error(format!("{name} has two scores for one set of parents")));
        }
        lists.push(list);
    }
    Ok((Content::Scores { lists, is_rounded }, unless_positions(names)))
}
