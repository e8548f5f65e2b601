use super::{assert_refused, assert_same, names, text};
use crate::error::Error;
use crate::io::{Graph, Weights, read_arc_list, read_graph, read_sparse_matrix};

fn plain(content: &str) -> Result<Graph, Error> {
    read_graph(&text(content), None, Weights::Unit)
}

fn weighted(content: &str) -> Result<Graph, Error> {
    read_graph(&text(content), None, Weights::Stored)
}

#[test]
fn graphs_in_every_format_agree() {
    let clean = "1 2\n2 3\n1 3\n3 4";
    let edges = vec![(0, 1, 1), (0, 2, 1), (1, 2, 1), (2, 3, 1)];
    assert_eq!(plain(clean).unwrap(), Graph { vertices: 4, edges, cost_scale: 1, names: None });
    assert_same(
        plain,
        clean,
        &[
            "# Nodes: 4 Edges: 4\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n0\t2\n2\t3",
            "A small graph\n\nu v\n1 2\n2 1\n2 3\n1 3\n3 4\n4 4",
            "Knoten Nachbar\n1.0 2.0\n2.0 3.0\n1.0 3.0\n3.0 4.0",
            "id,Target,Source\n7,2,1\n8,3,2\n9,3,1\n10,4,3\n,,",
            "\"1\", \"2\", 9\n2, 3, 0\n1, 3, -1\n3, 4, 1e30",
            "4\n1 2\n2 3\n1 3\n3 4",
            "4 4\n0 1\n1 2\n0 2\n2 3",
            "Problem name: 4.rnd\n4 4 4\n1 2\n2 3\n1 3\n3 4",
            "c a comment\np edge 4 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4",
            "4\n4\n2 2 3 1\n1 2 0 2 0 1 3 2 -1\n0 2 4 7 8",
            "%%MatrixMarket matrix coordinate real general\n% note\n4 4 6\n1 1 5\n1 2 0\n2 1 3\n2 3 1\n3 1 1\n3 4 1",
            "%%matrixmarket MATRIX coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n3 1\n4 3",
        ],
    );
}

#[test]
fn names_are_numbered_in_file_order() {
    let clean = "New York,Oslo,2.5\nOslo,Rome,1";
    let edges = vec![(0, 1, 25), (1, 2, 10)];
    let expected =
        Graph { vertices: 3, edges, cost_scale: 10, names: names(&["New York", "Oslo", "Rome"]) };
    assert_eq!(weighted(clean).unwrap(), expected);
    assert_same(
        weighted,
        clean,
        &[
            "New York\tOslo\t2,5\nOslo\tRome\t1",
            "Rail links\n\"New York\" Oslo 2,5\nOslo Rome 1",
            "city,other,km\nNew York,Oslo,2.5\nOslo,Rome,1\nRome,Oslo,1",
            "from;to;km;note\nNew York;Oslo;2,5;by ship\nOslo;Rome;0,5\nOslo;Rome;0,5",
        ],
    );
    assert_eq!(plain("a,New York\nb,New\u{a0}York").unwrap().vertices, 3);
    assert_eq!(plain("u v\nv w").unwrap().vertices, 3);
    assert_eq!(plain("a b\nu v\nb c").unwrap().vertices, 5);
    assert_eq!(plain("c e\np q\ne a").unwrap().edges.len(), 3);
    assert_eq!(plain("s 1\n1 2\n2 t").unwrap().names, names(&["s", "1", "2", "t"]));
    assert_eq!(plain("4000000000 7\n7 900").unwrap().names, names(&["4000000000", "7", "900"]));
}

#[test]
fn flags_settle_doubtful_graphs() {
    let read =
        |content, format, weights| read_graph(&text(content), format, weights).unwrap().edges;
    assert_eq!(read("1 2 3\n2 1 4", None, Weights::Summed), [(0, 1, 7)]);
    assert_eq!(read("4 3\n1 2\n2 3\n1 4", Some("edges"), Weights::Unit).len(), 4);
    assert_eq!(read("4 3\n1 2\n2 3\n1 4", Some("counted-edges"), Weights::Unit).len(), 3);
    assert_eq!(read("1 2\n2 3x", Some("named-edges"), Weights::Unit).len(), 2);
}

