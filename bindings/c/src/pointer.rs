//! The caller's pointers as references, text and structs. Each function needs a pointer that is null or valid.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::{ptr, slice};

use terrapage::fs::Path;
use terrapage::terrain::options::Options;
use terrapage::{Error, ErrorKind, Result};

use crate::status::{guarded, invalid};

/// No struct will grow to this, so a larger `size` was never set.
const SIZE_MAX: usize = 4096;

/// A struct that later releases may add fields to.
///
/// # Safety
///
/// It is `repr(C)`, starts with its size as a `usize`, has no padding, and is valid when it is all zeros.
pub(crate) unsafe trait Extensible: Sized {
    /// Its size in the release that first had it. Whoever adds a field writes the old size here.
    const SIZE_MIN: usize = size_of::<Self>();
}

/// A field of such a struct, unless it is to have its default.
pub(crate) fn unless_zero<T: Default + PartialEq>(field: T) -> Option<T> {
    (field != T::default()).then_some(field)
}

#[cold]
pub(crate) fn from_later_release(name: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("{name} sets a field of a later release"),
    )
}

#[cold]
fn null(name: &str) -> Error {
    invalid(format!("{name} is a null pointer"))
}

#[inline]
pub(crate) unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: it is null or valid.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

#[inline]
pub(crate) unsafe fn unique<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: it is null or valid, and nothing else uses it meanwhile.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// A place for a result, which may hold anything so far.
#[inline]
pub(crate) unsafe fn place<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: as for `unique`.
    unsafe { unique(pointer.cast(), name) }
}

#[inline]
fn checked<T>(pointer: *const T, count: usize, name: &str) -> Result<*mut T> {
    match count {
        0 => Ok(ptr::dangling_mut()),
        _ if pointer.is_null() => Err(null(name)),
        _ if count > isize::MAX as usize / size_of::<T>() => {
            Err(invalid(format!("{name} cannot have {count} items")))
        }
        _ => Ok(pointer.cast_mut()),
    }
}

#[inline]
pub(crate) unsafe fn items<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    // SAFETY: it is not null, and so has `count` items.
    Ok(unsafe { slice::from_raw_parts(checked(pointer, count, name)?, count) })
}

/// Numbers to be filled. The library never reads what they hold before.
#[inline]
pub(crate) unsafe fn items_mut<'a, T>(
    pointer: *mut T,
    count: usize,
    name: &str,
) -> Result<&'a mut [T]> {
    // SAFETY: as for `items`, and nothing else uses them meanwhile.
    Ok(unsafe { slice::from_raw_parts_mut(checked(pointer, count, name)?, count) })
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: it is not null, and so ends with a zero.
    let text = unsafe { CStr::from_ptr(checked(pointer, 1, name)?) };
    text.to_str()
        .map_err(|_| invalid(format!("{name} is not UTF-8")))
}

pub(crate) unsafe fn path(pointer: *const c_char) -> Result<Path> {
    // SAFETY: it is null or valid.
    Path::from_argument(unsafe { text(pointer, "a path") }?)
}

pub(crate) unsafe fn options(pointer: *const *const c_char, count: usize) -> Result<Options> {
    // SAFETY: it is null or valid.
    unsafe { items(pointer, count, "options") }?
        .iter()
        .try_fold(Options::new(), |all, &option| {
            // SAFETY: so is each of its items.
            let option = unsafe { text(option, "an option") }?;
            let (name, value) = option
                .split_once('=')
                .ok_or_else(|| invalid("write an option as name=value"))?;
            Ok(all.with(name, value))
        })
}

/// The `size` that the caller's struct states.
#[inline]
pub(crate) unsafe fn size_of_own<T: Extensible>(pointer: *const T, name: &str) -> Result<usize> {
    // SAFETY: it is null, or starts with its size.
    match *unsafe { shared(pointer.cast::<usize>(), name) }? {
        size if (T::SIZE_MIN..=SIZE_MAX).contains(&size) => Ok(size),
        size => Err(invalid(format!(
            "the size of {name} is {size}; set it to the struct's sizeof"
        ))),
    }
}

/// The caller's struct, with zeros for the fields that its release lacks.
#[inline]
pub(crate) unsafe fn read<T: Extensible>(pointer: *const T, name: &str) -> Result<T> {
    let mut own = MaybeUninit::<T>::zeroed();
    // SAFETY: the caller's struct has `size` bytes, and `T` is valid with zeros after any whole field.
    unsafe {
        let size = size_of_own(pointer, name)?;
        let known = size.min(size_of::<T>());
        if slice::from_raw_parts(pointer.cast::<u8>().add(known), size - known)
            .iter()
            .any(|&byte| byte != 0)
        {
            return Err(from_later_release(name));
        }
        ptr::copy_nonoverlapping(pointer.cast::<u8>(), own.as_mut_ptr().cast(), known);
        Ok(own.assume_init())
    }
}

/// Fills those fields of the caller's struct that both releases have, but for its size.
#[inline]
pub(crate) unsafe fn write<T: Extensible>(pointer: *mut T, name: &str, value: T) -> Result<()> {
    const START: usize = size_of::<usize>();
    // SAFETY: the caller's struct has as many bytes as it states, and those are more than `START`.
    unsafe {
        let known = size_of_own(pointer, name)?.min(size_of::<T>());
        ptr::copy_nonoverlapping(
            (&raw const value).cast::<u8>().add(START),
            pointer.cast::<u8>().add(START),
            known - START,
        );
    }
    Ok(())
}

/// Puts the handle that `make` gives at `out`, or else a null pointer.
pub(crate) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Result<()> {
    // SAFETY: it is null or valid.
    let out = unsafe { place(out, "the place for the handle") }?.write(ptr::null_mut());
    *out = Box::into_raw(Box::new(make()?));
    Ok(())
}

/// Takes back a handle of [`create`].
pub(crate) unsafe fn take<T>(handle: *mut T) -> Option<Box<T>> {
    // SAFETY: it is from a box, which the caller uses no more.
    (!handle.is_null()).then(|| unsafe { Box::from_raw(handle) })
}

pub(crate) unsafe fn free<T>(handle: *mut T) {
    guarded(|| {
        // SAFETY: as for `take`.
        drop(unsafe { take(handle) });
        Ok(())
    });
}
