//! Reading YAML-DyPDL: a domain file and a problem file.
//!
//! `values` reads the data into a `scope`, in which `syntax`, `typing` and `operators` read the
//! expressions of the `transitions` and of the rest. `dump` recognises the files that didppy writes,
//! and `divisions` recovers what those leave open.

mod divisions;
mod dump;
mod operators;
mod scope;
mod syntax;
mod transitions;
mod typing;
mod values;
pub(super) mod yaml;

use std::mem::take;

pub(super) use divisions::LiveModel;
use dump::has_key;
use scope::{Declared, Mapping, Scope, Stage, Symbol, within};
use transitions::Transitions;
use values::read_value;

use self::yaml::{Scalar, YamlNode};
use super::definition::{BaseCase, Definition, Objective, StepNames};
use super::expression::{Arithmetic, Expr, Op, Reduction, Rounding, Type};
use crate::error::Error;
use crate::model::double::ordinal;

/// The keys that either file may have.
const SHARED_KEYS: [&str; 8] = [
    "domain",
    "problem",
    "reduce",
    "constraints",
    "base_cases",
    "transitions",
    "transition_dominance",
    "dual_bounds",
];
const DOMAIN_KEYS: [&str; 6] =
    ["objects", "state_variables", "tables", "dictionaries", "state_functions", "cost_type"];
const PROBLEM_KEYS: [&str; 5] =
    ["object_numbers", "target", "table_values", "dictionary_values", "base_states"];

pub(super) struct Read {
    pub definition: Definition,
    /// What the user should know of how the files were read.
    pub notices: Vec<String>,
    /// What was chosen where the files alone leave the model open. It is empty for most files.
    pub choices: Vec<i64>,
}

/// `live` is the model that the files are a dump of, if it can be asked.
pub(super) fn read<'y>(
    domain: YamlNode<'y>,
    problem: YamlNode<'y>,
    live: Option<&mut LiveModel>,
) -> Result<Read, Error> {
    let mut scope = Scope::default();
    if !domain.is_map() || !problem.is_map() {
        return Err(
            (if domain.is_map() { problem } else { domain }).mismatch("a YAML-DyPDL mapping")
        );
    }
    let has_variables = |file| has_key(file, "state_variables");
    if !has_variables(domain) {
        let hint = if has_variables(problem) { ": give the domain first" } else { "" };
        return Err(domain.error(format!("this is no domain: it has no `state_variables`{hint}")));
    }
    let domain = scope.mapping(domain, "the domain", &[&SHARED_KEYS[..], &DOMAIN_KEYS].concat())?;
    let problem =
        scope.mapping(problem, "the problem", &[&SHARED_KEYS[..], &PROBLEM_KEYS].concat())?;
    let in_both = |key| Ok::<_, Error>(domain.items(key)?.chain(problem.items(key)?));

    scope.is_dump = live.is_some() || dump::is_dump(&domain, &problem)?;
    if scope.is_dump {
        dump::check_names(&domain)?;
    }

    let target = problem.require("target")?;
    let most_objects = scope.read_objects(&domain, &problem)?;
    scope.read_variables(&domain, target)?;
    scope.read_tables(&domain, &problem)?;
    scope.read_functions(&domain)?;
    let mut constraints = Vec::new();
    for (number, node) in (1..).zip(in_both("constraints")?) {
        let read = scope.conditions([node].into_iter(), &[]);
        constraints.extend(read.map_err(within(|| format!("state constraint {number}")))?);
    }

    let mut transitions = Transitions::new(objective(&mut scope, &domain, &problem)?);
    let ty = transitions.objective.ty;
    let mut base_cases = Vec::new();
    for (number, node) in (1..).zip(in_both("base_cases")?) {
        base_cases
            .push(scope.base_case(node, ty).map_err(within(|| format!("base case {number}")))?);
    }
    for node in problem.items("base_states")? {
        base_cases.push(scope.base_state(node, ty)?);
    }
    in_both("transitions")?.try_for_each(|node| transitions.read(&mut scope, node))?;
    if base_cases.is_empty() || transitions.all.is_empty() {
        let lack = if base_cases.is_empty() { "`base_cases`" } else { "forward `transitions`" };
        return Err(domain.node.error(format!("neither file has any {lack}")));
    }
    let (names, mut dominance) = (StepNames::new(&transitions.all), Vec::new());
    for node in in_both("transition_dominance")? {
        dominance.extend(transitions.read_dominance(&mut scope, &names, node)?);
    }
    let dual_bounds = (1..).zip(in_both("dual_bounds")?).map(|(number, node)| {
        scope.expression(node, ty, &[]).map_err(within(|| format!("dual bound {number}")))
    });
    let dual_bounds = dual_bounds.collect::<Result<_, _>>()?;

    let Transitions { all: transitions, objective, .. } = transitions;
    let mut definition = Definition {
        most_objects,
        variables: take(&mut scope.variables),
        tables: take(&mut scope.tables),
        cells: take(&mut scope.cells),
        functions: take(&mut scope.functions),
        constraints,
        base_cases,
        transitions,
        dominance,
        dual_bounds,
        objective,
    };
    let choices =
        if scope.is_dump { scope.settle_divisions(&mut definition, live)? } else { Vec::new() };
    Ok(Read { definition, notices: scope.notices, choices })
}

