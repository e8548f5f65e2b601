//! Reading at the finest precision that exact arithmetic has room for.

use super::flags::Flag;
use super::input::Input;
use crate::error::Error;
use crate::io::text::MAX_PLACES;

fn overflows<T>(read: &Result<T, Error>) -> bool {
    matches!(read, Err(Error::Input { is_overflow: true, .. }))
}

/// Reads exactly or as `--precision` says, and with fewer decimals if that overflows.
pub(super) fn finest_that_fits<T>(
    input: &Input,
    read: fn(&Input) -> Result<T, Error>,
) -> Result<T, Error> {
    let attempt = |decimals: Option<u32>| {
        input.options.precision.set(decimals);
        input.options.reading.take();
        read(input)
    };
    let asked =
        input.flags.count(Flag::PRECISION).map(|digits| digits.min(MAX_PLACES as usize) as u32);
    let mut found = attempt(asked);
    if overflows(&found) && input.can_be_read_again() && !overflows(&attempt(Some(0))) {
        let (mut fitting, mut too_fine) = (0, asked.unwrap_or(MAX_PLACES + 1));
        while fitting + 1 < too_fine {
            let middle = (fitting + too_fine) / 2;
            *if overflows(&attempt(Some(middle))) { &mut too_fine } else { &mut fitting } = middle;
        }
        found = attempt(Some(fitting));
    }
    let reading = &mut *input.options.reading.borrow_mut();
    if let Some(rounding) = reading.rounding.filter(|rounding| Some(rounding.decimals) != asked) {
        reading.warnings.push(format!(
            "the numbers are rounded to {} decimals, the most that exact arithmetic has room for; --precision sets fewer",
            rounding.decimals
        ));
    }
    found
}
