//! Starting and stopping the servers that `.ci/install-tools` has put in `target/servers`.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{fs, thread, time::Duration};

use tempfile::TempDir;

const HOME: &str = env!("CARGO_MANIFEST_DIR");
const MISSING: &str = "the server is not installed: run .ci/install-tools";

/// Killed when it is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Nginx {
    pub url: String,
    _process: Running,
    scratch: TempDir,
}

impl Nginx {
    /// Serves `folder` at `/`, without ranges at `/whole/`, and with limits at `/requests/` and `/connections/`. It
    /// compresses for whoever asks.
    pub fn serve(folder: &Path) -> Self {
        // nginx cannot choose a port, and another test may take a free one first.
        (0..5)
            .find_map(|_| Self::try_port(folder))
            .expect("nginx does not start")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.scratch.path().join("log")).unwrap()
    }

    fn try_port(folder: &Path) -> Option<Self> {
        let scratch = tempfile::tempdir().unwrap();
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let folder = folder.display();
        let config = format!(
            "daemon off; master_process off; pid pid; events {{}}
             http {{
                 access_log off; client_body_temp_path temp; proxy_temp_path temp;
                 fastcgi_temp_path temp; scgi_temp_path temp; uwsgi_temp_path temp;
                 gzip on; gzip_types *;
                 limit_req_zone $server_port zone=requests:1m rate=2r/s;
                 limit_conn_zone $server_port zone=connections:1m;
                 server {{
                     listen {address};
                     root '{folder}';
                     location /whole/ {{ alias '{folder}/'; max_ranges 0; }}
                     location /requests/ {{ alias '{folder}/'; limit_req zone=requests burst=10 nodelay; }}
                     location /connections/ {{ alias '{folder}/'; limit_conn connections 2; limit_rate 8m; }}
                 }}
             }}"
        );
        fs::write(scratch.path().join("nginx.conf"), config).unwrap();
        let mut command = Command::new(format!("{HOME}/target/servers/nginx"));
        command
            .args(["-e", "log", "-c", "nginx.conf", "-p"])
            .arg(scratch.path());
        let mut process = Running(command.spawn().expect(MISSING));
        // It writes this file once it listens.
        while !scratch.path().join("pid").exists() {
            if process.0.try_wait().unwrap().is_some() {
                return None;
            }
            thread::sleep(Duration::from_millis(10));
        }
        Some(Self {
            url: format!("http://{address}"),
            _process: process,
            scratch,
        })
    }
}

/// moto's check is not for every test: it refuses a right signature, even boto3's, on a listing
/// and on a key that is not ASCII.
#[derive(Debug)]
pub enum Signatures {
    Checked,
    Unchecked,
}

pub struct Moto {
    /// All that a client needs: the endpoint, and keys that only this server knows.
    pub variables: [(&'static str, String); 3],
    _process: Running,
}

impl Moto {
    /// Serves `folder` as `s3://dem`.
    pub fn serve(folder: &Path, signatures: Signatures) -> Self {
        let mut command = Command::new(format!("{HOME}/target/servers/moto/bin/python"));
        command
            .arg(format!("{HOME}/tests/it/servers/s3_server.py"))
            .arg(folder)
            .arg(format!("{signatures:?}"));
        command
            .env_clear()
            .env("HOME", folder)
            .env("AWS_EC2_METADATA_DISABLED", "true");
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = Running(command.spawn().expect(MISSING));
        let mut line = String::new();
        BufReader::new(process.0.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        assert!(line.starts_with("http://127.0.0.1:"), "moto does not start");
        let mut words = line.split_whitespace();
        let names = [
            "AWS_ENDPOINT_URL",
            "AWS_ACCESS_KEY_ID",
            "AWS_SECRET_ACCESS_KEY",
        ];
        Self {
            variables: names.map(|name| (name, words.next().unwrap().into())),
            _process: process,
        }
    }
}