fn objective(
    scope: &mut Scope<'_>,
    domain: &Mapping<'_>,
    problem: &Mapping<'_>,
) -> Result<Objective, Error> {
    let is_maximised =
        |file: &Mapping<'_>| match file.get("reduce").map(|node| (node, node.scalar())) {
            Some((node, Some(Scalar::Text(word @ ("sum" | "product"))))) => {
                Err(node
                    .error(format!("`reduce: {word}` is not supported: it seeks no best solution")))
            }
            _ => file.choice("reduce", &[("min", false), ("max", true)]),
        };
    let is_maximised = match (is_maximised(domain)?, is_maximised(problem)?) {
        (Some(one), Some(other)) if one != other => {
            return Err(problem.require("reduce")?.error("the domain has the opposite `reduce`"));
        }
        (None, Some(true)) => {
            let notice = "maximising, as this says; DIDP 0.11 heeds `reduce` only in the domain";
            scope.notice(problem.require("reduce")?, notice);
            true
        }
        (stated, _) => stated.unwrap_or(false),
    };
    let types = [("integer", Type::Integer), ("continuous", Type::Continuous)];
    let ty = domain.choice("cost_type", &types)?.unwrap_or(Type::Integer);
    Ok(Objective { ty, is_maximised, adds: false, extreme: None })
}

impl<'y> Scope<'y> {
    fn read_functions(&mut self, domain: &Mapping<'y>) -> Result<(), Error> {
        for node in domain.items("state_functions")? {
            let keys = ["name", "type", "expression", "parameters", "object"];
            let function = self.mapping(node, "a state function", &keys)?;
            self.declare(function.require("name")?, Symbol::Function(self.declared.len()))?;
            let (ty, parameters) =
                (self.declared_type(&function)?, self.sorted_parameters(&function)?);
            let expression = function.require("expression")?;
            let name = function.require("name")?.word()?;
            self.declared.push(Declared { name, ty, parameters, expression, stage: Stage::Unread });
        }
        (0..self.declared.len()).try_for_each(|place| self.read_function(place, 0).map(drop))
    }

