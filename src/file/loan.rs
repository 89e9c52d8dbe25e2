//! Looking at a file's bytes where they lie in memory, for readers that change them as they copy.

/// A request to see some bytes of a file in place. No other crate can name it, so none can make one
/// or answer one, and no user's code runs under the lock that protects the bytes.
#[expect(missing_debug_implementations, reason = "no other crate can name it")]
pub struct Loan<'a> {
    pub(super) offset: u64,
    /// The most bytes that are wanted.
    pub(super) len: usize,
    look: &'a mut dyn FnMut(&[u8]),
}

impl<'a> Loan<'a> {
    pub(crate) fn new(offset: u64, len: usize, look: &'a mut dyn FnMut(&[u8])) -> Self {
        Self { offset, len, look }
    }

    /// Shows what is wanted of `bytes`, which are those of the file from `start` on.
    pub(super) fn grant(self, bytes: &[u8], start: u64) {
        let rest = &bytes[(self.offset - start).min(bytes.len() as u64) as usize..];
        (self.look)(&rest[..rest.len().min(self.len)]);
    }
}
