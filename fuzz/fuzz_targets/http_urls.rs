//! URLs, redirects and `s3://` addresses: what is asked, and what is printed. It takes in the
//! parsers' files alone, so nothing here can make a request.

#![no_main]
#![allow(
    dead_code,
    unused_imports,
    reason = "the files have more than the parsers"
)]

#[path = "../../src/error/mod.rs"]
mod error;

#[path = "../../src/http"]
mod http {
    #[path = "s3/address.rs"]
    mod address;
    mod url;

    use self::{address::S3Url, url::printable};

    const SECRET: &str = "5ec2e7";

    pub fn check_printing(text: &str) {
        assert!(!printable(text).contains(char::is_control));
        for url in [
            format!("{text}?signature={SECRET}"),
            format!("https://{text}?signature={SECRET}"),
            format!("https://user:{SECRET}@{text}"),
        ] {
            assert!(!printable(&url).contains(SECRET), "{url:?}");
        }
    }

    pub fn check_redirect(location: &str) {
        let from =
            url::parse(&format!("https://user:{SECRET}@first.invalid/a/b?{SECRET}")).unwrap();
        if let Ok(to) = url::redirect(&from, location.as_bytes()) {
            assert_eq!(to.scheme(), "https");
            assert!(
                to.origin() == from.origin() || !to.as_str().contains(SECRET),
                "{to}"
            );
        }
    }

    pub fn check_s3(text: &str) {
        if let Ok(address) = format!("s3://dem/{text}").parse::<S3Url>() {
            assert_eq!((address.bucket(), address.key()), ("dem", text));
            if !text.is_empty() {
                let request = address.within("http://s3.invalid/dem").unwrap();
                let key = request
                    .as_str()
                    .strip_prefix("http://s3.invalid/dem/")
                    .unwrap();
                assert!(percent_encoding::percent_decode_str(key).eq(text.bytes()));
            }
        }
        if let Ok(address) = format!("s3://{text}").parse::<S3Url>() {
            assert_eq!(address.to_string().parse::<S3Url>().unwrap(), address);
            if let Ok(bucket) = url::parse(&address.bucket_url(None, "region")) {
                assert!(
                    bucket
                        .host_str()
                        .unwrap()
                        .ends_with("s3.region.amazonaws.com")
                );
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    http::check_s3(text);
    // The fuzzer could spell the secret by itself, so text that might is passed over.
    if !text.contains('7') && text.is_ascii() {
        http::check_printing(text);
        http::check_redirect(text);
    }
});
