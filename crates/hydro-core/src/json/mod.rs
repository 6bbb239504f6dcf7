//! A JSON text with an index of its values. Nothing is decoded until asked for, and any value can be copied as text.

mod scan;

use std::borrow::Cow;

use serde_json::Value;

use crate::problem::Problem;

/// The largest integer that JavaScript holds exactly.
pub const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// Assigning this key replaces an object's prototype in JavaScript, so the key is dropped from all that the engine
/// outputs.
pub(crate) const PROTO: &str = "__proto__";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Null,
    True,
    False,
    Number,
    /// A string without escapes.
    PlainString,
    EscapedString,
    Array,
    Object,
}

/// A value or a key. The tokens inside an array or object follow its own token, up to the index `next`.
#[derive(Debug, Clone, Copy)]
struct Token {
    kind: TokenKind,
    start: u32,
    end: u32,
    next: u32,
}

#[derive(Debug)]
pub struct Document<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    has_proto_key: bool,
}

impl<'a> Document<'a> {
    /// Accepts what `JSON.parse` accepts, except for lone surrogates and nesting beyond `max_depth`.
    pub fn parse(text: &'a str, max_depth: usize) -> Result<Self, Problem> {
        scan::scan(text, max_depth, usize::MAX)
    }

    /// Like [`Self::parse`], and stops at the first value beyond `max_values`.
    pub fn parse_body(text: &'a str, max_depth: usize, max_values: usize) -> Result<Self, Problem> {
        scan::scan(text, max_depth, max_values)
    }

    pub fn root(&self) -> Node<'_> {
        Node { document: self, index: 0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document<'a>,
    index: u32,
}

impl<'a> Node<'a> {
    pub fn is_null(self) -> bool {
        self.kind() == TokenKind::Null
    }

    pub fn is_object(self) -> bool {
        self.kind() == TokenKind::Object
    }

    #[inline]
    pub fn as_str(self) -> Option<Cow<'a, str>> {
        let text = self.text();
        match self.kind() {
            TokenKind::PlainString => Some(Cow::Borrowed(&text[1..text.len() - 1])),
            TokenKind::EscapedString => Some(Cow::Owned(unescape(text))),
            _ => None,
        }
    }

    /// The number that JavaScript would read, which is infinite for `1e999`.
    pub fn as_f64(self) -> Option<f64> {
        if self.kind() == TokenKind::Number { self.text().parse().ok() } else { None }
    }

    /// The last value of a repeated key, as in JavaScript.
    pub fn get(self, key: &str) -> Option<Node<'a>> {
        self.pairs().filter(|(name, _)| name.is_text(key)).last().map(|(_, value)| value)
    }

    /// In the order written, with any repeats.
    pub fn keys(self) -> impl Iterator<Item = Cow<'a, str>> {
        self.entries().map(|(key, _)| key)
    }

    pub fn entries(self) -> impl Iterator<Item = (Cow<'a, str>, Node<'a>)> {
        self.pairs().map(|(key, value)| (key.as_str().unwrap_or_default(), value))
    }

    /// The entries with their keys still undecoded.
    #[inline]
    pub(crate) fn pairs(self) -> impl Iterator<Item = (Node<'a>, Node<'a>)> {
        let (mut index, end) = (self.index + 1, if self.is_object() { self.token().next } else { 0 });
        std::iter::from_fn(move || {
            let (key, value) = (index < end).then_some((Node { index, ..self }, Node { index: index + 1, ..self }))?;
            index = value.token().next;
            Some((key, value))
        })
    }

    /// Whether this is the string `text`, without decoding it unless it has escapes.
    #[inline]
    pub(crate) fn is_text(self, text: &str) -> bool {
        let Token { kind, start, end, .. } = self.token();
        match kind {
            TokenKind::PlainString => {
                &self.document.text.as_bytes()[start as usize + 1..end as usize - 1] == text.as_bytes()
            }
            TokenKind::EscapedString => unescape(self.text()) == text,
            _ => false,
        }
    }

    pub fn elements(self) -> Option<impl Iterator<Item = Node<'a>>> {
        (self.kind() == TokenKind::Array).then(|| self.children())
    }

    /// A number too large for a double becomes null.
    pub fn to_value(self) -> Value {
        match self.kind() {
            TokenKind::Array => self.children().map(Node::to_value).collect(),
            TokenKind::Object => {
                self.entries().filter(|(key, _)| key != PROTO).map(|(key, value)| (key, value.to_value())).collect()
            }
            _ => serde_json::from_str(self.text()).unwrap_or(Value::Null),
        }
    }

    /// Appends the value as JSON, without any `__proto__` key.
    pub(crate) fn copy_to(self, out: &mut String) {
        match self.kind() {
            TokenKind::Object if self.document.has_proto_key => self.copy_entries_to(out, &[]),
            TokenKind::Array if self.document.has_proto_key => {
                out.push('[');
                for element in self.children() {
                    element.copy_to(out);
                    out.push(',');
                }
                close(out, ']');
            }
            _ => out.push_str(self.text()),
        }
    }

    /// Appends an object as JSON, without the keys in `except`.
    pub(crate) fn copy_entries_to(self, out: &mut String, except: &[&str]) {
        out.push('{');
        for (key, value) in self.entries().filter(|(key, _)| key != PROTO && !except.contains(&key.as_ref())) {
            push_string(out, &key);
            out.push(':');
            value.copy_to(out);
            out.push(',');
        }
        close(out, '}');
    }

    #[inline]
    pub(crate) fn kind(self) -> TokenKind {
        self.token().kind
    }

    /// The value as it was written.
    #[inline]
    pub(crate) fn text(self) -> &'a str {
        let token = self.token();
        &self.document.text[token.start as usize..token.end as usize]
    }

    #[inline]
    fn token(self) -> Token {
        self.document.tokens[self.index as usize]
    }

    fn children(self) -> impl Iterator<Item = Node<'a>> {
        let (mut index, end) = (self.index + 1, self.token().next);
        std::iter::from_fn(move || {
            let child = (index < end).then_some(Node { index, ..self })?;
            index = child.token().next;
            Some(child)
        })
    }
}

fn unescape(literal: &str) -> String {
    serde_json::from_str(literal).expect("the scan has checked every escape")
}

pub(crate) fn push_string(out: &mut String, text: &str) {
    out.push_str(&serde_json::to_string(text).expect("a string is plain data"));
}

/// Ends an array or object whose members were each followed by a comma.
pub(crate) fn close(out: &mut String, bracket: char) {
    if out.ends_with(',') {
        out.pop();
    }
    out.push(bracket);
}
