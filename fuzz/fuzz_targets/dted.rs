//! Any edit of a valid DTED file.

#![no_main]

mod elevation;

use elevation::{check, edited, files::dted};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let valid = dted(&[[1, 0x8002], [0xFFFF, 4], [5, 6]]);
    // Nearly all that is parsed lies in the first 80 of its bytes.
    let header = [&edited(&valid[..80], bytes)[..], &valid[80..]].concat();
    for file in [header, edited(valid, bytes)] {
        check(&[("a.dt0", &file)], |opener| opener);
    }
});
