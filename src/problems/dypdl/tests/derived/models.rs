//! Small random models of the kinds that bounds are derived from, each part written in one of several ways.
//! Whatever they claim is true.

use std::fmt::Write;

use fastrand::Rng;

/// The jobs lie on both sides of the boundary between two words.
const JOBS: [usize; 5] = [1, 2, 63, 64, 66];
const OBJECTS: usize = 67;

#[derive(Default)]
struct Parts {
    variables: Vec<String>,
    targets: Vec<String>,
    preconditions: Vec<String>,
    effects: Vec<String>,
    terms: Vec<String>,
    constraints: Vec<String>,
    base_costs: Vec<String>,
    /// Further transitions.
    others: Vec<String>,
}

impl Parts {
    fn variable(&mut self, name: &str, declaration: &str, target: impl std::fmt::Display) {
        self.variables.push(format!("{{name: {name}, {declaration}}}"));
        self.targets.push(format!("{name}: {target}"));
    }
}

/// A domain and a problem.
pub(super) fn model(seed: u64) -> (String, String) {
    let rng = &mut Rng::with_seed(seed);
    let is_continuous = rng.u8(..5) == 0;
    let parts = if rng.u8(..4) == 0 { items_in_turn(rng) } else { sequence(rng) };
    let is_maximised = rng.u8(..3) == 0;
    (domain(parts.0, &parts.1, is_maximised, is_continuous), problem(&parts.2, rng))
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// The parts, the head of the main transition with the base condition, and the targets.
type Written = (Parts, [String; 2], Vec<String>);

/// Jobs are taken from a set in some order.
fn sequence(rng: &mut Rng) -> Written {
    let mut parts = Parts::default();
    let grows = rng.bool();
    let (left, used) =
        if grows { ("(difference all s)", "s") } else { ("s", "(difference all s)") };
    let take = if grows { "s: (add j s)" } else { "s: (remove j s)" };
    parts.variable(
        "s",
        "type: set, object: job",
        if grows { "[]".to_owned() } else { format!("{JOBS:?}") },
    );
    parts.preconditions.push(format!("(is_in j {left})"));
    parts.effects.push(take.to_owned());
    let mut base =
        pick(rng, &["(is_empty LEFT)", "(= |USED| 5)", "(= k 5)", "(= k 5)", "(>= |USED| 3)"])
            .to_owned();
    if base.contains('k') {
        parts.variable("k", "type: integer", 0);
        parts.effects.push("k: (+ k 1)".to_owned());
    }
    if rng.u8(..3) == 0 {
        parts.preconditions.push("(is_empty (intersection LEFT (before j)))".to_owned());
    }
    // A plain sequence is one in which steps can be exchanged.
    let is_plain = rng.u8(..3) == 0;
    let has_place = !is_plain && rng.bool();
    let step = if has_place { "(+ (p j) (d at j))" } else { "(p j)" };
    if has_place {
        parts.variable("at", "type: element, object: job", 0);
        parts.effects.push("at: j".to_owned());
        parts.terms.push("(d at j)".to_owned());
        parts.base_costs.extend(rng.bool().then(|| "(d at 0)".to_owned()));
    }
    let clock = rng.u8(..if is_plain { 3 } else { 5 });
    let end = match clock {
        0 => "(+ (sum p USED) (p j))".to_owned(),
        1 => format!("(+ t {step})"),
        _ => format!("(+ (max t (release j)) {step})"),
    };
    if clock > 0 {
        // An earlier time is better only if the costs rise with it, so none is preferred here.
        parts.variable("t", if clock == 4 { "type: continuous" } else { "type: integer" }, 0);
        parts.effects.push(if clock == 4 {
            format!("t: (+ 0.3 {end})")
        } else {
            format!("t: {end}")
        });
    }
    match rng.u8(..5) {
        _ if clock == 4 => parts.preconditions.push(format!("(<= {end} (+ 9 (due j)))")),
        0 => parts.terms.push("(* (p j) (sum w LEFT))".to_owned()),
        1 => parts.terms.push(format!("(/ 12 (+ 1 (abs (- {end} (due j)))))")),
        _ => parts.terms.push(format!("(* (w j) (max 0 (- {end} (due j))))")),
    }
    if clock > 0 && !is_plain {
        match rng.u8(..4) {
            0 => parts.preconditions.push(format!("(<= {end} (+ 6 (due j)))")),
            1 => parts.constraints.push("{forall: [{name: i, object: job}], condition: '(or (not (is_in i LEFT)) (<= t (+ 8 (due i))))'}".to_owned()),
            2 if !base.contains('k') => {
                let cost = pick(rng, &["cost", "(+ cost (w j))", "(- cost 1)"]);
                let forced = rng.bool();
                parts.others.push(format!(
                    "{{name: drop, forced: {forced}, parameters: [{{name: j, object: job}}], \
                     preconditions: ['(is_in j LEFT)', '(> t (due j))'], effect: {{{take}}}, cost: '{cost}'}}"
                ));
            }
            _ => {}
        }
    }
    if !is_plain && rng.bool() {
        add_capacity(&mut parts, "j", rng);
        let rest = if parts.targets.iter().any(|own| own == "load: 0") { 0 } else { 7 };
        parts.others.push(format!(
            "{{name: unload, forced: {}, preconditions: ['(> (abs (- load {rest})) 3)'], effect: {{load: {rest}}}, cost: (+ cost 2)}}",
            rng.bool()
        ));
    }
    if base.contains(">=") && rng.bool() {
        parts.base_costs.push("(sum w LEFT)".to_owned());
        base = format!("(and {base} (not (is_in 63 LEFT)))");
    }
    let head = "parameters: [{name: j, object: job}]".to_owned();
    let named = |text: &mut String| *text = text.replace("LEFT", left).replace("USED", used);
    let Parts { preconditions, effects, terms, constraints, base_costs, others, .. } = &mut parts;
    [preconditions, effects, terms, constraints, base_costs, others]
        .into_iter()
        .flatten()
        .chain([&mut base])
        .for_each(named);
    let targets = parts.targets.clone();
    (parts, [head, base], targets)
}

/// A load that is counted up or down, limited by a precondition or a constraint, and may be a real.
fn add_capacity(parts: &mut Parts, job: &str, rng: &mut Rng) {
    let (declaration, size) = match rng.u8(..4) {
        0 => ("type: continuous", format!("(* 0.7 (size {job}))")),
        _ => ("type: integer", format!("(size {job})")),
    };
    let (target, after, limit) = match rng.bool() {
        true => (0, format!("(+ load {size})"), "(<= # 7)"),
        false => (7, format!("(- load {size})"), "(>= # 0)"),
    };
    parts.variable("load", declaration, target);
    parts.effects.push(format!("load: {after}"));
    match rng.bool() {
        true => parts.preconditions.push(limit.replace('#', &after)),
        false => parts.constraints.push(limit.replace('#', "load")),
    }
}

/// Items are taken or left, one after the other.
fn items_in_turn(rng: &mut Rng) -> Written {
    let mut parts = Parts::default();
    parts.variable("i", "type: element, object: job", 0);
    parts.effects.push("i: (+ i 1)".to_owned());
    parts.terms.push("(- 1 (* (w i) (+ 1 (p i))))".to_owned());
    let mut base = "(= i 6)".to_owned();
    let mut skip = "i: (+ i 1)".to_owned();
    if rng.u8(..4) > 0 {
        add_capacity(&mut parts, "i", rng);
    }
    if rng.bool() {
        parts.variable("s", "type: set, object: job", "[0, 1, 2, 3, 4, 5]");
        parts.preconditions.push("(is_in i s)".to_owned());
        parts.effects.push("s: (remove i (difference s (near i)))".to_owned());
        if rng.bool() {
            skip += ", s: (remove i s)";
            base = pick(rng, &["(is_empty s)", "(= i 6)"]).to_owned();
        }
    }
    if rng.bool() {
        parts.variable("sum", "type: integer", 0);
        parts.effects.push("sum: (+ sum (p i))".to_owned());
        base = format!("(and {base} {})", pick(rng, &["(>= sum 4)", "(= sum 5)", "(<= sum 5)"]));
        parts.preconditions.push("(< i 6)".to_owned());
    }
    // The stage may be set, also beyond its end, from where it comes back.
    if rng.u8(..3) == 0 {
        let goal = pick(rng, &["4", "8"]);
        parts.preconditions.push("(< i 6)".to_owned());
        parts.others.extend([
            format!("{{name: jump, preconditions: ['(= i 2)'], effect: {{i: {goal}}}}}"),
            "{name: back, preconditions: ['(= i 8)'], effect: {i: 5}, cost: (+ cost -9)}"
                .to_owned(),
        ]);
    }
    parts.others.push(format!("{{name: skip, preconditions: ['(< i 6)'], effect: {{{skip}}}}}"));
    let targets = parts.targets.clone();
    (parts, ["forced: false".to_owned(), base], targets)
}

fn domain(
    parts: Parts,
    [head, base]: &[String; 2],
    is_maximised: bool,
    is_continuous: bool,
) -> String {
    let quoted =
        |items: &[String]| Vec::from_iter(items.iter().map(|item| format!("'{item}'"))).join(", ");
    let sign = if is_maximised { "-" } else { "+" };
    let scaled =
        |term: &String| if is_continuous { format!("(* 0.37 {term})") } else { term.clone() };
    let sum = |start: &str, terms: &[String]| {
        terms.iter().fold(start.to_owned(), |sum, term| format!("({sign} {sum} {})", scaled(term)))
    };
    let constraints = parts
        .constraints
        .iter()
        .map(|own| if own.starts_with('{') { own.clone() } else { format!("'{own}'") });
    let mut text = format!(
        "reduce: {}\ncost_type: {}\nobjects: [job]\nstate_variables: [{}]\nconstraints: [{}]\n\
         base_cases: [{{conditions: ['{base}'], cost: '{}'}}]\ntables:\n  - {{name: all, type: set, object: job}}\n  \
         - {{name: d, type: integer, args: [job, job], default: 1}}\n",
        if is_maximised { "max" } else { "min" },
        if is_continuous { "continuous" } else { "integer" },
        parts.variables.join(", "),
        Vec::from_iter(constraints).join(", "),
        sum("0", &parts.base_costs),
    );
    for name in ["p", "w", "due", "release", "size"] {
        writeln!(text, "  - {{name: {name}, type: integer, args: [job], default: 0}}").unwrap();
    }
    for name in ["before", "near"] {
        writeln!(text, "  - {{name: {name}, type: set, object: job, args: [job], default: []}}")
            .unwrap();
    }
    writeln!(
        text,
        "transitions:\n  - {{name: take, {head}, preconditions: [{}], effect: {{{}}}, cost: '{}'}}",
        quoted(&parts.preconditions),
        parts.effects.join(", "),
        sum("cost", &parts.terms),
    )
    .unwrap();
    for other in &parts.others {
        let other = if is_maximised { other.replace("(+ cost", "(- cost") } else { other.clone() };
        writeln!(text, "  - {other}").unwrap();
    }
    text
}

fn problem(targets: &[String], rng: &mut Rng) -> String {
    let objects = [0, 1, 2, 3, 4, 5, 63, 64, 66];
    let mut text = format!(
        "object_numbers: {{job: {OBJECTS}}}\ntarget: {{{}}}\ntable_values:\n  all: {JOBS:?}\n",
        targets.join(", ")
    );
    // Longer times give buckets, and times of 0 give cycles.
    let times = [0..=2, 1..=3, 2..=7][rng.usize(..3)].clone();
    let sizes = rng.i8(-1..=2)..=4;
    for (name, range) in
        [("p", times), ("w", 0..=3), ("due", 1..=14), ("release", 0..=6), ("size", sizes)]
    {
        let entries = objects.map(|object| format!("{object}: {}", rng.i8(range.clone())));
        writeln!(text, "  {name}: {{{}}}", entries.join(", ")).unwrap();
    }
    let pairs = objects.iter().flat_map(|from| objects.map(|to| [*from, to]));
    let distances = Vec::from_iter(pairs.map(|pair| format!("{pair:?}: {}", rng.u8(..5))));
    writeln!(text, "  d: {{{}}}", distances.join(", ")).unwrap();
    let mut some = |of: &[usize]| Vec::from_iter(of.iter().copied().filter(|_| rng.u8(..4) == 0));
    let before =
        Vec::from_iter((1..JOBS.len()).map(|at| format!("{}: {:?}", JOBS[at], some(&JOBS[..at]))));
    let near = Vec::from_iter((0..6).map(|item| format!("{item}: {:?}", some(&objects[..6]))));
    text + &format!("  before: {{{}}}\n  near: {{{}}}\n", before.join(", "), near.join(", "))
}
