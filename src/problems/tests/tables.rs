//! Tables of items, as people and their tools write them.

use super::files::{assert_read_as, assert_refused, assert_survives_mutation, load, told};

const JOBS: &str = "job,p,w,d,pred\ncut,4,2,9,\nweld,3,1,5,cut\nsand,5,3,6,\npack,2,1,8,weld;sand";
const LINE: &str = "task,time,pred\ncut,4,\nweld,3,cut\nsand,5,\npack,2,weld";

#[test]
fn precedences_are_read_in_the_direction_of_their_heading() {
    let forward = |heading: &str| {
        format!(
            "job,p,w,d,{heading}\ncut,4,2,9,weld\nweld,3,1,5,pack\nsand,5,3,6,pack\npack,2,1,8,"
        )
    };
    assert_read_as(
        "sequencing",
        JOBS,
        &[
            ("f", &forward("Precedes"), "`Precedes` as successors"),
            ("f", &forward("Prerequisite for"), "as successors"),
            ("f column=successors=Then", &forward("Then"), "`Then` as successors"),
            ("f", &JOBS.replace("pred", "Waiting on"), "as predecessors"),
            ("f", &JOBS.replace("pred", "Pred 1,Pred 2").replace(';', ","), "`Pred 2` as predecessors"),
            ("f", "job,p,w,d,after,blocks\ncut,4,2,9,NA,weld\nweld,3,1,5,,\nsand,5,3,6,,pack\npack,2,1,8,weld,", ""),
            ("f", &JOBS.replace(",cut\n", ",['cut']\n").replace("weld;sand", "\"c(\"\"weld\"\", \"\"sand\"\")\""), ""),
            ("f", r#"[{"name":"cut","p":4,"w":2,"d":9,"precedes":["b"]},{"name":"b","p":3,"d":5},{"p":5,"w":3,"d":6},
                      {"p":2,"d":8,"predecessors":[2,3]}]"#.replace("[2,3]", "[\"b\",\"3\"]").as_str(), "json"),
        ],
    );
    assert_refused(&[
        ("sequencing f", &forward("Danach"), "--column ROLE=Danach"),
        ("sequencing f", &forward("Before"), "names items"),
        ("sequencing f", &forward("Tasks that follow"), "names items"),
        ("balancing f cycle-time=9", "no,time,IP\n1,4,0\n2,3,1\n3,5,1\n4,2,3", "has no role"),
        ("balancing f cycle-time=9", "id,time,Step,Wartet\n1,4,cut,\n2,3,weld,cut", "names items"),
        ("sequencing f", "job,p,w,d,note\ncut,4,2,9,\nweld,3,1,5,only after cut", "names items"),
    ]);
}

#[test]
fn a_spare_column_is_refused_or_named_in_a_warning() {
    let with = |heading: &str, cells: [&str; 4]| {
        let lines = JOBS.lines().zip([heading].into_iter().chain(cells));
        Vec::from_iter(lines.map(|(line, cell)| format!("{cell},{line}"))).join("\n")
    };
    let last =
        |heading: &str, cells| {
            Vec::from_iter(with(heading, cells).lines().map(|line| {
                line.split_once(',').map(|(cell, rest)| format!("{rest},{cell}")).unwrap()
            }))
            .join("\n")
        };
    assert_read_as(
        "sequencing",
        JOBS,
        &[
            ("f ignore-other-columns", &last("Profit", ["0", "1", "2", "1"]), "ignored `Profit`"),
            ("f", &last("Customer", ["Ash", "Bay", "Ash", ""]), "`Customer` holds plain words"),
            (
                "f ignore-column=Available",
                &last("Available", ["0", "3", "0", "1"]),
                "ignored `Available`",
            ),
            ("f", &with("", ["0", "1", "2", "3"]), "`` as index"),
            ("f", &with("Unnamed: 0", ["7", "3", "9", "4"]), "as index"),
            (
                "f column=time=Dauer column=weight=Gewicht",
                &JOBS.replace("p,w,d", "Dauer,Gewicht,d"),
                "`Dauer` as time",
            ),
            (
                "f column=time=Planned",
                &last("p", ["9", "9", "9", "9"]).replacen(",p,", ",Planned,", 1),
                "ignored `p`",
            ),
            (
                "f",
                "\"job\" \"p\" \"w\" \"d\" \"pred\"\n\"1\" \"a\" 4 2 9 NA\n\"2\" \"b\" 3 1 5 \"a\"\n\"5\" \"c\" 5 3 6 \"\"\n\"7\" \"e\" 2 1 8 \"b;c\"",
                "index",
            ),
        ],
    );
    let indexed = ",p,w,d,pred\n0,4,2,9,\n1,3,1,5,0\n2,5,3,6,\n3,2,1,8,1 2";
    assert_read_as("sequencing", JOBS, &[("f column=id=index", indexed, "as id")]);
    assert_refused(&[
        ("sequencing f", indexed, "--column id=index"),
        ("sequencing f", &last("Available", ["0", "3", "0", "1"]), "--ignore-column Available"),
        ("sequencing f column=colour=job", JOBS, "these are: id, task"),
        ("sequencing f column=time=Minutes", JOBS, "no column of the file is called `Minutes`"),
        ("sequencing f column=time", JOBS, "ROLE=HEADING"),
        ("balancing f cycle-time=9", "task,time,setup\na,1,2", "has no role"),
        ("balancing f cycle-time=9", "task,time,Nach\na,1,keine\nb,2,a\nc,3,b", "names items"),
        ("balancing f cycle-time=9", "b,2\ntask,time\na,1\nc,3", "above the header"),
        ("tour f", "name,x,y,Danach\na,0,0,b\nb,1,0,\nc,0,1,", "names items"),
    ]);
}

