use std::borrow::Cow;

use hydro_core::body;
use hydro_core::model::Limits;

use crate::Result;

/// What travels beside a request, so that it needn't be escaped as JSON.
#[derive(Debug, Clone, Copy)]
pub enum Content<'a> {
    /// Text that the host wrote. It is empty for a request that takes no content.
    Text(&'a str),
    /// The body of an HTTP request, with its `Content-Type` and `Content-Encoding` headers.
    Body { bytes: &'a [u8], content_type: Option<&'a str>, encoding: Option<&'a str> },
}

impl<'a> Content<'a> {
    /// The bytes as they came.
    pub(crate) fn bytes(self) -> &'a [u8] {
        match self {
            Self::Text(text) => text.as_bytes(),
            Self::Body { bytes, .. } => bytes,
        }
    }

    /// Decompresses and decodes a body, within the limits.
    pub(crate) fn into_text(self, limits: &Limits) -> Result<Cow<'a, str>> {
        match self {
            Self::Text(text) => Ok(Cow::Borrowed(text)),
            Self::Body { bytes, content_type, encoding } => Ok(body::read(bytes, content_type, encoding, limits)?),
        }
    }
}
