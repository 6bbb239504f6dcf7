//! The checks on strings, numbers and literals.

use std::borrow::Cow;

use serde_json::Value;

use super::rule::{NumberRule, StringCheck};
use crate::json::{Node, TokenKind, push_string};

/// Why a value is left to the schema's library.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Deferral {
    /// The value is invalid, and the library has only to write the message.
    Invalid,
    /// The engine can't tell whether the value is valid.
    Undecided,
}

pub fn require(holds: bool) -> Result<(), Deferral> {
    if holds { Ok(()) } else { Err(Deferral::Invalid) }
}

/// Writes the output only if every check passes.
pub fn string(checks: &[StringCheck], node: Node, out: &mut String) -> Result<(), Deferral> {
    require(matches!(node.kind(), TokenKind::PlainString | TokenKind::EscapedString))?;
    if !checks.is_empty() {
        let mut text = node.as_str().ok_or(Deferral::Invalid)?;
        let mut changed = false;
        for check in checks {
            if let Some(rewritten) = apply(check, &text)? {
                (text, changed) = (Cow::Owned(rewritten), true);
            }
        }
        if changed {
            push_string(out, &text);
            return Ok(());
        }
    }
    out.push_str(node.text());
    Ok(())
}

/// Gives the new text if the check changes it.
fn apply(check: &StringCheck, text: &str) -> Result<Option<String>, Deferral> {
    match check {
        // A character takes one to four bytes, so the number of bytes usually decides without counting characters.
        StringCheck::MinLength(min) if text.len().div_ceil(4) >= *min => {}
        StringCheck::MaxLength(max) if text.len() <= *max => {}
        StringCheck::MinLength(min) => length(text, |length| length >= *min)?,
        StringCheck::MaxLength(max) => length(text, |length| length <= *max)?,
        StringCheck::Matches(pattern) => require(pattern.is_match(text).ok_or(Deferral::Undecided)?)?,
        StringCheck::Avoids(pattern) => require(!pattern.is_match(text).ok_or(Deferral::Undecided)?)?,
        StringCheck::Trim => {
            let trimmed = text.trim_matches(is_javascript_space);
            return Ok((trimmed.len() < text.len()).then(|| trimmed.to_owned()));
        }
        StringCheck::ToLowerCase | StringCheck::ToUpperCase if !text.is_ascii() => return Err(Deferral::Undecided),
        StringCheck::ToLowerCase => return Ok(Some(text.to_ascii_lowercase())),
        StringCheck::ToUpperCase => return Ok(Some(text.to_ascii_uppercase())),
    }
    Ok(None)
}

/// Some versions of Zod 4 count code points and others UTF-16 units. The check is decided only if both counts agree on
/// it.
fn length(text: &str, holds: impl Fn(usize) -> bool) -> Result<(), Deferral> {
    if text.is_ascii() {
        return require(holds(text.len()));
    }
    let by_points = holds(text.chars().count());
    if by_points == holds(text.encode_utf16().count()) { require(by_points) } else { Err(Deferral::Undecided) }
}

fn is_javascript_space(character: char) -> bool {
    character == '\u{feff}' || (character.is_whitespace() && character != '\u{85}')
}

pub fn is_number(rule: &NumberRule, node: Node) -> bool {
    node.as_f64().is_some_and(|number| {
        number.is_finite()
            && (!rule.integer || number.fract() == 0.0)
            && rule.gte.is_none_or(|bound| number >= bound)
            && rule.gt.is_none_or(|bound| number > bound)
            && rule.lte.is_none_or(|bound| number <= bound)
            && rule.lt.is_none_or(|bound| number < bound)
    })
}

pub fn equals(literal: &Value, node: Node) -> bool {
    match literal {
        Value::String(text) => node.is_text(text),
        Value::Number(number) => node.as_f64() == number.as_f64(),
        Value::Bool(true) => node.kind() == TokenKind::True,
        Value::Bool(false) => node.kind() == TokenKind::False,
        Value::Null => node.is_null(),
        Value::Array(_) | Value::Object(_) => false,
    }
}
