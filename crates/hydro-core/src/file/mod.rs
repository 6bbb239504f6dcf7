//! Checks an upload, and plans the answer to a download.

mod download;
mod media_type;
mod upload;

pub use download::{Download, DownloadRequest, plan_download};
pub use media_type::{is_recognized, usual_name};
pub use upload::{FileDescription, check_upload};
