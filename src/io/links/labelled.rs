//! Links between labelled nodes, with attributes, as the formats other than plain lists give them.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use super::weights::{WEIGHT, choose};
use super::{Links, Mirror, Request, Values};
use crate::error::Error;
use crate::io::text::{Span, Text, is_spelled, keyword};

const MOST_ATTRIBUTES: usize = 64;
/// Attributes that only say how a link is drawn or stored.
const STYLES: &str = "color* colour* style penwidth font* arrow* minlen constraint tooltip url pos lp head* tail* \
                      lhead ltail samehead sametail key id";

/// Numbers the nodes as they first appear.
#[derive(Default)]
pub(super) struct NamedNodes<'a> {
    names: Vec<String>,
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> NamedNodes<'a> {
    pub fn index(&mut self, text: &Text, label: Span<'a>, limit: usize) -> Result<usize, Error> {
        let index = *self.indices.entry(label.spelling()).or_insert(self.names.len());
        if index == limit {
            return Err(label.error(format!("too many nodes: the limit is {limit}")));
        }
        if index == self.names.len() {
            // The map's slots, at its emptiest and while it grows, and its key.
            text.charge(4 * size_of::<(Cow<str>, usize)>() + label.text.len())?;
            self.names.push(label.name()?);
        }
        Ok(index)
    }

    /// Frees the map.
    pub fn into_names(self) -> Vec<String> {
        self.names
    }
}

struct Attribute<'a> {
    name: Span<'a>,
    is_numeric: bool,
    /// By link, while it may be the weight.
    values: Vec<(usize, Span<'a>)>,
}

pub(super) struct Labelled<'a> {
    text: &'a Text,
    request: Request,
    nodes: NamedNodes<'a>,
    links: Vec<(u32, u32, Mirror)>,
    attributes: Vec<Attribute<'a>>,
    /// The nodes that have a name beside their label, with that.
    names: Vec<(usize, Span<'a>)>,
    /// Whether a link that comes again is the same link.
    pub is_strict: bool,
}

impl<'a> Labelled<'a> {
    pub fn new(text: &'a Text, request: Request) -> Self {
        Self {
            text,
            request,
            nodes: NamedNodes::default(),
            links: Vec::new(),
            attributes: Vec::new(),
            names: Vec::new(),
            is_strict: false,
        }
    }

    pub fn node(&mut self, label: Span<'a>) -> Result<usize, Error> {
        self.nodes.index(self.text, label, self.request.max_nodes)
    }

    pub fn name(&mut self, node: usize, name: Span<'a>) -> Result<(), Error> {
        self.text.push(&mut self.names, (node, name))
    }

    /// What the nodes go by: their names if each has one of its own, and else their labels. `plain` takes
    /// the escapes out of one.
    pub fn settle_names(
        &mut self,
        plain: impl Fn(&str) -> Result<String, Error>,
    ) -> Result<(), Error> {
        self.names.sort_by_key(|named| named.0);
        self.names.dedup_by_key(|named| named.0);
        let (distinct, names): (HashSet<_>, _) =
            (self.names.iter().map(|named| named.1.text).collect(), &mut self.nodes.names);
        if distinct.len() == names.len() {
            self.names
                .iter()
                .try_for_each(|&(node, name)| name.name().map(|name| names[node] = name))?;
        }
        names.iter_mut().try_for_each(|name| plain(name).map(|plain| *name = plain))
    }

    /// Gives the link's number.
    pub fn link(&mut self, from: usize, to: usize, mirror: Mirror) -> Result<usize, Error> {
        self.text
            .push(&mut self.links, (from as u32, to as u32, mirror))
            .map(|()| self.links.len() - 1)
    }

    /// A later value takes the place of an earlier one.
    pub fn attribute(&mut self, link: usize, name: Span<'a>, value: Span<'a>) -> Result<(), Error> {
        let known = self.attributes.iter().position(|known| known.name.text == name.text);
        if known.is_none() && self.attributes.len() == MOST_ATTRIBUTES {
            return Err(name.error(format!(
                "the links may have at most {MOST_ATTRIBUTES} different attributes"
            )));
        } else if known.is_none() {
            self.attributes.push(Attribute { name, is_numeric: true, values: Vec::new() });
        }
        let last = self.attributes.len() - 1;
        let attribute = &mut self.attributes[known.unwrap_or(last)];
        attribute.is_numeric &= value.is_number() || value.is_blank();
        if !value.is_blank() && (attribute.is_numeric || WEIGHT.accepts(name.heading())) {
            self.text.push(&mut attribute.values, (link, value))?;
        }
        Ok(())
    }

