//! Small random models that use the whole language. A counter ends every path after three steps.

mod expressions;

use std::fmt::Write;

use fastrand::Rng;

/// The two object types. The second takes two words.
const SIZES: [usize; 2] = [4, 67];
const OBJECTS: [&str; 2] = ["a", "w"];

#[derive(Clone, Copy)]
pub(super) struct Flavour {
    /// With preferences and dual bounds, which need not be true.
    pub has_claims: bool,
    /// With unguarded divisions, indices and the like.
    pub may_fault: bool,
}

struct Writer {
    rng: Rng,
    flavour: Flavour,
    /// Each name that is bound, with its object type. The first `parameters` are constants to DIDP.
    locals: Vec<(String, usize)>,
    parameters: usize,
    has_functions: bool,
}

/// A domain and a problem.
pub(super) fn model(seed: u64, flavour: Flavour) -> (String, String) {
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        flavour,
        locals: Vec::new(),
        parameters: 0,
        has_functions: false,
    };
    let (tables, values) = writer.tables();
    (writer.domain(&tables), writer.problem(&values))
}

impl Writer {
    fn pick(&mut self, choices: &[&str]) -> String {
        self.rng.choice(choices).unwrap().to_string()
    }

    fn members(&mut self, kind: usize) -> Vec<usize> {
        let some = [[0, 1, 2, 3].as_slice(), &[0, 1, 7, 8, 30, 62, 63, 64, 65, 66]][kind];
        some.iter().copied().filter(|_| self.rng.u8(..3) > 0).collect()
    }

    /// The declarations and the values, of the tables and then of the dictionaries.
    fn tables(&mut self) -> (String, String) {
        let (mut declared, mut values) = ("tables:\n".to_owned(), "table_values:\n".to_owned());
        let tables = [
            ("n", "integer", ""),
            ("some", "set, object: a", ""),
            ("p", "integer", "a"),
            ("q", "integer, default: 2", "w"),
            ("d", "integer", "aa"),
            ("cube", "integer", "aaa"),
            ("hyper", "integer, default: 1", "aaaa"),
            ("r", "continuous", "a"),
            ("gain", "continuous", "a"),
            ("half", "continuous", "w"),
            ("next", "element", "a"),
            ("far", "element", "a"),
            ("link", "bool", "aa"),
            ("near", "set, object: a", "a"),
            ("pairs", "set, object: a", "aa"),
            ("wide", "set, object: w", "a"),
            ("sparse", "integer, default: 3", "aw"),
            ("book", "set, object: a, default: [1]", "aa"),
        ];
        for (name, ty, args) in tables {
            let is_dictionary = matches!(name, "sparse" | "book");
            if name == "sparse" {
                (declared, values) =
                    (declared + "dictionaries:\n", values + "dictionary_values:\n");
            }
            let listed = if is_dictionary {
                String::new()
            } else {
                format!(", args: {:?}", args.chars().collect::<Vec<_>>())
            };
            writeln!(declared, "  - {{name: {name}, type: {ty}{listed}}}").unwrap();
            let mut keys = vec![vec![]];
            for size in args.chars().map(|object| SIZES[usize::from(object == 'w')]) {
                keys = keys
                    .iter()
                    .flat_map(|key| (0..size).map(move |at| [&key[..], &[at]].concat()))
                    .collect();
            }
            keys.retain(|key: &Vec<usize>| {
                key.len() < 3 && !is_dictionary || self.rng.u8(..4) == 0
            });
            let entries = keys.iter().map(|key| match (self.value(name, ty, key), &key[..]) {
                (value, []) => value,
                (value, [only]) => format!("{only}: {value}"),
                (value, _) => format!("{key:?}: {value}"),
            });
            let entries = entries.collect::<Vec<_>>().join(", ");
            writeln!(
                values,
                "  {name}: {}",
                if args.is_empty() { entries } else { format!("{{{entries}}}") }
            )
            .unwrap();
        }
        (declared, values)
    }

    fn value(&mut self, name: &str, ty: &str, key: &[usize]) -> String {
        match (name, &ty[..3]) {
            ("link", _) => (key[0] == 0 || self.rng.bool()).to_string(),
            ("half", _) => format!("{:?}", f64::from(self.rng.i8(-2..6)) / 4.0),
            (_, "con") => format!("{:?}", f64::from(self.rng.u8(1..30)) / 7.0),
            (_, "set") => format!("{:?}", self.members(usize::from(name == "wide"))),
            (_, "ele") => self.rng.usize(..SIZES[usize::from(name == "far")]).to_string(),
            _ => self.rng.i8(-2..7).to_string(),
        }
    }

