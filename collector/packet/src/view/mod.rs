//! The live view. As in EasiSim it is another process, and here the two share only a file: the run appends to it, and
//! the viewer reads behind. So nothing that a viewer does can hold a run up.

mod camera;
mod film;
mod server;

pub(crate) use self::camera::Camera;
pub use self::film::Film;
pub use self::server::Viewer;

/// What a film's first line calls its format.
const FORMAT: &str = "simval-view";
const VERSION: u64 = 1;
