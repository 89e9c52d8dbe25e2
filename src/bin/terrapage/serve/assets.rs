//! `/assets`: the previews' libraries, from a folder. They are listed at the start, so a request never names a file.

use std::path::{Path, PathBuf};
use std::{collections::HashMap, fs, io, sync::Arc};

use anyhow::{Context, Result, bail};
use axum::body::Bytes;
use axum::extract::{self, State};
use axum::http::HeaderMap;
use axum::response::Response;
use tokio::sync::OnceCell;

use super::{Server, reply::Refusal};

/// Each library's folder within `node_modules`, and the script there that a page loads.
pub const MAPLIBRE: (&str, &str) = ("maplibre-gl/dist", "maplibre-gl.js");
pub const CESIUM: (&str, &str) = ("cesium/Build/Cesium", "Cesium.js");

/// What a browser loads of them. Source maps and other builds are larger, and are left out.
const MEDIA_TYPES: [(&str, &str); 7] = [
    ("js", "text/javascript"),
    ("css", "text/css"),
    ("json", "application/json"),
    ("wasm", "application/wasm"),
    ("png", "image/png"),
    ("jpg", "image/jpeg"),
    ("svg", "image/svg+xml"),
];

struct Asset {
    path: PathBuf,
    media_type: &'static str,
    /// It is read once, so that many slow clients take no more memory than one.
    bytes: OnceCell<Bytes>,
}

/// The files that can be served, by their paths within the folder of `--assets`.
pub struct Assets(HashMap<String, Asset>);

impl Assets {
    pub fn index(folder: &Path) -> Result<Self> {
        let mut assets = Self(HashMap::new());
        for (library, script) in [MAPLIBRE, CESIUM] {
            if folder.join(library).join(script).is_file() {
                assets
                    .add(&folder.join(library), library)
                    .with_context(|| folder.display().to_string())?;
            }
        }
        let is_used = |name: &str| {
            !name.starts_with(MAPLIBRE.0) || name.ends_with(MAPLIBRE.1) || name.ends_with(".css")
        };
        assets.0.retain(|name, _| is_used(name));
        if assets.0.is_empty() {
            let ((maplibre, first), (cesium, second)) = (MAPLIBRE, CESIUM);
            bail!(
                "{}: it has neither {maplibre}/{first} nor {cesium}/{second}; give the node_modules folder",
                folder.display()
            );
        }
        Ok(assets)
    }

    /// Links are not followed.
    fn add(&mut self, folder: &Path, route: &str) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let (path, kind, route) = (
                entry.path(),
                entry.file_type()?,
                format!("{route}/{}", entry.file_name().display()),
            );
            let known = MEDIA_TYPES
                .iter()
                .find(|it| path.extension().is_some_and(|own| own == it.0));
            if kind.is_dir() {
                self.add(&path, &route)?;
            } else if let Some(&(_, media_type)) = known.filter(|_| kind.is_file()) {
                self.0.insert(
                    route,
                    Asset {
                        path,
                        media_type,
                        bytes: OnceCell::new(),
                    },
                );
            }
        }
        Ok(())
    }

    pub fn has(&self, (library, script): (&str, &str)) -> bool {
        self.0.contains_key(&format!("{library}/{script}"))
    }
}

pub async fn get(
    State(server): State<Arc<Server>>,
    extract::Path(name): extract::Path<String>,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    let absent = || Refusal::absent("there is no such asset");
    let asset = server
        .assets
        .as_ref()
        .and_then(|all| all.0.get(&name))
        .ok_or_else(absent)?;
    let read = async || tokio::task::block_in_place(|| fs::read(&asset.path)).map(Bytes::from);
    let bytes = asset
        .bytes
        .get_or_try_init(read)
        .await
        .map_err(|_| absent())?;
    Ok(server.reply(&headers, asset.media_type, bytes.clone()))
}