#[test]
fn totals_are_known_by_their_sums() {
    let with = |rows: &str| format!("{LINE}\n{rows}");
    assert_read_as(
        "balancing cycle-time=9",
        LINE,
        &[
            ("f", &with("Grand Total,14,"), "line 6 sums up"),
            ("f totals=yes", &with(",14,"), "line 6 sums up"),
            ("f", &with("Gesamtzeit,14"), "left out"),
            ("f totals=yes", &with("Total,14\nAverage,3.5"), "line 7"),
            ("f", &LINE.replace("\ncut", "\nAll tasks,14\ncut"), "line 2"),
            ("f", &with("Subtotal,7\nTotal,14").replace("\nsand", "\nSubtotal,7\nsand"), "line 4"),
            ("f totals=yes", &with("Yhteensä,14"), "left out"),
            ("f totals=yes", &with("Total,15"), "left out"),
            ("f.IN2", "4\n4\n3\n5\n2\n1,2\n2,4\n-1,-1", "in2"),
        ],
    );
    assert_read_as(
        "sequencing penalty=completion",
        "p,w\n4,2\n3,1\n5,3",
        &[("f totals=yes", "p,w\n4,2\n3,1\n5,3\n12,6", "left out")],
    );
    let items = |flags: &str, content: &str| {
        load(&format!("balancing f cycle-time=99{flags}"), content).unwrap().size()
    };
    assert_eq!(items("", "task,time\nA,1\nB,2\nC,4\nD,7"), 4);
    assert_eq!(items("", &with("ship,14,pack")), 5);
    assert_eq!(items("", &with("Total cleaning,3")), 5);
    assert_eq!(items(" totals=no", &with("Sum,14")), 5);
    assert_refused(&[
        ("balancing f cycle-time=9", &with("Yhteensä,14"), "--totals yes"),
        ("balancing f cycle-time=9", &with("Total,15"), "--totals yes"),
        ("balancing f cycle-time=9", "3\n4\n3\n1,2\n-1,-1", "the time of task 3"),
    ]);
}

#[test]
fn a_chart_is_a_layout() {
    assert_read_as(
        "layout",
        "4\n2 1 4 3\n0 5 0 1\n5 0 3 0\n0 3 0 0\n1 0 0 0",
        &[
            (
                "f",
                "Unit,Length,a,b,c,d\na,2,0,5,0,1\nb,1,5,0,3,0\nc,4,0,3,0,0\nd,3,1,0,0,0",
                "counts once",
            ),
            (
                "f",
                "Flows\nFrom/To;a;b;c;d;Width (m)\na;;2;;1;2\nb;3;;3;;1\nc;;;;;4\nd;;;;;3",
                "add up",
            ),
            (
                "f",
                ",a,b,c,d,Sum\na,-,5,,1,6\nb,,-,3,,3\nc,,,-,,0\nd,,,,-,0\nLength,2,1,4,3",
                "sums up",
            ),
            (
                "f column=length=Laenge",
                ",a,b,c,d,Laenge\na,,5,,1,2\nb,,,3,,1\nc,,,,,4\nd,,,,,3",
                "as length",
            ),
            ("f", "4,,,\n2,1,4,3\n,5,,1\n5,,3,\n,3,,\n1,,,", "layout"),
            ("f", "4\n2,1,4,3\n,,,\n5,,,\n,3,,\n1,,,", "layout"),
            ("f", "4\n2 1 4 3\n- 5 0 1\n5 - 3 0\n0 3 - 0\n1 0 0 -", "layout"),
        ],
    );
    assert_refused(&[("layout f", ",a,b,Laenge\na,,5,2\nb,,,1", "`Laenge` needs one row")]);
}