    /// The weight of each link, if there are any.
    fn weights(&self) -> Result<Option<Vec<Option<Span<'a>>>>, Error> {
        let is_style = |it: &Attribute<'_>| is_spelled(&keyword(it.name.heading()), STYLES);
        let may_weigh = |it: &&Attribute<'_>| {
            !it.values.is_empty()
                && (WEIGHT.accepts(it.name.heading()) || it.is_numeric && !is_style(it))
        };
        let candidates = Vec::from_iter(self.attributes.iter().filter(may_weigh));
        let names = Vec::from_iter(candidates.iter().map(|it| it.name));
        let chosen = choose(
            &names,
            |it| candidates[it].values.iter().map(|value| value.1),
            self.request.values,
        )?;
        let chosen = chosen.map(|index| candidates[index]);
        for attribute in &self.attributes {
            let is_chosen = chosen.is_some_and(|it| it.name.text == attribute.name.text);
            attribute.name.record_column(is_chosen.then_some(WEIGHT.usual_spelling()));
            if !is_chosen && !is_style(attribute) && !attribute.name.is_ignored() {
                self.text.warn(format!("the links' attribute {} is ignored", attribute.name));
            }
        }
        let Some(chosen) = chosen else { return Ok(None) };
        self.text.charge_for::<Span<'_>>(self.links.len())?;
        let mut weights = vec![None; self.links.len()];
        chosen.values.iter().for_each(|&(link, value)| weights[link] = Some(value));
        let lacking = weights.iter().filter(|weight| weight.is_none()).count();
        if lacking > 0 && self.request.values == Values::Exact {
            self.text.warn(format!(
                "{lacking} of the {} links have no {}, and weigh 1",
                weights.len(),
                chosen.name
            ));
        }
        Ok(Some(weights))
    }

    pub fn finish(self) -> Result<Links, Error> {
        let (mut weights, text, count) = (self.weights()?, self.text, self.links.len());
        let names = self.nodes.into_names();
        if names.is_empty() {
            return Err(text.error("found no nodes"));
        }
        let mut is_kept = vec![true; count];
        if self.is_strict {
            text.charge_for::<usize>(count)?;
            let ends = |&link: &usize| match self.links[link] {
                (from, to, Mirror::Equal) => (from.min(to), from.max(to)),
                (from, to, _) => (from, to),
            };
            let mut order = Vec::from_iter(0..count);
            order.sort_unstable_by_key(|link| (ends(link), *link));
            for two in order.windows(2).filter(|two| ends(&two[0]) == ends(&two[1])) {
                is_kept[two[0]] = false;
                weights
                    .iter_mut()
                    .for_each(|weights| weights[two[1]] = weights[two[1]].or(weights[two[0]]));
            }
        }
        let numbers = numbers(&names);
        let mut links = Links::new(text, self.request, names.len(), count)?;
        links.mirror = Mirror::of_all(self.links.iter().map(|link| link.2));
        let one = text.span_at(0).part("1");
        for (index, &(from, to, mirror)) in
            self.links.iter().enumerate().filter(|link| is_kept[link.0])
        {
            let [from, to] = [from, to]
                .map(|node| numbers.as_ref().map_or(node as usize, |(_, own)| own[node as usize]));
            let weight = weights.as_ref().map(|weights| weights[index].unwrap_or(one));
            links.push_as(text, mirror, [from, to], weight.as_slice())?;
        }
        match numbers {
            Some((first, _)) => links.first_number = first,
            None => links.names = Some(names),
        }
        Ok(links)
    }
}

/// If the names are just the numbers from 0 or from 1: the first, and each one's place among them.
fn numbers(names: &[String]) -> Option<(usize, Vec<usize>)> {
    let number =
        |name: &String| name.parse::<usize>().ok().filter(|number| number.to_string() == *name);
    let numbers = names.iter().map(number).collect::<Option<Vec<_>>>()?;
    let first = *numbers.iter().min().filter(|&&first| first < 2)?;
    let places =
        numbers.into_iter().map(|number| Some(number - first).filter(|&place| place < names.len()));
    Some((first, places.collect::<Option<_>>()?))
}
