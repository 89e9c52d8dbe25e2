//! Numbers of bytes as people write them: `16k`, `64MiB`, `1.5G`. Every unit is a power of 1024.

use std::{fmt, str::FromStr};

const UNITS: [&str; 7] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

/// Later digits are worth less than a byte or two, and would overflow the arithmetic.
const DECIMALS_MAX: usize = 18;

/// A number of bytes.
///
/// Give its argument `allow_hyphen_values`, so that `-1G` is refused as a size and not as a flag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Size(pub u64);

impl Size {
    /// As an amount of memory. What no address space holds stays too large to be granted.
    pub fn in_memory(self) -> usize {
        self.0.try_into().unwrap_or(usize::MAX)
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refuse = |why: &str| format!("{why}; write a size like 16k, 64MiB or 1.5G");
        let text = text.trim();
        let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let number = number.trim_end();
        if number
            .strip_prefix('-')
            .is_some_and(|rest| rest.parse::<f64>().is_ok())
        {
            return Err(refuse("a size cannot be negative"));
        }
        let (whole, decimals) = number.split_once('.').unwrap_or((number, ""));
        let digits = [
            whole,
            &decimals.chars().take(DECIMALS_MAX).collect::<String>(),
        ]
        .concat();
        if digits.is_empty() || !(whole.bytes().chain(decimals.bytes())).all(|c| c.is_ascii_digit())
        {
            return Err(refuse("that is not a number with a unit"));
        }
        let unit = unit_bytes(unit).ok_or_else(|| refuse(&format!("'{unit}' is not a unit")))?;
        if unit == 1 && decimals.bytes().any(|digit| digit != b'0') {
            return Err(refuse("a fraction needs a unit larger than a byte"));
        }
        let scale = 10_u128.pow((digits.len() - whole.len()) as u32);
        let scaled = digits
            .parse::<u128>()
            .ok()
            .and_then(|n| n.checked_mul(unit.into()));
        let bytes = scaled.and_then(|scaled| u64::try_from(scaled / scale).ok());
        bytes
            .map(Self)
            .ok_or_else(|| "a size must be less than 16 EiB".into())
    }
}

fn unit_bytes(unit: &str) -> Option<u64> {
    let unit = unit.to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    if unit.is_empty() {
        return Some(1);
    }
    let prefix = unit.strip_suffix('i').unwrap_or(unit);
    let power = ["k", "m", "g", "t", "p", "e"]
        .iter()
        .position(|&known| known == prefix)?;
    Some(1024 << (10 * power))
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.max(1).ilog2() / 10;
        let count = self.0 as f64 / (1_u64 << (10 * power)) as f64;
        let rounded = (count * 100.0).round() / 100.0;
        f.pad(&format!("{rounded} {}", UNITS[power as usize]))
    }
}

#[cfg(test)]
mod tests {
    use super::Size;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for (text, bytes) in [
            ("0", 0),
            ("512", 512),
            ("512B", 512),
            ("16k", 16 << 10),
            ("16KB", 16 << 10),
            (" 64 MiB ", 64 << 20),
            ("64Mi", 64 << 20),
            ("1.5G", 3 << 29),
            (".5m", 1 << 19),
            ("0.1k", 102),
            ("1.00000000000000000000000000000000000000001k", 1024),
            ("18446744073709551615", u64::MAX),
        ] {
            assert_eq!(text.parse(), Ok(Size(bytes)), "{text}");
        }
    }

    #[test]
    fn what_is_no_size_is_refused_with_the_reason() {
        for (text, reason) in [
            ("-1G", "negative"),
            ("--json", "not a number"),
            ("", "not a number"),
            ("MiB", "not a number"),
            ("1,5G", "not a number"),
            ("1.2.3", "not a number"),
            ("1e6", "not a unit"),
            ("4 äpfel", "not a unit"),
            ("1iB", "not a unit"),
            ("1.5", "needs a unit"),
            ("16E", "less than 16 EiB"),
            ("18446744073709551616", "less than 16 EiB"),
            (
                "9999999999999999999999999999999999999999k",
                "less than 16 EiB",
            ),
        ] {
            let error = text.parse::<Size>().unwrap_err();
            assert!(error.contains(reason), "{text}: {error}");
        }
    }

    #[test]
    fn sizes_are_printed_in_the_largest_unit_that_fits() {
        let printed = [0, 512, 16 << 10, 3 << 29, 2_884_802].map(|bytes| Size(bytes).to_string());
        assert_eq!(printed, ["0 B", "512 B", "16 KiB", "1.5 GiB", "2.75 MiB"]);
    }
}
