use super::*;
use crate::io::tests::{
    assert_mutants_are_refused_or_sound, assert_refused, assert_same, is_named, is_within, names,
    text,
};
use crate::model::INFINITY;
use crate::model::Scale;
use crate::problems::sequencing::jobs::PenaltyKind;
use crate::problems::sequencing::jobs::Timing;

fn jobs(content: &str) -> Result<Jobs, Error> {
    Ok(read_jobs(&text(content), JobOptions::default())?.data)
}

/// A job's penalty in the file's units, at a time in the instance's.
fn penalty_at(jobs: &Jobs, job: usize, time: i64) -> String {
    let cost: i128 = jobs.penalties[job].iter().map(|ramp| ramp.at(time)).sum();
    Scale::per(jobs.cost_scale).show(cost as i64)
}

#[test]
fn tables_of_jobs_agree() {
    let clean = "name,p,w,d\nCut,2.5,1,4\n\"Sand, fine\",3,2,1200\n";
    let read = jobs(clean).unwrap();
    assert_eq!((&read.times[..], read.time_scale), (&[25, 30][..], 10));
    assert_eq!(read.names, names(&["Cut", "Sand, fine"]));
    assert_same(
        jobs,
        clean,
        &[
            "Jobs and due dates, week 7\n\nDue Date;WEIGHT;Processing Time (min);Job\n4;1;2,5;Cut\n;;;\n1.200;2;3;Sand, fine",
            "sep=,\n name , processing_time , weight , due_date ,\nCut, 2.50, 1.0, 4e0,\n \"Sand, fine\" ,3,2,\"1,200\",",
            "\tName\tNote\tp_j\tw_j\td_j\n\tCut\t\"two\nlines\"\t2.5\t1\t4\n\tSand, fine\t\t3\t2\t1\u{a0}200",
            "# name p w d\nCut   2.5 1 4\n# Paint 1 1 1\n\"Sand, fine\" 3 2 1200",
            "| name | p | w | d |\n|---|---|---|---|\n| Cut | 2.5 | 1 | 4 |\n| Sand, fine | 3 | 2 | 1200 |",
            r#"[{"name": "Cut", "p": 2.5, "d": 4}, {"Name": "Sand, fine", "processingTime": "3", "w": 2, "due_date": 1.2e3}]"#,
        ],
    );
    assert_eq!(jobs("name,p,d\n#1,1,1\n#2,1,1").unwrap().names, names(&["#1", "#2"]));
}

#[test]
fn the_standard_penalties_have_their_values() {
    let cases = [
        (PenaltyKind::Tardiness, ["0", "0.75", "7.5"]),
        (PenaltyKind::TardyJobs, ["0", "1.5", "1.5"]),
        (PenaltyKind::Completion, ["3", "3.75", "0"]),
        (PenaltyKind::SquaredTardiness, ["0", "0.375", "37.5"]),
    ];
    for (penalty, expected) in cases {
        let options = JobOptions { penalty: Some(penalty), ..JobOptions::default() };
        let jobs = read_jobs(&text("p,w,d\n0.5,1.5,2\n1,1.5,-5"), options).unwrap().data;
        assert_eq!(
            [(0, 20), (0, 25), (1, 0)].map(|(job, time)| penalty_at(&jobs, job, time)),
            expected
        );
        assert!(jobs.penalties.iter().flatten().all(|ramp| ramp.start >= -1));
    }
}

#[test]
fn bad_tables_are_refused() {
    assert_refused(
        jobs,
        &[
            ("p,w\n1,2", 1, "`due_date`"),
            ("p,wieght,d\n1,2,3", 1, "`wieght`"),
            ("p,time,d\n1,2,3", 1, "both"),
            ("p,d,successors\n1,2,3", 2, "not in the file"),
            ("p,d,release\n1,2,-3", 2, "negative"),
            ("p,d,deadline\n1,2,3", 1, "--column hard_deadline=deadline"),
            ("p,d (h),release (min)\n1,2,3", 1, "another unit"),
            ("p,d,arrival_order\n1,2,3", 1, "has no role"),
            ("p,d,Setup (EUR)\n1,2,3", 1, "is a price"),
            ("id,p,d,setup_to_1\n10,1,2,3", 1, "exactly one job"),
            ("p,d,setup_1\n1,2,3", 1, "`setup_from_JOB`"),
            ("p,d,setup_to_7\n1,2,3", 1, "exactly one job"),
            ("p,d,setup_to_1,setup_from_2\n1,2\n1,2", 1, "another column"),
            ("p (min),d (hours)\n1,2", 1, "another unit"),
            ("a,b,c\n1,2,3\n4,5,6\n7,8,9", 1, "no column is called"),
            ("p,w,d", 1, "no rows"),
            ("p,w,d\n1,2,3\n1,,3", 3, "`w` is empty"),
            ("p,w,d\n1,5,2,3", 2, "4 cells"),
            ("p,w,d\n1,-2,3", 2, "decreasing"),
            ("p,w,d\n1,2,3\n\n#1,2,3", 4, "comment or data"),
            ("name,p,w,d\n\"a\nb\",1,1,1\nc,1O,2,3", 4, "`1O` is not"),
            ("name,p,w,d\na,1,2,3\nTotal,2,2,3", 3, "totals"),
            ("name,p,d,after\na,1,1,c\nb,1,1,a\nc,1,1,b", 4, "a -> b -> c -> a"),
            ("5 1 90\n7 2 80\n6 1 70", 0, "--jobs"),
        ],
    );
}

