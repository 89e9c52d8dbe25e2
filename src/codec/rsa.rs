//! Raw RSA: one modular power a block, on `crypto-bigint`.

use std::fmt;

use crypto_bigint::{
    BoxedUint, Odd,
    modular::{BoxedMontyForm, BoxedMontyParams},
};
use zeroize::Zeroizing;

use super::{BlockCodec, CodecMode, check_blocks};
use crate::error::{Error, ErrorKind, Result};

/// A plain block needs one whole byte below the modulus.
const BITS_MIN: u32 = 9;

/// OpenSSL's limit too. The time of a block grows with the cube of this.
const BITS_MAX: u32 = 16_384;

const DEFAULT_EXPONENT: &[u32] = &[65_537];

/// RSA with no padding scheme: a block is a big-endian number, and becomes its power modulo N.
///
/// A coded block is as long as the modulus. A plain block is one byte shorter, so that every value
/// lies below the modulus. By itself, raw RSA gives equal blocks for equal input, and lets anyone
/// with the public key test a guess: use it to exchange data with systems that do the same.
///
/// The time of a block depends on the exponent's length, not on its value. The exponent is wiped
/// when the codec is dropped, and is never printed.
///
/// ```
/// use terrapage::codec::{BlockCodec, CodecMode, Rsa};
///
/// // A toy key. A real one has 2048 bits or more.
/// let (modulus, public, private) = ([3233], [17], [413]);
/// let (mut coded, mut plain) = ([0; 2], [0]);
/// Rsa::new(CodecMode::Encode, &modulus, Some(&public))?.process_block(&[65], &mut coded)?;
/// assert_eq!(u16::from_be_bytes(coded), 2790);
/// Rsa::new(CodecMode::Decode, &modulus, Some(&private))?.process_block(&coded, &mut plain)?;
/// assert_eq!(plain, [65]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Rsa {
    mode: CodecMode,
    name: String,
    modulus: BoxedMontyParams,
    exponent: Zeroizing<BoxedUint>,
    coded_len: usize,
}

impl Rsa {
    /// A codec for the key (`exponent`, `modulus`). Each is a number in 32-bit words, the most
    /// significant first. The exponent is e to encode and d to decode, and `None` means 65537.
    ///
    /// Fails unless both are odd and have at most 16,384 bits, the modulus has at least 9, and the
    /// exponent is above 1.
    pub fn new(mode: CodecMode, modulus: &[u32], exponent: Option<&[u32]>) -> Result<Self> {
        let modulus = odd_number("modulus", modulus, BITS_MIN)?;
        let exponent = odd_number("exponent", exponent.unwrap_or(DEFAULT_EXPONENT), 2)?;
        let bits = modulus.bit_width();
        let modulus = Odd::new(BoxedUint::clone(&modulus)).expect("it was found to be odd");
        Ok(Self {
            mode,
            name: format!("RSA-{bits}"),
            modulus: BoxedMontyParams::new(modulus),
            exponent,
            coded_len: bits.div_ceil(8) as usize,
        })
    }

    fn block_len(&self, is_coded: bool) -> usize {
        self.coded_len - usize::from(!is_coded)
    }

    #[cold]
    fn mismatch(&self) -> Error {
        let message = "cannot decode a block: the key is wrong, or the block is damaged";
        Error::new(ErrorKind::Corrupt, message).context(&self.name)
    }
}

fn odd_number(part: &str, words: &[u32], bits_min: u32) -> Result<Zeroizing<BoxedUint>> {
    let words = &words[words.iter().take_while(|&&word| word == 0).count()..];
    let unused = words.first().map_or(0, |word| word.leading_zeros());
    let bits = words.len() as u64 * 32 - u64::from(unused);
    if !(bits_min.into()..=BITS_MAX.into()).contains(&bits) {
        return Err(Error::invalid_input(format!(
            "an RSA {part} has from {bits_min} to {BITS_MAX} bits, but this one has {bits}"
        )));
    }
    if words[words.len() - 1].is_multiple_of(2) {
        return Err(Error::invalid_input(format!(
            "an RSA {part} is odd, but this one is even; its most significant word must come first"
        )));
    }
    // It never grows, so no copy is left unwiped.
    let mut bytes = Zeroizing::new(Vec::with_capacity(size_of_val(words)));
    bytes.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    Ok(Zeroizing::new(number(&bytes, words.len() as u32 * 32)))
}

fn number(bytes: &[u8], precision_bits: u32) -> BoxedUint {
    BoxedUint::from_be_slice(bytes, precision_bits).expect("the precision has room for the bytes")
}

impl BlockCodec for Rsa {
    fn name(&self) -> &str {
        &self.name
    }

    fn mode(&self) -> CodecMode {
        self.mode
    }

    fn input_len(&self) -> usize {
        self.block_len(self.mode == CodecMode::Decode)
    }

    fn output_len(&self) -> usize {
        self.block_len(self.mode == CodecMode::Encode)
    }

    /// Decoding also fails, as [`Corrupt`](ErrorKind::Corrupt), on a block that no plain one gives.
    fn process_block(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
        check_blocks(self, 1, input, output)?;
        let base = number(input, self.modulus.bits_precision());
        if base >= *self.modulus.modulus().as_ref() {
            return Err(self.mismatch());
        }
        let power = BoxedMontyForm::new(base, &self.modulus).pow(&self.exponent);
        let bytes = power.retrieve().to_be_bytes();
        let (excess, block) = bytes.split_at(bytes.len() - output.len());
        if excess.iter().fold(0, |bits, byte| bits | byte) != 0 {
            return Err(self.mismatch());
        }
        output.copy_from_slice(block);
        Ok(())
    }
}

impl fmt::Debug for Rsa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:?})", self.name, self.mode)
    }
}
