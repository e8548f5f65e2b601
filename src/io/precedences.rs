//! Precedence relations, as jobs and tasks have them: who is meant, and whether there is a cycle.

use hashbrown::HashMap;

use super::text::{Span, Text, is_spelled, keyword};
use crate::error::Error;

/// A list is unwrapped only if it has fewer brackets and quotes than this, which bounds its nesting.
const MOST_MARKS: usize = 200;

/// Pairs (before, after), each with the place that states it.
pub(crate) struct Precedences<'a> {
    text: &'a Text,
    pairs: Vec<(usize, usize, Span<'a>)>,
}

impl<'a> Precedences<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, pairs: Vec::new() }
    }

    pub fn add(&mut self, before: usize, after: usize, place: Span<'a>) -> Result<(), Error> {
        self.text.charge_for::<(usize, usize)>(1)?;
        self.text.push(&mut self.pairs, (before, after, place))
    }

    /// The distinct pairs among `n` items, or a cycle, with its items shown by name or number.
    pub fn finish(
        mut self,
        n: usize,
        names: Option<&[String]>,
        first_number: usize,
    ) -> Result<Vec<(usize, usize)>, Error> {
        self.pairs.sort_unstable_by_key(|&(before, after, place)| (before, after, place.line));
        self.pairs.dedup_by_key(|&mut (before, after, _)| (before, after));
        let Some(cycle) = self.cycle(n) else {
            return Ok(self.pairs.iter().map(|&(before, after, _)| (before, after)).collect());
        };
        let label = |item: usize| {
            names.map_or((item + first_number).to_string(), |names| names[item].clone())
        };
        let steps = cycle.iter().map(|&pair| self.pairs[pair]);
        let items: Vec<_> =
            steps.clone().chain(steps.clone().take(1)).map(|s| label(s.0)).collect();
        let last =
            steps.map(|step| step.2).max_by_key(|place| place.line).expect("a cycle has a pair");
        Err(last.error(format!("the precedences form a cycle: {}", items.join(" -> "))))
    }

    /// The positions of pairs that form a cycle, by depth-first search.
    fn cycle(&self, n: usize) -> Option<Vec<usize>> {
        let mut next: Vec<_> =
            (0..n).map(|item| self.pairs.partition_point(|p| p.0 < item)).collect();
        let mut depth_on_path = vec![None; n];
        for root in 0..n {
            let (mut path, mut item) = (Vec::new(), root);
            loop {
                depth_on_path[item] = Some(path.len());
                if let Some(&(_, after, _)) = self.pairs.get(next[item]).filter(|p| p.0 == item) {
                    path.push(next[item]);
                    next[item] += 1;
                    if let Some(depth) = depth_on_path[after] {
                        return Some(path.split_off(depth));
                    }
                    item = after;
                } else {
                    depth_on_path[item] = None;
                    let Some(pair) = path.pop() else { break };
                    item = self.pairs[pair].0;
                }
            }
        }
        None
    }
}

/// Finds the item that a label refers to.
pub(crate) struct Labels {
    items: usize,
    /// A map for each column of labels. A label that several items share gives `None`.
    columns: Vec<HashMap<String, Option<usize>>>,
    /// No label is a number, so a number is an item's position.
    by_position: bool,
}

impl Labels {
    pub fn new(items: usize, columns: &[&[String]]) -> Self {
        let index = |labels: &&[String]| {
            let mut map = HashMap::new();
            for (item, label) in labels.iter().enumerate() {
                map.entry(label.clone()).and_modify(|known| *known = None).or_insert(Some(item));
            }
            map
        };
        let by_position =
            columns.iter().copied().flatten().all(|label| label.parse::<u64>().is_err());
        Self { items, columns: columns.iter().map(index).collect(), by_position }
    }

    /// `Ok(None)` if nothing has this label.
    fn lookup(&self, label: &str) -> Result<Option<usize>, String> {
        match self.columns.iter().find_map(|column| column.get(label)) {
            Some(None) => Err(format!("several items are called `{label}`")),
            known => Ok(known.copied().flatten()),
        }
    }

    /// The item with this name, or else with this number.
    pub fn find(&self, name: &str, number: Option<usize>) -> Result<Option<usize>, String> {
        Ok(match (self.lookup(name)?, number) {
            (None, Some(number)) if self.by_position => {
                number.checked_sub(1).filter(|&item| item < self.items)
            }
            (None, Some(number)) => self.lookup(&number.to_string())?,
            (found, _) => found,
        })
    }

    /// Shows `visit` each item that a cell lists, with its place.
    pub fn read_list<'a>(
        &self,
        cell: Span<'a>,
        visit: &mut dyn FnMut(usize, Span<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // `1,000` is no reference to the item 1.
        let number = cell.as_count().filter(|_| !cell.text.contains(','));
        let find = |name: &str| self.find(name, number).map_err(|cause| cell.error(cause));
        if cell.is_empty() {
            return Ok(());
        } else if let Some(item) = find(&cell.spelling())? {
            return visit(item, cell);
        }
        // Python and R write lists with brackets, and quotes around the names.
        let marks = [("c(", ")"), ("(", ")"), ("'", "'"), ("\"\"", "\"\""), ("\"", "\"")];
        let inner = marks.into_iter().find_map(|(start, end)| {
            cell.text
                .strip_prefix(start)?
                .strip_suffix(end)
                .filter(|it| start != end || !it.contains(end))
        });
        if let Some(inner) = inner.filter(|_| cell.text.matches(['(', '\'']).count() < MOST_MARKS) {
            return self.read_list(cell.part(inner), visit);
        }
        // Names may hold spaces, so a list is cut at spaces only where nothing else helps.
        let separators: [fn(char) -> bool; 3] = [
            |c| matches!(c, ';' | '|' | '\n'),
            |c| matches!(c, ',' | '[' | ']' | '{' | '}'),
            char::is_whitespace,
        ];
        let is_known =
            |part: Span| self.find(part.text.trim_matches('\''), part.as_count()) != Ok(None);
        let is_list = |&is: &fn(char) -> bool| {
            cell.text.contains(is) && (!is(' ') || cell.words().any(is_known))
        };
        let has_zero = || cell.split(|c| !c.is_alphanumeric()).any(|part| part.text == "0");
        if self.by_position && cell.text.starts_with('[') && has_zero() {
            return Err(cell.error(
                "this list counts from 0, and positions count from 1; give the table a column `id`",
            ));
        }
        if let Some(separator) = separators.into_iter().find(is_list) {
            return cell.split(separator).try_for_each(|part| self.read_list(part, visit));
        }
        let is_nothing = is_spelled(&keyword(cell.text), "none na nan nil null 0 00")
            || ["/", "character(0)", "integer(0)", "set()"].contains(&cell.text);
        if is_nothing || cell.is_blank() {
            return Ok(());
        }
        Err(cell.error(format!("the listed item {cell} is not in the file")))
    }
}
