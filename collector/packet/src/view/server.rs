//! Serves the page and one film, on loopback only.

use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::panic::PanicHookInfo;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread;

use oxhttp::Server;
use oxhttp::model::{Body, Method, Request, Response, StatusCode, header};

use super::film;
use crate::{Error, Result};

/// How many films stay open for pages that are still showing them.
const FILMS_KEPT: usize = 8;
const POLICY: &str = "default-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'";

/// A web server for one film, which may be whole, growing, or yet to be started.
pub struct Viewer(Arc<Site>);

struct Site {
    address: SocketAddr,
    path: PathBuf,
    /// A page keeps to the file that it began with, until it asks for a new run's.
    films: Mutex<Vec<Option<File>>>,
}

impl Viewer {
    /// Listens on `port` of 127.0.0.1, or on a free port if that is 0. A file that is no film is refused.
    ///
    /// The same file gets the same free port again if it can, so that an open page finds a restarted viewer.
    pub fn bind(path: impl Into<PathBuf>, port: u16) -> Result<Self> {
        let path = path.into();
        film::open(&path)?;
        let refused = |error| Error::invalid(format!("cannot listen on port {port}: {error}"), "choose another --port");
        // The server does not tell which port it was given, so a free one is found first.
        let probe = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|listener| listener.local_addr());
        let free = if port == 0 { probe(usual_port(&path)).or_else(|_| probe(0)) } else { probe(port) };
        let site = Arc::new(Site { address: free.map_err(refused)?, path, films: Mutex::default() });
        let served = Arc::downgrade(&site);
        // Each connection has a thread of its own, so one that is idle holds up no other.
        let server = Server::new(move |request| match served.upgrade() {
            Some(site) => site.respond(request),
            None => refusal(StatusCode::GONE, "the viewer has ended"),
        });
        server.bind(site.address).spawn().map_err(refused)?;
        Ok(Self(site))
    }

    /// Where a browser finds the page.
    pub fn url(&self) -> String {
        self.0.url()
    }

    /// Whether a run has started the film.
    pub fn has_film(&self) -> bool {
        matches!(film::open(&self.0.path), Ok(Some(_)))
    }

    /// Whether a panic is only the HTTP server hanging up on a request whose path lacks its `/`. oxhttp 0.3.3 does that by
    /// unwrapping, in the thread of that one connection.
    #[doc(hidden)]
    pub fn hangs_up_by(panic: &PanicHookInfo<'_>) -> bool {
        let is_in_server = panic.location().is_some_and(|place| place.file().contains("oxhttp"));
        is_in_server && panic.payload_as_str().is_some_and(|message| message.contains("InvalidUriParts"))
    }

    /// Answers requests until the process ends.
    pub fn serve(&self) {
        loop {
            thread::park();
        }
    }
}

impl Site {
    fn url(&self) -> String {
        format!("http://{}/", self.address)
    }

    fn respond(&self, request: &Request<Body>) -> Response<Body> {
        if !names_loopback(request) {
            return refusal(StatusCode::FORBIDDEN, format!("open {}", self.url()));
        }
        if request.method() != Method::GET {
            return refusal(StatusCode::METHOD_NOT_ALLOWED, "only GET is served");
        }
        let found = match request.uri().path().split('/').collect::<Vec<_>>()[..] {
            ["", ""] => Ok(Some(ok("text/html", include_str!("page.html")))),
            ["", "page.js"] => Ok(Some(ok("text/javascript", include_str!("page.js")))),
            ["", "film"] => self.open_film().map(Some),
            ["", "film", number, part] => self.part_of_film(number, part),
            _ => Ok(None),
        };
        match found {
            Ok(response) => response.unwrap_or_else(|| refusal(StatusCode::NOT_FOUND, "there is no such page")),
            Err(error) => refusal(StatusCode::INTERNAL_SERVER_ERROR, error),
        }
    }

    /// Answers with the number under which the film is now open, or `null` if there is none yet.
    fn open_film(&self) -> Result<Response<Body>> {
        let Some(file) = film::open(&self.path)? else { return Ok(ok("application/json", "null")) };
        let mut films = self.films.lock().expect("no thread panics with the films");
        if let Some(oldest) = films.len().checked_sub(FILMS_KEPT) {
            films[oldest] = None;
        }
        films.push(Some(file));
        Ok(ok("application/json", (films.len() - 1).to_string()))
    }

    /// `part` is `state`, `extent`, or the offset of the lines that are wanted.
    fn part_of_film(&self, number: &str, part: &str) -> Result<Option<Response<Body>>> {
        let films = self.films.lock().expect("no thread panics with the films");
        let Some(file) = number.parse().ok().and_then(|number: usize| films.get(number)?.as_ref()) else {
            return Ok(None);
        };
        if part == "state" {
            return Ok(Some(ok("text/plain", film::state(file, &self.path))));
        }
        if part == "extent" {
            let extent = film::extent(file).map_err(|error| Error::reading(&self.path, &error))?;
            return Ok(Some(ok("application/json", serde_json::json!(extent).to_string())));
        }
        let Ok(offset) = part.parse() else { return Ok(None) };
        let lines = film::lines_from(file, offset).map_err(|error| Error::reading(&self.path, &error))?;
        Ok(Some(ok("text/plain", lines)))
    }
}

/// A port that depends only on the film's path. It is above those that Linux hands out to outgoing connections.
fn usual_port(film: &Path) -> u16 {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(std::path::absolute(film).ok());
    u16::MAX - (hash % 4096) as u16
}

fn ok(content_type: &str, body: impl Into<Body>) -> Response<Body> {
    let response = Response::builder()
        .header(header::CONTENT_TYPE, format!("{content_type}; charset=utf-8"))
        .header(header::CONTENT_SECURITY_POLICY, POLICY)
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
        .header(header::CACHE_CONTROL, "no-store");
    response.body(body.into()).expect("these headers are sound")
}

fn refusal(status: StatusCode, why: impl ToString) -> Response<Body> {
    let mut response = ok("text/plain", why.to_string());
    *response.status_mut() = status;
    response
}

/// Whether the request is for this machine. A site that points its own name at 127.0.0.1 is so kept out.
fn names_loopback(request: &Request<Body>) -> bool {
    request.uri().host().is_some_and(|host| host == "127.0.0.1" || host.eq_ignore_ascii_case("localhost"))
}
