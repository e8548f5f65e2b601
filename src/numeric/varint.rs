//! Numbers in seven bits a byte, the low ones first (LEB128).

#[inline]
pub(crate) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes the number at the front of `bytes`, unless they end before it does.
#[inline]
pub(crate) fn take(bytes: &mut &[u8]) -> Option<u64> {
    let (mut value, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f).checked_shl(shift)?;
        if byte < 0x80 {
            return Some(value);
        }
        shift += 7;
    }
}

/// Maps differences that are small in magnitude to small numbers: 0, -1, 1, -2 to 0, 1, 2, 3.
#[inline(always)]
pub(crate) fn zigzag(difference: u64) -> u64 {
    difference << 1 ^ (difference as i64 >> 63) as u64
}

#[inline(always)]
pub(crate) fn unzigzag(number: u64) -> u64 {
    number >> 1 ^ (number & 1).wrapping_neg()
}

pub(crate) fn pack(numbers: &[usize]) -> Box<[u8]> {
    let mut bytes = Vec::with_capacity(numbers.len());
    numbers.iter().for_each(|&number| put(&mut bytes, number as u64));
    bytes.into()
}

pub(crate) fn unpack(mut bytes: &[u8]) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || take(&mut bytes).map(|number| number as usize))
}

#[test]
fn numbers_of_any_size_survive_packing() {
    let numbers = [0, 127, 128, 1 << 14, usize::MAX, 5];
    assert!(unpack(&pack(&numbers)).eq(numbers));
}
