//! Work directories that earlier releases left stopped. Never regenerate one: add another.

use std::path::Path;

use crate::support::{Sandbox, number};

#[test]
fn stopped_runs_of_format_1_are_finished_from_where_they_stopped() {
    for algorithm in ["dense", "layered"] {
        let sandbox = Sandbox::new();
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
        let copy =
            format!("cp {0}/layout.txt in && cp -R {0}/{algorithm} work", fixtures.display());
        sandbox.shell(&copy).wait().exits(0);
        let solve = format!(
            "solve layout in --json --algorithm {algorithm} --bounds none --skip-heuristics"
        );
        let afresh = sandbox.run(&format!("{solve} --force-disk")).exits(0).json();

        let ended = sandbox.run(&format!("{solve} --work-dir work")).exits(0);
        let result = ended.json();
        assert!(!ended.stderr.contains("damaged"), "{}", ended.stderr);
        assert_eq!(
            (number(&result["objective"]), &result["stats"]["resumed"]),
            (3397.0, &true.into())
        );
        assert!(number(&result["stats"]["scanned"]) < number(&afresh["stats"]["scanned"]));
        assert!(sandbox.shards().is_empty());
    }
}
