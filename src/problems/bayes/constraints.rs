//! The arcs that a network must have, and those that it may have.

use super::all;

#[derive(Clone, Debug)]
pub(super) struct Constraints {
    /// The parents that each variable must have.
    pub required: Vec<u64>,
    pub forbidden: Vec<u64>,
    pub most_parents: usize,
}

impl Constraints {
    pub fn none(variables: usize) -> Self {
        Self {
            required: vec![0; variables],
            forbidden: vec![0; variables],
            most_parents: variables - 1,
        }
    }

    /// The parents that a variable may have besides the required ones.
    pub fn optional(&self, child: usize) -> u64 {
        all(self.required.len()) & !(self.required[child] | self.forbidden[child] | 1 << child)
    }

    /// What is wrong with these parents, to follow the variable's name.
    pub fn objection(&self, child: usize, parents: u64) -> Option<String> {
        let first = |set: u64| (set != 0).then(|| set.trailing_zeros() + 1);
        if let Some(parent) = first(self.required[child] & !parents) {
            Some(format!("lacks the required parent {parent}"))
        } else if let Some(parent) = first(self.forbidden[child] & parents) {
            Some(format!("has the forbidden parent {parent}"))
        } else {
            let (count, most) = (parents.count_ones() as usize, self.most_parents);
            (count > most).then(|| format!("has {count} parents, and --max-parents is {most}"))
        }
    }
}
