//! Doubles as Python prints them.

use super::files::{load, told};
use crate::error::Error;
use crate::problems::Loaded;
use crate::run::{Algorithm, Direction};
use crate::testing;

/// The optimum, and its rounding error.
fn solved(instance: &Loaded) -> (f64, f64) {
    let outcome =
        instance.solve("", "", &testing::settings(Algorithm::Auto, Direction::Auto)).unwrap();
    let error = instance.rounding_error(outcome.solution.as_ref().map(|solution| &solution.0[..]));
    (instance.scale().show(outcome.objective.unwrap()).parse().unwrap(), error.unwrap_or(0.0))
}

#[test]
fn doubles_are_rounded_to_the_finest_precision_that_fits() {
    let arcs = "1 2 0.31666666666666665\n2 3 1200.5\n3 1 2.999999999999999889e-01";
    let read = load("acyclic f.edges", arcs).unwrap();
    let decimals = read.reading.rounding.unwrap().decimals;
    assert!(
        told(&read).contains("rounded to 14 decimals") && solved(&read).1 < 1e-14,
        "{}",
        told(&read)
    );
    assert_eq!(
        load(&format!("acyclic f.edges precision={}", decimals + 1), arcs).unwrap().fingerprint(),
        read.fingerprint()
    );
    assert_eq!(solved(&load("acyclic f precision=1", "1 2 0.25\n2 1 0.96").unwrap()).0, 0.3);
    assert_eq!(
        load("acyclic f", "1 2 0.31666666666666665\n2 1 0.5").unwrap().reading.rounding,
        None
    );
    assert!(
        load("acyclic f", "1 2 1e30\n2 1 0.5")
            .err()
            .unwrap()
            .to_string()
            .contains("more than 18 digits")
    );
    assert!(load("layout f", "2\n1 1\n0 1.2\n1.4 0").is_err());
}

#[test]
fn the_rounding_error_covers_the_unrounded_optimum() {
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..40 {
        let mut fill = |form: &str| {
            String::from_iter(form.chars().map(|c| {
                if c == '#' { format!("{:.4}", 0.2 + 3.0 * random.f64()) } else { c.into() }
            }))
        };
        let (jobs, arcs) =
            (fill("p,w,d\n#,#,#\n#,#,#\n#,#,#\n#,#,#"), fill("a b #\nb c #\nc a #\nc d #\nd a #"));
        let even_jobs = fill("p,w,d\n1000,#,0\n1000,#,0\n2000,#,1000");
        for (command, content) in [
            ("sequencing f", &even_jobs),
            ("sequencing f penalty=squared-tardiness", &even_jobs),
            ("sequencing f", &jobs),
            ("sequencing f penalty=tardy-jobs", &jobs),
            ("sequencing f penalty=completion", &jobs),
            ("sequencing f penalty=squared-tardiness", &jobs),
            ("acyclic f", &arcs),
            ("arrangement f weighted", &arcs),
            ("cutwidth f weighted", &arcs),
            ("route f from=a to=d", &arcs),
            ("layout f clearance=0.0444", &fill("3\n# # #\n# #\n#")),
            ("tour f", &fill("x,y\n#,#\n#,#\n#,#\n#,#")),
        ] {
            let (exact, _) = solved(&load(command, content).unwrap());
            let (rounded, error) =
                solved(&load(&format!("{command} precision={}", 1 + round % 2), content).unwrap());
            assert!(
                (exact - rounded).abs() <= error + 1e-9,
                "{command} {content}: {exact} {rounded} {error}"
            );
        }
    }
}

/// The optimum, or `None` if there is no solution. An error says that rounding would decide.
fn checked(instance: &Loaded) -> Result<Option<f64>, Error> {
    let outcome = instance.solve("", "", &testing::settings(Algorithm::Auto, Direction::Auto))?;
    Ok(outcome.objective.map(|cost| instance.scale().show(cost).parse().unwrap()))
}

#[test]
fn rounding_never_decides_whether_a_limit_is_kept() {
    let (mut random, mut answered) = (fastrand::Rng::with_seed(4), 0);
    for _ in 0..300 {
        // The limits lie at, or a hundredth beside, a sum of the times.
        let times: [u32; 4] = std::array::from_fn(|_| random.u32(10..200));
        let mut near = |sum: u32| f64::from(sum + random.u32(0..3) - 1) / 100.0;
        let (pair, all) = (near(times[0] + times[1]), near(times.iter().sum()));
        let [a, b, c, d] = times.map(|time| f64::from(time) / 100.0);
        for (command, content) in [
            (&*format!("balancing f cycle-time={pair}"), format!("time\n{a}\n{b}\n{c}\n{d}")),
            (
                "sequencing f",
                format!("p,d,hard_deadline\n{a},9,{pair}\n{b},9,{pair}\n{c},9,{all}\n{d},9,{all}"),
            ),
            ("tour f", format!("3\n0 {a} 9\n9 0 {b}\n{c} 9 0\n0 20\n0 {pair}\n0 {pair}")),
        ] {
            let exact = checked(&load(&format!("{command} totals=no"), &content).unwrap()).unwrap();
            let rounded = load(&format!("{command} totals=no precision=1"), &content).unwrap();
            match checked(&rounded) {
                Ok(found) if command.starts_with("tour") => {
                    assert_eq!(found.is_some(), exact.is_some(), "{content}");
                }
                Ok(found) => assert_eq!(found, exact, "{command} {content}"),
                Err(error) => {
                    assert!(error.to_string().contains("--precision"), "{error}");
                    continue;
                }
            }
            answered += 1;
        }
    }
    assert!((300..900).contains(&answered), "{answered}");
}

#[test]
fn thirds_that_fill_a_limit_are_not_called_infeasible() {
    let jobs = format!("p,d,hard_deadline\n{}", "0.6666666666666666,2,2\n".repeat(3));
    assert_eq!(checked(&load("sequencing f", jobs).unwrap()).unwrap(), Some(0.0));
}
