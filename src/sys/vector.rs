//! Loops that use the vector instructions of the processor that they find themselves on.

/// A store that straddles two cache lines costs as much as two.
const CACHE_LINE_LEN: usize = 64;

/// Replaces each of `values` by what `change` makes of it, which must be simple enough to inline.
#[inline]
pub(crate) fn map_in_place<T: Copy>(values: &mut [T], change: impl Fn(T) -> T) {
    let (head, aligned) = values.split_at_mut(unaligned_len(values));
    vectorized(
        #[inline(always)]
        || {
            head.iter_mut().for_each(|value| *value = change(*value));
            aligned.iter_mut().for_each(|value| *value = change(*value));
        },
    );
}

/// Sets each of `values` to what `make` makes of its share of `bytes`, which are as long.
#[inline]
pub(crate) fn map_from<T>(bytes: &[u8], values: &mut [T], make: impl Fn(&[u8]) -> T) {
    let (head, aligned) = values.split_at_mut(unaligned_len(values));
    let (head_bytes, aligned_bytes) = bytes.split_at(size_of_val(head));
    vectorized(
        #[inline(always)]
        || {
            for (values, bytes) in [(head, head_bytes), (aligned, aligned_bytes)] {
                for (value, bytes) in values.iter_mut().zip(bytes.chunks_exact(size_of::<T>())) {
                    *value = make(bytes);
                }
            }
        },
    );
}

fn unaligned_len<T>(values: &[T]) -> usize {
    values
        .as_ptr()
        .align_offset(CACHE_LINE_LEN)
        .min(values.len())
}

/// Runs `work`, which is compiled a second time for AVX2 where it is inlined.
#[inline]
pub(crate) fn vectorized(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            work();
        }
        #[expect(unsafe_code, reason = "the default target has no byte shuffle")]
        // SAFETY: the processor has AVX2, which is all that the function requires.
        return unsafe { with_avx2(work) };
    }
    work();
}
