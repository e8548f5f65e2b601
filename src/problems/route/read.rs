//! The files that go with a road graph: coordinates, queries and estimates.

use std::path::Path;

use crate::error::Error;
use crate::io::ArcList;
use crate::io::links::{FROM, TO};
use crate::io::table::Table;
use crate::io::text::{Decimal, Options, Role, Scaler, Span, Text, excerpt};
use crate::model::Cost;

const NODE: Role = Role::new("node id name vertex nodeid");
const X: Role = Role::new("x xcoord* lon lng long longitude");
const Y: Role = Role::new("y ycoord* lat latitude");
const VALUE: Role = Role::new("value estimate h heuristic distance");

/// Finds a node as the user types it: by its name, or by the file's own number.
pub(super) struct NodeIndex<'a> {
    nodes: usize,
    first_number: usize,
    cost_scale: u64,
    names: &'a [String],
    /// The nodes in the order of their names.
    sorted: Vec<u32>,
}

impl<'a> NodeIndex<'a> {
    pub fn new(roads: &'a ArcList) -> Self {
        let names = roads.names.as_deref().unwrap_or_default();
        let mut sorted: Vec<_> = (0..names.len() as u32).collect();
        sorted.sort_unstable_by_key(|&node| &names[node as usize]);
        let ArcList { nodes, first_number, cost_scale, .. } = *roads;
        Self { nodes, first_number, cost_scale, names, sorted }
    }

    /// The node, from 0, or a message that says why there is none.
    pub fn resolve(&self, typed: &str) -> Result<u32, String> {
        let typed = typed.trim();
        if !self.names.is_empty() {
            let name = typed.replace(char::is_whitespace, " ");
            let found =
                self.sorted.binary_search_by_key(&&name, |&node| &self.names[node as usize]);
            return found
                .map(|at| self.sorted[at])
                .map_err(|_| format!("the graph has no node called {}", excerpt(typed)));
        }
        let Self { nodes, first_number, .. } = *self;
        let number = Decimal::parse(typed).ok().and_then(Decimal::as_whole);
        let node =
            number.and_then(|number| usize::try_from(number).ok()?.checked_sub(first_number));
        node.filter(|&node| node < nodes).map(|node| node as u32).ok_or_else(|| {
            format!(
                "the graph has no node {}: it has {nodes}, numbered from {first_number}",
                excerpt(typed)
            )
        })
    }

    fn find(&self, label: Span) -> Result<u32, Error> {
        self.resolve(&label.spelling()).map_err(|cause| label.error(cause))
    }

    fn label(&self, node: usize) -> String {
        self.names.get(node).cloned().unwrap_or_else(|| (node + self.first_number).to_string())
    }
}

/// Coordinates and estimates only guide a search, so they may be rounded.
fn open(path: &Path, memory: usize) -> Result<Text, Error> {
    Text::open(path, memory, Options { precision: Some(9).into(), ..Options::default() }.into())
}

/// Every node's `[x, y]`, from lines of `v node x y` or `node x y`, all scaled alike to integers.
pub(super) fn read_coordinates(
    path: &Path,
    index: &NodeIndex,
    memory: usize,
) -> Result<Vec<[Cost; 2]>, Error> {
    let text = open(path, memory)?;
    text.charge_for::<([Cost; 2], bool)>(index.nodes)?;
    let mut scaled = Scaler::default();
    let (mut points, mut is_given) = (vec![[0; 2]; index.nodes], vec![false; index.nodes]);
    for_each_record(&text, index, "v", [&NODE, &X, &Y], |[node, x, y]| {
        let at = index.find(node)? as usize;
        if std::mem::replace(&mut is_given[at], true) {
            return Err(node.error(format!("the node {node} has coordinates already")));
        }
        for (axis, cell) in [x, y].into_iter().enumerate() {
            let value = scaled.admit(cell.decimal()?, points.as_flattened_mut());
            points[at][axis] = value.map_err(|cause| cell.error(cause))?;
        }
        Ok(())
    })?;
    match is_given.iter().position(|given| !given) {
        Some(node) => Err(text.error(format!("the node {} has no coordinates", index.label(node)))),
        None => Ok(points),
    }
}

/// Pairs (from, to), from lines of `q from to` or `from to`. There is at least one.
pub(super) fn read_queries(
    path: &Path,
    index: &NodeIndex,
    memory: usize,
) -> Result<Vec<(u32, u32)>, Error> {
    let text = open(path, memory)?;
    let mut queries = Vec::new();
    for_each_record(&text, index, "q", [&FROM, &TO], |[from, to]| {
        text.push(&mut queries, (index.find(from)?, index.find(to)?))
    })?;
    if queries.is_empty() { Err(text.error("found no queries")) } else { Ok(queries) }
}

/// Every node's estimate on the graph's cost scale, from lines of `node value`; 0 for a node that
/// has no line. Values are rounded down, so an estimate that was not too high stays so.
pub(super) fn read_estimates(
    path: &Path,
    index: &NodeIndex,
    memory: usize,
) -> Result<Vec<Cost>, Error> {
    let text = open(path, memory)?;
    text.charge(index.nodes * (size_of::<Cost>() + 1))?;
    let (mut estimates, mut is_given) = (vec![0; index.nodes], vec![false; index.nodes]);
    for_each_record(&text, index, "h", [&NODE, &VALUE], |[node, value]| {
        let at = index.find(node)? as usize;
        if std::mem::replace(&mut is_given[at], true) {
            return Err(node.error(format!("the node {node} has an estimate already")));
        }
        let scaled = value.decimal()?.floor_at(index.cost_scale);
        estimates[at] =
            scaled.ok_or_else(|| value.error(format!("the estimate {value} is too large")))?;
        Ok(())
    })?;
    Ok(estimates)
}

