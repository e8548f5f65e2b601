//! The signs that a heading or a weight has been taken for a node.

use crate::error::Error;
use crate::io::labels::{AS_WRITTEN, Labels};

/// `may_have_header` says that nothing else has been taken for one.
pub(super) fn check(
    labels: &Labels<'_>,
    links: impl Iterator<Item = [usize; 2]> + Clone,
    may_have_header: bool,
) -> Result<(), Error> {
    labels.check()?;
    let mentions = &labels.mentions;
    let (mut uses, mut is_tail) = (vec![0u8; mentions.len()], vec![false; mentions.len()]);
    for link in links.clone().filter(|_| !labels.are_exact()) {
        is_tail[link[0]] = true;
        link.into_iter().for_each(|node| uses[node] = uses[node].saturating_add(1));
    }
    let nodes = (0..mentions.len()).filter(|&node| uses[node] > 0);
    let (numbers, words): (Vec<_>, Vec<_>) = nodes.partition(|&node| mentions[node].is_number());
    let is_alone = |link: &[usize; 2]| link.iter().all(|&node| uses[node] == 1);
    let heading = links.clone().take(may_have_header.into()).find(is_alone).filter(|_| {
        !words.is_empty() && 2 * links.clone().filter(is_alone).count() < links.clone().count()
    });
    let is_stray = |&&word: &&usize| uses[word] == 1 && words.len() == 1 && numbers.len() > 1;
    let is_fraction = |&&it: &&usize| mentions[it].as_serial().is_none() && !is_tail[it];
    // Labels of one kind that start no link are weights, or the names of the nodes before them.
    let kinds = [&numbers, &words].into_iter().filter(|_| numbers.len().min(words.len()) > 0);
    let one_sided =
        kinds.filter(|kind| !kind.iter().any(|&it| is_tail[it])).find_map(|it| it.first());
    let odd = one_sided.or(words.iter().find(is_stray)).or(numbers.iter().find(is_fraction));
    let (label, cause) = match (heading, odd) {
        (Some([from, _]), _) => {
            (mentions[from], "and the next are in no other link, like headings")
        }
        (_, Some(&odd)) => (mentions[odd], "is no node like the others, and may be a weight"),
        _ => return Ok(()),
    };
    Err(label.error(format!("{label} {cause}; mend it, or {AS_WRITTEN}")))
}
