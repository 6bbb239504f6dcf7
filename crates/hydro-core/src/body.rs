//! Turns the bytes of a request into text: decompression, character sets and media types.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use crate::json::Document;
use crate::model::Limits;
use crate::problem::{Kind, Problem};

/// Each content coding may decompress to the whole size limit, so the number of codings is limited too.
const MAX_CODINGS: usize = 2;

/// The text of a body that is meant as JSON. An empty or blank body gives `""`.
pub fn read<'a>(
    bytes: &'a [u8],
    content_type: Option<&str>,
    content_encoding: Option<&str>,
    limits: &Limits,
) -> Result<Cow<'a, str>, Problem> {
    if bytes.is_empty() {
        return Ok(Cow::Borrowed(""));
    }
    let mut parts = content_type.unwrap_or("").split(';');
    let media_type = parts.next().unwrap_or("").trim();
    let charset = parts.find_map(|parameter| {
        let (name, value) = parameter.split_once('=')?;
        name.trim().eq_ignore_ascii_case("charset").then(|| value.trim().trim_matches('"'))
    });

    let text = match unpack(bytes, content_encoding.unwrap_or(""), limits.body_bytes)? {
        Cow::Borrowed(bytes) => decode(bytes, charset),
        Cow::Owned(bytes) => decode(&bytes, charset).map(|text| Cow::Owned(text.into_owned())),
    };
    match text {
        Ok(text) if text.trim_ascii_start().is_empty() => Ok(Cow::Borrowed("")),
        Ok(text) if may_be_json(media_type) || looks_like_json(&text, media_type) => Ok(text),
        Err(problem) if may_be_json(media_type) || opens_json(bytes) => Err(problem),
        _ => Err(Kind::UnsupportedMediaType
            .because(format!("The body is {media_type}. Send JSON, with Content-Type: application/json"))),
    }
}

/// `fetch` labels a string `text/plain` unless told otherwise.
fn may_be_json(media_type: &str) -> bool {
    let subtype = media_type.rsplit(['/', '+']).next().unwrap_or("");
    media_type.is_empty() || subtype.eq_ignore_ascii_case("json") || media_type.eq_ignore_ascii_case("text/plain")
}

/// `curl -d` labels every body as a form, so under any other media type the text itself decides.
fn looks_like_json(text: &str, media_type: &str) -> bool {
    let is_no_form = media_type.eq_ignore_ascii_case("application/x-www-form-urlencoded") && !text.contains('=');
    is_no_form || opens_json(text.as_bytes()) || Document::parse(text, 0).is_ok()
}

fn opens_json(bytes: &[u8]) -> bool {
    matches!(bytes.trim_ascii_start(), [b'{' | b'[', ..])
}

fn unpack<'a>(bytes: &'a [u8], codings: &str, limit: usize) -> Result<Cow<'a, [u8]>, Problem> {
    let mut bytes = Cow::Borrowed(bytes);
    let applied =
        codings.rsplit(',').map(str::trim).filter(|it| !it.is_empty() && !it.eq_ignore_ascii_case("identity"));
    for (layer, coding) in applied.enumerate() {
        if layer == MAX_CODINGS {
            return Err(
                Kind::UnsupportedMediaType.because("Content-Encoding lists too many codings. Pack the body once")
            );
        }
        bytes = Cow::Owned(inflate(&bytes, coding, limit)?);
    }
    if bytes.len() > limit {
        return Err(too_large(limit));
    }
    Ok(bytes)
}

fn inflate(bytes: &[u8], coding: &str, limit: usize) -> Result<Vec<u8>, Problem> {
    let decoder: Box<dyn Read> = match coding.to_ascii_lowercase().as_str() {
        "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(bytes)),
        "deflate" if has_zlib_header(bytes) => Box::new(ZlibDecoder::new(bytes)),
        // Some clients leave out the zlib wrapper that HTTP asks for.
        "deflate" => Box::new(DeflateDecoder::new(bytes)),
        _ => {
            return Err(Kind::UnsupportedMediaType
                .because(format!("Content-Encoding {coding} is not supported. Use gzip, deflate or none")));
        }
    };
    let mut unpacked = Vec::new();
    decoder.take((limit as u64).saturating_add(1)).read_to_end(&mut unpacked).map_err(|error| {
        Kind::InvalidBody.because(format!("The body is not the {coding} that Content-Encoding declares: {error}"))
    })?;
    if unpacked.len() > limit {
        return Err(too_large(limit));
    }
    Ok(unpacked)
}

fn has_zlib_header(bytes: &[u8]) -> bool {
    matches!(bytes, [method, flags, ..] if method & 0x0f == 8 && u16::from_be_bytes([*method, *flags]).is_multiple_of(31))
}

fn too_large(limit: usize) -> Problem {
    Kind::PayloadTooLarge
        .because(format!("The unpacked body is larger than the limit of {limit} bytes (limits.bodyBytes)"))
}

fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, Problem> {
    let unsupported =
        |name: &str| Kind::UnsupportedMediaType.because(format!("The charset {name} is not supported. Send UTF-8"));
    // The bytes take precedence over the header. JSON begins with ASCII, so a zero byte there means UTF-16 or UTF-32.
    let (encoding, mark) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] | [1..=0x7f, 0, 0, 0, ..], _) => {
            return Err(unsupported("UTF-32"));
        }
        ([0x1f, 0x8b, ..], _) => {
            return Err(Kind::InvalidBody.because("The body is packed with gzip. Send Content-Encoding: gzip"));
        }
        (_, Some(marked)) => marked,
        ([0, 1..=0x7f, ..], _) => (UTF_16BE, 0),
        ([1..=0x7f, 0, ..], _) => (UTF_16LE, 0),
        _ => match charset.filter(|name| !name.is_empty()) {
            Some(name) => (Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(|| unsupported(name))?, 0),
            None => (UTF_8, 0),
        },
    };
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or_else(|| {
        Kind::InvalidBody.because(if encoding == UTF_8 {
            let offset = Encoding::utf8_valid_up_to(bytes);
            format!("The body is not valid UTF-8 at byte {offset}. Send UTF-8, or declare the charset in Content-Type")
        } else {
            format!("The body is not valid {}", encoding.name())
        })
    })
}
