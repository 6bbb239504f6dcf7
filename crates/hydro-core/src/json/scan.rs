//! The one pass over a JSON text that checks its syntax and notes where each value lies.

use super::{Document, PROTO, Token, TokenKind, unescape};
use crate::problem::{Kind, Problem};

/// Whatever the configured limit, the stages that recurse over a document must fit on the stack.
const DEPTH_CEILING: usize = 512;

pub(super) fn scan(text: &str, max_depth: usize, max_values: usize) -> Result<Document<'_>, Problem> {
    if u32::try_from(text.len()).is_err() {
        return Err(Kind::PayloadTooLarge.because("A JSON text must be smaller than 4 GiB"));
    }
    let max_depth = max_depth.min(DEPTH_CEILING);
    let tokens = Vec::with_capacity((text.len() / 8 + 4).min(1 << 15));
    let document = Document { text, tokens, has_proto_key: false };
    let mut scanner = Scanner { document, bytes: text.as_bytes(), members_left: max_values.saturating_sub(1) };
    let (at, error) = match scanner.value(0, max_depth).map(|end| scanner.skip_space(end)) {
        Ok(end) if end == text.len() => return Ok(scanner.document),
        Err((_, SyntaxError::TooManyValues)) => {
            return Err(Kind::PayloadTooLarge.because(format!(
                "The body has more than {max_values} values (limits.jsonValues). Send it in parts."
            )));
        }
        Ok(end) => (end, SyntaxError::Trailing),
        Err(failure) => failure,
    };

    let before = &text.as_bytes()[..at.min(text.len())];
    let lines = before.split(|byte| *byte == b'\n');
    let column = 1 + String::from_utf8_lossy(lines.clone().next_back().unwrap_or(before)).chars().count();
    let position = format!("line {}, column {column}", lines.count());
    let cause = match error {
        SyntaxError::Depth => {
            return Err(Kind::LimitExceeded.because(format!(
                "The JSON is nested deeper than the limit of {max_depth} levels (limits.jsonDepth), at {position}"
            )));
        }
        _ if at >= text.len() => "the text ends too early",
        SyntaxError::Value => "expected a value",
        SyntaxError::Key => "expected a key in double quotes",
        SyntaxError::Colon => "expected ':' after the key",
        SyntaxError::ArrayEnd => "expected ',' or ']'",
        SyntaxError::ObjectEnd => "expected ',' or '}'",
        SyntaxError::Digit => "expected a digit",
        SyntaxError::Control => "a line break or other control character in a string must be escaped",
        SyntaxError::Escape => "a backslash begins no valid escape",
        SyntaxError::Surrogate => "a lone surrogate escape is only half of a character",
        SyntaxError::TooManyValues => "there are too many values",
        SyntaxError::Trailing => "more text follows the value",
    };
    Err(Kind::InvalidBody.because(format!("Invalid JSON at {position}: {cause}")))
}

#[derive(Clone, Copy)]
enum SyntaxError {
    Depth,
    TooManyValues,
    Value,
    Key,
    Colon,
    ArrayEnd,
    ObjectEnd,
    Digit,
    Control,
    Escape,
    Surrogate,
    Trailing,
}

/// The offset after what was read, or the offset of the syntax error.
type Scanned = Result<usize, (usize, SyntaxError)>;

struct Scanner<'a> {
    document: Document<'a>,
    bytes: &'a [u8],
    /// How many more values arrays and objects may hold.
    members_left: usize,
}

