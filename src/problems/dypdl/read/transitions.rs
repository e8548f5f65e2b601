//! Transitions, the form of their costs, and dominance between them.

use hashbrown::{HashMap, HashSet};

use super::scope::{DECLARATION_BYTES, Mapping, Scope, within};
use super::yaml::{Scalar, YamlNode};
use crate::error::Error;
use crate::io::text::excerpt;
use crate::problems::dypdl::definition::{Dominance, Objective, StepNames, Steps, Transition};
use crate::problems::dypdl::expression::{Arithmetic, Expr, Op, Type};
use crate::problems::dypdl::read::scope::Symbol;

const MOST_STEPS: usize = 1 << 31;

/// The transitions of a model as they are read.
pub(super) struct Transitions {
    pub all: Vec<Transition>,
    pub objective: Objective,
    /// How many have had each name with each list of parameters.
    namesakes: HashMap<(String, Vec<String>), usize>,
    /// The names of a dump's backward transitions. It writes their dominance like that of others.
    backward: HashSet<String>,
}

impl Transitions {
    pub fn new(objective: Objective) -> Self {
        Self { all: Vec::new(), objective, namesakes: HashMap::new(), backward: HashSet::new() }
    }

    pub fn read<'y>(&mut self, scope: &mut Scope<'y>, node: YamlNode<'y>) -> Result<(), Error> {
        let keys = ["name", "parameters", "preconditions", "effect", "cost", "forced", "direction"];
        let fields = scope.mapping(node, "a transition", &keys)?;
        if fields.choice("direction", &[("forward", false), ("backward", true)])? == Some(true) {
            let notice = "backward transitions are ignored, as in DIDP's forward searches";
            scope.notice(node, notice);
            if scope.is_dump {
                let name = fields.require("name")?.word()?;
                node.meter().charge(DECLARATION_BYTES + name.len())?;
                self.backward.insert(name.to_owned());
            }
            return Ok(());
        }
        let mut name = match fields.require("name")?.scalar() {
            Some(Scalar::Integer(number)) => number.to_string(),
            _ => fields.require("name")?.word()?.to_owned(),
        };
        node.meter().charge(2 * (DECLARATION_BYTES + 2 * name.len()))?;
        let parameters = scope.parameters(&fields, "parameters")?;
        let locals: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
        let parameter_names: Vec<_> = locals.iter().map(|&name| name.to_owned()).collect();
        // A name that is made here may be taken too.
        loop {
            let count = self.namesakes.entry((name.clone(), parameter_names.clone())).or_default();
            *count += 1;
            if *count == 1 {
                break;
            }
            scope.notice(node, "transitions share a name, so results add #2, #3 and so on to it");
            name = format!("{name} #{count}");
        }
        let first = self.all.last().map_or(0, |last| last.steps.all().end);
        let steps = Steps { first, sizes: parameters.iter().map(|it| it.size).collect() };
        if steps.count() > MOST_STEPS - first {
            return Err(
                node.error("the model is too large to ground: it has over 2^31 transitions")
            );
        }

        let mut preconditions = Vec::new();
        for (local, parameter) in parameters.iter().enumerate() {
            preconditions.extend(parameter.within.map(|variable| {
                let set = Expr::new(Type::Set(parameter.size), Op::Variable(variable), []);
                Expr::new(
                    Type::Bool,
                    Op::IsIn,
                    [Expr::new(Type::Element, Op::Local(local), []), set],
                )
            }));
        }
        let part = || format!("the transition {}", excerpt(&name));
        let stated = scope.conditions(fields.items("preconditions")?, &locals);
        preconditions.extend(stated.map_err(within(part))?);
        let cost = match fields.get("cost") {
            Some(node) => {
                let cost = scope.cost(node, self.objective.ty, &locals).map_err(within(part))?;
                self.objective.admit(&cost).map_err(|cause| {
                    node.error(format!("the cost of {} is not supported: {cause}", excerpt(&name)))
                })?;
                cost
            }
            None => Expr::new(self.objective.ty, Op::Cost, []),
        };
        let is_forced = match fields.get("forced").map(|node| (node, node.scalar())) {
            Some((_, Some(Scalar::Bool(is_forced)))) => is_forced,
            Some((node, _)) => return Err(node.mismatch("`true` or `false`")),
            None => false,
        };
        let effects = effects(scope, &fields, &locals).map_err(within(part))?;
        self.all.push(Transition {
            name,
            parameter_names,
            steps,
            is_forced,
            preconditions,
            effects,
            cost,
        });
        Ok(())
    }

    /// A rule, unless its names leave in doubt which transitions it means.
    pub fn read_dominance<'y>(
        &self,
        scope: &mut Scope<'y>,
        names: &StepNames,
        node: YamlNode<'y>,
    ) -> Result<Option<Dominance>, Error> {
        let keys = ["dominating", "dominated", "conditions"];
        let (rule, mut locals) =
            (scope.mapping(node, "a transition dominance", &keys)?, Vec::new());
        let mut side = |key| {
            let side = scope.mapping(
                rule.require(key)?,
                "a transition's name",
                &["name", "parameters"],
            )?;
            let (name, parameters) =
                (side.require("name")?.word()?, scope.sorted_parameters(&side)?);
            if parameters.iter().any(|parameter| locals.contains(&parameter.name)) {
                return Err(side
                    .node
                    .error("the two transitions' parameters need different names"));
            }
            locals.extend(parameters.iter().map(|parameter| parameter.name));
            if self.backward.contains(name) {
                return Ok(None);
            }
            let is_shared = !names.transitions(&format!("{name} #2")).is_empty();
            let sizes: Vec<_> = parameters.iter().map(|parameter| parameter.size).collect();
            let mut namesakes = names.transitions(name).iter().map(|&index| &self.all[index].steps);
            let first = match sizes.is_empty() {
                true => names.step(&self.all, name),
                false => namesakes.find(|steps| steps.sizes == sizes).map(|steps| steps.first),
            };
            let cause =
                || format!("no forward transition is {} with such parameters", excerpt(name));
            let first = first.ok_or_else(|| side.node.error(cause()))?;
            Ok((!is_shared).then_some(Steps { first, sizes }))
        };
        let (Some(dominating), Some(dominated)) = (side("dominating")?, side("dominated")?) else {
            let notice = "a dominance is ignored where transitions share its names, or go backward";
            scope.notice(node, notice);
            return Ok(None);
        };
        node.meter().charge(DECLARATION_BYTES)?;
        let conditions = scope.conditions(rule.items("conditions")?, &locals)?;
        Ok(Some(Dominance {
            dominating,
            dominated,
            condition: Expr::new(Type::Bool, Op::And, conditions),
        }))
    }
}

