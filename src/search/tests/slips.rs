//! What a user gets whose model is wrong, or extreme.

use crate::{Algorithm, Arcs, Context, Cost, Depth, Model, Recurrence, Solver, State, Subset};

/// Two steps of length 1 or 2, with one of several slips.
#[derive(Clone, Copy, PartialEq)]
enum Slip {
    None,
    /// A path must use *at least* 3 of the resource, so less is not better.
    ResourceDirection,
    DominanceRule,
    Depth,
    FallingCost,
    KeyWidth,
    Overflow,
    /// The stronger form has another depth.
    StrongerForm,
    /// No slip: it declares a depth that says nothing.
    LooseDepth,
}

impl Model for Slip {
    fn resources(&self) -> usize {
        1
    }

    fn depth(&self) -> Depth {
        match self {
            Self::Depth => Depth::Exactly(1),
            Self::LooseDepth => Depth::AtMost(usize::MAX),
            _ => Depth::Exactly(2),
        }
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(0, State { key: &[0], cost: 0, resources: &[0] }, None);
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let first = if *self == Self::DominanceRule && out.allows_dominance() { 2 } else { 1 };
        for length in (first..=2).filter(|_| state.key[0] < 2) {
            let cost = match self {
                Self::FallingCost => state.cost - length,
                Self::Overflow => Cost::MIN,
                _ => state.cost + length,
            };
            let key = &[state.key[0] + 1, 0][..1 + usize::from(*self == Self::KeyWidth)];
            out.push(
                length as usize,
                State { key, cost, resources: &[state.resources[0] + length] },
                None,
            );
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        let is_enough = *self != Self::ResourceDirection || state.resources[0] >= 3;
        (state.key[0] == 2 && is_enough).then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        true
    }

    fn strengthen(&self, _effort: u32, _context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        (*self == Self::StrongerForm).then(|| Box::new(Self::LooseDepth) as _)
    }

    fn scan_work(&self) -> u64 {
        if *self == Self::LooseDepth { u64::MAX } else { 1 }
    }
}

#[test]
fn the_check_names_each_kind_of_slip() {
    let flaw = |slip| Solver::new().check_model(&slip).unwrap().map(|flaw| flaw.to_string());
    assert_eq!(flaw(Slip::None), None);
    for (slip, words) in [
        (Slip::ResourceDirection, "the first state dominates the second"),
        (Slip::DominanceRule, "from [0] to [0, 1]: the dominance rules"),
        (Slip::Depth, "against `depth`"),
        (Slip::FallingCost, "against `costs_rise`"),
    ] {
        assert!(flaw(slip).unwrap().contains(words), "{:?}", flaw(slip));
    }
}

#[test]
fn a_broken_declaration_is_an_error_and_no_answer() {
    for (slip, words) in [
        (Slip::Depth, "depth"),
        (Slip::KeyWidth, "2 words"),
        (Slip::Overflow, "2^60"),
        (Slip::StrongerForm, "strengthened"),
    ] {
        for algorithm in
            [Algorithm::Auto, Algorithm::Astar, Algorithm::Ida, Algorithm::BranchAndBound]
        {
            // Nothing in RAM relies on the depth, so these may be done before they notice.
            if slip == Slip::Depth
                && matches!(algorithm, Algorithm::Astar | Algorithm::BranchAndBound)
            {
                continue;
            }
            let error =
                Solver::new().algorithm(algorithm).solve_model(&slip).unwrap_err().to_string();
            assert!(error.contains(words), "{algorithm}: {error}");
        }
    }
    let dir = crate::testing::work_dir();
    let solver = Solver::new().work_dir(dir.path());
    assert!(solver.solve_model(&Slip::None).unwrap_err().to_string().contains("identity"));
    assert_eq!(solver.clone().identity("a").solve_model(&Slip::None).unwrap().objective, Some(2));
    for (identity, slip) in [("b", Slip::None), ("a", Slip::ResourceDirection)] {
        let error = solver.clone().identity(identity).solve_model(&slip).unwrap_err();
        assert!(error.to_string().contains("another instance"), "{error}");
    }
}

#[test]
fn a_models_arcs_can_be_read_in_a_unit_test() {
    let mut arcs = Arcs::new(&Slip::None);
    Slip::None.expand(State { key: &[1], cost: 5, resources: &[1] }, &mut arcs);
    let second = (2, State { key: &[2], cost: 7, resources: &[3] }, Some(7));
    assert_eq!(arcs.iter().skip(1).collect::<Vec<_>>(), [second]);
}

#[test]
fn the_largest_declarations_overflow_nothing() {
    let (solver, model) = (Solver::new().mem_limit(32 << 20), Slip::LooseDepth);
    assert_eq!(solver.check_model(&model).unwrap(), None);
    assert_eq!(solver.plan_model(&model).unwrap().algorithm, Algorithm::Layered);
    for algorithm in [Algorithm::Auto, Algorithm::Astar, Algorithm::Ida, Algorithm::BranchAndBound]
    {
        let outcome = solver.clone().algorithm(algorithm).solve_model(&model).unwrap();
        assert_eq!(outcome.objective, Some(2));
    }
}

/// One state with this many arcs, all to goals. The last is the best.
struct Fan(u64);

impl Model for Fan {
    fn depth(&self) -> Depth {
        Depth::Exactly(1)
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(0, State { key: &[0], cost: 0, resources: &[] }, None);
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        for head in 1..=if state.key == [0] { self.0 } else { 0 } {
            out.push(head as usize, State { key: &[head], cost: -(head as Cost), ..state }, None);
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key != [0]).then_some(state.cost)
    }
}

#[test]
fn countless_arcs_are_streamed_or_refused() {
    let (solver, model) = (Solver::new().mem_limit(16 << 20), Fan(1_000_000));
    assert_eq!(solver.solve_model(&model).unwrap().objective, Some(-1_000_000));
    let in_ram = solver.clone().algorithm(Algorithm::Ida).solve_model(&model).map(drop);
    for error in [in_ram, solver.check_model(&model).map(drop)] {
        assert!(error.unwrap_err().to_string().contains("the arcs of one state"));
    }
}

/// The best order starts with an arc that is too large to follow.
struct Plunge;

impl Recurrence for Plunge {
    fn items(&self) -> usize {
        3
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        Some(if placed.is_empty() && item == 2 { -(1 << 61) } else { label + 1 })
    }
}

#[test]
fn a_bound_that_rests_on_an_overflow_is_not_stored() {
    let dir = crate::testing::work_dir();
    let error = Solver::new().work_dir(dir.path()).solve(&Plunge).unwrap_err();
    assert!(error.to_string().contains("2^60"), "{error}");
    let manifest = std::fs::read_to_string(dir.path().join("cubepath-manifest.json")).unwrap();
    assert!(manifest.contains(r#""bound":null"#), "{manifest}");
}
