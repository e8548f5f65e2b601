//! Random numbers of which only the order of magnitude is known.

/// A number between two positive ones, with each doubling equally likely.
pub(crate) fn log_uniform((least, most): (f64, f64), rng: &mut fastrand::Rng) -> f64 {
    least * libm::pow(most / least, rng.f64())
}