fn effects<'y>(
    scope: &mut Scope<'y>,
    transition: &Mapping<'y>,
    locals: &[&str],
) -> Result<Vec<(usize, Expr)>, Error> {
    let mut effects = Vec::<(usize, Expr)>::new();
    for (key, value) in
        transition.get("effect").map(YamlNode::entries).transpose()?.into_iter().flatten()
    {
        let name = key.word()?;
        let Some(&Symbol::Variable(variable)) = scope.symbols.get(name) else {
            return Err(key.error(format!("{} is no state variable", excerpt(name))));
        };
        let ty = scope.variables[variable].ty;
        key.meter().charge_for::<(usize, Expr)>(2)?;
        let effect = scope.expression(value, ty, locals)?;
        if effect.ty.capacity() > ty.capacity() {
            let (name, own, given) = (excerpt(name), ty.capacity(), effect.ty.capacity());
            return Err(
                value.error(format!("{name} is a set of {own} objects, and this of {given}"))
            );
        }
        effects.push((variable, effect));
    }
    effects.sort_by_key(|effect| effect.0);
    match effects.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => {
            let name = excerpt(&scope.variables[pair[0].0].name);
            Err(transition.node.error(format!("this transition has two effects on {name}")))
        }
        None => Ok(effects),
    }
}

impl Objective {
    /// Takes in the cost of one more transition. A search from the target needs each to be `cost`
    /// with things added to it, or the greatest or the least of that and other things.
    fn admit(&mut self, cost: &Expr) -> Result<(), &'static str> {
        let mut carriers = cost.args.iter().enumerate().filter(|(_, arg)| arg.mentions_cost());
        match (&cost.op, carriers.next(), carriers.next()) {
            (Op::Cost, ..) => Ok(()),
            (Op::If, Some((1, one)), Some((2, other))) => {
                self.admit(one).and_then(|()| self.admit(other))
            }
            (Op::If, Some((0, _)), _) => Err("it has a condition on `cost`"),
            (_, None, _) | (Op::If, ..) => Err("it leaves out `cost`, the value of the next state"),
            (_, _, Some(_)) => Err("it mentions `cost` twice"),
            (Op::Arithmetic(Arithmetic::Add), Some((_, inner)), _)
            | (Op::Arithmetic(Arithmetic::Subtract), Some((0, inner)), _) => {
                self.adds = true;
                self.admit(inner)
            }
            (&Op::Arithmetic(own @ (Arithmetic::Max | Arithmetic::Min)), Some((_, inner)), _) => {
                if *self.extreme.get_or_insert(own) != own {
                    return Err("`max` of `cost` cannot be mixed with `min` of it");
                }
                self.admit(inner)
            }
            (Op::Arithmetic(Arithmetic::Multiply), ..) => {
                Err("it is a product with `cost`; add logarithms instead")
            }
            _ => Err("`cost` may only be added to, subtracted from, or taken in `max` or `min`"),
        }?;
        if self.adds && self.extreme.is_some() && self.ty == Type::Continuous {
            return Err("continuous costs cannot mix `+` with `max` or `min`");
        }
        Ok(())
    }
}
