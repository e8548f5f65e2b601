//! Small random models that use the whole language. A counter ends every path after three steps.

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

    fn is_unguarded(&mut self) -> bool {
        self.flavour.may_fault && self.rng.u8(..6) == 0
    }

    /// Fills in a template. A capital letter after `@` stands for a random term: `E` is an
    /// element of the first type and `F` of the second, `S` and `T` are their sets, `I` is an
    /// integer, `R` a real, `C` a condition, `N` a small number and `P` a constant element.
    fn fill(&mut self, template: &str, depth: u32) -> String {
        let mut parts = template.split('@');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            let depth = if self.rng.u8(..4) == 0 { 0 } else { depth.saturating_sub(1) };
            text += &match part.as_bytes()[0] {
                b'E' => self.element(0, depth),
                b'F' => self.element(1, depth),
                b'S' => self.set(0, depth),
                b'T' => self.set(1, depth),
                b'I' => self.integer(depth),
                b'R' => self.real(depth),
                b'C' => self.condition(depth),
                b'P' => self.constant(0),
                _ => self.rng.i32(-3..9).to_string(),
            };
            text += &part[1..];
        }
        text
    }

    fn one_of(&mut self, templates: &[&str], depth: u32) -> String {
        let is_usable = |own: &&str| self.has_functions || !own.contains("f_");
        let templates: Vec<_> = templates.iter().copied().filter(is_usable).collect();
        let template = self.pick(&templates);
        self.fill(&template, depth)
    }

    /// `head name set body`, over either type.
    fn binding(&mut self, head: &str, kind: usize, body: &[&str], depth: u32) -> String {
        let (name, mut set) = (format!("x{}", self.locals.len()), self.set(kind, depth - 1));
        if (head.ends_with("max") || head.ends_with("min")) && !self.is_unguarded() {
            set = format!("(add 1 {set})");
        }
        self.locals.push((name.clone(), kind));
        let body = self.one_of(body, if kind == 0 { depth } else { 1 }).replace('$', &name);
        self.locals.pop();
        format!("({head} {name} {set} {body})")
    }

    fn constant(&mut self, kind: usize) -> String {
        let mut parameters = self.locals[..self.parameters].iter().filter(|local| local.1 == kind);
        let parameter =
            parameters.next_back().filter(|_| self.rng.u8(..4) > 0).map(|local| local.0.clone());
        parameter
            .unwrap_or_else(|| self.pick([&["0", "1", "2", "3"], &["0", "63", "64", "66"]][kind]))
    }

    fn element(&mut self, kind: usize, depth: u32) -> String {
        let local = self.locals.iter().rfind(|local| local.1 == kind).map(|local| local.0.clone());
        match local.filter(|_| self.rng.bool()) {
            Some(local) => local,
            None if self.is_unguarded() => {
                self.one_of(&["(+ @E 1)", "(- @E 1)", "(/ 3 @E)"], depth)
            }
            None if depth == 0 && self.rng.bool() => self.constant(kind),
            None if depth == 0 => self.one_of([&["e", "e", "k", "f_e"][..], &["f", "e"]][kind], 0),
            None if kind == 1 => {
                self.one_of(&["(far @E)", "(+ 63 @E)", "(* @E 21)", "(if @C @F @F)"], depth)
            }
            None => {
                let templates = [
                    "(min 3 (+ @E @E))",
                    "(- 3 @E)",
                    "(/ @F 22)",
                    "(max @E @E)",
                    "(next @E)",
                    "(if @C @E @E)",
                ];
                self.one_of(&templates, depth)
            }
        }
    }

    fn set(&mut self, kind: usize, depth: u32) -> String {
        let templates: &[&str] = match (kind, depth) {
            (0, 0) => &["s", "s", "u", "~s", "some", "(near @P)", "(a @P 2)", "{0 3 : 4}", "f_s"],
            (_, 0) => &["t", "t", "~t", "(wide @P)", "(w 1 64)"],
            _ if self.rng.u8(..8) == 0 => {
                return self.binding("filter", kind, &["@C", "(is_in $ t)"], depth);
            }
            (0, _) => &[
                "(union @S @S)",
                "(intersection @S @S)",
                "(difference @S @S)",
                "(add @E @S)",
                "(remove @E @S)",
                "(remove @P s)",
                "(remove @P ~s)",
                "(add @P s)",
                "~@S",
                "(if @C @S @S)",
                "(near @E)",
                "(union near @S)",
                "(intersection near @S)",
                "(disjunctive_union near @S)",
                "(union pairs @S @E)",
                "(intersection pairs @S @S)",
                "(book @E @E)",
            ],
            _ => &[
                "(union @T @T)",
                "(intersection @T @T)",
                "(difference @T @T)",
                "(add @F @T)",
                "(remove @F @T)",
                "~@T",
                "(wide @E)",
                "(union wide @S)",
                "(intersection wide @S)",
                "(if @C @T @T)",
            ],
        };
        self.one_of(templates, depth)
    }

    fn integer(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.one_of(
                &["i", "j", "@N", "n", "(p @P)", "(d e @P)", "|s|", "(sum p s)", "(f_i @P)"],
                0,
            );
        } else if self.is_unguarded() {
            return self.one_of(
                &[
                    "(/ @I @I)",
                    "(% @I @I)",
                    "(max p @S)",
                    "(* @I 3000000000000000000)",
                    "(ceil (/ @R @R))",
                ],
                depth,
            );
        } else if self.rng.u8(..7) == 0 {
            let head = self.pick(&["reduce sum", "reduce sum", "reduce max", "reduce min"]);
            let kind = usize::from(self.rng.u8(..4) == 0);
            return self.binding(&head, kind, &["@I", "(q $)", "(+ i (q $))"], depth);
        }
        let templates = [
            "(+ @I @I)",
            "(+ @I @N)",
            "(- @I @I)",
            "(- @N @I)",
            "(* @I @N)",
            "(* (% @I 5) @I)",
            "(/ @I 3)",
            "(max @I @I)",
            "(min @I @N)",
            "(max (+ i @N) (+ i @N))",
            "(abs @I)",
            "(neg @I)",
            "(if @C @I @I)",
            "(p @E)",
            "(q @F)",
            "(d @E @E)",
            "(cube @E @P @E)",
            "(sparse @E @F)",
            "(hyper @E 0 @E 1)",
            "|@S|",
            "|@T|",
            "(sum p @S)",
            "(sum q @T)",
            "(% (product p @S) 11)",
            "(max q (add @F @T))",
            "(min p (add @E @S))",
            "(sum d @S @S)",
            "(sum d @E @S)",
            "(sum d @S @E)",
            "(sum cube @S @E @S)",
            "(sum sparse @S @F)",
            "(ceil @R)",
            "(floor @R)",
            "(round @R)",
            "(trunc @R)",
            "(minimum_spanning_tree @S d)",
            "(minimum_spanning_tree (add 0 @S) d link)",
            "(minimum_spanning_tree (add 0 @S) ((0 1 @I true) (0 2 3 true) (0 3 @N true) (1 2 @I @C) (2 3 i @C)))",
        ];
        self.one_of(&templates, depth)
    }

    fn real(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.one_of(
                &["x", "x", "0.3", "2.5", "i", "(r @P)", "(sum r s)", "(sum half t)", "f_r"],
                0,
            );
        } else if self.rng.u8(..8) == 0 {
            let head = self.pick(&["reduce sum", "reduce max", "reduce min"]);
            return self.binding(&head, 0, &["@R", "(r $)"], depth);
        }
        let templates = [
            "(+ @R @R)",
            "(+ @R 0.1)",
            "(- @R @R)",
            "(* @R 0.7)",
            "(/ @R (+ 1 (abs @R)))",
            "(% @R 2.5)",
            "(max @R @R)",
            "(min @R @R)",
            "(sqrt (abs @R))",
            "(pow (abs @R) 0.5)",
            "(log (+ 2 (abs @R)) 3)",
            "(floor @R)",
            "(continuous @I)",
            "(if @C @R @R)",
            "(r @E)",
            "(sum r @S)",
            "(sum half @T)",
            "(max r (add 2 @S))",
            "(if (is_empty s) 0 (min r s))",
            "(product r @S)",
            "(sum p @S)",
            "|@T|",
            "(fractional_knapsack @S @R r gain)",
            "(fractional_knapsack @S 4 ((0 (+ 1 (abs @R)) 2) (2 3 (abs @R)) (3 1.5 1)))",
            "(minimum_spanning_tree @S ((0 1 @R) (0 2 0.5) (0 3 x) (1 2 0.1) (1 3 2) (2 3 @R)))",
        ];
        self.one_of(&templates, depth)
    }

    fn condition(&mut self, depth: u32) -> String {
        let order = self.pick(&["<", "<=", ">", ">=", "=", "!="]);
        let templates: &[&str] = match self.rng.u8(..8) {
            _ if depth == 0 => &[
                "(is_in @P s)",
                "(not (is_in @P u))",
                "(? i @N)",
                "(? e @P)",
                "(link e @P)",
                "(is_in 64 t)",
                "f_b",
            ],
            0 => {
                let bodies = [
                    "@C",
                    "(? (+ i (q $)) 4)",
                    "(? (+ x (half $)) 1.7)",
                    "(? (- (q $) j) 0)",
                    "(? (- 3 j) (q $))",
                ];
                let (head, kind) = (self.pick(&["any", "all"]), self.rng.usize(..2));
                return self.binding(&head, kind, &bodies, depth).replace('?', &order);
            }
            _ => &[
                "(? @I @I)",
                "(? @I @N)",
                "(? @N @I)",
                "(? (+ 0.5 @R) @R)",
                "(? (+ e 0) @E)",
                "(? |@T| 0)",
                "(? |@S| 1)",
                "(= @S @S)",
                "(!= @T @T)",
                "(is_subset @S @S)",
                "(is_subset @T @T)",
                "(is_empty @S)",
                "(is_empty @T)",
                "(is_in @E @S)",
                "(is_in @F @T)",
                "(link @E @E)",
                "(not @C)",
                "(and (and (and (f_c 0) (f_c 1)) (f_c 3)) @C)",
                "(and @C @C)",
                "(or @C @C)",
                "(or @C @C)",
            ],
        };
        self.one_of(templates, depth).replace('?', &order)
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
