use super::*;
use crate::io::tests::{assert_refused, names, text};
use crate::problems::bayes::families::Family;

fn any(content: &str) -> Result<(Content, Names), Error> {
    read(&text(content), None)
}

/// The rows, the states of each column, and the names.
fn shape(content: &str, format: Option<&str>) -> (usize, Vec<usize>, Names) {
    let (Content::Data(data), names) = read(&text(content), format).unwrap() else {
        panic!("{content}")
    };
    (data.rows, data.columns.iter().map(|column| column.states).collect(), names)
}

#[test]
fn headers_and_arities_are_told_from_data() {
    for content in [
        "a,b\n0,0\n1,0\n1.0,2",
        "a;b\nno;x\nyes;x\nyes;y",
        "a b\n2 2\n0 0\n1 0\n1 1",
        ",a,b\n0,0,0\n1,1,0\n2,1,2",
        "\"a\"\t\"b\"\nvery low\tNone\nhigh\tNone\nhigh\tMild",
    ] {
        assert_eq!(shape(content, None), (3, vec![2, 2], names(&["a", "b"])), "{content}");
    }
    assert_eq!(shape("a b\n4 3\n0 0\n1 1", None).1, [4, 3]);
    assert_eq!(shape("0,1\n1,1\n1,0", None), (3, vec![2, 2], None));
    assert_eq!(shape("no,x\nno,y\nyes,x", None), (3, vec![2, 2], None));
    assert_eq!(shape("0,1,2\n0,1,1\n1,0,0", None).0, 2);
    assert_eq!(shape("a,b\nc,d", Some("no-header")).0, 2);
    assert_eq!(["header", "dat"].map(|format| shape("a b\n2 2\n1 2\n2 1", Some(format)).0), [3, 2]);
}

#[test]
fn a_number_is_one_state_however_it_is_written_and_no_other_number_joins_it() {
    for content in [
        "a,b\n1,x\n\"1,000\",y\n1,y",
        "a;b\n1;x\n1.000;y\n1;y",
        "a;b\n1;x\n1,000;y\n2,5;y",
        "a,b\n1,x\n1.000,y\n2,y",
    ] {
        assert_eq!(shape(content, None).1[0], 2, "{content}");
    }
}

#[test]
fn both_formats_of_scores_give_the_same_families() {
    let family = |cost, parents| Family { cost, parents };
    for (content, labels) in [
        ("2\n1 1\n-3 0\n0 2\n-1.5 1 1\n-2.25 0", ["0", "1"]),
        ("META pss_version = 0.1\n\nVAR x\nMETA arity=2\n-2.25\n-1.5 y\n\nVAR y\n-3", ["x", "y"]),
    ] {
        let (Content::Scores { lists, is_rounded: false }, found) = any(content).unwrap() else {
            panic!()
        };
        assert_eq!(
            lists,
            [vec![family(2_250_000, 0), family(1_500_000, 2)], vec![family(3_000_000, 0)]]
        );
        assert_eq!(found, names(&labels));
    }
    assert!(matches!(
        any("1\n1 1\n-0.1234567 0"),
        Ok((Content::Scores { is_rounded: true, .. }, None))
    ));
}

#[test]
fn what_cannot_be_scored_is_refused() {
    let measured: String = (0..40).map(|row| format!("\n{}.5,0", row % 20)).collect();
    let named: String = (0..40).map(|row| format!("\nn{row},0")).collect();
    assert_refused(
        any,
        &[
            ("a,b\n0,1\n?,1", 3, "`a` has a missing value"),
            ("a,b\n0,1\n0,", 3, "`b` has a missing value"),
            ("0,1\n0,NA\n0,1", 2, "column 2 has a missing value"),
            (&format!("a,b{measured}"), 14, "looks continuous"),
            (&format!("a,b{named}"), 0, "like an identifier"),
            ("a,a\n0,1", 1, "two columns"),
            ("a,b\n0,1\n0,1,1\n1,1", 3, "3 cells"),
            ("a,b\na,c\nd,c", 1, "--format header"),
            ("a b\n2 2\n1 2\n2 1", 2, "--format dat"),
            (",1,0\n1,1,0\n0,0,1", 1, "missing value"),
            ("a,b\n0,1\n#N/A,0", 3, "missing value"),
            (&format!("101,205{}", "\n0,1".repeat(9)), 1, "--format header"),
            ("a,b", 0, "no rows"),
            ("2\n0 1\n-1 0", 0, "1 of its 2"),
            ("1\n0 2\n-1 0", 2, "ends before"),
            ("1\n0 1\n-1 1 7", 3, "not one of"),
            ("1\n0 1\n-1 1 0", 3, "own parent"),
            ("1\n0 1\n-1 1", 3, "that many"),
            ("1\n0 2\n-1 0\n-2 0", 2, "two scores"),
            ("1\n0 1\n-1e9 0", 3, "beyond"),
            ("65\n0 1\n-1 0", 1, "limit is 64"),
        ],
    );
}
