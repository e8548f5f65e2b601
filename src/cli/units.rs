//! Sizes and times, as people write and read them.

use std::time::Duration;

/// The smallest `--mem-limit`.
pub(super) const LEAST_MEMORY: u64 = 32 << 20;

/// Splits `1.5GiB` into the number and the unit in lower case.
fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    Some((text[..digits].parse().ok()?, text[digits..].trim().to_ascii_lowercase()))
}

/// Reads `512M`, `4G` or `1.5GiB`, in powers of 1024. A bare number is bytes.
pub(super) fn parse_size(text: &str) -> Result<u64, String> {
    let malformed = || "expected a size such as 512M, 4G or 1.5GiB".to_owned();
    let (number, unit) = number_and_unit(text).ok_or_else(malformed)?;
    let power = match unit.as_bytes() {
        b"" | b"b" => 0,
        [prefix] | [prefix, b'b'] | [prefix, b'i'] | [prefix, b'i', b'b'] => {
            1 + b"kmgtp".iter().position(|known| known == prefix).ok_or_else(malformed)?
        }
        _ => return Err(malformed()),
    };
    let bytes = number * (1u64 << (10 * power)) as f64;
    if bytes < (1u64 << 62) as f64 { Ok(bytes as u64) } else { Err("the size is too large".into()) }
}

pub(super) fn parse_memory(text: &str) -> Result<u64, String> {
    match parse_size(text)? {
        bytes @ LEAST_MEMORY.. => Ok(bytes),
        _ if text.parse::<f64>().is_ok() => {
            Err("the least is 32M, and a number without a unit counts bytes".into())
        }
        _ => Err("the least is 32M".into()),
    }
}

/// Reads `90`, `90s`, `15m`, `8h`, `2d`, or Slurm's `MM:SS`, `HH:MM:SS` and `D-HH[:MM[:SS]]`.
pub(super) fn parse_time(text: &str) -> Result<Duration, String> {
    const CENTURY: f64 = 100.0 * 365.0 * 86_400.0;
    let seconds = if text.contains([':', '-']) { clock_seconds(text) } else { unit_seconds(text) };
    let seconds = seconds.ok_or("expected a time such as 90, 90s, 15m, 8h or 08:00:00")?;
    Ok(Duration::from_secs_f64(seconds.min(CENTURY)))
}

fn unit_seconds(text: &str) -> Option<f64> {
    let (number, unit) = number_and_unit(text)?;
    let seconds = match unit.as_str() {
        "ms" => 0.001,
        "" | "s" | "sec" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        "d" => 86_400.0,
        _ => return None,
    };
    Some(number * seconds)
}

fn clock_seconds(text: &str) -> Option<f64> {
    let parts = text.split([':', '-']).map(|part| part.parse::<u32>().ok().map(f64::from));
    let parts: Vec<f64> = parts.collect::<Option<_>>()?;
    let has_days = text.split(':').next()?.matches('-').count() == 1;
    let units: &[f64] = match (text.matches('-').count(), parts.len()) {
        (1, 2..=4) if has_days => &[86_400.0, 3600.0, 60.0, 1.0],
        (0, 3) => &[3600.0, 60.0, 1.0],
        (0, 2) => &[60.0, 1.0],
        _ => return None,
    };
    Some(parts.iter().zip(units).map(|(part, unit)| part * unit).sum())
}

/// A time for people, in its two largest units.
pub(super) fn show_seconds(seconds: f64) -> String {
    match seconds as u64 {
        0 => format!("{seconds:.3} s"),
        1..60 => format!("{seconds:.1} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole @ 3600..172_800 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        whole if whole > 365 * 86_400 => "over a year".to_owned(),
        whole => format!("{} d {} h", whole / 86_400, whole / 3600 % 24),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        let sizes =
            [("512M", 512 << 20), ("4g", 4 << 30), ("1.5GiB", 3 << 29), ("2 KB", 2048), ("0", 0)];
        for (text, bytes) in sizes {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
        }
        for text in ["", "M", "-1G", "1X", "1Gx", "1.2.3M", "1e9", "99999999P", "1é"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
        assert_eq!(parse_memory("32M"), Ok(LEAST_MEMORY));
        assert!(parse_memory("31.9M").is_err());
    }

    #[test]
    fn a_hopeless_wait_is_not_given_to_the_hour() {
        assert_eq!([365.0 * 86_400.0, 1e300].map(show_seconds), ["365 d 0 h", "over a year"]);
    }

    #[test]
    fn times_have_units_or_slurms_form() {
        let times = [("90", 90), ("90s", 90), ("15m", 900), ("1.5h", 5400), ("08:00:00", 28_800)];
        let slurm = [("10:30", 630), ("1-12", 129_600), ("2-00:01:05", 172_865)];
        for (text, seconds) in times.into_iter().chain(slurm) {
            assert_eq!(parse_time(text), Ok(Duration::from_secs(seconds)), "{text}");
        }
        for text in ["", "-5", "soon", "1:2:3:4", "1:2-3", "1-2-3", "nan", "5x"] {
            assert!(parse_time(text).is_err(), "{text}");
        }
    }
}
