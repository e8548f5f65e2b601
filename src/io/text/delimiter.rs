//! What parts the cells of a row.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Semicolon,
    Tab,
    Comma,
    Bar,
    /// Any run of white space.
    Spaces,
}

impl Delimiter {
    /// The characters that are least likely to occur inside a cell come first.
    pub(super) const ALL: [Self; 5] =
        [Self::Semicolon, Self::Tab, Self::Comma, Self::Bar, Self::Spaces];

    pub(super) fn matches(self, c: char) -> bool {
        match self {
            Self::Semicolon => c == ';',
            Self::Tab => c == '\t',
            Self::Comma => c == ',',
            Self::Bar => c == '|',
            Self::Spaces => c.is_whitespace(),
        }
    }
}
