//! Service times and windows, brought to one scale with the distances.

use super::distances::Distances;
use crate::error::{Cause, Error};
use crate::io::Unrounded;
use crate::io::text::{Decimal, Span, Text};
use crate::model::Cost;
use crate::problems::tour::places::{NEVER, Places};

/// What a file says of the time at a place. If one stop has a service or a window, all have.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    pub line: Span<'a>,
    pub service: Option<Decimal>,
    /// When it opens, and when it closes if it does.
    pub window: Option<(Decimal, Option<Decimal>)>,
}

/// `stops` has one for each place, or none. Their times have come multiplied by `parts`, and each becomes the
/// distance that is travelled in it.
pub(super) fn with_stops(
    text: &Text,
    distances: Distances,
    stops: &[Stop<'_>],
    speed: Option<Decimal>,
    parts: Cost,
) -> Result<Places, Error> {
    let Distances { count, mut numbers, is_missing, error } = distances;
    let too_large = || text.error(Cause::overflow("with this speed and these units, the times"));
    for place in (0..count * count).filter(|_| parts > 1) {
        let distance = numbers.get(place).times(Decimal::whole(parts), 1).ok_or_else(too_large)?;
        numbers.set(place, distance).map_err(|cause| text.error(cause))?;
    }
    for stop in stops {
        for time in [stop.service, stop.window.map(|it| it.0), stop.window.and_then(|it| it.1)] {
            let distance = time.unwrap_or_default().times(speed.unwrap_or(Decimal::ONE), 1);
            numbers
                .push(distance.ok_or_else(too_large)?)
                .map_err(|cause| stop.line.error(cause))?;
        }
    }
    let speed =
        speed.map(|speed| numbers.share_with(speed)).transpose().map_err(|it| text.error(it))?;
    let scale = numbers.scale().checked_mul(parts as u64).ok_or_else(too_large)?;
    let time_scale =
        speed.map(|speed| speed.checked_mul(parts).ok_or_else(too_large)).transpose()?;
    let mut places = Places {
        count,
        scale,
        time_scale: time_scale.map(|it| it as u64),
        distance_error: error,
        ..Places::default()
    };
    if stops.iter().any(|stop| stop.window.is_some()) {
        let all = (0..numbers.values.len()).map(|place| numbers.get(place));
        places.unrounded = Unrounded::of(text, all, 2 * count, numbers.scale());
        places.unrounded.forgives_noise |= error.is_some();
    }
    for (stop, &[service, opens, closes]) in
        stops.iter().zip(numbers.values.split_off(count * count).as_chunks().0)
    {
        let window =
            stop.window.map(|window| [opens, if window.1.is_some() { closes } else { NEVER }]);
        if window.is_some_and(|[opens, closes]| opens > closes) {
            return Err(stop.line.error("this window closes before it opens"));
        }
        places.service.extend(stop.service.map(|_| service));
        places.windows.extend(window);
    }
    places.distances = numbers.values;
    places.remove_links(is_missing.iter_ones());
    Ok(places)
}
