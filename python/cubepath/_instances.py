"""Arrays, tables, graphs and models as files that the command reads.

Objects are known by their methods, so none of their packages is ever imported.
"""

from __future__ import annotations

import csv
import numbers
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from ._didppy import LiveModel, is_model
from ._errors import InputError
from ._files import TemporaryFiles
from ._labels import Labels

GRAPH_PROBLEMS = ("arrangement", "cutwidth", "bandwidth", "acyclic", "route")
LINK_PROBLEMS = (*GRAPH_PROBLEMS, "tour")
MATRIX_PROBLEMS = (*LINK_PROBLEMS, "layout")
# These read the weights of edges only if they are told to.
UNWEIGHTED_PROBLEMS = ("arrangement", "cutwidth", "bandwidth")
ITEM_PROBLEMS = ("sequencing", "balancing", "tour")
LABEL_HEADINGS = ("id", "no", "job", "task", "name", "label")


@dataclass
class Files:
    paths: list[str]
    flags: dict[str, object] = field(default_factory=dict)
    """How to read them."""
    labels: Labels = field(default_factory=Labels)
    model: LiveModel | None = None
    """The model that they are a dump of."""


@dataclass
class Writer:
    """Writes the instance of a problem into temporary files."""

    problem: str
    temporary: TemporaryFiles
    keywords: dict[str, Any]
    """Those of the call. The writer takes out the ones that it acts on."""

    def __post_init__(self) -> None:
        self.lengths = self.keywords.pop("lengths", None)

    def write(self, parts: Sequence[Any]) -> Files:
        if self.lengths is not None and (self.problem != "layout" or _are_paths(parts)):
            raise InputError("lengths goes with a matrix or a graph for layout")
        if _are_paths(parts):
            return Files([os.fsdecode(part) for part in parts])
        if len(parts) > 1:
            raise InputError("an instance is one object, or the paths of its files")
        instance = parts[0]
        if isinstance(instance, (list, tuple)) and instance and _are_paths(instance):
            return self.write(instance)
        if is_model(instance):
            return self._model(instance)
        # A data frame answers to its columns' names too, so the class is asked.
        for method, convert in (
            ("is_multigraph", self._graph),
            ("tocoo", self._sparse),
            ("itertuples", self._frame),
        ):
            if hasattr(type(instance), method):
                return convert(instance)
        if hasattr(type(instance), "__array__") or isinstance(instance, (list, tuple)):
            return self._array(instance)
        raise InputError(
            f"a {type(instance).__name__} is no instance: give a path, a matrix, a pandas table, "
            "a networkx graph or a didppy model"
        )

    def _model(self, model: Any) -> Files:
        if self.problem != "dypdl":
            raise InputError(f"{self.problem} takes no didppy model; dypdl does")
        live = LiveModel(model)
        paths = [self.temporary.create(title) for title in ("the model", "the model")]
        for path, text in zip(paths, live.dump()):
            path.write_text(text, encoding="utf-8")
        return Files([str(path) for path in paths], {"ask_model": True}, model=live)

    def _graph(self, graph: Any) -> Files:
        if self.problem in LINK_PROBLEMS:
            return self._graphml(graph)
        if self.problem != "layout":
            raise InputError(f"{self.problem} takes no graph")
        attribute = self._flow_attribute(graph)
        places = {node: place for place, node in enumerate(graph)}
        rows: list[list[Any]] = [[None] * len(places) for _ in places]
        for one, other, data in graph.edges(data=True):
            if attribute not in data and attribute != "weight":
                raise InputError(f"the edge from {one!r} to {other!r} has no {attribute!r}")
            for tail, head in [(one, other), (other, one)][: 1 if graph.is_directed() else 2]:
                if rows[places[tail]][places[head]] is not None and tail != head:
                    raise InputError(f"layout takes one edge from {tail!r} to {head!r}")
                rows[places[tail]][places[head]] = 0 if tail == head else data.get(attribute, 1)
        lengths = dict(graph.nodes(data="length"))
        return self._matrix(rows, graph, None if set(lengths.values()) == {None} else lengths)

    def _flow_attribute(self, graph: Any) -> Hashable:
        """The attribute that has the flows of a layout. A default of 1 never replaces another."""
        column = self.keywords.get("column")
        if isinstance(column, Mapping) and set(column) == {"weight"}:
            named: Hashable = self.keywords.pop("column")["weight"]
            return named
        others = [key for key in _numeric_attributes(graph) if key != "weight"]
        is_weighted = all("weight" in data for _, _, data in graph.edges(data=True))
        if others and not is_weighted and not self.keywords.get("ignore_other_columns"):
            raise InputError(
                f"the edges have {others[0]!r} where they have no weight; give "
                f"column={{'weight': {others[0]!r}}}, or ignore_other_columns=True"
            )
        return "weight"

    def _graphml(self, graph: Any) -> Files:
        """With every attribute that may be the weight, for the reader to use or to refuse."""
        labels, path = Labels.naming(graph), self.temporary.create("graph.graphml")
        places = {node: place for place, node in enumerate(graph)}
        keys = _numeric_attributes(graph)
        has_flags = any(it in self.keywords for it in ("weighted", "sum_directions", "column"))
        if self.problem in UNWEIGHTED_PROBLEMS and not has_flags:
            keys = [key for key in keys if key == "weight"]
        default: dict[Hashable, int] = {}
        if keys == ["weight"] or not keys and self.problem == "tour":
            keys, default = ["weight"], {"weight": 1}
        with path.open("w", encoding="utf-8") as file:
            file.write('<graphml><key id="name" for="node" attr.name="name"/>')
            for number, key in enumerate(keys):
                file.write(f'<key id="k{number}" for="edge" attr.name={quoteattr(str(key))}/>')
            file.write(f'<graph edgedefault="{"" if graph.is_directed() else "un"}directed">\n')
            for place, name in enumerate(labels.names or ()):
                file.write(f'<node id="n{place}"><data key="name">{escape(name)}</data></node>\n')
            for one, other, data in graph.edges(data=True):
                file.write(f'<edge source="n{places[one]}" target="n{places[other]}">')
                for number, key in enumerate(keys):
                    value = escape(_text(data.get(key, default.get(key))))
                    file.write(f'<data key="k{number}">{value}</data>')
                file.write("</edge>\n")
            file.write("</graph></graphml>\n")
        return Files([str(path)], {"format": "graphml"}, labels)

    def _sparse(self, matrix: Any) -> Files:
        if self.problem not in LINK_PROBLEMS or len(matrix.shape) != 2:
            return self._array(matrix.toarray())
        entries, path = matrix.tocoo(copy=True), self.temporary.create("matrix.mtx")
        entries.sum_duplicates()
        if matrix.format == "bsr":
            # Its zeros only pad its blocks.
            entries.eliminate_zeros()
        with path.open("w", encoding="utf-8") as file:
            file.write("%%MatrixMarket matrix coordinate real general\n")
            file.write(f"{matrix.shape[0]} {matrix.shape[1]} {len(entries.data)}\n")
            for row, column, value in zip(entries.row, entries.col, entries.data):
                file.write(f"{row + 1} {column + 1} {_text(value)}\n")
        items = range(matrix.shape[0])
        return Files([str(path)], labels=Labels(items, [str(item + 1) for item in items]))

    def _array(self, array: Any) -> Files:
        if hasattr(array, "__array__") and not hasattr(array, "filled"):
            array = array.__array__()
        if fields := getattr(getattr(array, "dtype", None), "names", None):
            return self._indexed(self._table(fields, array), fields, range(len(array)))
        try:
            rows = [list(row) for row in array]
        except TypeError:
            raise InputError("an array must have two dimensions") from None
        widths = {len(row) for row in rows}
        if self.problem in MATRIX_PROBLEMS and widths == {len(rows)}:
            return self._matrix(rows, range(len(rows)))
        if self.problem == "tour" and widths == {2}:
            return self._table(["", "x", "y"], ([at, *row] for at, row in enumerate(rows)))
        if self.problem == "bayes" and len(widths) == 1:
            return self._table(range(len(rows[0])), rows)
        if self.problem in MATRIX_PROBLEMS:
            raise InputError(f"{self.problem} needs a square matrix")
        return self._table(None, rows)

    def _frame(self, frame: Any) -> Files:
        index, columns = list(frame.index), list(frame.columns)
        # Blanks in place of missing values, whatever the type of their column.
        cells = zip(frame.itertuples(False, None), frame.isna().itertuples(False, None))
        rows = [[None if gap else it for it, gap in zip(*row)] for row in cells]
        if self.problem in MATRIX_PROBLEMS and set(index) & set(columns):
            # Numbered columns beside numbered rows are those of an array, or of a list of edges.
            if len(index) == len(columns) or columns != list(range(len(columns))):
                return self._square(index, columns, rows)
        is_variable = frame.index.name is not None and not frame.index.is_unique
        if self.problem == "bayes" and not is_variable:
            return self._table(columns, rows)
        if frame.index.nlevels > 1 or frame.index.name is not None:
            return self._frame(frame.reset_index())
        header = None if columns == list(range(len(columns))) else columns
        if header is None and self.problem == "tour":
            files = self._array(rows)
            files.labels = Labels(index, [str(place) for place in range(len(index))])
            return files
        # Precedences may refer to the index, even to the default one.
        is_idle = index == list(range(len(index))) and self.problem not in ITEM_PROBLEMS
        if is_idle or self.problem in GRAPH_PROBLEMS:
            files = self._table(header, rows)
            if header is None and self.problem in GRAPH_PROBLEMS:
                files.flags["format"] = "edges"
        else:
            rows = [[label, *row] for label, row in zip(index, rows)]
            files = self._table(header and ["", *header], rows)
        return self._indexed(files, columns, index)

    def _indexed(self, files: Files, headings: Iterable[Any], index: Sequence[Hashable]) -> Files:
        """The index labels the items, if those are the rows and have no labels of their own."""
        has_ids = any(str(heading).casefold() in LABEL_HEADINGS for heading in headings)
        if self.problem in ITEM_PROBLEMS and not has_ids:
            files.labels.items = index
        return files

    def _square(self, index: list[Any], columns: list[Any], rows: list[list[Any]]) -> Files:
        """A cross table, in which an item may lack its row or its column."""
        if len(set(index)) < len(index) or len(set(columns)) < len(columns):
            raise InputError("the table has the same label twice")
        table = {label: dict(zip(columns, row)) for label, row in zip(index, rows)}
        lengths = None
        if self.problem == "layout" and "length" in columns and "length" not in table:
            lengths = {label: row["length"] for label, row in table.items()}
            columns.remove("length")
        items = list(dict.fromkeys(index + columns))
        blank = None if self.problem in ("tour", "route") else 0
        cells = ([table.get(one, {}).get(other) for other in items] for one in items)
        return self._matrix(
            [[blank if it is None else it for it in row] for row in cells], items, lengths
        )

    def _matrix(
        self, rows: list[list[Any]], items: Iterable[Hashable], lengths: Any = None
    ) -> Files:
        labels = Labels.naming(items)
        names = list(labels.names or ())
        header = ["item", *names]
        lengths = lengths if self.lengths is None else self.lengths
        if lengths is not None:
            if hasattr(lengths, "keys"):
                lengths = [lengths.get(item) for item in labels.items or ()]
            if len(lengths) != len(rows) or any(length is None for length in lengths):
                raise InputError(f"each of the {len(rows)} items needs one length")
            header, rows = [*header, "length"], [[*row, it] for row, it in zip(rows, lengths)]
        if self.problem == "layout":
            rows = [[0 if it is None else it for it in row] for row in rows]
        path = self._csv("matrix", header, ([name, *row] for name, row in zip(names, rows)))
        layout = "chart" if self.problem == "layout" else "matrix"
        flags = {"format": layout, "totals": "no", "decimal": "point", "exact_labels": True}
        return Files([path], flags, labels)

    def _table(self, header: Sequence[Any] | None, rows: Iterable[Iterable[Any]]) -> Files:
        table, labels = [list(row) for row in rows], Labels()
        flags: dict[str, object] = {"decimal": "point"}
        if self.problem == "bayes" and header is not None:
            labels, flags["format"] = Labels.naming(header), "header"
            header = labels.names
        else:
            values = (cell for row in [*table, header or ()] for cell in row)
            # Of 1.0 and 1, a label is the whole number.
            for cell in sorted(values, key=lambda it: not isinstance(it, numbers.Integral)):
                if isinstance(cell, Hashable) and cell is not None:
                    labels.cells.setdefault(_text(cell).strip(), _plain(cell))
        return Files([self._csv("table", header, table)], flags, labels)

    def _csv(self, name: str, header: Iterable[Any] | None, rows: Iterable[list[Any]]) -> str:
        path = self.temporary.create(f"{name}.csv")
        with path.open("w", encoding="utf-8", newline="") as file:
            # Quotes keep a row that starts with # from being a comment.
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerows([] if header is None else [map(_text, header)])
            writer.writerows(map(_text, row) for row in rows)
        return str(path)


def _are_paths(parts: Iterable[object]) -> bool:
    return all(isinstance(part, (str, bytes, os.PathLike)) for part in parts)


def _numeric_attributes(graph: Any) -> list[Hashable]:
    """The attributes of the edges that hold numbers, even as text, and `weight` in any case."""
    keys: dict[Hashable, None] = {}
    for _, _, data in graph.edges(data=True):
        for key, value in data.items():
            if key not in keys and (key == "weight" or any(map(str.isdigit, str(value)))):
                keys[key] = None
    return list(keys)


def _plain(value: Any) -> Any:
    """A NumPy scalar as Python's own."""
    return value.item() if getattr(value, "shape", None) == () else value


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, (list, set, frozenset)) or getattr(value, "ndim", 0) == 1:
        return ";".join(map(_text, value))
    if isinstance(_plain(value), bool):
        return str(int(value))
    # A float has the fewest digits that its own precision needs, so 0.1 stays a tenth.
    return str(value).removesuffix(".0") if isinstance(value, numbers.Real) else str(value)
