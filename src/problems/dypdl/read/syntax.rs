//! The brackets of an expression, read without recursion.

use crate::io::text::excerpt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bracket {
    /// `(head arguments...)`
    Round,
    /// `|set|`
    Bars,
    /// `~set`
    Tilde,
    /// `{members... : capacity}`
    Braces,
}

enum Form<'t> {
    Word(&'t str),
    Group(Bracket, Vec<usize>),
}

/// Each form follows its parts, so the last is the whole.
pub(super) struct Syntax<'t>(Vec<Form<'t>>);

#[derive(Clone, Copy)]
pub(super) struct Term<'s> {
    syntax: &'s Syntax<'s>,
    index: usize,
}

pub(super) fn ends_word(letter: char) -> bool {
    letter.is_whitespace() || "()|~{}:".contains(letter)
}

impl<'t> Syntax<'t> {
    /// `odd_name` gives the length of a name with spaces or brackets that some text starts with.
    pub fn parse(text: &'t str, odd_name: impl Fn(&str) -> Option<usize>) -> Result<Self, String> {
        let (mut forms, mut open) = (Vec::new(), Vec::<(Bracket, Vec<usize>)>::new());
        let (mut rest, mut is_whole) = (text.trim_start(), false);
        while let Some(first) = rest.chars().next() {
            if is_whole {
                return Err(format!("{} follows the end of the expression", excerpt(rest)));
            }
            let inner = open.last().map(|(bracket, parts)| (*bracket, parts.len()));
            let in_braces = matches!(inner, Some((Bracket::Braces, _)));
            let end = rest.find(|letter| ends_word(letter) || in_braces && letter == ',');
            let len = odd_name(rest).or(end).unwrap_or(rest.len()).max(first.len_utf8());
            let token = &rest[..len];
            rest = rest[len..].trim_start();
            let mut form = match (token, inner) {
                (")", Some((Bracket::Round, _)))
                | ("}", Some((Bracket::Braces, _)))
                | ("|", Some((Bracket::Bars, 1))) => {
                    open.pop().map(|(bracket, parts)| Form::Group(bracket, parts))
                }
                (")" | "}", _) => return Err(format!("a `{token}` closes nothing")),
                (",", _) if in_braces => None,
                ("(" | "|" | "~" | "{", _) => {
                    let bracket = match token {
                        "(" => Bracket::Round,
                        "|" => Bracket::Bars,
                        "~" => Bracket::Tilde,
                        _ => Bracket::Braces,
                    };
                    open.push((bracket, Vec::new()));
                    None
                }
                _ => Some(Form::Word(token)),
            };
            while let Some(finished) = form.take() {
                forms.push(finished);
                match open.last_mut() {
                    Some((Bracket::Tilde, _)) => {
                        open.pop();
                        form = Some(Form::Group(Bracket::Tilde, vec![forms.len() - 1]));
                    }
                    Some((_, parts)) => parts.push(forms.len() - 1),
                    None => is_whole = true,
                }
            }
        }
        let cause = match open.last() {
            Some((Bracket::Round, _)) => "a `)` is missing",
            Some((Bracket::Bars, _)) => "a `|` is missing",
            Some((Bracket::Braces, _)) => "a `}` is missing",
            Some((Bracket::Tilde, _)) => "a set is missing after `~`",
            None if is_whole => return Ok(Self(forms)),
            None => "the expression is empty",
        };
        Err(cause.to_owned())
    }

    pub fn root(&self) -> Term<'_> {
        Term { syntax: self, index: self.0.len() - 1 }
    }

    /// The number of its words and groups.
    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl<'s> Term<'s> {
    pub fn word(self) -> Option<&'s str> {
        if let Form::Word(word) = self.syntax.0[self.index] { Some(word) } else { None }
    }

    pub fn group(self) -> Option<(Bracket, Vec<Self>)> {
        let Form::Group(bracket, parts) = &self.syntax.0[self.index] else { return None };
        Some((*bracket, parts.iter().map(|&index| Self { index, ..self }).collect()))
    }

    /// The head and the arguments of `(head arguments...)`.
    pub fn call(self) -> Option<(&'s str, Vec<Self>)> {
        let (_, mut parts) = self.group().filter(|group| group.0 == Bracket::Round)?;
        let head = parts.first()?.word()?;
        parts.remove(0);
        Some((head, parts))
    }

    /// How a message names it.
    pub fn show(self) -> String {
        match (self.word(), self.call(), self.group()) {
            (Some(word), ..) => excerpt(word),
            (_, Some((head, _)), _) => excerpt(&format!("({head} ...)")),
            (.., Some((Bracket::Bars, _))) => "`|...|`".to_owned(),
            (.., Some((Bracket::Tilde, _))) => "`~...`".to_owned(),
            (.., Some((Bracket::Braces, _))) => "`{...}`".to_owned(),
            _ => "a bracket that starts with no name".to_owned(),
        }
    }
}