    /// Each is an expression, or one with parameters for all of which it must hold.
    fn conditions(
        &mut self,
        nodes: impl Iterator<Item = YamlNode<'y>>,
        locals: &[&str],
    ) -> Result<Vec<Expr>, Error> {
        let mut conditions = Vec::new();
        for node in nodes {
            let (mut expression, mut forall) = (node, Vec::new());
            if node.is_map() {
                let fields = self.mapping(node, "a condition", &["condition", "forall"])?;
                (expression, forall) =
                    (fields.require("condition")?, self.parameters(&fields, "forall")?);
            }
            let locals: Vec<_> =
                locals.iter().copied().chain(forall.iter().map(|it| it.name)).collect();
            let mut condition = self.expression(expression, Type::Bool, &locals)?;
            for parameter in forall.iter().rev() {
                node.meter().charge(parameter.size / 8 + 4 * size_of::<Expr>())?;
                let ty = Type::Set(parameter.size);
                let set = match parameter.within {
                    Some(variable) => Expr::new(ty, Op::Variable(variable), []),
                    None => Expr::new(ty, Op::Complement, [Expr::empty_set(parameter.size)]),
                };
                condition = Expr::new(Type::Bool, Op::Reduce(Reduction::All), [set, condition]);
            }
            node.meter().charge_for::<Expr>(2)?;
            conditions.push(condition);
        }
        Ok(conditions)
    }

    fn base_case(&mut self, node: YamlNode<'y>, ty: Type) -> Result<BaseCase, Error> {
        let (mut conditions, mut cost) = (node, Expr::constant(ty, &[0]));
        if node.is_map() {
            let case = self.mapping(node, "a base case", &["conditions", "cost"])?;
            conditions = case.require("conditions")?;
            cost = case.get("cost").map_or(Ok(cost), |cost| self.base_cost(cost, ty))?;
        }
        if conditions.scalar().is_some_and(|scalar| scalar != Scalar::Null) {
            return Err(conditions.mismatch("a list of conditions, as in `- [(is_empty s)]`"));
        }
        node.meter().charge_for::<BaseCase>(2)?;
        let conditions = self.conditions(conditions.items()?, &[])?;
        Ok(BaseCase { condition: Expr::new(Type::Bool, Op::And, conditions), cost })
    }

    /// didppy takes a continuous base cost in a model of integer costs too, and cuts off its fraction.
    fn base_cost(&mut self, node: YamlNode<'y>, ty: Type) -> Result<Expr, Error> {
        if self.is_dump && ty == Type::Integer {
            let cost = self.expression(node, Type::Continuous, &[])?;
            return Ok(Expr::new(ty, Op::Round(Rounding::Trunc), [cost]));
        }
        self.expression(node, ty, &[])
    }

    /// A whole state, alone or with its cost, as the base case that only it meets.
    fn base_state(&mut self, node: YamlNode<'y>, ty: Type) -> Result<BaseCase, Error> {
        let (mut state, mut cost) = (node, [0]);
        if node.entries()?.any(|(_, value)| value.is_map()) {
            let fields = self.mapping(node, "a base state", &["state", "cost"])?;
            state = fields.require("state")?;
            fields.get("cost").map_or(Ok(()), |node| read_value(node, ty, &mut cost))?;
        }
        node.meter().charge_for::<Expr>(6 * self.variables.len())?;
        let values = self.read_state(state, "a base state")?;
        let agrees = |(index, cells): (usize, Vec<i64>)| {
            let ty = self.variables[index].ty;
            let pair = [Expr::new(ty, Op::Variable(index), []), Expr::constant(ty, &cells)];
            if ty != Type::Continuous {
                return Expr::new(Type::Bool, Op::Equal, pair);
            }
            let gap =
                Expr::new(ty, Op::Abs, [Expr::new(ty, Op::Arithmetic(Arithmetic::Subtract), pair)]);
            Expr::new(Type::Bool, Op::AtMost, [gap, Expr::constant(ty, &[ordinal(f64::EPSILON)])])
        };
        let conditions: Vec<_> = values.into_iter().enumerate().map(agrees).collect();
        Ok(BaseCase {
            condition: Expr::new(Type::Bool, Op::And, conditions),
            cost: Expr::constant(ty, &cost),
        })
    }
}
