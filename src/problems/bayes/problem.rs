//! How `bayes` is named, read and generated.

use std::io::{self, Write};

use super::constraints::Constraints;
use super::definition::{Bayes, Source};
use super::families::{Families, Family};
use super::read::{Content, read};
use super::score::{Score, Scorer};
use super::{DEAREST, MOST_VARIABLES};
use crate::error::Error;
use crate::io::Names;
use crate::io::text::excerpt;
use crate::problems::generate::{Generator, Random, Sizes, write_row};
use crate::problems::input::{Input, find_item};
use crate::problems::{Flag, Flags, Instance, Kind, Problem};

pub(crate) const BAYES: Problem = Problem {
    flags: &[SCORE, ESS, MAX_PARENTS, REQUIRE, FORBID],
    outputs: &[DOT],
    generator: Some(Generator { sizes: Sizes::UpTo(MOST_VARIABLES), write: random_data }),
    solution_fields: &["order", "parents"],
    ..Problem::new("bayes", "Find the Bayesian network with the best score", load)
};

const SCORE: Flag = Flag::new(
    "score",
    Kind::Choice(
        "SCORE",
        &[
            ("bic", "The log-likelihood, less ln(rows) / 2 a parameter"),
            ("bdeu", "The Bayesian Dirichlet score with a uniform prior"),
        ],
    ),
    "how data is scored [default: bic]",
);
const ESS: Flag =
    Flag::new("ess", Kind::Number("SIZE"), "the equivalent sample size of bdeu [default: 1]");
const MAX_PARENTS: Flag = Flag::new(
    "max-parents",
    Kind::Count("K"),
    "the most parents of a variable [default: no limit]",
);
const REQUIRE: Flag = Flag::new(
    "require",
    Kind::Texts("PARENT,CHILD"),
    "an arc that the network must have; repeatable",
);
const FORBID: Flag =
    Flag::new("forbid", Kind::Texts("PARENT,CHILD"), "an arc that it must not have; repeatable");
const DOT: Flag = Flag::new("dot", Kind::Path("FILE"), "write the network for Graphviz");

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let (score, flags) = (score(input.flags)?, input.flags);
    input.load(read, |(content, names)| {
        let constraints = constraints(flags, content.variables(), &names)?;
        if matches!(content, Content::Scores { .. }) && (flags.has(SCORE) || flags.has(ESS)) {
            return Err(
                "the file holds local scores, so --score and --ess have nothing to act on".into()
            );
        }
        Ok(Box::new(Bayes { source: source(content, score, &constraints)?, constraints, names })
            as Box<dyn Instance>)
    })
}

pub(super) fn source(
    content: Content,
    score: Score,
    constraints: &Constraints,
) -> Result<Source, String> {
    match content {
        Content::Data(data) => {
            let scorer = Scorer::new(data, score);
            let is_dear = |&(child, &parents): &(usize, &u64)| {
                parents != 0 && scorer.cost(child, parents) > DEAREST
            };
            match constraints.required.iter().enumerate().find(is_dear) {
                Some((child, _)) => Err(format!(
                    "with its required parents, variable {} scores below -10^8",
                    child + 1
                )),
                None => Ok(Source::Data(scorer)),
            }
        }
        Content::Scores { mut lists, is_rounded } => {
            for (child, list) in lists.iter_mut().enumerate() {
                list.retain(|family: &Family| {
                    constraints.objection(child, family.parents).is_none()
                });
            }
            Ok(Source::Scores { families: Families::new(lists), is_rounded })
        }
    }
}

fn score(flags: &Flags) -> Result<Score, Error> {
    let size = flags
        .number(ESS)?
        .map(|size| size.floor_at(size.scale()).unwrap_or(0) as f64 / size.scale() as f64);
    match (flags.text(SCORE), size.unwrap_or(1.0)) {
        (Some("bdeu"), size @ 1e-6..=1e6) => Ok(Score::Bdeu(size)),
        (Some("bdeu"), _) => {
            Err(Error::Refused("--ess must be from 0.000001 to 1000000".to_owned()))
        }
        _ if size.is_some() => Err(Error::Refused("--ess needs --score bdeu".to_owned())),
        _ => Ok(Score::Bic),
    }
}

fn constraints(flags: &Flags, variables: usize, names: &Names) -> Result<Constraints, String> {
    let mut constraints = Constraints::none(variables);
    constraints.most_parents =
        constraints.most_parents.min(flags.count(MAX_PARENTS).unwrap_or(usize::MAX));
    for (flag, sets) in [(REQUIRE, &mut constraints.required), (FORBID, &mut constraints.forbidden)]
    {
        for arc in flags.texts(flag) {
            let blame = |cause: &str| format!("--{} {}: {cause}", flag.name, excerpt(arc));
            let ends = ["->", ",", ":"].iter().find_map(|mark| arc.split_once(mark));
            let (parent, child) = ends.ok_or_else(|| blame("write an arc as PARENT,CHILD"))?;
            let find = |name| find_item(name, variables, names).map_err(|cause| blame(&cause));
            match (find(parent)?, find(child)?) {
                (parent, child) if parent == child => {
                    return Err(blame("an arc joins two variables"));
                }
                (parent, child) => sets[child] |= 1 << parent,
            }
        }
    }
    Ok(constraints)
}

/// A sample of a random network of binary variables, with up to three parents each.
fn random_data(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let order = random.permutation(n);
    let mut family = |place: usize| {
        let parents: Vec<_> =
            (0..random.between(1, 3).min(place)).map(|_| order[random.below(place)]).collect();
        (parents, [(); 8].map(|()| random.between(5, 95)))
    };
    let families: Vec<_> = (0..n).map(&mut family).collect();
    writeln!(out, "{}", Vec::from_iter((1..=n).map(|variable| format!("X{variable}"))).join(","))?;
    for _ in 0..500 {
        let mut row = vec![0; n];
        for (&child, (parents, chances)) in order.iter().zip(&families) {
            row[child] = random
                .percent(chances[parents.iter().fold(0, |index, &it| 2 * index + row[it])])
                .into();
        }
        write_row(out, ",", row)?;
    }
    Ok(())
}
