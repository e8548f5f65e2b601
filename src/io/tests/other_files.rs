use super::{assert_refused, assert_same, names, text};
use crate::io::{self, Decimal, JobOptions, Weights, read_ballots, read_boards, read_sequences};
use crate::problems::Problem;

pub(super) const BALLOTS: &str = "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 5\n\
    # ALTERNATIVE NAME 1: Ash\n# ALTERNATIVE NAME 2: Bay: sweet\n# ALTERNATIVE NAME 3: Cedar\n3: {1,3},2\n2: 2";
pub(super) const LEGACY_BALLOTS: &str =
    "3\n1,Ash \n2,Bay: sweet\n3,Cedar\n5,5,2\n3,{ 1, 3 },2\n2,2";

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
fn boards_may_be_numbered_or_square() {
    let second = |content: &str| {
        read_boards(&text(content), None, Some(2)).map(|read| (read.count, read.data.0))
    };
    let clean = "0 1 2 3 4 5 6 7 8\n1 0 2 3 4 5 6 7 8";
    assert_eq!(second(clean).unwrap(), (2, vec![1, 0, 2, 3, 4, 5, 6, 7, 8]));
    assert_same(
        second,
        clean,
        &[
            "Two boards\n1: 0 1 2 3 4 5 6 7 8\n\n2: 1,0,2,3,4,5,6,7,8",
            "0 1 2\n3 4 5\n6 7 8\n\n1 0 2\n3 4 5\n6 7 8",
        ],
    );
    assert_refused(
        second,
        &[
            ("0 1 2 3 4 5 6 7 8", 0, "holds 1"),
            ("0 1 2 3 4 5 6 7 7", 1, "twice"),
            ("1 2 3 4 5 6 7 8 9", 1, "no tile 9"),
            ("0 1 2 3 4 5 6 7", 1, "has 8"),
            ("1 0 1 2 3 4 5 6 7 8\n2 0 1 3 4 5 6 7 8", 2, "every board"),
        ],
    );
}

#[test]
fn sequences_come_from_one_file_or_two() {
    let scores = ["2", "-0.5", "-1"].map(|score| Decimal::parse(score).unwrap());
    let read = |content: &str| {
        read_sequences(&content.split('&').map(text).collect::<Vec<_>>(), None, scores)
    };
    let pair = read(">a first\nAC\ngt\n>b\nA").unwrap();
    assert_eq!(pair.sequences, [&b"ACGT"[..], b"A"]);
    assert_eq!((pair.matched, pair.mismatched, pair.gap, pair.score_scale), (20, -5, -10, 10));
    assert_same(read, ">a\nACGT\n>b\nA", &[";old\n> a\n1 ac gt\n&>b\n\nA"]);
    assert_eq!(read("ACGT&>b").unwrap().sequences, [&b"ACGT"[..], b""]);
    assert_refused(
        read,
        &[
            (">a\nAC", 0, "one sequence"),
            (">a\nA\n>b\nC\n>c\nG", 5, "too many"),
            (">a\nA-C\n>b\nC", 2, "gaps"),
            (">a\nAC\n>b\nC7", 4, "`7`"),
        ],
    );
}

fn generated(problem: Problem, size: usize, seed: u64) -> String {
    let mut out = Vec::new();
    io::generate(problem, size, seed, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn generated_instances_read_back_with_their_size() {
    for (size, seed) in [1, 2, 3, 4, 17, 60].into_iter().zip(0..) {
        let file = |problem| text(&generated(problem, size, seed));
        let sizes = [
            io::read_jobs(&file(Problem::Sequencing), JobOptions::default())
                .unwrap()
                .data
                .times
                .len(),
            io::read_graph(&file(Problem::Arrangement), None, Weights::Unit).unwrap().vertices,
            io::read_layout(&file(Problem::Layout), None, Decimal::ZERO).unwrap().lengths.len(),
            io::read_digraph(&file(Problem::Acyclic), None).unwrap().items,
            read_ballots(&file(Problem::Kemeny), None, false).unwrap().items,
            io::read_line(&file(Problem::Balancing), None, None).unwrap().times.len(),
            io::read_sparse_matrix(&file(Problem::Bandwidth), None).unwrap().size,
            io::read_roads(&file(Problem::Route), None).unwrap().nodes,
            read_sequences(&[file(Problem::Alignment)], None, [Decimal::ONE; 3]).unwrap().sequences
                [0]
            .len(),
        ];
        assert_eq!(sizes, [size; 9]);
    }
}

#[test]
fn generation_follows_the_seed_and_refuses_absurd_sizes() {
    for &problem in <Problem as clap::ValueEnum>::value_variants() {
        assert_eq!(generated(problem, 9, 1), generated(problem, 9, 1));
        assert_ne!(generated(problem, 9, 1), generated(problem, 9, 2));
        for size in [0, 4_000_000_000] {
            assert!(io::generate(problem, size, 1, &mut Vec::new()).is_err());
        }
    }
}

#[test]
fn generated_roads_are_strongly_connected() {
    for nodes in 1..40 {
        let roads = io::read_roads(&text(&generated(Problem::Route, nodes, 3)), None).unwrap();
        // Whether each node is reached from the first, and whether it reaches the first.
        let mut linked = vec![[false; 2]; nodes];
        linked[0] = [true; 2];
        for (from, to, _) in roads.arcs.repeat(nodes) {
            linked[to as usize][0] |= linked[from as usize][0];
            linked[from as usize][1] |= linked[to as usize][1];
        }
        assert_eq!(linked, vec![[true; 2]; nodes]);
    }
}

#[test]
fn generated_boards_are_solvable() {
    for (seed, side) in (0..60).zip([3, 4].into_iter().cycle()) {
        let tiles =
            read_boards(&text(&generated(Problem::Tiles, side, seed)), None, None).unwrap().data.0;
        let pairs = (0..tiles.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        let inversions = pairs.filter(|&(i, j)| tiles[j] != 0 && tiles[i] > tiles[j]).count();
        let blank_row = tiles.iter().position(|&tile| tile == 0).unwrap() / side;
        assert_eq!((tiles.len(), (inversions + blank_row * (side - 1)) % 2), (side * side, 0));
    }
}
