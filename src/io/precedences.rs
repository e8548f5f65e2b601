//! Precedence relations, as jobs and tasks have them: who is meant, and whether there is a cycle.

use hashbrown::HashMap;

use super::text::{Span, Text};
use crate::error::Error;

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
pub(crate) struct ItemIndex {
    items: usize,
    /// A map for each column of labels. A label that several items share gives `None`.
    columns: Vec<HashMap<String, Option<usize>>>,
    /// No label is a number, so a number is an item's position.
    by_position: bool,
}

impl ItemIndex {
    /// The caller has room for a copy of the labels.
    pub fn new(items: usize, columns: &[Vec<String>]) -> Self {
        let index = |labels: &Vec<String>| {
            let mut map = HashMap::new();
            for (item, label) in labels.iter().enumerate() {
                map.entry(label.clone()).and_modify(|known| *known = None).or_insert(Some(item));
            }
            map
        };
        let by_position = columns.iter().flatten().all(|label| label.parse::<u64>().is_err());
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

    /// Shows `visit` each item that a cell lists.
    pub fn read_list(
        &self,
        cell: Span<'_>,
        visit: &mut dyn FnMut(usize) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let find =
            |it: Span<'_>| self.find(&it.spelling(), it.as_serial()).map_err(|e| it.error(e));
        // Python and R write lists with brackets, and quotes around the names.
        let inner = cell.text.strip_prefix("c(").unwrap_or(cell.text);
        let bare = cell.part(inner.trim_matches(['(', ')', '[', ']', '{', '}']));
        let name = bare.part(bare.text.trim_matches(['\'', '"']));
        let is_empty = ["/", "0", "character(0)", "integer(0)", "set()"].contains(&cell.text);
        if let Some(item) = find(cell)?.or(find(name)?).filter(|_| !name.is_empty()) {
            return visit(item);
        } else if self.by_position
            && bare.text != cell.text
            && bare.split(|c| c == ',').any(|it| it.text == "0")
        {
            return Err(cell.error("this list counts from 0; give the table a column `id`"));
        } else if is_empty || name.is_blank() {
            return Ok(());
        }
        // Names may hold spaces, so a list is cut at spaces only where nothing else helps.
        let has_known_word = bare.words().any(|word| find(word).is_ok_and(|it| it.is_some()));
        let separators: [fn(char) -> bool; 3] =
            [|c| ";|\n".contains(c), |c| c == ',', |c| c == ' '];
        let is_list =
            |is: &fn(char) -> bool| bare.text.contains(is) && (has_known_word || !is(' '));
        let separator = separators.into_iter().find(is_list);
        let unknown = || cell.error(format!("the listed item {cell} is not in the file"));
        bare.split(separator.ok_or_else(unknown)?).try_for_each(|part| self.read_list(part, visit))
    }
}