/// `count` instances of `n` jobs, each list wrapped at `width` numbers.
fn or_library(n: usize, count: usize, width: usize) -> String {
    let mut random = fastrand::Rng::with_seed(n as u64);
    let mut file = String::new();
    for range in [1..101, 1..11, 10 * n..40 * n].iter().cycle().take(3 * count) {
        let list: Vec<_> = (0..n).map(|_| random.usize(range.clone()).to_string()).collect();
        file.extend(list.chunks(width).map(|line| line.join(" ") + "\n"));
    }
    file
}

#[test]
fn the_size_of_an_or_library_file_is_inferred() {
    let cases = [
        (40, 125, 20),
        (50, 4, 20),
        (100, 6, 20),
        (20, 2, 20),
        (40, 1, 20),
        (7, 1, 7),
        (12, 6, 12),
        (3, 1, 3),
        (30, 2, 1),
        (1, 1, 1),
    ];
    for (n, count, width) in cases {
        let file = or_library(n, count, width);
        let options = JobOptions { instance: Some(count), ..JobOptions::default() };
        let read = read_jobs(&text(&file), options).unwrap();
        let times: Vec<i64> = file
            .split_whitespace()
            .skip(3 * n * (count - 1))
            .take(n)
            .map(|t| t.parse().unwrap())
            .collect();
        assert_eq!((read.count, read.data.times), (count, times));
    }
    assert_same(jobs, "4 5\n1 2\n9 8", &["2\n4 5\n1 2\n9 8", "Two jobs\n4,5\n1,2\n9,8"]);
}

#[test]
fn an_or_library_file_of_doubtful_size_needs_its_flag() {
    let file = "3 4\n4 3\n3 3\n4 4\n3 4\n4 3";
    assert_refused(jobs, &[(file, 0, "--jobs"), ("1 2 3 4\n1 2 3\n1 2 3 4", 2, "11 numbers")]);
    let read = |jobs, instance| {
        read_jobs(&text(file), JobOptions { jobs, instance, ..JobOptions::default() })
    };
    assert_eq!(read(Some(2), Some(2)).unwrap().data.times, [4, 4]);
    assert_eq!(read(Some(4), None).unwrap().count, 1);
    assert!(read(Some(2), Some(3)).is_err() && read(Some(2), Some(0)).is_err());
    assert!(read(Some(3), None).is_err() && read(Some(0), None).is_err());
    assert!(read_jobs(&text("0"), JobOptions { jobs: Some(2), ..JobOptions::default() }).is_err());
}

#[test]
fn piecewise_penalties_match_interpolation() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let mut point = (random.i64(-6..4), random.i64(-5..5));
        let mut points = vec![point];
        for _ in 0..random.usize(..6) {
            point = (point.0 + random.i64(0..4), point.1 + random.i64(0..5));
            points.push(point);
        }
        let slope = random.i64(0..3);
        let list: Vec<_> = points.iter().map(|&(time, value)| [time, value]).collect();
        let file = format!(
            r#"{{"jobs": [{{"p": 1, "penalty": {{"points": {list:?}, "final_slope": {slope}}}}}]}}"#
        );
        let read = jobs(&file).unwrap();
        for time in 0..25 {
            // Six times the value, which is whole since no piece is longer than 3.
            let expected = match points.iter().position(|point| point.0 >= time) {
                Some(0) => 6 * points[0].1,
                Some(next) => {
                    let ((t0, v0), (t1, v1)) = (points[next - 1], points[next]);
                    6 * v0 + 6 * (v1 - v0) * (time - t0) / (t1 - t0)
                }
                None => 6 * (point.1 + slope * (time - point.0)),
            };
            let found: i128 = read.penalties[0].iter().map(|ramp| ramp.at(time)).sum();
            assert_eq!(
                6 * found,
                i128::from(expected * read.cost_scale as i64),
                "{file} at {time}"
            );
        }
    }
}

