//! What GDAL says of a raster in XML: in the `.aux.xml` beside it, and in the same words in a VRT.

use std::collections::BTreeMap;

use super::{Context, corrupt, header::number, upright, xml::Element};
use crate::error::Result;
use crate::terrain::model::vertical::UNIT_KEY;
use crate::terrain::model::{Crs, Description};

/// What GDAL's XML states of a file and of one band. GDAL calls this Persistent Auxiliary Metadata (PAM).
#[derive(Default)]
pub(in crate::terrain) struct Pam {
    pub nodata: Option<f64>,
    scale: Option<f64>,
    offset: Option<f64>,
    unit: Option<String>,
    transform: Option<[f64; 6]>,
    crs: Option<Crs>,
    metadata: BTreeMap<String, String>,
}

impl Pam {
    /// Reads the `.aux.xml` beside the file. The result is empty if there is none.
    pub(super) fn beside(context: &Context) -> Result<Self> {
        let file = context.optional_sidecar("aux.xml")?;
        let Some(file) = file.filter(|file| file.start_text().contains("<PAMDataset")) else {
            return Ok(Self::default());
        };
        let wanted = context.settings.band.unwrap_or(1).to_string();
        let is_wanted = |band: &Element| band.attribute("band") == Some(&wanted);
        let read = || {
            let root = Element::read(&file, |_, it| {
                Ok(Some(it).filter(|it| !it.is("PAMRasterBand") || is_wanted(it)))
            })?;
            Self::of(
                &root,
                root.child("PAMRasterBand").unwrap_or(&Element::default()),
            )
        };
        read().map_err(|error: crate::Error| error.context(file.file_name()))
    }

    pub fn of(root: &Element, band: &Element) -> Result<Self> {
        let transform = root.value("GeoTransform").map(|text| {
            let numbers: Option<Vec<f64>> = text.split(',').map(number).collect();
            numbers
                .and_then(|it| it.try_into().ok())
                .ok_or_else(|| corrupt("its GeoTransform is not six numbers"))
        });
        let domains = root
            .children
            .iter()
            .filter(|it| it.is("Metadata") && it.value("domain").is_none());
        let items = domains.flat_map(|domain| &domain.children);
        let items = items
            .filter_map(|item| Some((item.attribute("key")?.to_owned(), item.text().to_owned())));
        Ok(Self {
            nodata: band.number("NoDataValue")?,
            scale: band.number("Scale")?,
            offset: band.number("Offset")?,
            unit: band.value("UnitType").map(str::to_owned),
            transform: transform.transpose()?,
            crs: root.value("SRS").map(system),
            // The file's own grid says where a sample lies, and statistics would be wrong for what is made of it.
            metadata: items
                .filter(|(key, _)| key != "AREA_OR_POINT" && !key.starts_with("STATISTICS_"))
                .collect(),
        })
    }

    /// Sets the place, the system and the metadata. Those of the file stay unless this `overrides` them.
    pub fn apply_to_file(&self, map: &mut Description, overrides: bool) -> Result<()> {
        if let Some(transform) = self
            .transform
            .filter(|_| overrides || map.georeference.is_none())
        {
            map.georeference = Some(upright(map, transform)?);
        }
        if self.crs.is_some() && (overrides || map.crs.is_none()) {
            map.crs.clone_from(&self.crs);
        }
        map.metadata.extend(self.metadata.clone());
        Ok(())
    }

    /// Sets what the samples mean. The file's own nodata value stays.
    pub fn apply_to_band(&self, map: &mut Description) {
        map.nodata = map.nodata.or(self.nodata);
        if self.scale.is_some() || self.offset.is_some() {
            (map.scale, map.offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        }
        if let Some(unit) = &self.unit {
            map.unit = unit.parse().ok().or(map.unit);
            map.metadata.insert(UNIT_KEY.to_owned(), unit.clone());
        }
    }
}

/// Well-known text, or codes as in `EPSG:26918+6360`.
fn system(text: &str) -> Crs {
    let from_codes = || {
        let codes = text
            .get(5..)
            .filter(|_| text[..5].eq_ignore_ascii_case("EPSG:"))?;
        match codes.split_once('+') {
            None => Some(Crs::from_epsg(codes.parse().ok()?)),
            Some((horizontal, vertical)) => {
                Crs::compound(horizontal.parse().ok()?, vertical.parse().ok()?)
            }
        }
    };
    from_codes().unwrap_or_else(|| Crs::from_wkt(text))
}
