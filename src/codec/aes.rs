//! AES, on the `aes` and `cbc` crates.

use std::fmt;

use aes::{
    Aes128, Aes192, Aes256, Block,
    cipher::{
        BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, InnerIvInit,
        KeyInit, consts::U16, inout::InOutBuf,
    },
};

use super::{BlockCodec, CodecMode, check_blocks, check_chain};
use crate::error::{Error, Result};

const BLOCK_LEN: usize = 16;

/// AES-128, AES-192 or AES-256, with the processor's instructions where it has them.
///
/// The key is wiped when the codec is dropped, and is never printed. Wiping the copy that you
/// passed in is up to you.
///
/// ```
/// use terrapage::codec::{Aes, BlockCodec, CodecMode};
///
/// assert_eq!(Aes::new(CodecMode::Encode, &[7; 24])?.name(), "AES-192");
/// assert!(Aes::new(CodecMode::Encode, b"a password").is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Aes {
    mode: CodecMode,
    name: &'static str,
    /// On the heap, so that moving the codec leaves no copy of the key behind.
    cipher: Box<dyn Cipher>,
}

impl Aes {
    /// A codec for `key`. Fails unless that has 16, 24 or 32 bytes.
    pub fn new(mode: CodecMode, key: &[u8]) -> Result<Self> {
        let (name, cipher): (_, Box<dyn Cipher>) = if let Ok(key) = key.try_into() {
            ("AES-128", Box::new(Aes128::new(key)))
        } else if let Ok(key) = key.try_into() {
            ("AES-192", Box::new(Aes192::new(key)))
        } else if let Ok(key) = key.try_into() {
            ("AES-256", Box::new(Aes256::new(key)))
        } else {
            return Err(Error::invalid_input(format!(
                "an AES key has 16, 24 or 32 bytes (128, 192 or 256 bits), but this one has {}",
                key.len()
            )));
        };
        Ok(Self { mode, name, cipher })
    }

    /// The caller has checked the lengths.
    fn run(&self, chain: &[u8], input: &[u8], output: &mut [u8]) {
        let (input, output) = (
            Block::slice_as_chunks(input).0,
            Block::slice_as_chunks_mut(output).0,
        );
        let blocks = InOutBuf::new(input, output).expect("as many blocks out as in");
        let chain = chain.try_into().expect("a chain of one block");
        self.cipher.run(self.mode, chain, blocks);
    }
}

/// AES of any key length.
trait Cipher: Send + Sync {
    fn run(&self, mode: CodecMode, chain: &Block, blocks: InOutBuf<'_, '_, Block>);
}

impl<C> Cipher for C
where
    C: BlockCipherEncrypt<BlockSize = U16> + BlockCipherDecrypt + Send + Sync,
{
    fn run(&self, mode: CodecMode, chain: &Block, blocks: InOutBuf<'_, '_, Block>) {
        match mode {
            CodecMode::Encode => {
                cbc::Encryptor::inner_iv_init(self, chain).encrypt_blocks_inout(blocks)
            }
            CodecMode::Decode => {
                cbc::Decryptor::inner_iv_init(self, chain).decrypt_blocks_inout(blocks)
            }
        }
    }
}

impl BlockCodec for Aes {
    fn name(&self) -> &str {
        self.name
    }

    fn mode(&self) -> CodecMode {
        self.mode
    }

    fn input_len(&self) -> usize {
        BLOCK_LEN
    }

    fn output_len(&self) -> usize {
        BLOCK_LEN
    }

    fn process_block(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
        check_blocks(self, 1, input, output)?;
        // One block that is chained to zeros is not chained at all.
        self.run(&[0; BLOCK_LEN], input, output);
        Ok(())
    }

    fn process_chained(&self, chain: &mut [u8], input: &[u8], output: &mut [u8]) -> Result<()> {
        check_chain(self, chain, input, output)?;
        self.run(chain, input, output);
        let coded = match self.mode {
            CodecMode::Encode => output,
            CodecMode::Decode => input,
        };
        if let Some(last) = coded.last_chunk::<BLOCK_LEN>() {
            chain.copy_from_slice(last);
        }
        Ok(())
    }
}

impl fmt::Debug for Aes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:?})", self.name, self.mode)
    }
}

/// Fails to compile if the `aes` crate stops wiping its keys.
const _: fn() = || {
    fn wipes<T: zeroize::ZeroizeOnDrop>() {}
    let _ = [wipes::<Aes128>, wipes::<Aes192>, wipes::<Aes256>];
};