#[test]
fn rankings_are_read_by_row_or_by_column() {
    assert_read_as(
        "kemeny",
        "2: 1,2,3,4\n1: 2,4,1,3\n1: 4,1,2,3",
        &[
            ("f", "a,b,c,d\nb,d,a,c\na,b,c,d\nd,a,b,c", "orders"),
            (
                "f",
                "Judge,1st,2nd,3rd,4th\nJo,a,b,c,d\nKim,b,d,a,c\nLee,a,b,c,d\nMo,d,a,b,c",
                "`Judge` as voter",
            ),
            ("f", "count,first,second,third,fourth\n2,a,b,c,d\n1,b,d,a,c\n1,d,a,b,c", "as count"),
            (
                "f",
                "voter,rank 1,rank 2,rank 3,rank 4\n1,1,2,3,4\n2,2,4,1,3\n3,1,2,3,4\n4,4,1,2,3",
                "orders",
            ),
            (
                "f",
                "Rank,Jo,Kim,Lee,Mo\n1,a,b,a,d\n2,b,d,b,a\n3,c,a,c,b\n4,d,c,d,c",
                "order-columns",
            ),
            ("f", "a,b,c,d\n1,2,3,4\n3,1,4,2\n1,2,3,4\n2,3,4,1", "ranks"),
            ("f", ",a,b,c,d\n0,1,2,3,4\n1,3,1,4,2\n2,1,2,3,4\n3,2,3,4,1", "ranks"),
            ("f", "Wine,Jo,Kim,Lee,Mo\na,1,3,1,2\nb,2,1,2,3\nc,3,4,3,4\nd,4,2,4,1", "rank-columns"),
            ("f format=orders", "1,2,3,4\n2,4,1,3\n1,2,3,4\n4,1,2,3", "orders"),
            ("f format=ranks", "1,2,3,4\n3,1,4,2\n1,2,3,4\n2,3,4,1", "ranks"),
            ("f", "2: a > b > c > d\nb > d > a > c\n1: d>a>b>c", "counted-ballots"),
            ("f", "Jo: a, b, c, d\nKim: b, d, a, c\nLee: a, b, c, d\nMo: d, a, b, c", "ballots"),
        ],
    );
    assert_read_as(
        "kemeny",
        "1: 1,{2,3}\n1: 3,1",
        &[
            ("f", "a > b = c\nc > a", ""),
            ("f", "1: a b = c\n1: c a", ""),
            ("f", "Jo: a b ~c\nMo: c a", ""),
            ("f", "a,b,c\n1,2.5,2.5\n2,,1", "ranks"),
        ],
    );
    for (first, is_title) in [("a = b", false), ("n = 2 voters", true)] {
        let read = load("kemeny f", format!("{first}\nb > c > a\nc > b > a")).unwrap();
        assert_eq!(told(&read).contains("ignored"), is_title, "{first}");
    }
    assert_refused(&[
        ("kemeny f", "a >= b\nb > a", "from the best down"),
        ("kemeny f", "1,2,3,4\n2,4,1,3\n1,2,3,4", "--format orders or --format ranks"),
        ("kemeny f", "1: 1,2,3\n2: 2,1,3\n3: 3,1,2", "--format ballots"),
        ("kemeny f", "a,b,c\n9,4,7\n3,8,8", "may be scores"),
        ("kemeny f", "a,b,c\n5,4,2\n3,5,1", "may be scores"),
        ("kemeny f", "voter,candidate,rank\nJo,a,1\nJo,b,2\nKim,b,1\nKim,a,2", "found no rankings"),
        ("kemeny f", "ash > bay\nBay > ash", "looks like"),
    ]);
}

#[test]
fn mutated_tables_are_refused_or_loaded() {
    let samples = [
        JOBS,
        "\"task\" \"time\" \"precedes\"\n\"1\" \"a\" 4 ['b']\n\"2\" \"b\" 0.31666666666666665 NA\n\"3\" \"Total\" 4.3",
        "3\n4\n3\n5\n1,2\n-1,-1",
        ",a,b,Sum,Length\na,-,5,5,2\nb,1,-,1,3\nAll,1,5,6",
        "3,,\n2,1,4\n,5,\n,,3\n,,",
        "Wine,Jo,Kim\na,1,3\nb,2,1\nc,3,2",
        "count,1st,2nd\n2,a,b\n1,b,a",
        "2: a > b = c\n1: {c, a}, b",
    ];
    let commands = [
        "sequencing f",
        "balancing f cycle-time=9",
        "layout f",
        "kemeny f",
        "kemeny f format=rank-columns",
        "tour f",
        "bayes f",
    ];
    assert_survives_mutation(&samples, &commands, 7);
}

