//! [`Guid`]: a globally unique identifier of 128 bits.

use std::{fmt, str::FromStr};

use uuid::Uuid;

use crate::{
    codec::BlockCodec,
    error::{Error, Result},
};

/// The hex digits in each of the groups that hyphens separate.
const GROUP_LENS: [usize; 5] = [8, 4, 4, 4, 12];

const ENCLOSURES: [(char, char); 3] = [('{', '}'), ('"', '"'), ('\'', '\'')];

/// The namespace of [`Guid::digest`]. Digests are stored, so it never changes.
const DIGEST_NAMESPACE: Uuid = Uuid::from_u128(0x3c1f_6a52_8d47_4b0e_9a35_e27b_d104_c869);

/// A globally unique identifier, written like `{6ba7b810-9dad-11d1-80b4-00c04fd430c8}`.
///
/// It parses with braces, double quotes, single quotes or nothing around it, in either case.
/// `{:#}` prints it without braces. GUIDs sort as their text and their bytes do. With the `serde`
/// feature, it is that text in formats that people read, and its two halves in others.
///
/// ```
/// use terrapage::guid::Guid;
///
/// let guid: Guid = "'00000000-0000-002A-0000-0000000000FF'".parse()?;
/// assert_eq!((guid.first(), guid.second()), (42, 255));
/// assert_eq!(guid.to_string(), "{00000000-0000-002a-0000-0000000000ff}");
/// assert_eq!(Guid::from_bytes(guid.to_bytes()), guid);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guid {
    first: u64,
    second: u64,
}

impl Guid {
    /// All zeros, which is also the default.
    pub const ZERO: Self = Self::new(0, 0);

    /// The GUID whose first 16 hex digits are `first`, and whose others are `second`.
    pub const fn new(first: u64, second: u64) -> Self {
        Self { first, second }
    }

    /// A new random GUID, which is a version 4 UUID and so never [`ZERO`](Self::ZERO).
    ///
    /// # Panics
    ///
    /// If the operating system has no random numbers to give.
    pub fn generate() -> Self {
        Uuid::new_v4().into()
    }

    /// The GUID of a list of strings, the same on every machine and in every release.
    ///
    /// The order and the boundaries count. It is the version 5 UUID, in the namespace
    /// `3c1f6a52-8d47-4b0e-9a35-e27bd104c869`, of the strings in UTF-8, each after its length as
    /// a big-endian `u64`. That rests on SHA-1, so an adversary can make two lists collide.
    pub fn digest(values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut name = Vec::new();
        for value in values {
            let value = value.as_ref();
            name.extend((value.len() as u64).to_be_bytes());
            name.extend(value.as_bytes());
        }
        Uuid::new_v5(&DIGEST_NAMESPACE, &name).into()
    }

    /// The GUID of 16 big-endian bytes, which are in the order of its text.
    pub const fn from_bytes(bytes: [u8; 16]) -> Self {
        let value = u128::from_be_bytes(bytes);
        Self::new((value >> 64) as u64, value as u64)
    }

    /// The 16 big-endian bytes.
    pub const fn to_bytes(self) -> [u8; 16] {
        ((self.first as u128) << 64 | self.second as u128).to_be_bytes()
    }

    /// The more significant half.
    pub const fn first(self) -> u64 {
        self.first
    }

    /// The less significant half.
    pub const fn second(self) -> u64 {
        self.second
    }

    /// What `codec` makes of the bytes. Fails unless its blocks, in and out, have 16 bytes.
    pub fn process(self, codec: &dyn BlockCodec) -> Result<Self> {
        let mut output = [0; 16];
        match (codec.input_len(), codec.output_len()) {
            (16, 16) => codec.process_block(&self.to_bytes(), &mut output)?,
            (from, to) => {
                let message =
                    format!("a GUID has 16 bytes, but it turns blocks of {from} into {to}");
                return Err(Error::invalid_input(message).context(codec.name()));
            }
        }
        Ok(Self::from_bytes(output))
    }
}

/// The value of `text`, or why it has none.
fn parse(text: &str) -> Result<u128, String> {
    let mut bare = text;
    if let Some((open, close)) = ENCLOSURES.into_iter().find(|pair| text.starts_with(pair.0)) {
        let inside = text[1..].strip_suffix(close);
        bare =
            inside.ok_or_else(|| format!("it opens with {open} but does not end with {close}"))?;
    }
    let mut value = 0_u128;
    for character in bare.chars().filter(|&character| character != '-') {
        let digit = character.to_digit(16);
        value =
            value << 4 | u128::from(digit.ok_or_else(|| format!("{character:?} is no hex digit"))?);
    }
    if !bare.split('-').map(str::len).eq(GROUP_LENS) {
        return Err("it needs groups of 8, 4, 4, 4 and 12 hex digits, with hyphens between".into());
    }
    Ok(value)
}

impl FromStr for Guid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        /// A GUID with room to spare, so that a message never holds a whole file.
        const SHOWN_MAX: usize = 48;
        let value = parse(text).map_err(|cause| {
            let shown = &text[..text.floor_char_boundary(SHOWN_MAX)];
            let more = if shown.len() < text.len() { "..." } else { "" };
            Error::invalid_input(format!("{shown:?}{more} is not a GUID: {cause}"))
        })?;
        Ok(Self::from_bytes(value.to_be_bytes()))
    }
}

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (uuid, buffer) = (Uuid::from(*self), &mut Uuid::encode_buffer());
        f.pad(match f.alternate() {
            true => uuid.hyphenated().encode_lower(buffer),
            false => uuid.braced().encode_lower(buffer),
        })
    }
}

impl fmt::Debug for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl From<Uuid> for Guid {
    fn from(uuid: Uuid) -> Self {
        Self::from_bytes(uuid.into_bytes())
    }
}

impl From<Guid> for Uuid {
    fn from(guid: Guid) -> Self {
        Self::from_bytes(guid.to_bytes())
    }
}

impl TryFrom<&[u8]> for Guid {
    type Error = Error;

    /// Fails unless there are 16 bytes.
    fn try_from(bytes: &[u8]) -> Result<Self> {
        let refusal = |_| Error::invalid_input(format!("a GUID has 16 bytes, not {}", bytes.len()));
        bytes.try_into().map(Self::from_bytes).map_err(refusal)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Guid {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            (self.first, self.second).serialize(serializer)
        }
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for Guid {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            let text = String::deserialize(deserializer)?;
            text.parse().map_err(serde::de::Error::custom)
        } else {
            <(u64, u64)>::deserialize(deserializer).map(|(first, second)| Self::new(first, second))
        }
    }
}
