//! Rewrites the parts of a JavaScript pattern that the regex engine would refuse or read otherwise.

const CLASSES: [&str; 6] = [r"\d", r"\D", r"\s", r"\S", r"\w", r"\W"];

/// The same pattern, in a form that means the same to both.
pub fn portable(pattern: &str) -> String {
    let mut tokens = tokens(pattern).into_iter().peekable();
    let mut written = String::with_capacity(pattern.len());
    while let Some(token) = tokens.next() {
        if token == "[" {
            let is_negated = tokens.next_if_eq(&"^").is_some();
            let members: Vec<_> = std::iter::from_fn(|| tokens.next_if(|token| *token != "]")).collect();
            written.push_str(match (is_negated, members.is_empty()) {
                (true, true) => r"[\s\S",
                (true, false) => "[^",
                (false, _) => "[",
            });
            written.push_str(&class(&members));
        } else {
            written.push_str(token);
        }
    }
    written
}

/// Each character, or the escape that stands for it.
fn tokens(mut rest: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some((start, letter)) = rest.char_indices().take(token_length(rest)).last() {
        let token;
        (token, rest) = rest.split_at(start + letter.len_utf8());
        // The engine would take these for the start and the end of a word.
        tokens.push(if [r"\<", r"\>"].contains(&token) { &token[1..] } else { token });
    }
    tokens
}

fn token_length(source: &str) -> usize {
    match source.as_bytes() {
        [b'\\', b'p' | b'P' | b'u', b'{', ..] => source.find('}').map_or(2, |end| end + 1),
        [b'\\', b'u', digits @ ..] if is_hex(digits, 4) => 6,
        [b'\\', b'x', digits @ ..] if is_hex(digits, 2) => 4,
        [b'\\', ..] => 2,
        _ => 1,
    }
}

fn is_hex(bytes: &[u8], count: usize) -> bool {
    bytes.get(..count).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
}

/// A hyphen beside a class makes no range, as in `[\w-.]`. Other classes are left as they are.
fn class(members: &[&str]) -> String {
    let is_class = |token: &&str| CLASSES.contains(token);
    if !members.windows(3).any(|three| three[1] == "-" && three.iter().any(is_class)) {
        return members.concat();
    }
    let (mut written, mut rest) = (String::new(), members);
    while !rest.is_empty() {
        let item;
        (item, rest) = rest.split_at(if matches!(rest, [_, "-", _, ..]) { 3 } else { 1 });
        for (index, token) in item.iter().enumerate() {
            let makes_range = index == 1 && !item.iter().any(is_class);
            written.push_str(if *token == "-" && !makes_range { r"\-" } else { token });
        }
    }
    written
}