#[test]
fn what_only_resembles_a_label_or_a_total_is_neither() {
    let names =
        |command: &str, content: &str| load(command, content).unwrap().names().unwrap().join(" ");
    assert_eq!(
        names(
            "balancing f cycle-time=9",
            "task,Standard time,pred\ncut,3,\nfold,4,cut\nglue all,7,fold"
        ),
        "cut fold glue all"
    );
    assert_eq!(
        names("sequencing f", "Client,job,p,w,d,pred\nAsh,cut,4,1,5,\nAsh,sand,3,2,9,cut"),
        "cut sand"
    );
    assert_eq!(
        names("tour f", "name,x,y\nyard,0,0\neast,1,0\nnorth,0,1\nfar,1,1"),
        "yard east north far"
    );
    assert_refused(&[
        ("sequencing f", "importance,id,p,d,pred\n5,1,2,4,\n1,2,1,1,1", "--column ROLE=importance"),
        ("sequencing f", "job,p,d,pred\na,4,5,[]\nb,3,9,[0]", "counts from 0"),
        ("sequencing f", "job,duration_min,due_hours\na,4,5", "another unit"),
        ("balancing f cycle-time=9", "task,time\na,1\nb,2\nTotal,3\nMax,2", "`Max` may be a total"),
        ("balancing f cycle-time=9", "task,time,IP\nA,6,\nB,6,a", "names items"),
        ("layout f", "from,to,flow\na,b,5\na,c,2\nb,c,3", ""),
        ("kemeny f", "Menge,1st,2nd\n3,a,b\n2,b,a", "has no role"),
        ("kemeny f", "Worst,Good,Best\na,b,c\nb,a,c\na,c,b", "which choice is which"),
        ("kemeny f", "Points,a,b,c\nJo,3,2,1\nKim,3,1,2", "may be scores"),
        (
            "balancing f cycle-time=9",
            "IP,task,time,successors\n,A,6,\nA,B,6,\nB,C,4,",
            "names items",
        ),
        (
            "kemeny f",
            "Judge,a,b,c\nJo,,2,3\nKim,2,1,3\nLee,1,3,2\nMo,3,1,2\nNed,1,2,3",
            "may be scores",
        ),
        ("kemeny f", "Judge,a,b\nJo,1,2\nKim,2,1\nOverall,1,2", "--totals"),
    ]);
    assert_read_as(
        "kemeny",
        "2: 1,2,3\n1: 2,1,3",
        &[
            (
                "f",
                "Judge,a,b,c,Total\nJo,1,2,3,6\nKim,2,1,3,6\nLee,1,2,3,6\nTotal,4,5,9,18",
                "sums up",
            ),
            ("f", "No,a,b,c\n1,1,2,3\n2,2,1,3\n3,1,2,3", "`No` as voter"),
            ("f", "Poll\nn,first,second,third,Note\n2,a,b,c,fine\n1,b,a,c,late", "as count"),
            (
                "f",
                "Number of voters,2,1\n1st choice,a,b\n2nd choice,b,a\n3rd choice,c,c",
                "order-columns",
            ),
        ],
    );
    assert_read_as(
        "kemeny",
        "2: 3,2,1\n1: 3,1,2",
        &[("f", "3rd,2nd,1st\na,b,c\na,b,c\nb,a,c", "orders")],
    );
}

#[test]
fn times_of_day_count_in_the_unit_of_the_other_times() {
    assert_read_as(
        "sequencing",
        "p,d,release\n30,510,480\n90,780,0",
        &[
            ("f", "p (min),d,release\n30,08:30,8:00\n90,1:00 PM,00:00", "the clock starts"),
            ("f", "p,due_minutes,release\n0:30:00,510,8:00\n1:30:00,780,0", ""),
        ],
    );
    assert_refused(&[
        ("sequencing f", "p,d\n30,08:30", "no heading names a unit"),
        ("sequencing f", "p (min),d\n1:30,90", "h:mm:ss"),
        ("sequencing f", "p (min),release,d\n90,08:00,12", "an hour without its minutes"),
        ("sequencing f", "p (min),release,d\n90,22:00,01:00", "the next day"),
        ("tour f", "x,y,close,service (min)\n0,0,17:00,0\n3,4,00:00,9", "the next day"),
        ("sequencing f", "p (days),d (months)\n3,1", "another unit"),
        ("sequencing f", "p (days),d\n3,2025-03-01", "a date"),
    ]);
}

