//! Block codecs, and the streams that chain them.

mod aes;
#[cfg(feature = "rsa")]
mod rsa;
mod stream;

use std::{
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use terrapage::{Result, codec::BlockCodec, stream::DataStream};

/// What the stored streams hold.
const FIXTURE_TEXT: &[u8] = b"Mont Blanc, 4808 m";

fn from_hex(digits: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

fn processed(codec: &dyn BlockCodec, block: &[u8]) -> Result<Vec<u8>> {
    let mut output = vec![0; codec.output_len()];
    codec.process_block(block, &mut output).map(|()| output)
}

fn encoded(codec: impl BlockCodec, bytes: &[u8]) -> Vec<u8> {
    let mut coded = Vec::new();
    let mut stream = DataStream::from_writer(&mut coded).codec(codec).unwrap();
    stream.write_all(bytes).unwrap();
    stream.finish().unwrap();
    coded
}

fn decoded(codec: impl BlockCodec, coded: &[u8]) -> Result<Vec<u8>> {
    DataStream::from_bytes(coded).codec(codec)?.into_bytes()
}

/// What `openssl` prints for `input`, which must be short enough for a pipe to hold.
fn openssl(folder: &Path, arguments: &str, input: &[u8]) -> Vec<u8> {
    let mut command = Command::new("openssl");
    command.args(arguments.split(' ')).current_dir(folder);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "openssl {arguments}");
    output.stdout
}
