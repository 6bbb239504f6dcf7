use std::sync::OnceLock;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use serde::Deserialize;

/// A regular expression that agrees with its JavaScript original on ASCII text. It runs in linear time.
#[derive(Debug, Deserialize)]
#[serde(from = "String")]
pub struct Pattern {
    source: String,
    /// Built on first use, to keep start-up short. `None` if it is too large to build.
    regex: OnceLock<Option<Regex>>,
}

impl From<String> for Pattern {
    fn from(source: String) -> Self {
        Self { source, regex: OnceLock::new() }
    }
}

impl Pattern {
    /// `None` if only JavaScript can decide: the text isn't ASCII, or the pattern is too large.
    pub fn is_match(&self, text: &str) -> Option<bool> {
        let regex = self.regex.get_or_init(|| {
            Regex::builder()
                .configure(Regex::config().utf8_empty(false))
                .syntax(syntax::Config::new().unicode(false).utf8(false))
                .build(&self.source)
                .ok()
        });
        regex.as_ref().filter(|_| text.is_ascii()).map(|regex| regex.is_match(text))
    }
}
