//! The header is what the source generates.

use std::{env, fs};

#[test]
fn header_is_current() {
    let (folder, mut generated) = (env!("CARGO_MANIFEST_DIR"), Vec::new());
    let builder =
        cbindgen::Builder::new().with_config(cbindgen::Config::from_root_or_default(folder));
    builder
        .with_src(format!("{folder}/src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let path = format!("{folder}/include/terrapage.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read(&path).unwrap() == generated,
        "run UPDATE_HEADER=1 cargo test in {folder}"
    );
}
