//! Writes a compressed and encrypted tile, and reads heights from it through the cache.
//!
//! With a path, it also sums up that `.hgt.gz` or `.hgt.zip` file:
//! `cargo run --example packed_tile -- N47E008.hgt.zip`

use terrapage::{
    DiskFile, File, FileCache, FileFlags, Result,
    codec::{Aes, CodecMode},
    file::FileExt,
    guid::Guid,
    stream::{ByteOrder, DataStream, Framing},
};

const SIDE: i16 = 1201;

/// A real key is random, and comes from a key store.
const KEY: [u8; 32] = [7; 32];

fn write_tile(file: &dyn File, id: Guid) -> Result<()> {
    // Compress first, then encrypt: coded bytes do not compress.
    let mut output = DataStream::from_file(file)
        .codec(Aes::new(CodecMode::Encode, &KEY)?)?
        .deflate(Framing::Gzip, 6)?
        .with_byte_order(ByteOrder::Big);
    output.write_values(&id.to_bytes())?;
    for row in 0..SIDE {
        let heights: Vec<i16> = (0..SIDE).map(|column| row + column).collect();
        output.write_values(&heights)?;
    }
    output.finish()
}

fn read_tile(file: DiskFile) -> Result<()> {
    let mut input = DataStream::from_file(file)
        .codec(Aes::new(CodecMode::Decode, &KEY)?)?
        .unzip(None)?;
    let mut id = [0; 16];
    input.read_values(&mut id)?;

    let cache = FileCache::builder().capacity_bytes(1 << 20).build()?;
    let heights = input.into_file()?.cached(&cache)?;
    let mut heights = DataStream::from_file(heights).with_byte_order(ByteOrder::Big);
    heights.set_position(2 * (600 * SIDE as u64 + 600))?;
    let centre: i16 = heights.read_value()?;
    println!(
        "tile {} is {centre} m high at its centre",
        Guid::from_bytes(id)
    );
    Ok(())
}

fn sum_up(path: &std::path::Path) -> Result<()> {
    let mut input = DataStream::from_file(DiskFile::open(path, FileFlags::READ)?)
        .unzip(None)?
        .background()?
        .with_byte_order(ByteOrder::Big);
    let (mut count, mut highest) = (0_u64, i16::MIN);
    while let Some(height) = input.try_read_value::<i16>()? {
        (count, highest) = (count + 1, highest.max(height));
    }
    println!("{}: {count} samples, up to {highest} m", input.name());
    Ok(())
}

fn main() -> Result<()> {
    let file = DiskFile::temporary()?;
    write_tile(&file, Guid::digest(["a slope", "N47E008"]))?;
    println!("{SIDE} x {SIDE} heights take {} bytes", file.len()?);
    read_tile(file)?;
    std::env::args_os()
        .nth(1)
        .map_or(Ok(()), |path| sum_up(path.as_ref()))
}
