//! Filtering, following and counting in lists of items.

/// Keeps the items that stay.
pub(crate) fn keep<T>(items: &mut Vec<T>, stays: &[bool]) {
    let mut stays = stays.iter();
    items.retain(|_| stays.next() == Some(&true));
}

/// Follows links to an item that leads to itself, halving the path.
#[inline]
pub(crate) fn find(links: &mut [u32], mut item: u32) -> u32 {
    while links[item as usize] != item {
        let onward = links[links[item as usize] as usize];
        links[item as usize] = onward;
        item = onward;
    }
    item
}

/// The sets of three among so many items.
#[inline]
pub(crate) fn triples(items: usize) -> usize {
    items * items.saturating_sub(1) * items.saturating_sub(2) / 6
}
