//! Fields that hold an uploaded file.

use serde::Serialize;
use ts_rs::TS;

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub struct FileField {
    /// Media types, and families of them such as `image/*`. Empty if any type will do.
    #[serde(skip)]
    pub types: Vec<String>,
    pub max_bytes: usize,
}

impl FileField {
    pub fn accepts(&self, media_type: &str) -> bool {
        let matches = |listed: &String| {
            listed.strip_suffix('*').map_or(listed == media_type, |family| media_type.starts_with(family))
        };
        self.types.is_empty() || self.types.iter().any(matches)
    }
}
