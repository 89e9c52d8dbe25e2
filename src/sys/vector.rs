//! Loops that use the vector instructions of the processor that they find themselves on.

/// Replaces each of `values` by what `change` makes of it, which must be simple enough to inline.
#[inline]
pub(crate) fn map_in_place<T: Copy>(values: &mut [T], change: impl Fn(T) -> T) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[expect(unsafe_code, reason = "the default target has no byte shuffle")]
        // SAFETY: the processor has AVX2, which is all that the function requires.
        return unsafe { map_with_avx2(values, change) };
    }
    map(values, change);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn map_with_avx2<T: Copy>(values: &mut [T], change: impl Fn(T) -> T) {
    map(values, change);
}

#[inline(always)]
fn map<T: Copy>(values: &mut [T], change: impl Fn(T) -> T) {
    for value in values {
        *value = change(*value);
    }
}