#[test]
fn json_has_names_and_precedences() {
    let read = jobs(
        r#"{"comment": {"any": ["thing"]}, "penalty": "tardy_jobs", "jobs": [
        {"name": "a\"]", "p": 1, "d": 1.5, "w": 4},
        {"name": "b", "p": 2, "penalty": [{"time": 2, "value": 0}, [2, 0.25]], "after": ["a\"]"]},
        {"name": "c", "p": 3, "d": null, "penalty": "completion"}
        ], "precedences": [[3, 1], {"before": "c", "after": "b"}]}"#,
    )
    .unwrap();
    assert_eq!(read.names, names(&["a\"]", "b", "c"]));
    assert_eq!(read.precedences, [(0, 1), (2, 0), (2, 1)]);
    let values = [(0, 15), (0, 16), (1, 20), (1, 21), (2, 35)]
        .map(|(job, time)| penalty_at(&read, job, time));
    assert_eq!(values, ["0", "4", "0", "0.25", "3.5"]);
}

#[test]
fn bad_json_is_refused() {
    let primes = [997, 991, 983, 977, 971, 967, 953]
        .map(|t| format!(r#"{{"p": 1, "f": [[0, 0], [{t}, 1]]}}"#));
    assert_refused(
        jobs,
        &[
            ("[\n{\"p\": 1, \"f\": [[0, 5],\n[3, 4]]}]", 3, "decreasing"),
            (r#"[{"p": 1, "f": [[0, 5]], "final_slope": -1}]"#, 1, "decreasing"),
            (r#"[{"p": 1, "f": [[3, 0], [2, 4]]}]"#, 1, "out of order"),
            (r#"[{"p": 9, "f": [[0, 0], [2, 4]]}]"#, 1, "final_slope"),
            (r#"[{"p": 1, "w": 2, "f": [[0, 0]]}]"#, 1, "no weight"),
            ("\n[{\"p\": 1, \"d\": 2,\n\"wieght\": 3}]", 3, "`wieght` is unknown"),
            (r#"[{"p": 1, "d": 2, "p": 3}]"#, 1, "twice"),
            (r#"[{"p": 1}]"#, 1, "neither"),
            ("[{\"p\": 1,\n\"d\": NaN}]", 2, "invalid JSON"),
            (r#"{"jobs": [{"p": 1, "d": 1}], "precedences": [[0, 1]]}"#, 1, "no job `0`"),
            (r#"{"jobs": [{"p": 1, "d": 1}], "precedences": [[1, 1]]}"#, 1, "1 -> 1"),
            (&"[".repeat(100_000), 1, "nested"),
            (&format!("[{}]", primes.join(",")), 0, "denominators"),
        ],
    );
}

#[test]
fn mutated_files_are_refused_or_sound() {
    let samples = [
        "40 50 9 9\n1 2 1 1\n900 800 70 700",
        "Plan\nname,p (min),w,d,predecessors\n\"a, b\",2.5,1,4,\nc,3,2,-9,\"a, b\"\nd,1,1,1,c",
        r#"{"jobs": [{"name": "a", "p": 1, "d": 2}, {"p": 2.5, "penalty": {"points": [[0, 0], [3, 1], [3, 4]], "slope": 2}}], "precedences": [["a", 2]]}"#,
    ];
    assert_mutants_are_refused_or_sound(&samples, &["orlib", "csv", "json"], |text, format| {
        let jobs = read_jobs(text, JobOptions { format, ..JobOptions::default() })?.data;
        let n = jobs.times.len();
        let at =
            |job: usize, time| jobs.penalties[job].iter().map(|ramp| ramp.at(time)).sum::<i128>();
        let rises =
            |job| jobs.times[job] >= 0 && (0..40).all(|time| at(job, time) <= at(job, time + 1));
        Ok((0..n).all(rises) && is_within(&jobs.precedences, n) && is_named(&jobs.names, n))
    });
}

#[test]
fn tables_and_json_give_the_same_timing() {
    let expected = Timing {
        unrounded: Default::default(),
        releases: vec![5, 0],
        deadlines: vec![INFINITY, 90],
        setups: vec![10, 0, 0, 20, 30, 0],
    };
    for content in [
        "name,p,d,Release date,Hard deadline,Initial setup,Setup to a,Setup to b\na,1,2,0.5,,1,,2\nb,1,2,,9,,3,-",
        "p,deadline,r,latest_finish,initial_setup,setup_from_2,setup_from_1\n1,2,0.5,-,1,3,0\n1,2,0,9,0,0,2",
        r#"{"jobs": [{"p": 1, "d": 2, "release": 0.5, "initial_setup": 1}, {"p": 1, "d": 2, "hard_deadline": 9}],
            "setups": [[null, 2], [3, 0]]}"#,
    ] {
        assert_eq!(jobs(content).unwrap().timing.as_ref(), Some(&expected), "{content}");
    }
    let plain = jobs("p,d,setup,release\n1,2,3,2\n4,5,0,0").unwrap();
    assert_eq!((plain.times, plain.timing), (vec![4, 4], None));
}
