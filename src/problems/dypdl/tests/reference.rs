//! DIDP's own reader and evaluator, with no search: every path is followed.

use dypdl::variable_type::{Numeric, OrderedContinuous};
use dypdl::{
    CostType, Model, ReduceFunction, State, StateFunctionCache, StateInterface, Transition,
    TransitionInterface,
};
use yaml_rust2::YamlLoader;

use crate::problems::dypdl::definition::Variable;
use crate::problems::dypdl::evaluate::Value;

pub(super) struct Reference(pub Model);

impl Reference {
    pub fn load(domain: &str, problem: &str) -> Result<Self, String> {
        let [domain, problem] =
            [domain, problem].map(|text| YamlLoader::load_from_str(text).unwrap());
        let model = didp_yaml::dypdl_parser::load_model_from_yaml(&domain[0], &problem[0]);
        model.map(Self).map_err(|error| error.to_string())
    }

    /// The files that didppy would dump.
    pub fn dump(&self) -> (String, String) {
        didp_yaml::dypdl_yaml_dumper::dump_model(&self.0).unwrap()
    }

    fn cache(&self) -> StateFunctionCache {
        StateFunctionCache::new(&self.0.state_functions)
    }

    pub fn is_feasible(&self, state: &State) -> bool {
        self.0.check_constraints(state, &mut self.cache())
    }

    /// The transitions to feasible states. A base state has none.
    pub fn successors(&self, state: &State) -> Vec<(&Transition, State)> {
        let (functions, tables) = (&self.0.state_functions, &self.0.table_registry);
        if self.0.is_base(state, &mut self.cache()) {
            return Vec::new();
        }
        let applies =
            |own: &&Transition| own.is_applicable(state, &mut self.cache(), functions, tables);
        let transitions = match self.0.forward_forced_transitions.iter().find(applies) {
            Some(forced) => vec![forced],
            None => self.0.forward_transitions.iter().filter(applies).collect(),
        };
        let follow = |own: &Transition| own.apply(state, &mut self.cache(), functions, tables);
        let all = transitions.into_iter().map(|own| (own, follow(own)));
        all.filter(|(_, next)| self.is_feasible(next)).collect()
    }

    pub fn dual_bound(&self, state: &State) -> Option<f64> {
        match self.0.cost_type {
            CostType::Integer => {
                self.0.eval_dual_bound::<_, i32>(state, &mut self.cache()).map(f64::from)
            }
            CostType::Continuous => self
                .0
                .eval_dual_bound::<_, OrderedContinuous>(state, &mut self.cache())
                .map(|it| it.0),
        }
    }

    /// Every solution that repeats no state, with its objective.
    pub fn solutions(&self) -> Vec<(f64, Vec<String>)> {
        let mut path = vec![self.0.target.clone()];
        match self.0.cost_type {
            _ if !self.is_feasible(&self.0.target) => Vec::new(),
            CostType::Integer => self
                .completions::<i32>(&mut path)
                .into_iter()
                .map(|it| (it.0.into(), it.1))
                .collect(),
            CostType::Continuous => self
                .completions::<OrderedContinuous>(&mut path)
                .into_iter()
                .map(|it| (it.0.0, it.1))
                .collect(),
        }
    }

    pub fn optimum(&self) -> Option<f64> {
        let better =
            if self.0.reduce_function == ReduceFunction::Max { f64::max } else { f64::min };
        self.solutions().into_iter().map(|solution| solution.0).reduce(better)
    }

    fn completions<T: Numeric + Ord>(&self, path: &mut Vec<State>) -> Vec<(T, Vec<String>)> {
        let (state, Model { state_functions, table_registry, .. }) =
            (path.last().unwrap().clone(), &self.0);
        let mut all: Vec<_> = self
            .0
            .eval_base_cost(&state, &mut self.cache())
            .map(|cost| (cost, vec![]))
            .into_iter()
            .collect();
        for (transition, next) in self.successors(&state) {
            if !path.contains(&next) {
                path.push(next);
                for (rest, mut names) in self.completions::<T>(path) {
                    names.insert(0, transition.get_full_name());
                    all.push((
                        transition.eval_cost(
                            rest,
                            &state,
                            &mut self.cache(),
                            state_functions,
                            table_registry,
                        ),
                        names,
                    ));
                }
                path.pop();
            }
        }
        all
    }

    pub fn value(&self, state: &State, Variable { name, .. }: &Variable) -> Value {
        let names = &self.0.state_metadata;
        let set = |set: &dypdl::Set| Value::Set(set.ones().collect());
        let element = |element: usize| Value::Whole(element as i64);
        let integer = |integer: i32| Value::Whole(integer.into());
        let found = [
            names.name_to_set_variable.get(name).map(|&at| set(state.get_set_variable(at))),
            names
                .name_to_set_resource_variable
                .get(name)
                .map(|&at| set(state.get_set_resource_variable(at))),
            names
                .name_to_element_variable
                .get(name)
                .map(|&at| element(state.get_element_variable(at))),
            names
                .name_to_element_resource_variable
                .get(name)
                .map(|&at| element(state.get_element_resource_variable(at))),
            names
                .name_to_integer_variable
                .get(name)
                .map(|&at| integer(state.get_integer_variable(at))),
            names
                .name_to_integer_resource_variable
                .get(name)
                .map(|&at| integer(state.get_integer_resource_variable(at))),
            names
                .name_to_continuous_variable
                .get(name)
                .map(|&at| Value::Real(state.get_continuous_variable(at))),
            names
                .name_to_continuous_resource_variable
                .get(name)
                .map(|&at| Value::Real(state.get_continuous_resource_variable(at))),
        ];
        found.into_iter().flatten().next().unwrap()
    }
}