#[test]
fn bad_graphs_are_refused() {
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    assert_refused(
        plain,
        &[
            ("4 3\n1 2\n2 3\n1 4", 1, "--format counted-edges"),
            ("1 2\n2 3x\n3 4", 2, "--exact-labels"),
            ("l 2\n2 3\n3 4", 1, "--exact-labels"),
            ("Person Friend\na b\nb c\nc d", 1, "like headings"),
            ("1 2\n3\n3 4", 2, "two nodes"),
            ("target,weight\na,1\nb,2", 1, "--column from="),
            ("Rail links 2024\na b 1\nb c 2\nc d 3", 1, "like headings"),
            ("New York Oslo 5\nOslo Rome 1\nRome Bern 2", 1, "two nodes"),
            ("a b 3 4\nc d 1\nd e 2", 1, "two nodes"),
            ("Oslo,Rome\nBern,rome.", 2, "looks like `Rome`"),
            ("Oslo,Orl\u{e9}ans\nBern,Orle\u{301}ans", 2, "looks like"),
            ("1 2\n2 3 1\n3 4 1\n4 5 1", 1, "the header gives"),
            ("a,b\nb,c,1\nc,d,1", 1, "a weight"),
            ("title\n3 3 3\n1 2\n2 3", 2, "gives 3 edges"),
            ("p edge 3 1\ne 1 4", 2, "no node 4"),
            ("p edge 3 3\ne 1 2", 1, "gives 3 edges"),
            ("p edge 4000000000 1\ne 1 2", 1, "the limit"),
            ("3\n2\n1 2 1\n1 0 2 0 -1", 0, "does not list"),
            (&format!("{banner}2 2 4000000000\n1 2 1"), 2, "the file has 1"),
            (&format!("{banner}2 3 1\n1 2 1"), 2, "square"),
            (&format!("{banner}2 2 1\n1 2 nan"), 3, "not a number"),
            (&format!("{banner}2 2 1\n0 1 1"), 3, "no row 0"),
        ],
    );
    assert_refused(
        weighted,
        &[("1 2 3\n2 1 4", 0, "--sum-directions"), ("1 2\n2 3", 0, "no weights")],
    );
}

#[test]
fn an_edge_list_is_a_symmetric_matrix_unless_its_values_differ() {
    let read = |content| {
        read_sparse_matrix(&text(content), None)
            .map(|m| (m.entries.len(), m.symmetry, m.values))
            .unwrap()
    };
    assert_eq!(read("1;2;0,5\n2;1;0,5"), (1, "symmetric".into(), vec!["0.5".into()]));
    assert_eq!(read("1 2 1e-30\n2 1 7"), (2, "general".into(), vec!["1e-30".into(), "7".into()]));
}

#[test]
fn roads_keep_their_arcs_and_their_numbering() {
    let roads = read_arc_list(&text("0 1 2.5\n0 1 -1\n2 2 0"), Some("edges")).unwrap();
    assert_eq!((roads.nodes, roads.first_number, roads.cost_scale), (3, 0, 10));
    assert_eq!(roads.arcs, [(0, 1, 25), (0, 1, -10), (2, 2, 0)]);
    assert_eq!(
        read_arc_list(&text("p edge 2 1\ne 1 2"), None).unwrap().arcs,
        [(0, 1, 1), (1, 0, 1)]
    );
    let huge = [
        ("p sp 4000000000 1\na 1 2 3", 1, "the limit"),
        ("p sp 99000000 1\na 1 2 3", 0, "--mem-limit"),
    ];
    assert_refused(|content| read_arc_list(&text(content), None), &huge);
}

#[test]
fn a_format_is_named_in_any_case() {
    let file = text("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2");
    for name in ["mtx", ".MTX"] {
        assert_eq!(read_graph(&file, Some(name), Weights::Unit).unwrap().edges, [(0, 1, 1)]);
    }
    let refusal = read_graph(&file, Some("alb"), Weights::Unit).unwrap_err().to_string();
    assert!(refusal.contains("mtx, edges, named-edges, counted-edges, dimacs, gra"), "{refusal}");
}
