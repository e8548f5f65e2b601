//! Random expressions of every type, over the names that the domain declares.

use super::Writer;

impl Writer {
    fn is_unguarded(&mut self) -> bool {
        self.flavour.may_fault && self.rng.u8(..6) == 0
    }

    /// Fills in a template. A capital letter after `@` stands for a random term: `E` is an
    /// element of the first type and `F` of the second, `S` and `T` are their sets, `I` is an
    /// integer, `R` a real, `C` a condition, `N` a small number and `P` a constant element.
    pub(super) fn fill(&mut self, template: &str, depth: u32) -> String {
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

    pub(super) fn one_of(&mut self, templates: &[&str], depth: u32) -> String {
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

    /// A chain of `operator`, with a `term` for each of some elements, as a program would write it. In
    /// the term `$` is the element and `?` a guard on it.
    fn unrolled(&mut self, operator: &str, term: &str) -> String {
        let (set, elements) = match self.rng.u8(..3) {
            0 => ("t", &["0", "1", "7", "8", "30", "63", "64"][..]),
            _ => (["s", "u", "~s"][self.rng.usize(..3)], &["0", "1", "2", "3"][..]),
        };
        let tests = ["(<= i @N)", "(> (+ i j) @N)", "(<= (+ i (d e %)) @N)", "(> (d e %) @N)"];
        let guard = match self.pick(&tests) {
            _ if self.rng.bool() => format!("(is_in $ {set})"),
            test => format!("(and (is_in $ {set}) {test})"),
        };
        let term = term.replace('?', &guard);
        let terms = elements.iter().map(|element| {
            let [own, other] = [(); 2].map(|()| self.rng.u8(..4).to_string());
            self.fill(&term.replace('$', element).replace('%', &own).replace('&', &other), 0)
        });
        terms.reduce(|chain, term| format!("({operator} {chain} {term})")).unwrap()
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
            (0, _) if self.rng.u8(..12) == 0 => {
                return self.unrolled("union", "(if ? (add & {: 4}) (add e {: 4}))");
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
        } else if self.rng.u8(..12) == 0 {
            let operator = self.pick(&["+", "+", "max", "min"]);
            let terms = ["(if ? @N 0)", "(if ? @N 0)", "(if ? @N i)", "(if ? 0 @N)"];
            let term = self.pick(&terms);
            return self.unrolled(&operator, &term);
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
            1 if self.rng.bool() => {
                let clause = self.pick(&["(not ?)", "(not (and ? (is_in & u)))"]);
                return self.unrolled("and", &clause);
            }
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
}
