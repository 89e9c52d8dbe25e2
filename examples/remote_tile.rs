//! Prints a north-south profile of an SRTM tile on a server, and downloads little else.
//!
//! ```sh
//! cargo run --example remote_tile -- https://example.com/N47E008.hgt
//! cargo run --example remote_tile -- s3://terrain/N47E008.hgt
//! ```

use std::{process::ExitCode, sync::Arc};

use terrapage::http::{Client, HttpFile, S3};
use terrapage::{CachedFile, Error, ErrorKind, File, FileCache, file::ReadRequest};

const POINTS: usize = 13;

fn main() -> ExitCode {
    let Some(url) = std::env::args().nth(1) else {
        eprintln!("usage: remote_tile URL");
        return ExitCode::from(2);
    };
    if let Err(error) = print_profile(&url) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn print_profile(url: &str) -> terrapage::Result<()> {
    let remote = match url.starts_with("s3://") {
        true => S3::from_env()?.open(url)?,
        false => HttpFile::open(&Client::new()?, url)?,
    };
    let tile = CachedFile::new(Arc::new(remote), &FileCache::builder().build()?)?;

    let len = tile.len()?;
    let side = (len / 2).isqrt();
    if side == 0 || side * side * 2 != len {
        let message = format!("{len} bytes is not a square grid of 16-bit samples");
        return Err(Error::new(ErrorKind::Corrupt, message).context(tile.name()));
    }

    // One batch, so all the pages are fetched in one round trip.
    let rows = (0..POINTS as u64).map(|point| point * (side - 1) / (POINTS as u64 - 1));
    let mut samples = [[0; 2]; POINTS];
    let mut batch: Vec<_> = (samples.iter_mut().zip(rows.clone()))
        .map(|(sample, row)| ReadRequest::new(sample, (row * side + side / 2) * 2))
        .collect();
    tile.read_batch(&mut batch);
    for request in batch {
        request.into_result()?;
    }

    for (row, sample) in rows.zip(samples) {
        match i16::from_be_bytes(sample) {
            i16::MIN => println!("row {row:5}:  void"),
            height => println!("row {row:5}: {height:5} m"),
        }
    }
    Ok(())
}