#[test]
fn a_form_has_a_ballot_in_one_cell() {
    assert_read_as(
        "kemeny",
        "2: 1,2,3\n1: 3,1,2",
        &[
            (
                "f",
                "Timestamp,Ranking\n2025/03/01 9:00,a;b;c\n2025/03/01 9:10,a;b;c\n2025/03/02 7:00,c;a;b",
                "orders",
            ),
            (
                "f",
                "Timestamp,Ranking\n1 Mar 2025 9:00,a>b>c\n1.3.2025 9:10,a>b>c\n2 Mar 2025 7:00,c>a>b",
                "",
            ),
            ("f", "a -> b -> c\na->b->c\nc -> a -> b", ""),
            ("f column=count=index", ",2,1\n1st,a,c\n2nd,b,a\n3rd,c,b", "as count"),
            (
                "f",
                "Rank [a],Rank [b],Rank [c]\nFirst,Second,Third\nFirst,Second,Third\nSecond,Third,First",
                "ranks",
            ),
            ("f", "count,ballot\n2,a > b > c\n1,c > a > b", "as count"),
        ],
    );
}

#[test]
fn marks_and_numbers_beside_a_ballot_are_no_candidates() {
    assert_refused(&[
        ("kemeny f", "- a > b > c\n- b > c > a", "punctuation"),
        ("kemeny f", "Ann: 1. a 2. b\nBob: 1. b 2. a", "punctuation"),
        ("kemeny f", ",5,3,1\n1st,a,b,c\n2nd,b,c,a\n3rd,c,a,b", "--column count=index"),
        (
            "kemeny f",
            "Student,a,b,c\n1,1,2,3\n2,2,1,3\n3,1,3,2\n4,1,2,3",
            "--ignore-column Student",
        ),
        ("kemeny f", "Name,Score a,Score b\nAnn,2,1\nBob,1,2\nCy,2,1", "may be scores"),
        ("acyclic f", "a: b(5)\nb: c(5)\nc: a(2)", "punctuation"),
        ("acyclic f", "digraph { a -> b [headlabel=5] }", "has no role"),
        ("acyclic f", "from,to,km,closed\na,b,5,FALSE\nb,a,2,TRUE", "has no role"),
    ]);
}

#[test]
fn printed_tables_of_pandas_are_read() {
    assert_read_as(
        "tour",
        "x,y\n0,0\n3,4\n6,0",
        &[("f", "      x  y\nYard  0  0\nAue   3  4\nElm   6  0", "index")],
    );
    let arcs = ",0,1,2\n0,a,b,3\n1,b,c,2\n2,c,a,4\n3,c,d,1";
    assert_read_as("acyclic", "a b 3\nb c 2\nc a 4\nc d 1", &[("f", arcs, "`2` as weight")]);
    let tasks = ",time,predecessors\n0,6,[]\n1,6,[0]\n2,4,[1]";
    assert_read_as(
        "balancing cycle-time=9",
        "time,pred\n6,\n6,1\n4,2",
        &[("f column=id=index", tasks, "")],
    );
    assert_refused(&[("bayes f", "0,1,2\n0,0,2\n1,1,0\n0,1,2", "--format header")]);
}

#[test]
fn observations_may_be_counted_and_arities_declared() {
    let rows = "y,y\ny,y\ny,y\ny,n\nn,n\nn,n";
    let counted = "rain,wet,Freq\ny,y,3\ny,n,1\nn,n,2";
    let clean = format!("rain,wet\n{rows}");
    assert_read_as(
        "bayes",
        &clean,
        &[
            ("f column=count=Freq", counted, "`Freq` as count"),
            ("f column=count=count", &counted.replace("Freq", "count"), ""),
        ],
    );
    assert_refused(&[
        ("bayes f", counted, "--column count=Freq"),
        ("bayes f", "a,b,Remarks\n0,1,seen\n1,1,seen", "--column variable=Remarks"),
        ("bayes f", "a,b\n0,1\n1,1\n0,0\nabout 1,0\n1,0", "the only word"),
    ]);
    let declared = |arities: &str| {
        let file = format!("a b\n{arities}\n0 0\n0 0\n0 0\n0 1\n1 1\n1 1");
        load("bayes f", file).unwrap().fingerprint()
    };
    assert_eq!(declared("2 2"), load("bayes f", clean).unwrap().fingerprint());
    assert_ne!(declared("2 3"), declared("2 2"));
}
