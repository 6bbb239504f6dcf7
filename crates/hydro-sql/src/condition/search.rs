//! Text search.

use hydro_core::filter::{Operator, case};
use sea_query::{BinOper, Expr, ExprTrait};

use super::Subject;
use crate::Dialect;

impl Subject<'_> {
    /// The pattern lists every case of each letter, so the result owes nothing to the database's locale.
    pub(super) fn search(&self, op: Operator, text: &str) -> Expr {
        let dialect = self.column.dialect;
        let (open, closed) = dialect.pick((("*", "*"), ("", "")), (("", ""), ("^", "$")));
        let mut pattern = String::from(if op == Operator::StartsWith { closed.0 } else { open.0 });
        for character in text.chars() {
            let variants = case::variants(character);
            if variants.len() > 1 || (dialect == Dialect::Sqlite && matches!(character, '*' | '?' | '[')) {
                pattern.extend(['['].into_iter().chain(variants).chain([']']));
            } else if dialect == Dialect::Postgres && character.is_ascii_punctuation() {
                pattern.extend(['\\', character]);
            } else {
                pattern.push(character);
            }
        }
        pattern.push_str(if op == Operator::EndsWith { closed.1 } else { open.1 });
        self.as_text().binary(BinOper::Custom(dialect.pick("GLOB", "~")), pattern)
    }
}
