use super::{assert_refused, assert_same, names, text};
use crate::error::Error;
use crate::io::{Text, WeightMatrix, WeightedDigraph, read_digraph};

fn digraph(content: &str) -> Result<WeightMatrix, Error> {
    let list = match read_digraph(&text(content), None)? {
        WeightedDigraph::Matrix(matrix) => return Ok(matrix),
        WeightedDigraph::Arcs(list) => list,
    };
    let (items, mut weights) = (list.nodes, vec![0; list.nodes.pow(2)]);
    for &(from, to, weight) in list.arcs.iter().filter(|arc| arc.0 != arc.1) {
        weights[from as usize * items + to as usize] += weight;
    }
    Ok(WeightMatrix { items, weights, cost_scale: list.cost_scale, names: list.names })
}

#[test]
fn a_table_that_outgrows_the_memory_is_refused() {
    let text = Text::from_bytes(b"p sp 4000000 1\na 1 2 3", 16 << 20).unwrap();
    assert!(read_digraph(&text, None).unwrap_err().to_string().contains("--mem-limit"));
}

#[test]
fn digraphs_in_every_format_agree() {
    let clean = "3\n7 1.5 0\n0 0 2\n-4 3 0";
    let weights = vec![0, 15, 0, 0, 0, 20, -40, 30, 0];
    assert_eq!(
        digraph(clean).unwrap(),
        WeightMatrix { items: 3, weights, cost_scale: 10, names: None }
    );
    assert_same(
        digraph,
        clean,
        &[
            "INPUT-OUTPUT TABLE 1975\n3\n0 1.5 0 0\n0 2 -4 3 0",
            "3 0 1.5 0 0 0 2 -4 3 0",
            "1 2 1.5\n2 3 2\n3 1 -4\n3 2 1\n3 2 2\n1 1 9",
            "0 1 1,5\n1 2 2\n2 0 -4\n2 1 3",
            "3 4\n1 2 1.5\n2 3 2\n3 1 -4\n3 2 3",
            "Flows\nWeight;To;From\n1,5;2;1\n2;3;2\n-4;1;3\n3;2;3",
            "p sp 3 4\na 1 2 1.5\na 2 3 2\na 3 1 -4\na 3 2 3",
            "%%MatrixMarket matrix coordinate real general\n3 3 4\n1 2 1.5\n2 3 2\n3 1 -4\n3 2 3",
            "%%MatrixMarket matrix array real general\n3 3\n0\n0\n-4\n1.5\n0\n3\n0\n2\n0",
        ],
    );
    let square = "4\n0 1 2 3\n4 0 5 6\n7 8 0 9\n1 2 3 0";
    assert_same(digraph, square, &[&square[2..], &square[2..].replace(' ', ",")]);
    let skew = "%%MatrixMarket matrix coordinate integer skew-symmetric\n2 2 1\n2 1 5";
    assert_eq!(digraph(skew).unwrap().weights, [0, -5, 5, 0]);
    assert_eq!(digraph(&skew.replace("skew-", "")).unwrap().weights, [0, 5, 5, 0]);
}

#[test]
fn named_matrices_are_matched_by_name() {
    let clean = ",Ash,Bay Tree,Cedar\nAsh,0,1.5,0\nBay Tree,0,0,2\nCedar,4,3,0";
    let read = digraph(clean).unwrap();
    assert_eq!(read.weights, [0, 15, 0, 0, 0, 20, 40, 30, 0]);
    assert_eq!(read.names, names(&["Ash", "Bay Tree", "Cedar"]));
    assert_same(
        digraph,
        clean,
        &[
            "Wins, 2024\n\nteam;Ash;Bay Tree;Cedar\nAsh;-;1,5;0\nBay Tree;0;-;2\nCedar;4;3;-\n;;;",
            "\"\",\"CEDAR\",\"Ash\",\"Bay Tree\"\nAsh,,,1.5\nBay Tree,2,,\nCedar,,4,3",
            "Ash\tBay Tree\tCedar\nAsh\t0\t1.5\t0\nBay Tree\t0\t0\t2\nCedar\t4\t3\t0",
            "Wins, 2024\n,Ash,Bay Tree,Cedar\nAsh,0,1.5,0\nBay Tree,0,0,2\nCedar,4,3,0",
            "Ash,Bay Tree,Cedar\n0,1.5,0\n0,0,2\n4,3,0",
            "Ash,0,1.5,0\nBay Tree,0,0,2\nCedar,4,3,0",
            "Ash,Bay Tree,1.5\nBay Tree,Cedar,2\nCedar,Ash,4\nCedar,Bay Tree,3",
        ],
    );
    assert_eq!(digraph(",1,2\n1,0,5\n2,7,0").unwrap().weights, [0, 5, 7, 0]);
    assert_eq!(digraph("id,a,b\na,0,5\nb,7,0").unwrap().weights, [0, 5, 7, 0]);
}

#[test]
fn bad_digraphs_are_refused() {
    assert_refused(
        digraph,
        &[
            ("0 1 2\n1 0 2\n1 2 0", 0, "--format matrix"),
            ("3\n0 1 2\n1 0 2", 3, "9 weights"),
            ("2\n0 1\nl 0", 3, "`l` is not a number"),
            (",a,b,c\na,0,1,2\nb,0,0,1\nd,1,1,0", 4, "`d` needs one row and one column"),
            (",a,b,c\na,0,1,2\nb,0,0,\nc,1,1,0", 3, "missing"),
            (",a,b,c\na,0,1,2\nb,0,0,1", 1, "`c` needs one row and one column"),
            (",a,b,c\na,0,NaN,2\nb,0,0,1\nc,1,1,0", 2, "`NaN` is not"),
            ("0,x,2,3\n1,0,2,3\n1,2,0,3\n1,2,3,0", 1, "`x` is not"),
            ("team,Ash,Bay Tree,Cedar,Dale", 1, "two nodes"),
            ("a b 1\nb c\nc a 2", 2, "a weight"),
            ("a b x\nb c 1\nc a 2", 1, "`x` is not a number"),
        ],
    );
}
