//! Graphs and matrices, as people and their tools write them.

use serde_json::json;

use super::files::{assert_read_as, assert_refused, assert_survives_mutation, load};

const ARCS: &str = "a b\nb c\nc a\nc d\nd b";
const WEIGHTED: &str = "a b 3\nb c 5\nc a 2\nc d 4\nd b 1";

#[test]
fn digraphs_agree_in_every_form() {
    assert_read_as(
        "acyclic",
        ARCS,
        &[
            ("f", "a b {}\nb c {}\nc a {}\nc d {}\nd b {}", "networkx"),
            (
                "f",
                "(0, 0) (0, 1)\n(0, 1) (1, 1)\n(1, 1) (0, 0)\n(1, 1) (2, 2)\n(2, 2) (0, 1)",
                "networkx",
            ),
            ("f", "Our imports\na -> b -> c\nc -> a, d;\nb <- d", "arrows"),
            (
                "f",
                "Task 1 -> Task 2\nTask 2 -> Task 3\nTask 3 -> Task 1\nTask 3 -> Task 4\nTask 4 -> Task 2",
                "arrows",
            ),
            ("f", "a: b\nb: c\nc: a d\nd: b", "adjacency"),
            (
                "f",
                "'my a': ['my b'],\n'my b': ['c'],\n'c': ['my a', 'd'],\n'd': ['my b']",
                "adjacency",
            ),
            ("f", "0 1\n1 2\n2 0 3\n3 1", "adjacency; numbered from 0"),
            ("f", "% PACE\n4 5 0\n2\n3\n1 4\n2", "metis"),
            (
                "f",
                "/* x */ strict digraph \"g\" { rankdir=LR; node [shape=box]\na -> b:p:n -> \"c\" [color=red]\nc -> {a; d} a -> b\nsubgraph s { d -> b } }",
                "dot",
            ),
            ("f", ",a,b,c,d\na,X,x,,\nb,,X,x,\nc,x,,X,x\nd,,x,,X", "matrix"),
            (
                "f",
                "\"\",\"V1\",\"V2\",\"V3\",\"V4\"\n\"1\",FALSE,TRUE,FALSE,FALSE\n\"2\",FALSE,FALSE,TRUE,FALSE\n\"3\",TRUE,FALSE,FALSE,TRUE\n\"4\",FALSE,TRUE,FALSE,FALSE",
                "matrix",
            ),
            ("f", ",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n4,4,2", "as index"),
            (
                "f",
                "\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 1\n\"4\" 3 4\n\"5\" 4 2",
                "as index",
            ),
            (
                "f ignore-column=season",
                "winner,loser,season\na,b,1\nb,c,1\nc,a,2\nc,d,7\nd,b,3",
                "ignored `season`",
            ),
            (
                "f column=from=kid column=to=elder",
                "elder,kid\nb,a\nc,b\na,c\nd,c\nb,d",
                "`kid` as from",
            ),
        ],
    );
    let graphml = r#"<?xml version="1.0"?><graphml><key id="w" for="edge" attr.name="weight"><default>1</default></key>
        <graph edgedefault="directed"><node id="a&amp;"/><node id="b"/><edge source="a&amp;" target="b"><data key="w">3</data></edge>
        <edge source="b" target="c"><data key="w"> 5.0 </data></edge><edge source="c" target="a&amp;"><data key="w"><![CDATA[2]]></data></edge>
        <edge source="c" target="d"><data key="w">4</data></edge><edge source="d" target="b"/></graph></graphml>"#;
    assert_read_as(
        "acyclic",
        WEIGHTED,
        &[
            ("f", graphml, "graphml"),
            (
                "f",
                "a b {'weight': 3, 'kind': 'x, y'}\nb c {'weight': np.int64(5)}\nc a {'weight': 2.0}\nc d {'weight': 4}\nd b {}",
                "weigh 1",
            ),
            (
                "f column=weight=label",
                "digraph { edge [label=3] a -> b; b -> c [label=\"5\"]; c -> a [label=2] c -> d [label=4]; d -> b [label=1] }",
                "`label` as weight",
            ),
            ("f", "a -> b: 3\nb -> c [5]\nc -> a (2)\nc -> d: 4\nd -> b: 1", "arrows"),
            ("f", "a -> b 3\nb -> c 5\nc -> a 2\nc -> d 4\nd -> b 1", "arrows"),
            (
                "f",
                "% asym posweighted\n1 2 3 99\n2 3 5 99\n3 1 2 99\n3 4 4 99\n4 2 1 99",
                "fourth column",
            ),
            (
                "f column=from=Heim column=to=Gast column=weight=Tore",
                "Heim,Gast,Tore\na,b,3\nb,c,5\nc,a,2\nc,d,4\nd,b,1",
                "`Tore` as weight",
            ),
            (
                "f",
                "w,a,b,c,d,All\na,0,3,0,0,3\nb,0,0,5,0,5\nc,2,0,0,4,6\nd,0,1,0,0,1\nAll,2,4,5,4,15",
                "sums up",
            ),
            ("f totals=yes", "0 3 0 0 3\n0 0 5 0 5\n2 0 0 4 6\n0 1 0 0 1\n2 4 5 4 15", "sums up"),
            (
                "f totals=yes",
                ",a,b,c,d,Wins\na,0,3,0,0,3\nb,0,0,5,0,5\nc,2,0,0,4,6\nd,0,1,0,0,1",
                "ignored `Wins`",
            ),
            ("f", "0,1,2,3\n0,3,0,0\n0,0,5,0\n2,0,0,4\n0,1,0,0", "matrix"),
            ("f", "\"V1\",\"V2\",\"V3\",\"V4\"\n0,3,0,0\n0,0,5,0\n2,0,0,4\n0,1,0,0", "matrix"),
            (
                "f",
                "\"a.1\" \"b\" \"c\" \"d\"\n\"a 1\" NA 3 0 0\n\"b\" 0 NA 5 0\n\"c\" 2 0 NA 4\n\"d\" 0 1 0 NA",
                "matrix",
            ),
            (
                "f",
                "team,a,b,c,d,note\na,,3,,,new\nb,,,5,,\nc,2,,,4,old\nd,,1,,,",
                "`note` holds plain words",
            ),
        ],
    );
    assert_read_as(
        "acyclic",
        "a b 3\nb c 5\na c 1",
        &[("f", "winner,b,c\na,3,1\nb,0,5", "matrix")],
    );
}

