//! Names the shared library, so that a program which links it does not record its path.

fn main() {
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("windows") => {}
        Ok("macos" | "ios") => {
            println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libterrapage_c.dylib")
        }
        _ => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libterrapage_c.so"),
    }
}
