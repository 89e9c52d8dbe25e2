//! Copying from memory that another thread may be writing.
//!
//! In Rust, even a read whose result is thrown away must not race with a write. So the loads are
//! assembly, of which the compiler assumes nothing, and which gives some value for every byte.

#![expect(unsafe_code, reason = "the loads are assembly")]

/// Whether this processor has a [`copy`].
pub(crate) const IS_SUPPORTED: bool = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));

/// The longest [`copy`] that makes no call.
pub(crate) const INLINE_LEN_MAX: usize = 64;

/// Fills `to` with the bytes at `from`, any of which may be old or new.
///
/// # Safety
///
/// `from` must point to `to.len()` bytes of mapped, readable memory apart from `to`.
#[inline(always)]
pub(crate) unsafe fn copy(from: *const u8, to: &mut [u8]) {
    // A model checker's threads take turns, and this one gives way in the middle.
    #[cfg(shuttle)]
    let (from, to) = {
        let (head, rest) = to.split_at_mut(to.len() / 2);
        // SAFETY: as for the caller.
        unsafe { imp::copy(from, head) };
        shuttle::sync::atomic::AtomicBool::new(false).load(std::sync::atomic::Ordering::Relaxed);
        (from.wrapping_add(head.len()), rest)
    };
    // SAFETY: as for the caller.
    unsafe { imp::copy(from, to) }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod imp {
    use std::arch::asm;

    use super::INLINE_LEN_MAX;

    /// Defines a function that moves one value from `from + at` to `to + at`, at any alignment.
    macro_rules! mover {
        ($(#[$attribute:meta])* $name:ident, $register:ident $in_register:ty as $value:ty, $load:literal) => {
            $(#[$attribute])*
            pub(super) unsafe fn $name(from: *const u8, to: *mut u8, at: usize) {
                let value: $in_register;
                // SAFETY: the callers below keep the value within both ranges.
                unsafe {
                    asm!($load, out($register) value, in(reg) from.add(at), options(nostack, readonly, preserves_flags));
                    to.add(at).cast::<$value>().write_unaligned(value as $value);
                }
            }
        };
    }

    #[cfg(target_arch = "x86_64")]
    mod moves {
        use std::arch::x86_64::{__m128i, __m256i};

        use super::asm;

        mover!(#[inline(always)] move_1, reg u32 as u8, "movzx {:e}, byte ptr [{}]");
        mover!(#[inline(always)] move_4, reg u32 as u32, "mov {:e}, [{}]");
        mover!(#[inline(always)] move_16, xmm_reg __m128i as __m128i, "movups {}, [{}]");
        mover!(#[inline] #[target_feature(enable = "avx")] move_32, ymm_reg __m256i as __m256i, "vmovups {}, [{}]");

        /// The first and the last 32 of `len` bytes. As one block, it needs no register for an address.
        #[inline(always)]
        pub(super) unsafe fn move_ends(from: *const u8, to: *mut u8, len: usize) {
            // SAFETY: the caller has at least 32 bytes in both ranges.
            unsafe {
                asm!(
                "movups {a}, [{from}]",
                "movups {b}, [{from} + 16]",
                "movups {c}, [{from} + {len} - 32]",
                "movups {d}, [{from} + {len} - 16]",
                "movups [{to}], {a}",
                "movups [{to} + 16], {b}",
                "movups [{to} + {len} - 32], {c}",
                "movups [{to} + {len} - 16], {d}",
                from = in(reg) from, to = in(reg) to, len = in(reg) len,
                a = out(xmm_reg) _, b = out(xmm_reg) _, c = out(xmm_reg) _, d = out(xmm_reg) _,
                options(nostack, preserves_flags),
                );
            }
        }

        /// At least 32 bytes. Stores that are aligned never straddle a cache line.
        #[target_feature(enable = "avx")]
        pub(super) unsafe fn copy_wide(from: *const u8, to: *mut u8, len: usize) {
            let mut at = 32 - to.addr() % 32;
            // SAFETY: each move ends within `len`.
            unsafe {
                move_32(from, to, 0);
                while at + 128 <= len {
                    for step in [0, 32, 64, 96] {
                        move_32(from, to, at + step);
                    }
                    at += 128;
                }
                while at + 32 < len {
                    move_32(from, to, at);
                    at += 32;
                }
                move_32(from, to, len - 32);
            }
        }
    }

    #[cfg(target_arch = "aarch64")]
    mod moves {
        use std::arch::aarch64::uint8x16_t;

        use super::asm;

        mover!(#[inline(always)] move_1, reg u32 as u8, "ldrb {:w}, [{}]");
        mover!(#[inline(always)] move_4, reg u32 as u32, "ldr {:w}, [{}]");
        mover!(#[inline(always)] move_16, vreg uint8x16_t as uint8x16_t, "ldr {:q}, [{}]");

        /// The first and the last 32 of `len` bytes.
        #[inline(always)]
        pub(super) unsafe fn move_ends(from: *const u8, to: *mut u8, len: usize) {
            for at in [0, 16, len - 32, len - 16] {
                // SAFETY: the caller has at least 32 bytes in both ranges.
                unsafe { move_16(from, to, at) };
            }
        }
    }

    use moves::{move_1, move_4, move_16, move_ends};

    /// Moves overlap, so that each class of lengths has no loop.
    #[inline(always)]
    pub(super) unsafe fn copy(from: *const u8, to: &mut [u8]) {
        let (len, to) = (to.len(), to.as_mut_ptr());
        // SAFETY: each move ends within `len`.
        unsafe {
            if (32..=INLINE_LEN_MAX).contains(&len) {
                move_ends(from, to, len);
            } else if len > INLINE_LEN_MAX {
                copy_long(from, to, len);
            } else if len >= 16 {
                move_16(from, to, 0);
                move_16(from, to, len - 16);
            } else if len >= 4 {
                move_4(from, to, 0);
                move_4(from, to, len - 4);
                if len > 8 {
                    move_4(from, to, 4);
                    move_4(from, to, len - 8);
                }
            } else if len > 0 {
                move_1(from, to, 0);
                move_1(from, to, len / 2);
                move_1(from, to, len - 1);
            }
        }
    }

    #[inline(never)]
    unsafe fn copy_long(from: *const u8, to: *mut u8, len: usize) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            // SAFETY: the processor has the instructions, and `len` is over 64.
            return unsafe { moves::copy_wide(from, to, len) };
        }
        for at in (0..len - 16).step_by(16).chain([len - 16]) {
            // SAFETY: each move ends within `len`.
            unsafe { move_16(from, to, at) };
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod imp {
    pub(super) unsafe fn copy(_: *const u8, _: &mut [u8]) {
        unreachable!("callers look at `IS_SUPPORTED`");
    }
}

#[cfg(all(
    test,
    not(shuttle),
    any(target_arch = "x86_64", target_arch = "aarch64")
))]
mod tests {
    #[test]
    fn every_length_and_alignment_is_copied_and_no_more() {
        let source = Vec::from_iter((0..500).map(|at| (at % 255 + 1) as u8));
        for (len, start) in (0..400).flat_map(|len| (0..33).map(move |start| (len, start))) {
            let (mut found, mut expected) = ([0; 440], [0; 440]);
            // SAFETY: `source` has that many bytes.
            unsafe { super::copy(source[3..].as_ptr(), &mut found[start..start + len]) };
            expected[start..start + len].copy_from_slice(&source[3..3 + len]);
            assert_eq!(found, expected);
        }
    }
}
