//! How inputs are reached: direct I/O, the disk cache, and the settings of requests to servers.

use std::{env, fmt, path::PathBuf, sync::Arc, time::Duration};

use crate::error::Result;
use clap::value_parser;

use crate::file::DiskCache;
use crate::fs::{DiskCacheFileSystem, HttpFileSystem, LocalFileSystem, Registry, S3FileSystem};
use crate::http::{Client, ClientBuilder, Validator};

use super::{size::Size, usage};

pub const CONNECTIONS_MAX: u16 = 1024;

/// The flags of every command that reads, which are also fields of a recipe.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Disks and servers", about = None, long_about = None)]
pub struct Access {
    /// Read local inputs past the system's cache, as suits data that is larger than memory
    #[arg(long)]
    pub direct: bool,
    /// Keep what is read from servers in this folder, for later runs [env: TERRAPAGE_DISK_CACHE]
    #[arg(long, value_name = "DIR")]
    pub disk_cache: Option<PathBuf>,
    /// The most that the disk cache takes [default: as before, or 10GiB] [env: TERRAPAGE_DISK_CACHE_SIZE]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    pub disk_cache_size: Option<Size>,
    /// Keep local files in the disk cache too, as for an SSD in front of a slower disk
    #[arg(long)]
    pub disk_cache_local: bool,
    /// Ask no server, and work from what the disk cache has
    #[arg(long)]
    pub offline: bool,
    /// Take remote files never to change: the disk cache then keeps all, and checks none
    #[arg(long)]
    pub immutable: bool,
    /// Have the disk cache take URLs that differ only in their query for one file, as signed ones are
    #[arg(long)]
    pub ignore_query: bool,
    /// Tries of a request [default: 3, and for a minute while the server is busy]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub attempts: Option<u32>,
    /// How long a server may be silent [default: 15]
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout)]
    pub timeout: Option<Duration>,
    /// Requests on their way at once, up to 1024 [default: 32]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=i64::from(CONNECTIONS_MAX)))]
    pub connections: Option<u16>,
    /// Send this header to the servers of the inputs; may be repeated
    #[arg(long = "header", value_name = "NAME: VALUE")]
    pub headers: Vec<String>,
    /// What shows that a remote file has changed: etag, or for mirrors last-modified or length [default: etag]
    #[arg(long, value_name = "NAME", value_parser = parse_validator)]
    pub validator: Option<Validator>,
    /// Whether the command is about the files themselves, so that the disk cache serves it only offline.
    #[arg(skip)]
    pub needs_originals: bool,
}

/// The folder of the disk cache, if the environment names one.
pub fn folder_of_environment() -> Option<PathBuf> {
    env::var_os("TERRAPAGE_DISK_CACHE")
        .filter(|it| !it.is_empty())
        .map(PathBuf::from)
}