    fn domain(&mut self, tables: &str) -> String {
        let (reduce, ty) =
            (self.pick(&["min", "max"]), self.pick(&["integer", "integer", "continuous"]));
        let mut text = format!(
            "reduce: {reduce}\ncost_type: {ty}\nobjects: [a, w]\n{tables}state_variables:\n"
        );
        let variables = [
            "s, type: set, object: a",
            "u, type: set, object: a",
            "t, type: set, object: w",
            "e, type: element, object: a",
            "f, type: element, object: w",
            "k, type: element, object: a",
            "i, type: integer",
            "j, type: integer",
            "x, type: continuous",
        ];
        for variable in variables {
            let preferences = ["", "", ", preference: less", ", preference: greater"];
            let preference = self.pick(&preferences[..if self.flavour.has_claims { 4 } else { 1 }]);
            writeln!(text, "  - {{name: {variable}{preference}}}").unwrap();
        }
        text += "state_functions:\n";
        for (name, ty, body) in [
            ("s", "set", "@S"),
            ("e", "element", "@E"),
            ("r", "continuous", "@R"),
            ("b", "bool", "@C"),
        ] {
            writeln!(
                text,
                "  - {{name: f_{name}, type: {ty}, expression: '{}'}}",
                self.fill(body, 3)
            )
            .unwrap();
        }
        (self.locals, self.parameters) = (vec![("v".to_owned(), 0)], 1);
        let body = self.fill("@I", 3);
        writeln!(text, "  - {{name: f_i, type: integer, parameters: [{{name: v, object: a}}], expression: '{body}'}}").unwrap();
        text += "  - {name: f_c, type: bool, parameters: [{name: v, object: a}], expression: '(or (not (is_in v s)) (<= i (p v)))'}\n";
        self.has_functions = true;

        let term = if ty == "integer" { "@I" } else { "@R" };
        let forms: [&[&str]; 5] = [
            &[
                "(+ cost #)",
                "(+ # cost)",
                "(- cost #)",
                "cost",
                "(if @C (+ cost #) cost)",
                "(+ (+ # cost) #)",
            ],
            &["(+ cost (abs #))", "(+ cost 1)"],
            &["(max cost #)", "(max # cost)", "cost"],
            &["(min cost #)", "(if @C (min # cost) cost)"],
            &[
                "(+ cost #)",
                "(max (+ cost #) #)",
                "(- (max # cost) #)",
                "(if @C (max cost #) (+ 1 cost))",
            ],
        ];
        let forms = forms[self.rng.usize(..if ty == "integer" { 5 } else { 4 })];
        text += "transitions:\n";
        for number in 0..self.rng.usize(2..4) {
            let cost = self.pick(forms).replace('#', term);
            text += &self.transition(number, &cost);
        }
        (self.locals, self.parameters) = (Vec::new(), 0);
        let end = self.pick(&["(= k 3)", "(>= k 3)"]);
        let cases = format!(
            "base_cases:\n  - {{conditions: ['{end}'], cost: '{term}'}}\n  - ['(> k 1)', '(or (= e 1) (and (= k 2) @C))']\n"
        );
        text += &self.fill(&cases, 3);
        text += &self.one_of(&[
            "",
            "constraints: ['(or (= k 0) (or @C @C))']\n",
            "constraints: [{forall: [{name: y, object: t}], condition: '(<= (+ i (q y)) 12)'}]\n",
        ], 3);
        if self.flavour.has_claims {
            let first = if self.rng.bool() { "(ceil @R)" } else { term };
            text += &self.fill(&format!("dual_bounds: ['{first}', '{term}']\n"), 3);
        }
        text
    }

    fn transition(&mut self, number: usize, cost: &str) -> String {
        let is_forced = number == 2 && self.rng.bool();
        let over = self.pick(&["", "s", "s", "a"]);
        self.locals = if over.is_empty() { Vec::new() } else { vec![("m".to_owned(), 0)] };
        self.parameters = self.locals.len();
        let mut text =
            format!("  - name: go{number}\n    forced: {is_forced}\n    cost: '{cost}'\n");
        if !over.is_empty() {
            writeln!(text, "    parameters: [{{name: m, object: {over}}}]").unwrap();
        }
        let preconditions = [
            "[]",
            "['@C']",
            "['(is_empty (remove 2 s))']",
            "['(or @C @C)', '(not (is_in @P u))']",
            "[{forall: [{name: y, object: u}], condition: '(or (link y e) @C)'}]",
        ];
        writeln!(
            text,
            "    preconditions: {}\n    effect:\n      k: (+ k 1)",
            self.pick(&preconditions[usize::from(is_forced)..])
        )
        .unwrap();
        let effects: [&[&str]; 8] = [
            &["s: @S", "s: (remove @P s)"],
            &["u: @S", "u: (add @P u)"],
            &["t: @T", "t: (remove @F t)"],
            &["e: @E", "e: @P"],
            &["f: @F"],
            &["i: (% @I 9)", "i: (+ i (p @E))", "i: (max (- i 2) @N)"],
            &["j: (min 20 (max -20 @I))", "j: (- j 1)"],
            &["x: (% @R 5.5)", "x: (+ x (r @P))"],
        ];
        for effect in effects {
            if self.rng.bool() {
                writeln!(text, "      {}'", self.pick(effect).replace(": ", ": '")).unwrap();
            }
        }
        self.fill(&text, 3)
    }

    fn problem(&mut self, values: &str) -> String {
        let [s, u, t] = [0, 0, 1].map(|kind| self.members(kind));
        let ([a, w], [small, large]) = (OBJECTS, SIZES);
        let target = format!(
            "target: {{s: {s:?}, u: {u:?}, t: {t:?}, e: 2, f: 64, k: 0, i: @N, j: @N, x: 0.6}}"
        );
        format!(
            "object_numbers: {{{a}: {small}, {w}: {large}}}\n{}\n{values}",
            self.fill(&target, 0)
        )
    }
}
