//! Tells a file's media type from its first bytes. What the client declares is never believed.

const UNKNOWN: &str = "application/octet-stream";
const PLAIN_TEXT: &str = "text/plain";
const SVG: &str = "image/svg+xml";
/// How much of a file decides whether it is text.
const TEXT_SAMPLE: usize = 8192;

/// Other names of a type, such as `infer` has, with the name that browsers use.
const ALIASES: [(&str, &str); 9] = [
    ("application/font-sfnt", "font/ttf"),
    ("application/font-woff", "font/woff"),
    ("application/xml", "text/xml"),
    ("audio/m4a", "audio/mp4"),
    ("audio/mp3", "audio/mpeg"),
    ("audio/x-flac", "audio/flac"),
    ("audio/x-wav", "audio/wav"),
    ("image/heic", "image/heif"),
    ("image/jpg", "image/jpeg"),
];

/// Formats that their first bytes don't tell apart: what those bytes say, the name's extension, and the type.
const BY_EXTENSION: [(&str, &str, &str); 16] = [
    (PLAIN_TEXT, "csv", "text/csv"),
    (PLAIN_TEXT, "ics", "text/calendar"),
    (PLAIN_TEXT, "json", "application/json"),
    (PLAIN_TEXT, "md", "text/markdown"),
    (PLAIN_TEXT, "tsv", "text/tab-separated-values"),
    (PLAIN_TEXT, "vtt", "text/vtt"),
    ("application/msword", "msg", "application/vnd.ms-outlook"),
    ("application/msword", "ppt", "application/vnd.ms-powerpoint"),
    ("application/msword", "xls", "application/vnd.ms-excel"),
    ("application/zip", "docx", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    ("application/zip", "pptx", "application/vnd.openxmlformats-officedocument.presentationml.presentation"),
    ("application/zip", "xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ("font/ttf", "otf", "font/otf"),
    ("font/woff", "woff2", "font/woff2"),
    ("video/mp4", "m4a", "audio/mp4"),
    ("video/webm", "weba", "audio/webm"),
];

/// The media type, and the usual extension of its files.
pub fn detect(head: &[u8], name: &str) -> (&'static str, &'static str) {
    let by_signature = infer::get(head).map(|kind| (usual_name(kind.mime_type()), kind.extension()));
    let detected = if is_text(head) {
        // Some signatures are so short that text has them by chance, as "BMI,age" has that of a bitmap.
        let is_text_format = |(media_type, _): &(&str, &str)| {
            media_type.starts_with("text/")
                || matches!(*media_type, "application/pdf" | "application/postscript" | "application/rtf")
        };
        if is_svg(head) { (SVG, "svg") } else { by_signature.filter(is_text_format).unwrap_or((PLAIN_TEXT, "txt")) }
    } else {
        by_signature.or_else(|| mp4_by_brand(head)).unwrap_or((UNKNOWN, "bin"))
    };
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let refined = variants(detected.0).find(|(_, known)| known.eq_ignore_ascii_case(extension));
    refined.unwrap_or(detected)
}

/// The types that a name's extension can give to such content, each with that extension.
pub fn variants(media_type: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    // Markdown may well start with a tag or a comment, and a table with `#!`.
    let content = if media_type.starts_with("text/") { PLAIN_TEXT } else { media_type };
    let rows = BY_EXTENSION.into_iter().filter(move |(general, ..)| *general == content);
    rows.map(|(_, extension, variant)| (variant, extension))
}

/// `infer` knows an MP4 only by its main brand, of which each camera may have its own. The brands that follow that one
/// name the standards which the file also meets.
fn mp4_by_brand(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let (length, rest) = head.split_first_chunk::<4>()?;
    let brands = rest.get(..(u32::from_be_bytes(*length) as usize).checked_sub(4)?)?.strip_prefix(b"ftyp")?;
    let is_mp4 = |brand: &[u8]| brand.starts_with(b"iso") || brand.starts_with(b"mp4");
    // Images share the container, and say so with these.
    let is_image = |brand: &[u8]| matches!(brand, b"mif1" | b"msf1" | b"crx ");
    (brands.chunks(4).any(is_mp4) && !brands.chunks(4).any(is_image)).then_some(("video/mp4", "mp4"))
}

/// The name under which hydro reports a type.
pub fn usual_name(media_type: &str) -> &str {
    ALIASES.iter().find(|(alias, _)| *alias == media_type).map_or(media_type, |(_, usual)| usual)
}

/// Whether any file can have this type, or one of a family such as `image/*`.
pub fn is_recognized(media_type: &str) -> bool {
    if let Some(family) = media_type.strip_suffix("/*") {
        return ["application", "audio", "font", "image", "text", "video"].contains(&family);
    }
    [PLAIN_TEXT, SVG].contains(&media_type)
        || infer::is_mime_supported(media_type)
        || ALIASES.iter().any(|(_, usual)| *usual == media_type)
        || BY_EXTENSION.iter().any(|(.., refined)| *refined == media_type)
}

/// Whether a browser can show the type without running anything in it. SVG, PDF, HTML and XML may all hold script.
pub fn is_passive(media_type: &str) -> bool {
    const PASSIVE: [&str; 7] =
        [PLAIN_TEXT, "image/avif", "image/bmp", "image/gif", "image/jpeg", "image/png", "image/webp"];
    PASSIVE.contains(&media_type)
        || (is_recognized(media_type) && (media_type.starts_with("audio/") || media_type.starts_with("video/")))
}

/// The test of the MIME Sniffing Standard, which passes text in any usual encoding.
fn is_text(head: &[u8]) -> bool {
    matches!(head, [0xfe, 0xff, ..] | [0xff, 0xfe, ..])
        || !head.iter().take(TEXT_SAMPLE).any(|byte| matches!(byte, 0..=8 | 0x0b | 0x0e..=0x1a | 0x1c..=0x1f))
}

/// Whether the first element, after any declaration, comments and doctype, is `svg`.
fn is_svg(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let mut rest = text.trim_start_matches('\u{feff}').trim_start();
    while rest.starts_with("<?") || rest.starts_with("<!") {
        let has_subset = rest.split('>').next().is_some_and(|doctype| doctype.contains('['));
        let end = match rest {
            _ if rest.starts_with("<!--") => "-->",
            _ if has_subset => "]>",
            _ => ">",
        };
        rest = rest.split_once(end).map_or("", |(_, after)| after.trim_start());
    }
    rest.strip_prefix("<svg").is_some_and(|after| after.starts_with([' ', '\t', '\r', '\n', '>', '/']))
}
