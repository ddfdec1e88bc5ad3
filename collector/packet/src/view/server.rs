//! Serves the page and one film, on loopback only.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use super::film;
use crate::{Error, Result};

/// A browser opens a few connections ahead of need, each of which holds a thread until it times out.
const THREADS: usize = 16;
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: u64 = 1 << 16;
/// How many films stay open for pages that are still showing them.
const FILMS_KEPT: usize = 8;
const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

/// A web server for one film, which may be whole, growing, or yet to be started.
pub struct Viewer {
    listener: TcpListener,
    address: SocketAddr,
    path: PathBuf,
    /// Each page keeps to the file that it began with, even when a new run takes the name.
    films: Mutex<Vec<Option<File>>>,
}

struct Response {
    status: &'static str,
    content_type: &'static str,
    body: Vec<u8>,
}

impl Response {
    fn ok(content_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: "200 OK", content_type, body: body.into() }
    }

    fn refusal(status: &'static str, why: impl ToString) -> Self {
        Self { status, ..Self::ok("text/plain", why.to_string()) }
    }
}

impl Viewer {
    /// Listens on `port` of 127.0.0.1, or on any free port if that is 0. A file that is no film is refused.
    pub fn bind(path: impl Into<PathBuf>, port: u16) -> Result<Self> {
        let path = path.into();
        film::open(&path)?;
        let refused = |error| Error::invalid(format!("cannot listen on port {port}: {error}"), "choose another --port");
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refused)?;
        Ok(Self { address: listener.local_addr().map_err(refused)?, listener, path, films: Mutex::default() })
    }

    /// Where a browser finds the page.
    pub fn url(&self) -> String {
        format!("http://{}/", self.address)
    }

    /// Whether a run has started the film.
    pub fn has_film(&self) -> bool {
        matches!(film::open(&self.path), Ok(Some(_)))
    }

    /// Answers requests until the process ends.
    pub fn serve(&self) {
        thread::scope(|scope| {
            for _ in 0..THREADS {
                // A connection that fails is the browser's affair.
                scope.spawn(|| self.listener.incoming().flatten().for_each(|stream| _ = self.answer(&stream)));
            }
        });
    }

    fn answer(&self, mut stream: &TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let lines = BufReader::new(stream.take(LONGEST_REQUEST)).lines();
        let head: Vec<_> = lines.take_while(|line| !matches!(line.as_deref(), Ok(""))).collect::<io::Result<_>>()?;
        let Response { status, content_type, body } = self.respond(&head);
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {content_type}; charset=utf-8\r\nContent-Length: {}\r\n\
             Content-Security-Policy: {POLICY}\r\nX-Content-Type-Options: nosniff\r\nCache-Control: no-store\r\n\
             Connection: close\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.as_bytes(), &body].concat())
    }

    fn respond(&self, head: &[String]) -> Response {
        if !head.iter().any(|line| names_loopback(line)) {
            return Response::refusal("403 Forbidden", format!("open {}", self.url()));
        }
        let Some(target) = head[0].strip_prefix("GET /").and_then(|rest| rest.split([' ', '?']).next()) else {
            return Response::refusal("405 Method Not Allowed", "only GET is served");
        };
        let found = match target.split('/').collect::<Vec<_>>()[..] {
            [""] => Ok(Some(Response::ok("text/html", include_str!("page.html")))),
            ["page.js"] => Ok(Some(Response::ok("text/javascript", include_str!("page.js")))),
            ["film"] => self.open_film().map(Some),
            ["film", number, offset] => self.chunk(number, offset),
            _ => Ok(None),
        };
        match found {
            Ok(response) => response.unwrap_or_else(|| Response::refusal("404 Not Found", "there is no such page")),
            Err(error) => Response::refusal("500 Internal Server Error", error),
        }
    }

    /// Answers with the number under which the film is now open, or `null` if there is none yet.
    fn open_film(&self) -> Result<Response> {
        let Some(file) = film::open(&self.path)? else { return Ok(Response::ok("application/json", "null")) };
        let mut films = self.films.lock().expect("no thread panics with the films");
        if let Some(oldest) = films.len().checked_sub(FILMS_KEPT) {
            films[oldest] = None;
        }
        films.push(Some(file));
        Ok(Response::ok("application/json", (films.len() - 1).to_string()))
    }

    fn chunk(&self, number: &str, offset: &str) -> Result<Option<Response>> {
        let films = self.films.lock().expect("no thread panics with the films");
        let file = number.parse().ok().and_then(|number: usize| films.get(number)?.as_ref());
        let Some((file, offset)) = file.zip(offset.parse().ok()) else { return Ok(None) };
        let lines = film::lines_from(file, offset).map_err(|error| Error::reading(&self.path, &error))?;
        Ok(Some(Response::ok("text/plain", lines)))
    }
}

/// Whether this is a `Host` header for this machine. A site that points its own name at 127.0.0.1 is so kept out.
fn names_loopback(header: &str) -> bool {
    let header = header.to_ascii_lowercase();
    let host = header.strip_prefix("host:").and_then(|host| host.trim().split(':').next());
    matches!(host, Some("127.0.0.1" | "localhost"))
}
