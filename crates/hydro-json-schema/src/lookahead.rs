//! The linear regex engine has no lookaheads. Those at the start of a pattern are the same as separate patterns.

use serde_json::{Value, json};

/// Marks the schema that stands in for a pattern, and holds that pattern for the message.
pub const ORIGINAL: &str = "x-hydro-pattern";

/// For `^(?=a)(?!b)c`, a schema that a string fits if it matches `^a` and `^c`, and not `^b`.
pub fn without_lookaheads(pattern: &str) -> Option<Value> {
    let anchored = |source: &str| json!({ "pattern": format!("^(?:{source})") });
    let mut rest = pattern.strip_prefix('^')?;
    let mut parts = Vec::new();
    while let Some(group) = rest.strip_prefix("(?=").or_else(|| rest.strip_prefix("(?!")) {
        let end = find_outside_groups(group, ')')?;
        let part = anchored(&group[..end]);
        parts.push(if rest.starts_with("(?!") { json!({ "not": part }) } else { part });
        rest = &group[end + 1..];
    }
    if parts.is_empty() || rest.starts_with(['*', '+', '?', '{']) || find_outside_groups(rest, '|').is_some() {
        return None;
    }
    parts.push(anchored(rest));
    // Negated twice, so that a string which fails several parts has one error.
    Some(json!({ "not": { ORIGINAL: pattern, "type": "string", "not": { "allOf": parts } } }))
}

fn find_outside_groups(source: &str, wanted: char) -> Option<usize> {
    let (mut depth, mut in_class) = (0, false);
    let mut letters = source.char_indices();
    while let Some((index, letter)) = letters.next() {
        match letter {
            '\\' => _ = letters.next(),
            '[' | ']' => in_class = letter == '[',
            _ if in_class => {}
            _ if letter == wanted && depth == 0 => return Some(index),
            '(' => depth += 1,
            ')' => depth -= 1,
            _ => {}
        }
    }
    None
}
