//! `terrapage update`: patches a dataset in place.

use std::{ffi::OsString, fmt, fs, sync::Arc, time::Instant};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use terrapage::terrain::{Dataset, PatchVoids};
use terrapage::{DiskFile, File, FileFlags};

use crate::access;
use crate::flags::read::{Lists, ReadFlags};
use crate::report::{Format, counted};
use crate::{convert::Totals, input::Input, progress, resources::Resources};

/// Lay elevation files over a .tpg dataset, in one step that a crash cannot leave half done
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// The local .tpg file to change; it keeps its unit and its sample type, and its grid unless it is adaptive
    dataset: OsString,
    /// Files, folders, wildcards or URLs; later ones win where they have data
    #[arg(required_unless_present = "lists", value_name = "INPUT")]
    inputs: Vec<OsString>,
    /// Lay each input's first sample on this column and row, whatever georeference it has
    #[arg(long, value_name = "COLUMN,ROW", allow_hyphen_values = true, value_parser = position)]
    at: Option<(i64, i64)>,
    /// Make voids where the inputs have voids, in place of keeping the old samples
    #[arg(long)]
    cut_voids: bool,
    #[command(flatten)]
    lists: Lists,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    read: ReadFlags,
}

const EXAMPLES: &str = "\
Examples:
  terrapage update alps.tpg new-survey.tif
  terrapage update level.tpg cave-mouth.r32 --at 512,2048 --cut-voids";

fn position(text: &str) -> Result<(i64, i64), &'static str> {
    let both = text
        .split_once(',')
        .and_then(|(x, y)| x.trim().parse().ok().zip(y.trim().parse().ok()));
    both.ok_or("write two whole numbers, such as 512,2048")
}

#[derive(Serialize)]
struct Summary {
    dataset: String,
    #[serde(flatten)]
    totals: Totals,
    clipped_count: usize,
    tiles_written: u64,
    /// Each as its level, column and row.
    changed_tiles: Vec<(u8, u32, u32)>,
    revision: u64,
    levels_added: u8,
}

pub fn run(args: Args) -> Result<()> {
    let start = Instant::now();
    let (cache, name) = (args.resources.build_cache()?, Input::parse(&args.dataset)?);
    let path = (name.local_path())
        .with_context(|| format!("{name}: cannot write: URLs are read-only; give a local file"))?;
    let file = DiskFile::open(&path, FileFlags::READ | FileFlags::WRITE)?;
    let identity = file.identity();
    let dataset = Dataset::open(Arc::new(file), &cache)?;
    let (opener, inputs) = (
        args.read.applied_to(access::opener(&cache))?,
        args.lists.before(&args.inputs, &access::small_opener()?)?,
    );
    let mut found = progress::shown(|progress| opener.find(&inputs, progress))?;
    found.maps = args.read.order.unwrap_or_default().arrange(found.maps);
    ensure!(
        !found.local_files().contains(&fs::canonicalize(&path)?),
        "{name}: the dataset is also among the inputs; name only the patches"
    );
    let mut settings = Dataset::builder().threads(args.resources.threads());
    if let Some((column, row)) = args.at {
        settings = settings.patches_at(column, row);
    }
    if args.cut_voids {
        settings = settings.patch_voids(PatchVoids::Cut);
    }
    let updated =
        progress::shown(|progress| settings.progress(progress).update(&dataset, &found.maps))?;
    // No lock stops `mv` or `rm`.
    ensure!(
        DiskFile::open(&path, FileFlags::READ).is_ok_and(|now| now.identity().overlaps(&identity)),
        "{name}: the file was moved, replaced or deleted during the update; what has this name now is not updated"
    );
    args.format.print_with_warnings(&Summary {
        dataset: name.to_string(),
        totals: Totals {
            input_count: found.maps.len(),
            skipped_count: found.strays.len(),
            seconds: start.elapsed().as_secs_f64(),
        },
        clipped_count: updated.clipped.len(),
        tiles_written: updated.tiles,
        changed_tiles: Vec::from_iter(
            updated
                .changed_tiles
                .iter()
                .map(|id| (id.level, id.x, id.y)),
        ),
        revision: updated.dataset.revision(),
        levels_added: updated.dataset.tiling().levels() - dataset.tiling().levels(),
    })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tiles = counted(self.tiles_written, "tile");
        writeln!(f, "Updated {}: {tiles} from {}.", self.dataset, self.totals)?;
        match self.levels_added {
            0 => Ok(()),
            added => writeln!(
                f,
                "Its grid is now {} times as fine, with {}.",
                1_u64 << added,
                counted(added.into(), "more level")
            ),
        }
    }
}
