//! Block ciphers: [`Aes`], and raw RSA with the `rsa` feature.
//!
//! **They hide data, but do not authenticate it.** Whoever can change the coded bytes can change
//! what they decode to, unnoticed. Check a signature or a MAC before you decode data that an
//! adversary could have touched.
//!
//! To encrypt data of any length, give a codec to `DataStream::codec`.

mod aes;
#[cfg(feature = "rsa")]
mod rsa;

use std::sync::Arc;

pub use self::aes::Aes;
#[cfg(feature = "rsa")]
pub use self::rsa::Rsa;
use crate::error::{Error, Result};

/// The direction in which a codec works.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CodecMode {
    /// From plain blocks to coded ones.
    Encode,
    /// From coded blocks to plain ones.
    Decode,
}

/// Turns blocks of one fixed length into blocks of another, in one direction.
///
/// ```
/// use terrapage::codec::{Aes, BlockCodec, CodecMode};
///
/// let (mut coded, mut plain) = ([0; 16], [0; 16]);
/// Aes::new(CodecMode::Encode, &[7; 32])?.process_block(b"sixteen bytes...", &mut coded)?;
/// Aes::new(CodecMode::Decode, &[7; 32])?.process_block(&coded, &mut plain)?;
/// assert_eq!(&plain, b"sixteen bytes...");
/// # Ok::<(), terrapage::Error>(())
/// ```
pub trait BlockCodec: Send + Sync {
    /// What messages call the codec, such as `AES-256`.
    fn name(&self) -> &str;

    /// Whether it encodes or decodes.
    fn mode(&self) -> CodecMode;

    /// The length of a block that goes in.
    fn input_len(&self) -> usize;

    /// The length of a block that comes out.
    fn output_len(&self) -> usize;

    /// Processes one block. Fails unless both slices have their block's length.
    fn process_block(&self, input: &[u8], output: &mut [u8]) -> Result<()>;

    /// Processes any number of whole blocks in a chain (CBC): each plain block is XORed with the
    /// end of the coded block before it.
    ///
    /// `chain` holds the coded block before the first, and receives the last. Fails unless the
    /// lengths agree. Override it only to be faster.
    fn process_chained(&self, chain: &mut [u8], input: &[u8], output: &mut [u8]) -> Result<()> {
        check_chain(self, chain, input, output)?;
        let outputs = output.chunks_exact_mut(self.output_len());
        for (input, output) in input.chunks_exact(self.input_len()).zip(outputs) {
            match self.mode() {
                CodecMode::Encode => {
                    let mixed = xor_ends(chain, input);
                    self.process_block(mixed, output)?;
                    chain.copy_from_slice(output);
                }
                CodecMode::Decode => {
                    self.process_block(input, output)?;
                    output.copy_from_slice(xor_ends(chain, output));
                    chain.copy_from_slice(input);
                }
            }
        }
        Ok(())
    }
}

/// XORs `plain` into the end of `chain`, and returns that end.
fn xor_ends<'a>(chain: &'a mut [u8], plain: &[u8]) -> &'a [u8] {
    let start = chain.len() - plain.len();
    for (chained, plain) in chain[start..].iter_mut().zip(plain) {
        *chained ^= plain;
    }
    &chain[start..]
}

/// The lengths of a plain block and of a coded one, if they can be chained.
pub(crate) fn block_lens(codec: &(impl BlockCodec + ?Sized)) -> Result<(usize, usize)> {
    let (plain, coded) = match codec.mode() {
        CodecMode::Encode => (codec.input_len(), codec.output_len()),
        CodecMode::Decode => (codec.output_len(), codec.input_len()),
    };
    if !(1..=coded).contains(&plain) {
        let message =
            format!("cannot chain plain blocks of {plain} bytes with coded ones of {coded}");
        return Err(Error::invalid_input(message).context(codec.name()));
    }
    Ok((plain, coded))
}

fn check_blocks(
    codec: &(impl BlockCodec + ?Sized),
    count: usize,
    input: &[u8],
    output: &[u8],
) -> Result<()> {
    let (from, to) = (codec.input_len(), codec.output_len());
    if input.len() == count * from && Some(output.len()) == count.checked_mul(to) {
        return Ok(());
    }
    let (input, output) = (input.len(), output.len());
    let message =
        format!("it turns blocks of {from} bytes into {to}, not {input} bytes into {output}");
    Err(Error::invalid_input(message).context(codec.name()))
}

fn check_chain(
    codec: &(impl BlockCodec + ?Sized),
    chain: &[u8],
    input: &[u8],
    output: &[u8],
) -> Result<()> {
    let (_, coded) = block_lens(codec)?;
    if chain.len() != coded {
        let message = format!("the chain has {} bytes, but must have {coded}", chain.len());
        return Err(Error::invalid_input(message).context(codec.name()));
    }
    check_blocks(codec, input.len() / codec.input_len(), input, output)
}

macro_rules! forward_through {
    ($($pointer:ty),*) => {$(
        #[deny(clippy::missing_trait_methods)]
        impl<C: BlockCodec + ?Sized> BlockCodec for $pointer {
            fn name(&self) -> &str {
                C::name(self)
            }
            fn mode(&self) -> CodecMode {
                C::mode(self)
            }
            fn input_len(&self) -> usize {
                C::input_len(self)
            }
            fn output_len(&self) -> usize {
                C::output_len(self)
            }
            fn process_block(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
                C::process_block(self, input, output)
            }
            fn process_chained(&self, chain: &mut [u8], input: &[u8], output: &mut [u8]) -> Result<()> {
                C::process_chained(self, chain, input, output)
            }
        }
    )*};
}

forward_through!(&C, Box<C>, Arc<C>);
