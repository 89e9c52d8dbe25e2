//! The name of a ZIP entry, in whichever way its tool encoded it.

use rawzip::{ZipFileHeaderRecord, extra_fields::ExtraFieldId};

/// Bytes 128 to 255 in the code page of the IBM PC, which is ZIP's original encoding.
const CODE_PAGE_437: &str = "\
    ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ\
    áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀\
    αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

pub(super) fn decode(header: &ZipFileHeaderRecord<'_>) -> String {
    let raw = header.file_path().as_bytes();
    let unicode = header.extra_fields().find_map(|(id, field)| match field {
        // The checksum shows whether a tool that does not know this field has renamed the entry.
        [1, a, b, c, d, name @ ..] if id == ExtraFieldId::INFO_ZIP_UNICODE_PATH => {
            (u32::from_le_bytes([*a, *b, *c, *d]) == rawzip::crc32(raw)).then_some(name)
        }
        _ => None,
    });
    // Many tools write UTF-8 without its flag, and other encodings rarely pass for it.
    let name = match str::from_utf8(unicode.filter(|name| !name.is_empty()).unwrap_or(raw)) {
        Ok(name) => name.to_owned(),
        Err(_) => raw.iter().copied().map(from_code_page).collect(),
    };
    // Windows PowerShell writes backslashes.
    name.replace('\\', "/")
}

fn from_code_page(byte: u8) -> char {
    (byte.checked_sub(128))
        .and_then(|index| CODE_PAGE_437.chars().nth(index.into()))
        .unwrap_or(byte.into())
}
