// A server for the examples in this module's documentation, which include it. It is no part of the
// library.

/// Answers every request with `body`, on a loopback port, and returns the URL of `name` there.
pub fn serve(name: &str, body: &'static [u8]) -> std::io::Result<String> {
    use std::io::{BufRead, BufReader, Write};

    let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
    let url = format!("http://{}/{name}", listener.local_addr()?);
    let len = body.len();
    let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {len}\r\nConnection: close\r\n\r\n");
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            let lines = BufReader::new(&socket).lines().map_while(Result::ok);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let is_get = request.first().is_some_and(|line| line.starts_with("GET"));
            let _ = socket.write_all(&[head.as_bytes(), if is_get { body } else { &[] }].concat());
        }
    });
    Ok(url)
}