#[allow(clippy::cast_possible_truncation, reason = "`scan` refuses a text whose offsets don't fit")]
#[allow(clippy::inline_always, reason = "a call for each scalar costs as much as reading it")]
impl Scanner<'_> {
    /// The byte at an offset. Past the end it is zero, which is valid nowhere in JSON.
    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn skip_space(&self, mut at: usize) -> usize {
        while matches!(self.byte(at), b' ' | b'\n' | b'\r' | b'\t') {
            at += 1;
        }
        at
    }

    #[inline(always)]
    fn push_token(&mut self, kind: TokenKind, start: usize, end: usize) -> usize {
        let next = self.document.tokens.len() as u32 + 1;
        self.document.tokens.push(Token { kind, start: start as u32, end: end as u32, next });
        end
    }

    #[inline(always)]
    fn value(&mut self, at: usize, levels: usize) -> Scanned {
        let at = self.skip_space(at);
        match self.byte(at) {
            b'"' => self.string(at).map(|(kind, end)| self.push_token(kind, at, end)),
            b'-' | b'0'..=b'9' => self.number(at).map(|end| self.push_token(TokenKind::Number, at, end)),
            b'{' => self.container(at, TokenKind::Object, levels),
            b'[' => self.container(at, TokenKind::Array, levels),
            b't' if self.bytes[at..].starts_with(b"true") => Ok(self.push_token(TokenKind::True, at, at + 4)),
            b'f' if self.bytes[at..].starts_with(b"false") => Ok(self.push_token(TokenKind::False, at, at + 5)),
            b'n' if self.bytes[at..].starts_with(b"null") => Ok(self.push_token(TokenKind::Null, at, at + 4)),
            _ => Err((at, SyntaxError::Value)),
        }
    }

    fn container(&mut self, start: usize, kind: TokenKind, levels: usize) -> Scanned {
        let levels = levels.checked_sub(1).ok_or((start, SyntaxError::Depth))?;
        let (bracket, unclosed) =
            if kind == TokenKind::Object { (b'}', SyntaxError::ObjectEnd) } else { (b']', SyntaxError::ArrayEnd) };
        let index = self.document.tokens.len();
        self.push_token(kind, start, start);
        let mut at = self.skip_space(start + 1);
        if self.byte(at) != bracket {
            loop {
                self.members_left = self.members_left.checked_sub(1).ok_or((at, SyntaxError::TooManyValues))?;
                if kind == TokenKind::Object {
                    at = self.key(at)?;
                }
                at = self.value(at, levels)?;
                at = self.skip_space(at);
                match self.byte(at) {
                    b',' => at += 1,
                    byte if byte == bracket => break,
                    _ => return Err((at, unclosed)),
                }
            }
        }
        let next = self.document.tokens.len() as u32;
        self.document.tokens[index] = Token { kind, start: start as u32, end: at as u32 + 1, next };
        Ok(at + 1)
    }

    #[inline(always)]
    fn key(&mut self, at: usize) -> Scanned {
        let at = self.skip_space(at);
        if self.byte(at) != b'"' {
            return Err((at, SyntaxError::Key));
        }
        let (kind, end) = self.string(at)?;
        self.push_token(kind, at, end);
        self.document.has_proto_key |= match kind {
            TokenKind::PlainString => &self.bytes[at + 1..end - 1] == PROTO.as_bytes(),
            _ => unescape(&self.document.text[at..end]) == PROTO,
        };
        let colon = self.skip_space(end);
        if self.byte(colon) == b':' { Ok(colon + 1) } else { Err((colon, SyntaxError::Colon)) }
    }

    #[inline(always)]
    fn string(&self, start: usize) -> Result<(TokenKind, usize), (usize, SyntaxError)> {
        let (mut kind, mut at) = (TokenKind::PlainString, start + 1);
        loop {
            at = self.skip_plain(at);
            match self.byte(at) {
                b'"' => return Ok((kind, at + 1)),
                b'\\' => (kind, at) = (TokenKind::EscapedString, self.escape(at)?),
                _ => return Err((at, SyntaxError::Control)),
            }
        }
    }

    /// Finds the next quote, backslash or control character, eight bytes at a time.
    #[inline(always)]
    fn skip_plain(&self, mut at: usize) -> usize {
        const ONES: u64 = u64::MAX / 0xff;
        let below = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES * 0x80);
        while let Some(chunk) = self.bytes.get(at..).and_then(<[u8]>::first_chunk) {
            let word = u64::from_le_bytes(*chunk);
            let found = below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1);
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        while !matches!(self.byte(at), b'"' | b'\\' | 0..0x20) {
            at += 1;
        }
        at
    }

    fn escape(&self, at: usize) -> Scanned {
        if matches!(self.byte(at + 1), b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') {
            return Ok(at + 2);
        }
        match self.code_unit(at) {
            None => Err((at, SyntaxError::Escape)),
            Some(0xd800..0xdc00) if matches!(self.code_unit(at + 6), Some(0xdc00..0xe000)) => Ok(at + 12),
            Some(0xd800..0xe000) => Err((at, SyntaxError::Surrogate)),
            Some(_) => Ok(at + 6),
        }
    }

    fn code_unit(&self, at: usize) -> Option<u32> {
        let digits = self.bytes.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, digit| Some(unit * 16 + char::from(*digit).to_digit(16)?))
    }

    #[inline(always)]
    fn number(&self, mut at: usize) -> Scanned {
        at += usize::from(self.byte(at) == b'-');
        at = if self.byte(at) == b'0' { at + 1 } else { self.digits(at)? };
        if self.byte(at) == b'.' {
            at = self.digits(at + 1)?;
        }
        if matches!(self.byte(at), b'e' | b'E') {
            at = self.digits(at + 1 + usize::from(matches!(self.byte(at + 1), b'+' | b'-')))?;
        }
        Ok(at)
    }

    #[inline(always)]
    fn digits(&self, start: usize) -> Scanned {
        let mut at = start;
        while self.byte(at).is_ascii_digit() {
            at += 1;
        }
        if at > start { Ok(at) } else { Err((at, SyntaxError::Digit)) }
    }
}
