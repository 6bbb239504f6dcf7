//! Splits SQL into tokens, just finely enough to find names and to edit a table's definition.

#[derive(Debug, Clone)]
pub struct Token {
    /// The white space and comments that come before it.
    pub space: String,
    /// A word, a quoted name or string, one mark, or all that a pair of parentheses holds, with them.
    pub text: String,
}

impl Token {
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    /// What is between the parentheses, if this is such a group.
    pub fn inside(&self) -> Option<&str> {
        self.text.strip_prefix('(')?.strip_suffix(')')
    }

    /// The token as a name, without its quotes.
    pub fn name(&self) -> String {
        let inner = self.text.get(1..self.text.len().saturating_sub(1)).unwrap_or_default();
        match self.text.chars().next() {
            Some('[') => inner.to_owned(),
            Some(quote @ ('"' | '`' | '\'')) => inner.replace(&quote.to_string().repeat(2), &quote.to_string()),
            _ => self.text.clone(),
        }
    }
}

/// White space and comments at the end are dropped.
pub fn tokenize(mut sql: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    loop {
        let (space, rest) = sql.split_at(space_length(sql));
        if rest.is_empty() {
            return tokens;
        }
        let (text, rest) = rest.split_at(token_length(rest));
        tokens.push(Token { space: space.to_owned(), text: text.to_owned() });
        sql = rest;
    }
}

pub fn join(tokens: &[Token]) -> String {
    tokens.iter().flat_map(|token| [token.space.as_str(), token.text.as_str()]).collect()
}

/// Whether a statement that creates an index uses the column, in its terms or in its condition.
pub fn index_mentions(sql: &str, is_column: &dyn Fn(&str) -> bool) -> bool {
    fn mentions(token: &Token, is_column: &dyn Fn(&str) -> bool) -> bool {
        match token.inside() {
            Some(inside) => tokenize(inside).iter().any(|token| mentions(token, is_column)),
            None => !token.text.starts_with('\'') && is_column(&token.name()),
        }
    }
    tokenize(sql).iter().skip_while(|token| token.inside().is_none()).any(|token| mentions(token, is_column))
}

/// Whether the word is anywhere in the statement, outside quotes.
pub fn mentions_keyword(sql: &str, word: &str) -> bool {
    tokenize(sql).iter().any(|token| token.inside().map_or(token.is(word), |inside| mentions_keyword(inside, word)))
}

fn space_length(sql: &str) -> usize {
    let mut rest = sql.trim_start();
    while let Some(end) =
        [("--", "\n"), ("/*", "*/")].iter().find(|(start, _)| rest.starts_with(start)).map(|pair| pair.1)
    {
        rest = rest[2..].split_once(end).map_or("", |(_, after)| after).trim_start();
    }
    sql.len() - rest.len()
}

/// `sql` starts with a token. One that isn't closed runs to the end.
fn token_length(sql: &str) -> usize {
    let is_word = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '_' | '$') || !letter.is_ascii();
    match sql.as_bytes()[0] {
        b'[' => sql.find(']').map_or(sql.len(), |end| end + 1),
        quote @ (b'"' | b'`' | b'\'') => {
            // A doubled quote stands for itself, and reads as two strings that touch.
            let mut end = 0;
            while sql.as_bytes().get(end) == Some(&quote) {
                end = sql[end + 1..].find(char::from(quote)).map_or(sql.len(), |at| end + at + 2);
            }
            end
        }
        b'(' => {
            let mut end = 1;
            loop {
                end += space_length(&sql[end..]);
                match sql.as_bytes().get(end) {
                    None => return end,
                    Some(b')') => return end + 1,
                    Some(_) => end += token_length(&sql[end..]),
                }
            }
        }
        _ => sql.find(|letter| !is_word(letter)).unwrap_or(sql.len()).max(1),
    }
}