#[test]
fn an_undirected_graph_says_so_in_many_ways() {
    assert_read_as(
        "route from=1 to=3",
        "1 2 3\n2 3 5\n2 1 3\n3 2 5",
        &[
            ("f", "% sym positive\n1 2 3\n2 3 5", "undirected"),
            ("f", "# Undirected graph: roads\n1 2 3\n2 3 5", "undirected"),
            ("f", "Source,Target,Type,Weight\n1,2,Undirected,3\n2,3,Undirected,5", "undirected"),
            ("f", "u,v,length,oneway\n1,2,3,False\n2,3,5,True\n3,2,5,True", "`oneway` as directed"),
            ("f", "graph { 2 -- 3 [weight=5]; 1 -- 2 [weight=3] }", "undirected"),
            ("f", "3 2 1\n2 3\n1 3 3 5\n2 5", "metis"),
            ("f format=matrix", "0 3 inf\n3 0 5\ninf 5 0", "matrix"),
        ],
    );
    assert_read_as(
        "arrangement",
        "1 2\n2 3\n3 4\n1 4",
        &[
            ("f.graph", "4 4\n2 4\n1 3\n2 4\n1 3", "metis"),
            ("f", "c PACE\np tw 4 4\n1 2\n2 3\n3 4\n1 4", "dimacs"),
            ("f", "p edge 4 8\nn 1 7\ne 1 2\ne 2 3\ne 3 4\ne 1 4", "counts each edge twice"),
            ("f", "0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0", "matrix"),
            ("f", "4\n0 2 0 1\n2 0 1 0\n0 1 0 1\n1 0 1 0", "--weighted uses them"),
            ("f.adjlist", "1 2 4\n2 1 3\n3 2 4\n4 1 3", "adjacency"),
            ("f", "1 -- 2 -- 3 -- 4 -- 1", "arrows"),
        ],
    );
}

