//! Searches that are deep and thin, or whose every stage is one key: they keep the limit and heed a stop.

use crate::support::{MIB, Sandbox, number};

/// A counter that goes up to `steps`, in states of some fifty words.
fn wide_counter(steps: usize) -> Sandbox {
    let sandbox = Sandbox::new();
    let each = |template: &str| {
        String::from_iter((0..48).map(|number| template.replace('#', &number.to_string())))
    };
    let domain = format!(
        "state_variables: [{{name: i, type: integer}}{}]\nbase_cases: [[(= i {steps})]]\n\
         transitions: [{{name: step, effect: {{i: (+ i 1){}}}, cost: (+ cost 1)}}]",
        each(", {name: x#, type: integer}"),
        each(", x#: (+ x# #)"),
    );
    sandbox.write("domain.yaml", domain);
    sandbox.write("in.yaml", format!("target: {{i: 0{}}}", each(", x#: 0")));
    sandbox
}

#[test]
fn a_long_solution_is_found_and_verified_within_the_limit() {
    let (sandbox, source) = (wide_counter(40_000), "dypdl domain.yaml in.yaml");
    for command in [
        format!("solve {source} --json -o best.json"),
        format!("solve {source} --json -o best.json --work-dir work"),
        format!("solve {source} --json -o best.json --work-dir work"),
        format!("verify {source} best.json"),
    ] {
        let ended = sandbox.run(&format!("{command} --mem-limit 64M")).exits(0);
        assert!(ended.peak_bytes <= 64 * MIB, "{ended:#?}");
    }
    assert!(sandbox.read("best.json").contains(r#""objective":40000,"#));
}

#[test]
fn a_search_of_one_state_a_layer_heeds_a_stop() {
    let sandbox = wide_counter(1 << 50);
    for algorithm in ["auto", "astar", "ida"] {
        let flags = format!("--algorithm {algorithm} --time-limit 0.05 --json");
        let ended = sandbox.run(&format!("solve dypdl domain.yaml in.yaml {flags}")).exits(3);
        assert_eq!(ended.json()["stop_reason"], "time");
    }
}

#[test]
fn a_long_chain_is_not_given_a_file_for_each_node() {
    const NODES: usize = 100_000;
    let sandbox = Sandbox::new();
    let chain = format!("seq {NODES} | awk '{{ print $1, $1 + 1 }}' > in");
    sandbox.shell(&chain).wait().exits(0);
    let solve = format!("solve route in --from 1 --to {} --json -o best.json", NODES + 1);
    let ended = sandbox.run(&format!("{solve} --mem-limit 32M")).exits(0);
    assert!(ended.peak_bytes <= 32 * MIB, "{ended:#?}");
    // Only the last of the result is read, since this process must stay small.
    let stats = sandbox.shell(r#"grep -o '"stats":{[^}]*}' best.json | cut -c9-"#).wait().json();
    assert!(number(&stats["written_bytes"]) < 64.0 * NODES as f64, "{stats}");
}