impl Access {
    /// These settings, and where they say nothing, those of `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            direct: self.direct || other.direct,
            disk_cache: self.disk_cache.or(other.disk_cache),
            disk_cache_size: self.disk_cache_size.or(other.disk_cache_size),
            disk_cache_local: self.disk_cache_local || other.disk_cache_local,
            offline: self.offline || other.offline,
            immutable: self.immutable || other.immutable,
            ignore_query: self.ignore_query || other.ignore_query,
            attempts: self.attempts.or(other.attempts),
            timeout: self.timeout.or(other.timeout),
            connections: self.connections.or(other.connections),
            headers: if self.headers.is_empty() {
                other.headers
            } else {
                self.headers
            },
            validator: self.validator.or(other.validator),
            needs_originals: self.needs_originals,
        }
    }

    /// The file systems that these settings and the environment ask for.
    pub fn file_systems(&self) -> Result<Arc<Registry>> {
        let mut systems =
            Registry::new().with(Arc::new(LocalFileSystem::new().direct_reads(self.direct)));
        if let Some(client) = self.client()? {
            let http = HttpFileSystem::with_client(client.clone().build().map_err(usage)?);
            let buckets = [S3FileSystem::from_env(), S3FileSystem::google_from_env()];
            systems = (buckets.into_iter()).fold(systems.with(Arc::new(http)), |all, one| {
                all.with(Arc::new(one.client_settings(client.clone())))
            });
        }
        if let Some(disk_cache) = self
            .disk_cache()?
            .filter(|_| self.offline || !self.needs_originals)
        {
            let cached = DiskCacheFileSystem::new(Arc::new(systems), &disk_cache)
                .local_files(self.disk_cache_local)
                .offline(self.offline)
                .immutable(self.immutable)
                .ignore_query(self.ignore_query);
            systems = Registry::only(Arc::new(cached));
        }
        Ok(Arc::new(systems))
    }

    /// `None` for the default client, which is started only if there is a URL.
    fn client(&self) -> Result<Option<ClientBuilder>> {
        let (attempts, timeout, validator) = (self.attempts, self.timeout, self.validator);
        let connections = self.connections.map(usize::from);
        if (attempts, timeout, validator, connections) == (None, None, None, None)
            && self.headers.is_empty()
        {
            return Ok(None);
        }
        let mut client = attempts
            .into_iter()
            .fold(Client::builder(), ClientBuilder::attempts);
        client = timeout.into_iter().fold(client, ClientBuilder::timeout);
        client = connections
            .into_iter()
            .fold(client, ClientBuilder::connections);
        client = validator.into_iter().fold(client, ClientBuilder::validator);
        for header in &self.headers {
            // Not quoted, since it may be a secret.
            let malformed = || usage("write a header as 'Name: value'");
            let (name, value) = header.split_once(':').ok_or_else(malformed)?;
            client = match name.trim().eq_ignore_ascii_case("user-agent") {
                true => client.user_agent(value.trim()),
                false => client.header(name.trim(), value.trim()),
            };
        }
        Ok(Some(client))
    }

    fn disk_cache(&self) -> Result<Option<DiskCache>> {
        let Some(folder) = self.disk_cache.clone().or_else(folder_of_environment) else {
            let needs = [
                (self.disk_cache_size.is_some(), "a size for it"),
                (self.disk_cache_local, "keeping local files"),
                (self.offline, "working offline"),
                (self.immutable, "taking files as immutable"),
                (self.ignore_query, "ignoring queries"),
            ];
            return match needs.iter().find(|(is_asked, _)| *is_asked) {
                Some((_, what)) => Err(usage(format!(
                    "there is no disk cache, which {what} needs; give its folder (--disk-cache)"
                ))),
                None => Ok(None),
            };
        };
        let variable = env::var("TERRAPAGE_DISK_CACHE_SIZE")
            .ok()
            .filter(|it| !it.trim().is_empty());
        let size = (self.disk_cache_size.map(Ok))
            .or_else(|| variable.map(|text| text.parse()))
            .transpose();
        let size = size.map_err(|why| usage(format!("TERRAPAGE_DISK_CACHE_SIZE: {why}")))?;
        let disk_cache = size
            .into_iter()
            .fold(DiskCache::builder(folder), |it, size| {
                it.capacity_bytes(size.0)
            });
        disk_cache.open().map(Some).map_err(usage)
    }
}

/// Headers may be secrets.
impl fmt::Debug for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Access")
            .field("disk_cache", &self.disk_cache)
            .finish_non_exhaustive()
    }
}

pub fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim().trim_end_matches('s').trim_end().parse().ok();
    let timeout = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    timeout
        .filter(|it| !it.is_zero())
        .ok_or("give a number of seconds above 0, such as 2.5")
}

pub fn parse_validator(text: &str) -> Result<Validator, &'static str> {
    match text.trim().to_ascii_lowercase().replace('_', "-").as_str() {
        "etag" => Ok(Validator::Etag),
        "last-modified" => Ok(Validator::LastModified),
        "length" => Ok(Validator::Length),
        _ => Err("give etag, last-modified or length"),
    }
}
