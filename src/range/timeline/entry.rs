//! What a timeline asks of its entries: a time, and for a storage on disk, bytes.

use bytemuck::{bytes_of, try_pod_read_unaligned};

use crate::{
    error::{Result, corrupt},
    stream::{ByteOrder, Number},
};

/// An entry of a timeline. A pair of a time and any value is one.
pub trait Timestamped: Clone + Send + Sync + 'static {
    /// When it happened, in a unit of your choice, such as seconds or nanoseconds since 1970.
    fn timestamp(&self) -> i64;
}

impl<V: Clone + Send + Sync + 'static> Timestamped for (i64, V) {
    fn timestamp(&self) -> i64 {
        self.0
    }
}

/// An entry that can be stored on disk. A pair of a time and a number, a `String` or a `Vec<u8>`
/// is one.
///
/// ```
/// use terrapage::range::{Record, Timestamped};
/// use terrapage::stream::DataStream;
///
/// #[derive(Clone, Debug, PartialEq)]
/// struct Survey {
///     day: i64,
///     height_m: f32,
/// }
///
/// impl Timestamped for Survey {
///     fn timestamp(&self) -> i64 {
///         self.day
///     }
/// }
///
/// impl Record for Survey {
///     const LAYOUT: &'static str = "survey 1";
///
///     fn encode(&self, bytes: &mut Vec<u8>) -> terrapage::Result<()> {
///         bytes.extend(self.height_m.to_le_bytes());
///         Ok(())
///     }
///
///     fn decode(day: i64, bytes: &[u8]) -> terrapage::Result<Self> {
///         let height_m = DataStream::from_bytes(bytes).read_value()?;
///         Ok(Self { day, height_m })
///     }
/// }
///
/// let (survey, mut bytes) = (Survey { day: 7, height_m: 412.5 }, Vec::new());
/// survey.encode(&mut bytes)?;
/// assert_eq!(Survey::decode(7, &bytes)?, survey);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait Record: Timestamped {
    /// Names the meaning of the bytes; change it whenever that changes. It is stored with each
    /// timeline, and one of another layout is refused with
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput).
    ///
    /// The pairs have `"text"`, `"bytes"`, and the name of their number's type, such as `"f32"`.
    const LAYOUT: &'static str;

    /// Appends all but the timestamp to `bytes`, which are empty. It may be called more than once
    /// for an entry. If it fails, nothing of the entry's segment is stored.
    fn encode(&self, bytes: &mut Vec<u8>) -> Result<()>;

    /// The entry of `timestamp` and `bytes`. It should fail for bytes that `encode` never gives.
    fn decode(timestamp: i64, bytes: &[u8]) -> Result<Self>;
}

/// Big-endian.
impl<N: Number + Send + Sync> Record for (i64, N) {
    const LAYOUT: &'static str = N::NAME;

    fn encode(&self, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.extend_from_slice(bytes_of(&big_endian(self.1)));
        Ok(())
    }

    fn decode(timestamp: i64, bytes: &[u8]) -> Result<Self> {
        let number = try_pod_read_unaligned(bytes).map_err(|_| {
            let (len, wanted) = (bytes.len(), size_of::<N>());
            let message = format!("it has {len} bytes, and the number that was expected {wanted}");
            corrupt(message)
        })?;
        Ok((timestamp, big_endian(number)))
    }
}

fn big_endian<N: Number>(mut number: N) -> N {
    ByteOrder::Big.convert(std::slice::from_mut(&mut number));
    number
}

/// UTF-8.
impl Record for (i64, String) {
    const LAYOUT: &'static str = "text";

    fn encode(&self, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.extend_from_slice(self.1.as_bytes());
        Ok(())
    }

    fn decode(timestamp: i64, bytes: &[u8]) -> Result<Self> {
        let text =
            str::from_utf8(bytes).map_err(|cause| corrupt(format!("it is not text: {cause}")))?;
        Ok((timestamp, text.to_owned()))
    }
}

impl Record for (i64, Vec<u8>) {
    const LAYOUT: &'static str = "bytes";

    fn encode(&self, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.extend_from_slice(&self.1);
        Ok(())
    }

    fn decode(timestamp: i64, bytes: &[u8]) -> Result<Self> {
        Ok((timestamp, bytes.to_vec()))
    }
}

/// The bytes of `entry`, in `scratch`.
pub(super) fn encoded<'a>(entry: &impl Record, scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    scratch.clear();
    entry.encode(scratch).map_err(|error| {
        let timestamp = entry.timestamp();
        error.context(format_args!("cannot encode the entry at time {timestamp}"))
    })?;
    Ok(scratch)
}

pub(super) fn decoded<T: Record>(timestamp: i64, bytes: &[u8]) -> Result<T> {
    T::decode(timestamp, bytes)
        .map_err(|error| error.context(format_args!("cannot decode the entry at time {timestamp}")))
}
