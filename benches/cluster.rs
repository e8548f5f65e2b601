//! Two one-thread MPI ranks beside one: `cargo bench --bench cluster --features mpi`.

mod support;

use std::process::Command;

use support::{Solved, generated, median};

fn main() {
    for (size, algorithm) in [(31, "dense"), (26, "layered --bounds none --skip-heuristics")] {
        let file = generated("layout", size, 1);
        let on = |ranks: &str| {
            median(3, || {
                let dir = tempfile::tempdir().unwrap();
                let mut command = Command::new("mpirun");
                command.args([
                    "--allow-run-as-root",
                    "--mca",
                    "btl",
                    "self,vader",
                    "--mca",
                    "oob_tcp_if_include",
                    "lo",
                    "-n",
                    ranks,
                ]);
                command.args([env!("CARGO_BIN_EXE_cubepath"), "solve", "layout"]).arg(file.path());
                command.args(
                    format!("--mpi --threads 1 --mem-limit 256M --algorithm {algorithm}")
                        .split(' '),
                );
                Solved::of(command.arg("--work-dir").arg(dir.path()))
            })
        };
        let (one, two) = (on("1"), on("2"));
        assert!(two.is_optimal() && one.objective() == two.objective());
        let shares: Vec<f64> =
            serde_json::from_value(two.0["stats"]["widest_layer_by_rank"].clone()).unwrap();
        let mean = shares.iter().sum::<f64>() / shares.len() as f64;
        println!(
            "layout, n = {size}, {algorithm}: {:.2} s on one rank, {:.2} s on two: {:.2} times; the largest share of the widest layer is {:.3} times the mean",
            one.seconds(),
            two.seconds(),
            one.seconds() / two.seconds(),
            shares.into_iter().fold(0.0, f64::max) / mean,
        );
    }
}
