//! Any text as a GUID: what parses is one of the four spellings of what it prints.

#![no_main]

use terrapage::guid::Guid;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(guid) = text.parse::<Guid>() {
        let bare = format!("{guid:#}");
        let spellings = [
            format!("{guid}"),
            format!("\"{bare}\""),
            format!("'{bare}'"),
            bare,
        ];
        assert!(spellings.contains(&text.to_ascii_lowercase()));
    }
    if let Ok(guid) = Guid::try_from(bytes) {
        assert_eq!(guid.to_string().parse::<Guid>().unwrap().to_bytes(), bytes);
    }
});
