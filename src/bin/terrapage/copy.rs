//! `terrapage copy`: a file, a URL or an archive's entry, through the cache to a local file.

use std::ffi::OsString;
use std::io::{BufRead, Write};
use std::path::PathBuf;
use std::{fmt, time::Instant, time::SystemTime};

use anyhow::Result;
use terrapage::stream::{Archive, DataStream};
use terrapage::{ErrorKind, File};

use crate::flags::convert::Overwrite;
use crate::input::{Input, PAGE_BYTES, with_read_ahead};
use crate::output::OutputFile;
use crate::{progress, report::Format, size::Size};

/// Copy a file, a URL or an archive's entry to a local file, through the cache
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A local file, or an http://, https://, s3://, gs:// or file:// URL
    source: OsString,
    /// The file to write
    dest: PathBuf,
    /// Take this entry out of SOURCE, which is a ZIP or gzip archive
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// Refuse a compressed entry that unpacks to more than this
    #[arg(
        long,
        value_name = "SIZE",
        default_value_t = Size(DataStream::DEFAULT_EXPANDED_LEN_MAX),
        allow_hyphen_values = true
    )]
    max_unpacked: Size,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    format: Format,
}

const EXAMPLES: &str = "\
Examples:
  terrapage copy N43E007.hgt.zip N43E007.hgt --entry N43E007.hgt
  terrapage copy https://example.org/srtm/N27E086.hgt everest.hgt --force";

/// The fields are the JSON keys.
#[derive(serde::Serialize)]
struct Summary {
    input: String,
    entry: Option<String>,
    output: String,
    bytes: Size,
    seconds: f64,
}

pub fn run(args: Args) -> Result<()> {
    let start = Instant::now();
    let source = Input::parse(&args.source)?;
    let inputs = source.local_path();
    let output = OutputFile::check(&args.dest, args.overwrite, inputs.as_slice())?;
    let dest = output.to_string();
    let bytes = copy(&args, &source, output)?;
    args.format.print(&Summary {
        input: source.to_string(),
        entry: args.entry,
        output: dest,
        bytes: Size(bytes),
        seconds: start.elapsed().as_secs_f64(),
    })
}

fn copy(args: &Args, source: &Input, output: OutputFile) -> Result<u64> {
    let source = source.open()?;
    let modified = source.modified()?;
    let file = with_read_ahead(source.clone())?;
    let source_len = file.len()?;
    let (len, stream) = match args.entry.as_deref() {
        None => (Some(source_len), DataStream::from_file(file)),
        name => {
            let archive = Archive::open(file)?.with_expanded_len_max(args.max_unpacked.0);
            (archive.entry(name)?.len(), archive.stream(name)?)
        }
    };
    let bar = progress::bytes("Copying", len);
    let mut stream = stream.with_buffer_len(PAGE_BYTES);
    output.write(|writer| {
        pump(&mut stream, &mut bar.wrap_write(writer))?;
        Ok(check_end(&source, source_len, modified)?)
    })?;
    Ok(bar.position())
}

/// Unlike `io::copy`, this keeps the errors of the two sides apart.
fn pump(stream: &mut DataStream<'_>, writer: &mut dyn Write) -> Result<()> {
    while let bytes @ [_, ..] = stream.peek(1)? {
        writer.write_all(bytes)?;
        let count = bytes.len();
        stream.consume(count);
    }
    Ok(())
}

/// The cache takes a file's length once, and would not notice a download that is still running.
fn check_end(source: &dyn File, len: u64, modified: Option<SystemTime>) -> terrapage::Result<()> {
    let message = if source.len()? != len || source.read_at(&mut [0], len)? != 0 {
        format!("its length is not the {len} bytes that it gave; is it being written?")
    } else if source.modified()? != modified {
        "it has changed while it was copied".into()
    } else {
        return Ok(());
    };
    Err(terrapage::Error::new(ErrorKind::Changed, message).context(source.name()))
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (source, dest, bytes, seconds) = (&self.input, &self.output, self.bytes, self.seconds);
        let entry = (self.entry.as_ref()).map_or(String::new(), |entry| format!("{entry} in "));
        writeln!(
            f,
            "Copied {bytes} from {entry}{source} to {dest} in {seconds:.2} s"
        )
    }
}