#[test]
fn two_readings_and_foreign_formats_are_refused() {
    assert_refused(&[
        ("arrangement f", "4 4\n2 4\n1 3\n2 4\n1 3", "--format metis"),
        ("arrangement f", "1 2 4\n2 1 3\n3 2 4\n4 1 3", "--format adjacency"),
        ("arrangement f", "0 1 1\n1 0 0\n1 0 0", "--format matrix"),
        ("bandwidth f", "4 1 0\n1 1 1\n0 1 4", "--format matrix"),
        ("acyclic f", "from,to,when\na,b,2015\nb,c,2019", "--ignore-column when"),
        ("acyclic f", "from,to,Spieltag\na,b,1\nb,c,2\nc,a,3\na,c,4", "has no role"),
        ("acyclic f", "from,to,km,toll\na,b,1,2\nb,c,2,3", "--ignore-column toll"),
        ("acyclic f", "a: b 3\nb: c 2", "may be a weight"),
        ("acyclic f", "from,to,direction\na,b,back", "--ignore-column direction"),
        ("acyclic f", "% bip\n1 1\n1 2", "two sets"),
        ("acyclic f", "*Vertices 2\n*Arcs\n1 2", "Pajek"),
        ("acyclic f", "Creator \"x\"\ngraph\n[\nnode [ id 0 ]\n]", "GML"),
        ("acyclic f.tgf", "1 a\n2 b\n#\n1 2", "Trivial Graph"),
        ("acyclic f", "1 a\n2 b\n#\n1 2", "no node like the others"),
        ("acyclic f", "# a\nb 1\nc 2\n# b\nc 1\n# c\na 4", "may be a weight"),
        ("acyclic f", "a 1\nb {}\nb 0", "punctuation"),
        ("acyclic f", "{\"nodes\": []}", "JSON"),
        ("acyclic f", "graph TD\na --> b", "Mermaid"),
        ("cutwidth f", "NODE_COORD_SECTION\n1 2 3\n2 3 1", "TSPLIB"),
        ("acyclic f", "digraph { a -> b ", "the end of the file"),
        ("acyclic f", &format!("digraph {}", "{".repeat(9000)), "nested"),
        ("acyclic f", &format!("<graphml>{}", "<a>".repeat(9000)), "nested"),
        (
            "acyclic f",
            "<!DOCTYPE g [<!ENTITY e SYSTEM \"other.txt\">]>\n<graphml><graph><node id=\"&e;\"/></graph></graphml>",
            "entities",
        ),
        ("acyclic f", "<graphml><graph><node id=\"&e;\"/></graph></graphml>", "invalid XML"),
        ("acyclic f", "<graphml><graph><node id=\"a\"/>", "cut short"),
        (
            "acyclic f",
            &format!(
                "digraph {{ {{{0}}} -> {{{0}}} }}",
                String::from_iter((0..3000).map(|it| format!("n{it} ")))
            ),
            "--mem-limit",
        ),
        ("acyclic f", "1 2\n2 3 4\n2 5", "(read as edges"),
    ]);
}

#[test]
fn nodes_from_zero_keep_their_numbers_in_names() {
    let fields = load("route f from=0 to=2", "0 1\n1 2").unwrap().fields(&[0, 1, 2]).to_map();
    assert_eq!((&fields["path"], &fields["names"]), (&json!([1, 2, 3]), &json!(["0", "1", "2"])));
    assert_eq!(
        load("acyclic f", "digraph { 2 -> 0 -> 1 }").unwrap().fields(&[2, 0, 1]).to_map()["names"],
        json!(["2", "0", "1"])
    );
    assert!(
        !load("acyclic f", "1 2\n2 3").unwrap().fields(&[0, 1, 2]).to_map().contains_key("names")
    );
}

