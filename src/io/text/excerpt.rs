//! Input as messages quote it.

/// Short, and harmless to a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown = String::from_iter(text.chars().take(LONGEST)).replace(char::is_control, " ");
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}
