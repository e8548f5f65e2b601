//! Each flag that a refusal names works, when it is pasted into a shell as it is printed.

use crate::support::{Sandbox, number};

/// The problem with any flags, the file, and each remedy with the optimum that it leads to.
type Case = (&'static str, &'static str, &'static [(&'static str, f64)]);

/// A remedy `said => given` fills in what the message leaves to the user.
fn assert_remedies_work(cases: &[Case]) {
    let (sandbox, mut faults) = (Sandbox::new(), Vec::new());
    for (problem, content, remedies) in cases {
        sandbox.write("in", content);
        let solve = |flags: &str| {
            sandbox.shell(&format!("cubepath solve {problem} in --json {flags}")).wait()
        };
        let refusal = solve("");
        for (remedy, optimum) in *remedies {
            let (said, given) = remedy.split_once(" => ").unwrap_or((remedy, remedy));
            let ended = solve(given);
            let found = ended.status.success().then(|| number(&ended.json()["objective"]));
            if refusal.status.code() != Some(2) || !refusal.stderr.contains(said) {
                faults.push(format!("{content:?} does not ask for {said}: {}", refusal.stderr));
            } else if found != Some(*optimum) {
                faults.push(format!("{content:?} with {given} gives {found:?}: {}", ended.stderr));
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn in_tables_of_items() {
    assert_remedies_work(&[
        (
            "sequencing",
            "job,p,d,Bob's rank\na,2,1,5\nb,1,1,1",
            &[
                ("--ignore-column 'Bob s rank'", 2.0),
                ("--ignore-other-columns", 2.0),
                ("--column ROLE='Bob s rank' => --column weight='Bob s rank'", 7.0),
            ],
        ),
        (
            "sequencing",
            "job,p,Termin\na,2,1\nb,1,1",
            &[("--column due_date=HEADING => --column due_date=Termin", 2.0)],
        ),
        ("sequencing", "p,time,d\n2,5,1", &[("--column time=p", 1.0), ("--column time=time", 4.0)]),
        (
            "sequencing",
            "p,d,deadline\n2,1,2\n1,1,9",
            &[("--column hard_deadline=deadline", 3.0), ("--ignore-column deadline", 2.0)],
        ),
        (
            "sequencing",
            "p,d,Weight (kg)\n2,1,7",
            &[("--ignore-column 'Weight (kg)'", 1.0), ("--column weight='Weight (kg)'", 7.0)],
        ),
        ("sequencing", "p (min),d (hours)\n3,1", &[("--column 'due_date'='d (hours)'", 2.0)]),
        ("sequencing", "p,d\n100,01:30", &[("--column 'due_date (min)'=d", 10.0)]),
        ("sequencing", "p,d\n900,0830", &[("--column 'due_date'=d", 70.0)]),
        (
            "sequencing",
            "job,p,d\na,2,1\n#b,1,1",
            &[("--comments yes", 1.0), ("--comments no", 2.0)],
        ),
        (
            "sequencing",
            ",p,d,pred\n0,1,9,\n1,2,9,\n2,1,1,1",
            &[("--column id=index", 2.0), ("--ignore-column index", 1.0)],
        ),
        ("sequencing", "1 2 3 4 5 6", &[("--jobs => --jobs 2", 0.0)]),
        (
            "balancing --cycle-time 9",
            "task,time\na,4\nb,5\nTotal,8",
            &[("--totals yes", 1.0), ("--totals no", 2.0)],
        ),
    ]);
}

#[test]
fn in_graphs() {
    assert_remedies_work(&[
        (
            "cutwidth",
            "4 3\n1 2\n2 3\n1 4",
            &[("--format edges", 2.0), ("--format counted-edges", 1.0)],
        ),
        ("acyclic", "1 2 5\n2 3 1\n3 1 4", &[("--format edges", 1.0), ("--format matrix", 6.0)]),
        ("acyclic", "Oslo,Rome\nrome,Oslo\nRome,Bern", &[("--exact-labels", 0.0)]),
        (
            "route --from a --to b",
            "nach,von,weight\nb,a,3\na,b,4",
            &[(
                "--column from=HEADING --column to=HEADING => --column from=von --column to=nach",
                3.0,
            )],
        ),
        (
            "acyclic",
            "from,to,km,minutes\na,b,3,9\nb,a,4,8",
            &[("--column weight=km", 3.0), ("--column weight=minutes", 8.0)],
        ),
        (
            "acyclic",
            "from,to,direction\na,b,north\nb,a,south",
            &[("--ignore-column direction", 1.0)],
        ),
        ("acyclic", "digraph { a -> b; b -> a [dir=back] }", &[("--ignore-column dir", 1.0)]),
        ("acyclic", "digraph { a -> b [cost=3]; b -> a }", &[("--ignore-column cost", 1.0)]),
        (
            "acyclic",
            ",a,b,c\na,0,1,2\nb,4,0,1",
            &[("--ignore-column c", 1.0), ("--format matrix", 1.0)],
        ),
        (
            "acyclic",
            ",a,b\na,0,1\nb,4,0\nc,2,2",
            &[("--ignore-column c", 1.0), ("--format matrix", 1.0)],
        ),
        ("cutwidth --weighted", "1 2 3\n2 1 4", &[("--sum-directions", 7.0)]),
        (
            "acyclic",
            "a;b;1.500\nb;a;2000",
            &[("--decimal point", 1.5), ("--decimal comma", 1500.0)],
        ),
    ]);
}

#[test]
fn in_tours() {
    assert_remedies_work(&[
        (
            "tour",
            "0,2,0,2\n2,0,2,0\n0,2,0,3\n2,0,3,0",
            &[("--no-link=0", 9.0), ("--no-link=none", 4.0)],
        ),
        (
            "tour",
            "from,to,km\na,b,5\nb,a,1\nb,c,1\nc,a,1",
            &[("--one-way yes", 7.0), ("--one-way no", 3.0)],
        ),
        ("tour", "name,lat,lon,due\na,0,0,\nb,0,0,5", &[("--speed S => --speed 50", 0.0)]),
    ]);
}

#[test]
fn in_ballots_and_observations() {
    assert_remedies_work(&[
        ("kemeny", "1,2,3\n2,3,1\n2,3,1", &[("--format orders", 2.0), ("--format ranks", 2.0)]),
        (
            "kemeny",
            "1: a,b\n2: b,a\n3: b,a\n4: a,b",
            &[("--format counted-ballots", 5.0), ("--format ballots", 2.0)],
        ),
        ("kemeny", "a,b,c\n9,4,7\n3,8,9", &[("--format ranks", 2.0)]),
        (
            "kemeny",
            "Menge,1st,2nd\n3,a,b\n2,b,a",
            &[("--column ROLE=Menge => --column count=Menge", 2.0)],
        ),
    ]);
}