#[test]
fn mutated_graphs_are_refused_or_loaded() {
    let samples = [
        "strict digraph g { edge [weight=2] a -> {b; c:p} -> \"d\" [label=<<b>x</b>>, dir=both]; subgraph s { e } /* f */ }",
        r#"<graphml><key id="w" attr.name="weight"><default>1</default></key><graph edgedefault="directed"><node id="a"><data key="name">x&amp;</data></node><edge source="a" target="b" directed="false"><data key="w">3</data></edge></graph></graphml>"#,
        "3 2 11\n1 2 3\n1 1 3 3 5\n1 2 5",
        "(0, 0) b {'weight': 3, 'k': 'x'}\nb c {}",
        "a -> b -> c: 3\nb <- d, e (2)",
        "a: b c\nb: c\nc:",
        "p tw 3 2\n1 2\nn 1 3\n2 3",
        "w,a,b,c,All,note\na,X,3,0,3,x\nb,0,NA,5,5\nd,2,0,inf,2\nAll,2,3,5,10",
        ",from,to,Type,km\n0,a,b,Undirected,1.5\n1,b,c,Directed,2",
    ];
    let commands = [
        "acyclic f",
        "arrangement f weighted",
        "bandwidth f",
        "acyclic f format=matrix",
        "cutwidth f.graph",
        "bandwidth f format=dot",
    ];
    assert_survives_mutation(&samples, &commands, 8);
}

#[test]
fn nodes_may_be_called_as_headings_and_keywords_are() {
    assert_read_as(
        "acyclic",
        ARCS,
        &[
            ("f", "u -> v\nv -> w\nw -> u\nw -> x\nx -> v", "arrows"),
            ("f", "- a -> b // first\n- b -> c\n- c -> [a, d]\n- d -> b", "arrows"),
            ("f", "u v {}\nv w {}\nw u {}\nw x {}\nx v {}", "networkx"),
            ("f", "(1, 2),\n(2, 3),\n(3, 1),\n(3, 4),\n(4, 2)", "networkx"),
            ("f", "u: v\nv: w\nw: u x\nx: v", "adjacency"),
            ("f", "u,v,w,x\n0,1,0,0\n0,0,1,0\n1,0,0,1\n0,1,0,0", "matrix"),
            ("f", "1: 0 1 0 0\n2: 0 0 1 0\n3: 1 0 0 1\n4: 0 1 0 0", "matrix"),
            (
                "f",
                "Task 1\tTask 2\nTask 2\tTask 3\nTask 3\tTask 1\nTask 3\tTask 4\nTask 4\tTask 2",
                "edges",
            ),
            ("f", "# undirected: false\n1 2\n2 3\n3 1\n3 4\n4 2", "edges"),
        ],
    );
    assert_refused(&[
        ("acyclic f", "a -> b, 3\nb -> a, 4", "write a weight as"),
        ("acyclic f", "a->b, b->c, c->a", "one link on a line"),
        ("acyclic f", "1 2: 3\n2 3: 4", "may be a weight"),
        ("acyclic f", "source,target\na,\"b,c\"\nb,c", "punctuation"),
        ("acyclic f", "home,away\nann,bob\nbob,cy", "like headings"),
    ]);
}

#[test]
fn dot_and_graphml_mean_what_their_own_tools_take_them_to() {
    let graphml = |default: &str, edges: &str| {
        format!(
            r#"<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key><graph {default}>{edges}</graph></graphml>"#
        )
    };
    let edges =
        r#"<edge source="a" target="b"/><edge source="b" target="c"><data key="w">5</data></edge>"#;
    assert_read_as(
        "acyclic",
        "p sp 3 2\na 1 2 2\na 2 3 5",
        &[
            ("f", "strict digraph { a -> b [weight=9]; b -> c [weight=5]; a -> b [weight=2] }", ""),
            ("f", "digraph { edge [weight=2]; a -> \"b\"; \"\" + \"b\":p -> c [weight=5] }", ""),
            ("f", "digraph { a -> b [weight=2, len=7]; { b } -> c [weight=5] }", "ignored `len`"),
            ("f", &graphml(r#"edgedefault="directed""#, edges), ""),
        ],
    );
    let both_ways = "graph { a -- b [weight=2]; b -- c [weight=5] }";
    assert_read_as("acyclic", both_ways, &[("f", &graphml("", edges), "undirected")]);
    assert_refused(&[
        ("acyclic f", "digraph { a -> b [dir=both] }", "`dir`"),
        ("acyclic f", "digraph { a -> b [label=3]; b -> a [label=4] }", "has no role"),
        ("acyclic f", "digraph { a -> b [weight=3, km=1]; b -> a [km=4] }", "`km`"),
    ]);
}