/// Visits rows with a cell for each role: of a table, or of a DIMACS file, where they start with `tag`.
fn for_each_record<'a, const N: usize>(
    text: &'a Text,
    index: &NodeIndex,
    tag: &str,
    roles: [&Role; N],
    mut visit: impl FnMut([Span<'a>; N]) -> Result<(), Error>,
) -> Result<(), Error> {
    let form = roles.map(Role::name).join(" ");
    let starts =
        |line: &Span<'_>, word: &str| line.words().next().is_some_and(|first| first.text == word);
    let is_tagged = |line: Span<'_>| starts(&line, tag) && line.words().count() == N + 1;
    if text.data_lines().take(50).any(|line| is_tagged(line) || line.text.starts_with("p aux")) {
        let mut lines = text.data_lines().filter(|line| !starts(line, "c") && !starts(line, "p"));
        let (problem, found) =
            (text.data_lines().find(|line| starts(line, "p")), lines.clone().count());
        if let Some(claimed) =
            problem.and_then(|it| it.words().last()).filter(|it| it.as_count() != Some(found))
        {
            return Err(claimed
                .error(format!("the header gives {claimed} lines, but the file has {found}")));
        }
        return lines.try_for_each(|line| {
            visit(line.expect(line.words().skip(is_tagged(line).into()), &form)?)
        });
    }
    let is_node = |cell: Span<'_>| cell.is_number() || index.resolve(cell.text).is_ok();
    let mut table =
        Table::read(text, |it| it.find_header(&roles).filter(|&row| !it.row(row).any(is_node)))?;
    let mut columns = Vec::from_iter(0..N);
    if !table.header.is_empty() {
        table.take_index();
        columns = roles.iter().map(|role| table.require(role)).collect::<Result<_, _>>()?;
        table.account(&roles, |_| false)?;
    }
    table.infer_notation(&columns[1..]);
    table.all_rows().try_for_each(|row| {
        let extra = table.header.len().max(N)..table.filled_width(row);
        let cells = columns.iter().copied().chain(extra).map(|column| table.cell(row, column));
        visit(table.line(row).expect(cells, &form)?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::read_arc_list;
    use crate::io::tests::{assert_refused, mutated, text};

    #[test]
    fn nodes_have_the_numbers_of_their_file() {
        let roads = read_arc_list(&text("0 1 2.5\n2 2 0"), None).unwrap();
        assert_eq!(NodeIndex::new(&roads).resolve("2"), Ok(2));
        assert!(NodeIndex::new(&roads).resolve("3").unwrap_err().contains("numbered from 0"));
    }

    #[test]
    fn side_files_refer_to_nodes_as_the_graph_does() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = |content: &str| std::fs::write(&file, content).map(|()| file.path()).unwrap();
        let named = read_arc_list(&text("c b 1.5\nb a 2"), None).unwrap();
        let numbered = read_arc_list(&text("p sp 2 1\na 1 2 3"), None).unwrap();
        let (named, numbered) = (NodeIndex::new(&named), NodeIndex::new(&numbered));
        let memory = 1 << 20;

        assert_eq!(
            read_queries(path("from,to\nc,a\na,b"), &named, memory).unwrap(),
            [(0, 2), (2, 1)]
        );
        assert_eq!(read_estimates(path("c 3.49\nb -0.01"), &named, memory).unwrap(), [34, -1, 0]);
        let coordinates = |content: &str| read_coordinates(path(content), &numbered, memory);
        assert_eq!(
            coordinates("c x\np aux sp co 2\nv 2 -7 8\nv 1 0.5 1").unwrap(),
            [[5, 10], [-70, 80]]
        );
        assert_refused(
            coordinates,
            &[("v 1 0 0", 0, "node 2 has no"), ("v 1 0 0\nv 1 0 0", 2, "already")],
        );
        let queries = |content: &str| read_queries(path(content), &numbered, memory);
        assert_eq!(queries("c two\np aux sp p2p 2\nq 1 2\nq 2 2").unwrap(), [(0, 1), (1, 1)]);
        assert_refused(
            queries,
            &[("1 2\n1 3", 2, "no node `3`"), ("p aux sp p2p 2\nq 1 2", 1, "has 1")],
        );
    }

    #[test]
    fn mutated_side_files_are_refused_or_sound() {
        let roads = read_arc_list(&text("p sp 2 1\na 1 2 0.5"), None).unwrap();
        let (index, file) = (NodeIndex::new(&roads), tempfile::NamedTempFile::new().unwrap());
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..1000 {
            std::fs::write(
                &file,
                mutated(&["p aux sp co 2\nv 1 0 0\nv 2 3 4.5", "1 2\n2 1"], &mut random),
            )
            .unwrap();
            let (path, memory) = (file.path(), 1 << 20);
            assert!(read_coordinates(path, &index, memory).iter().all(|points| points.len() == 2));
            assert!(read_estimates(path, &index, memory).iter().all(|values| values.len() == 2));
            assert!(
                read_queries(path, &index, memory).iter().flatten().all(|&(a, b)| a.max(b) < 2)
            );
        }
    }
}
