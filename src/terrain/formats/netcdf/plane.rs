//! The samples of a variable along two of its dimensions, in the order that they are stored in.

use std::sync::Arc;

use super::chunks::Chunks;
use super::too_large;
use super::variable::{Storage, Variable};
use crate::error::Result;
use crate::file::{File, MemoryFile};
use crate::stream::ByteOrder;
use crate::terrain::formats::grid::{Grid, Layout};
use crate::terrain::formats::{Context, unsupported};
use crate::terrain::model::{
    Description, Heightmap, Layer, LoadRequest, Raster, SampleType, Window,
};

/// How the rows and the columns of a plane run through a variable.
#[derive(Clone)]
pub(super) enum Cut {
    /// Along two dimensions, of which that of the rows is the earlier.
    Across {
        rows: usize,
        columns: usize,
        /// The place of the first sample in every dimension.
        origin: Vec<u64>,
    },
    /// Row after row along the only dimension.
    Folded,
}

#[derive(Clone)]
pub(super) struct Plane {
    pub sample_type: SampleType,
    pub byte_order: ByteOrder,
    pub cut: Cut,
    /// The columns and the rows, which lie within the variable.
    pub size: (u32, u32),
    shape: Vec<u64>,
    storage: Storage,
}

/// A plane that is open for reading.
pub(super) enum Samples {
    Plain(Box<Grid>),
    Chunked(Box<Chunks>),
}

impl Plane {
    pub fn new(variable: &Variable, cut: Cut, size: (u32, u32)) -> Result<Self> {
        let no_numbers = || unsupported(format!("{} holds no numbers", variable.name));
        Ok(Self {
            sample_type: variable.sample_type.ok_or_else(no_numbers)?,
            byte_order: variable.byte_order,
            cut,
            size,
            shape: variable.dimensions.iter().map(|it| it.len).collect(),
            storage: variable.storage.clone()?,
        })
    }

    /// The same bits as another type of the same size.
    pub fn read_as(self, sample_type: SampleType) -> Self {
        Self {
            sample_type,
            ..self
        }
    }

    pub fn open(&self, context: &Context) -> Result<Samples> {
        match self.storage {
            Storage::Plain { offset, record_len } => {
                self.open_plain(context.file()?, offset, record_len)
            }
            Storage::Inline(ref bytes) => {
                self.open_plain(Arc::new(MemoryFile::from(bytes.to_vec())), 0, None)
            }
            Storage::Chunked(ref chunking) => {
                let chunks = Chunks::new(context, self.clone(), chunking.clone())?;
                Ok(Samples::Chunked(Box::new(chunks)))
            }
        }
    }

    fn open_plain(
        &self,
        file: Arc<dyn File>,
        offset: u64,
        record_len: Option<u64>,
    ) -> Result<Samples> {
        let mut strides = strides(&self.shape, self.sample_type.size() as u64);
        strides[0] = record_len.unwrap_or(strides[0]);
        let (width, height) = self.size;
        let (offset, line_stride, sample_stride) = match &self.cut {
            Cut::Folded => (offset, strides[0].saturating_mul(width.into()), strides[0]),
            Cut::Across {
                rows,
                columns,
                origin,
            } => {
                let steps = (origin.iter().zip(&strides)).map(|(at, it)| at.saturating_mul(*it));
                let offset = steps.fold(offset, u64::saturating_add);
                (offset, strides[*rows], strides[*columns])
            }
        };
        let description = Description::new(file.name(), width, height, self.sample_type);
        description.check()?;
        let layout = Layout {
            offset,
            line_stride,
            sample_stride: usize::try_from(sample_stride).unwrap_or(usize::MAX),
            ..Layout::rows(&description, self.byte_order)
        };
        let grid = Grid::new(description, file, layout)?;
        Ok(Samples::Plain(Box::new(grid)))
    }
}

impl Samples {
    /// The samples of a variable of one dimension, as one row.
    pub fn of_list(context: &Context, variable: &Variable) -> Result<Self> {
        let size = (side(variable.dimensions[0].len)?, 1);
        Plane::new(variable, Cut::Folded, size)?.open(context)
    }

    /// The samples in `window`, which lies within the plane. Those that were never written are voids.
    pub fn read(&self, window: Window) -> Result<Raster> {
        let layer = Layer::Elevation;
        match self {
            Self::Plain(grid) => grid.load(LoadRequest { layer, window }),
            Self::Chunked(chunks) => chunks.read(window),
        }
    }
}

/// The stride of each dimension of `shape`, where the stride of the last dimension is `last`.
pub(super) fn strides(shape: &[u64], last: u64) -> Vec<u64> {
    let stride = |after: &[u64]| (after.iter()).fold(last, |all, &len| all.saturating_mul(len));
    (1..=shape.len()).map(|at| stride(&shape[at..])).collect()
}

/// The `len` of a dimension as the side of a grid.
pub(super) fn side(len: u64) -> Result<u32> {
    let limit = Description::SIDE_MAX;
    (u32::try_from(len).ok().filter(|&len| len <= limit))
        .ok_or_else(|| too_large(format!("{len} samples are more than {limit} a side")))
}
