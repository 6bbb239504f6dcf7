//! Whether a field takes an uploaded file, and what its record will say of it.

use serde::Serialize;
use ts_rs::TS;

use super::media_type::{detect, variants};
use crate::model::FileField;
use crate::problem::{Kind, Problem};

/// As most file systems allow.
const MAX_NAME_CHARS: usize = 255;

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "file.ts")]
pub struct FileDescription {
    pub name: String,
    #[serde(rename = "type")]
    pub media_type: &'static str,
}

/// `head` is the start of the file. A file that came without a name is named after its field.
pub fn check_upload(field: &str, file: &FileField, sent_name: &str, head: &[u8]) -> Result<FileDescription, Problem> {
    if head.is_empty() {
        return Err(Kind::InvalidBody.because("The file is empty. Send its bytes as the body, or a form with one file"));
    }
    let name: String = sent_name.chars().filter(|letter| !is_invisible(*letter)).collect();
    let name = name.trim();
    if name.chars().count() > MAX_NAME_CHARS {
        return Err(Kind::BadRequest.because(format!("The file's name is longer than {MAX_NAME_CHARS} characters")));
    }
    let (media_type, extension) = detect(head, name);
    if !file.accepts(media_type) {
        let accepted = variants(media_type).find(|(variant, _)| file.accepts(variant));
        let advice = accepted.map_or_else(String::new, |(variant, extension)| {
            format!(". If it is {variant}, send it with a name that ends in \".{extension}\"")
        });
        let types = file.types.join(", ");
        return Err(Kind::UnsupportedMediaType
            .because(format!("The file's content is {media_type}, and \"{field}\" takes {types}{advice}")));
    }
    let name = if name.is_empty() { format!("{field}.{extension}") } else { name.to_owned() };
    Ok(FileDescription { name, media_type })
}

/// Control characters, and those that reverse text so that `gnp.exe` shows as `exe.png`.
fn is_invisible(letter: char) -> bool {
    letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
