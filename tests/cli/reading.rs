//! What a run says of how it read its file.

use serde_json::json;

use crate::support::{Sandbox, json_lines, number};

#[test]
fn every_run_says_how_it_read_the_file() {
    let sandbox = Sandbox::new();
    sandbox
        .write("line.csv", "Task,Time,Precedes,Cost\nA,8,B,30\nB,7,C,20\nC,6,,90\nTotal,21,,140");
    let solve = "solve balancing line.csv --cycle-time 10 --ignore-column cost";
    let result = sandbox
        .run(&format!("{solve} --json"))
        .exits(0)
        .says("line: read as csv; `Task` as task")
        .says("warning: line: `Total` in line 5")
        .json();
    assert_eq!(result["names"], json!(["A", "B", "C"]));
    assert_eq!(
        result["input"]["columns"],
        json!({"Task": "task", "Time": "time", "Precedes": "successors"})
    );
    assert_eq!(result["input"]["ignored"], json!(["Total", "Cost"]));
    let quiet = sandbox.run(&format!("{solve} --quiet")).exits(0);
    assert!(
        quiet.stderr.is_empty() && quiet.stdout.contains("`Precedes` as successors"),
        "{quiet:#?}"
    );
}

#[test]
fn people_see_the_files_own_numbers() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "from to\n2 0\n0 3\n3 1");
    assert!(sandbox.run("solve route in --from 2 --to 3").stdout.contains(" 2 0 3\n"));
    let result = sandbox.run("solve acyclic in --json --plot plot.svg").exits(0).json();
    assert_eq!(
        (&result["order"], &result["names"]),
        (&json!([3, 1, 4, 2]), &json!(["2", "0", "3", "1"]))
    );
    assert!(sandbox.read("plot.svg").contains(">0<") && !sandbox.read("plot.svg").contains(">4<"));
}

#[test]
fn doubles_are_rounded_also_from_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "1 2 0.30000000000000004\n2 3 12.5\n1 3 14.0\n3 4 1");
    let script = "cat in | cubepath solve route - --from 1 --to 3 --output out.json && cubepath verify route in out.json --from 1 --to 3 -q && cat out.json";
    let result = sandbox.shell(script).wait().exits(0).says("rounded to").json();
    assert!(
        result["objective"] == 12.8 && (1e-17..1e-15).contains(&number(&result["rounding_error"])),
        "{result}"
    );
}

#[test]
fn a_program_gets_warnings_and_errors_as_data() {
    let sandbox = Sandbox::new();
    sandbox.write("in", "job,p,d,Client\ncut,1,2,Ash\nweld,2,2,Ash");
    let said = |arguments: &str| {
        let running = sandbox.start_with(arguments, |it| it.env("CUBEPATH_JSON_MESSAGES", "1"));
        json_lines(&running.wait().stderr).pop().unwrap()
    };
    let warning = "in: the column `Client` holds plain words, and is ignored";
    assert_eq!(said("solve sequencing in"), json!({"level": "warning", "text": warning}));
    let error = "unexpected argument '--frobnicate' found";
    let refusal = said("solve sequencing in --frobnicate");
    assert!(refusal["level"] == "error" && refusal["text"].as_str().unwrap().starts_with(error));
}
