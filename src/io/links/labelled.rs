//! Links between labelled nodes, with attributes, as the formats other than tables give them.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use super::columns::WEIGHT;
use super::{Links, Mirror, Request, Values, slips};
use crate::error::Error;
use crate::io::labels::Labels;
use crate::io::text::{STRING_BYTES, Span, Text, is_spelled, keyword, on_one_line};

const MOST_ATTRIBUTES: usize = 64;
/// Attributes that only say how a link is drawn or stored.
const STYLES: &str = "color* colour* fillcolor style penwidth font* arrow* minlen constraint tooltip url \
    href pos lp headport headclip tailport tailclip lhead ltail same* labela* labeld* labelf* class dir key id edgeid";

struct Attribute<'a> {
    name: Span<'a>,
    /// By link, if it may be the weight. Otherwise just enough to show whether it holds plain words.
    values: Vec<(usize, Span<'a>)>,
}

pub(super) struct Labelled<'a> {
    text: &'a Text,
    request: Request,
    pub nodes: Labels<'a>,
    links: Vec<(u32, u32, Mirror)>,
    /// The links that have a key, by their ends and that.
    keyed: HashMap<(usize, usize, &'a str), usize>,
    attributes: Vec<Attribute<'a>>,
    /// The nodes that have a name beside their label.
    names: HashMap<usize, Cow<'a, str>>,
}

impl<'a> Labelled<'a> {
    pub fn new(text: &'a Text, request: Request) -> Self {
        let (links, keyed, attributes, names) = Default::default();
        Self {
            text,
            request,
            nodes: Labels::new(text, request.max_nodes),
            links,
            keyed,
            attributes,
            names,
        }
    }

    /// The nodes go by their names if each has one of its own.
    pub fn name(&mut self, node: usize, name: Cow<'a, str>, place: Span<'a>) -> Result<(), Error> {
        place.check_length()?;
        self.text.charge(4 * STRING_BYTES + 2 * name.len())?;
        self.names.insert(node, name);
        Ok(())
    }

    /// Gives the link's number, and whether it is new. One with the ends and the key of another is that one.
    pub fn link(
        &mut self,
        [from, to]: [usize; 2],
        mirror: Mirror,
        key: Option<&'a str>,
    ) -> Result<(usize, bool), Error> {
        let new = self.links.len();
        if let Some(key) = key {
            let (from, to) =
                if mirror == Mirror::Equal { (from.min(to), from.max(to)) } else { (from, to) };
            let known = *self.keyed.entry((from, to, key)).or_insert(new);
            if known != new {
                return Ok((known, false));
            }
            self.text.charge_for::<((usize, usize, &str), usize)>(4)?;
        }
        self.text.push(&mut self.links, (from as u32, to as u32, mirror)).map(|()| (new, true))
    }

    /// A later value takes the place of an earlier one.
    pub fn attribute(&mut self, link: usize, name: Span<'a>, value: Span<'a>) -> Result<(), Error> {
        let known = self.attributes.iter().position(|known| known.name.text == name.text);
        let place = known.unwrap_or(self.attributes.len());
        if place == MOST_ATTRIBUTES {
            return Err(name.error(format!(
                "the links may have at most {MOST_ATTRIBUTES} different attributes"
            )));
        } else if known.is_none() {
            self.attributes.push(Attribute { name, values: Vec::new() });
        }
        let values = &mut self.attributes[place].values;
        let is_telling =
            values.is_empty() || values.len() == 1 && value.text.contains(char::is_numeric);
        if !value.is_blank() && is_telling || !value.is_empty() && WEIGHT.accepts(name.heading()) {
            self.text.push(values, (link, value))?;
        }
        Ok(())
    }

    /// The weight of each link, if there are any. Accounts for the other attributes.
    fn weights(&self) -> Result<Option<Vec<Span<'a>>>, Error> {
        let mut names = Vec::from_iter(self.attributes.iter().map(|it| it.name).enumerate());
        names.retain(|name| !self.attributes[name.0].values.is_empty());
        // To Graphviz and networkx, `weight` is the weight whatever else a link has, and 1 where it has none.
        // That 1 must not take the place of another attribute.
        let is_usual = |name: &(usize, Span<'_>)| name.1.heading() == "weight";
        let usual = Vec::from_iter(names.iter().copied().filter(is_usual));
        let chosen = WEIGHT.find(if usual.is_empty() { &names } else { &usual })?;
        let is_settled =
            usual.iter().any(|it| self.attributes[it.0].values.len() >= self.links.len());
        for (place, Attribute { name, values }) in self.attributes.iter().enumerate() {
            if Some(place) == chosen {
                name.record_column(Some(WEIGHT.name()));
            } else if !name.has_stated_role()
                && (is_settled || is_spelled(&keyword(name.text), STYLES))
            {
                name.record_column(None);
            } else {
                name.leave_out_column(values.iter().map(|value| value.1), &[&WEIGHT], || false)?;
            }
        }
        let Some(Attribute { name, values }) = chosen.map(|it| &self.attributes[it]) else {
            return Ok(None);
        };
        self.text.charge_for::<Span<'_>>(self.links.len())?;
        let mut weights = vec![name.part(""); self.links.len()];
        values.iter().for_each(|&(link, value)| weights[link] = value);
        let (lacking, all) = (weights.iter().filter(|it| it.is_empty()).count(), weights.len());
        if lacking > 0 && self.request.values == Values::Exact {
            let cause = format!("{lacking} of the {all} links have no {name}");
            if name.text != "weight" {
                return Err(name.error(format!(
                    "{cause}; add it, or give --ignore-column {}",
                    name.as_argument()
                )));
            }
            self.text.warn(format!("{cause}, and weigh 1"));
        }
        weights.iter_mut().filter(|it| it.is_empty()).for_each(|weight| *weight = name.part("1"));
        Ok(Some(weights))
    }

    /// As [`Self::finish`], for a format that people type.
    pub fn finish_typed(self) -> Result<Links, Error> {
        let pairs = self.links.iter().map(|&(from, to, _)| [from as usize, to as usize]);
        slips::check(&self.nodes, pairs, true)?;
        self.finish()
    }

    pub fn finish(self) -> Result<Links, Error> {
        let (weights, text) = (self.weights()?, self.text);
        let mut names = self.nodes.into_names();
        if names.is_empty() {
            return Err(text.error("found no nodes"));
        }
        let numbers = match HashSet::<_>::from_iter(self.names.values()).len() == names.len() {
            // Names say nothing of the nodes' order, even if they are numbers.
            true => {
                self.names.iter().for_each(|(&node, name)| names[node] = on_one_line(name));
                numbers(&names).filter(|numbers| numbers.1.is_sorted())
            }
            false => numbers(&names),
        };
        let mut links = Links::new(text, self.request, names.len(), self.links.len())?;
        links.mirror = Mirror::of_all(self.links.iter().map(|link| link.2));
        for (index, &(from, to, mirror)) in self.links.iter().enumerate() {
            let ends = [from, to]
                .map(|node| numbers.as_ref().map_or(node as usize, |it| it.1[node as usize]));
            links.push_as(text, mirror, ends, weights.as_ref().map(|it| it[index]).as_slice())?;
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
