//! Reads and edits the text of a SQLite `CREATE TABLE`. What hydro doesn't change stays as its author wrote it, such as checks,
//! collations and generated columns.

use crate::dialect::quote;
use crate::tokens::{Token, join, tokenize};

const COLUMN_CONSTRAINTS: [&str; 11] =
    ["CONSTRAINT", "PRIMARY", "NOT", "NULL", "UNIQUE", "CHECK", "DEFAULT", "COLLATE", "REFERENCES", "GENERATED", "AS"];
const TABLE_CONSTRAINTS: [&str; 5] = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];

type Clause = Vec<Token>;

pub struct TableDefinition {
    /// Up to the opening parenthesis.
    head: String,
    columns: Vec<ColumnDefinition>,
    constraints: Vec<Clause>,
    /// After the closing parenthesis.
    options: String,
}

struct ColumnDefinition {
    name: Token,
    type_name: Clause,
    constraints: Vec<Clause>,
}

impl TableDefinition {
    pub fn parse(sql: &str) -> Option<Self> {
        let tokens = tokenize(sql);
        let body = tokens.iter().position(|token| token.inside().is_some())?;
        let items = tokenize(tokens[body].inside()?);
        let (constraints, columns): (Vec<&[Token]>, Vec<&[Token]>) = items
            .split(|token| token.is(","))
            .filter(|item| !item.is_empty())
            .partition(|item| TABLE_CONSTRAINTS.iter().any(|word| item[0].is(word)));
        Some(Self {
            head: join(&tokens[..body]),
            columns: columns.into_iter().map(ColumnDefinition::parse).collect(),
            constraints: constraints.into_iter().flat_map(|item| clauses(item, &TABLE_CONSTRAINTS)).collect(),
            options: join(&tokens[body + 1..]),
        })
    }

    pub fn sql(&self) -> String {
        let columns = self.columns.iter().map(|column| {
            join(&[vec![column.name.clone()], column.type_name.clone(), column.constraints.concat()].concat())
        });
        let items: Vec<String> = columns.chain(self.constraints.iter().map(|clause| join(clause))).collect();
        let items: Vec<&str> = items.iter().map(|item| item.trim_start()).collect();
        format!("{} (\n  {}\n){}", self.head, items.join(",\n  "), self.options)
    }

    /// The statement for a table of another name, if this one qualifies a column, as in `CHECK (books.price > 0)`.
    pub fn without_own_name(&self, name: &str) -> Option<String> {
        let sql = self.sql();
        let mut has_qualifier = false;
        let body = unqualified(&sql[self.head.len()..], &mut has_qualifier);
        has_qualifier.then(|| format!("CREATE TABLE {}{body}", quote(name)))
    }

    /// The collation that a column names, in capitals.
    pub fn collation(&self, column: &str) -> Option<String> {
        let column = self.columns.iter().find(|other| other.name.name().eq_ignore_ascii_case(column))?;
        let clause = column.constraints.iter().find(|clause| starts_with(clause, "COLLATE"))?;
        Some(clause.last()?.name().to_uppercase())
    }

    pub fn add_column(&mut self, sql: &str) {
        self.columns.push(ColumnDefinition::parse(&tokenize(sql)));
    }

    pub fn set_type(&mut self, column: &str, type_name: &str) {
        self.edit(column, |column| column.type_name = tokenize(&format!(" {type_name}")));
    }

    pub fn add_constraint(&mut self, column: &str, sql: &str) {
        self.edit(column, |column| column.constraints.push(tokenize(&format!(" {}", sql.trim_start()))));
    }

    /// Removes the column's constraints that start with this word, such as `NOT` or `DEFAULT`.
    pub fn remove_constraint(&mut self, column: &str, word: &str) {
        self.edit(column, |column| column.constraints.retain(|clause| !starts_with(clause, word)));
    }

    /// Removes the foreign keys that are on this column alone.
    pub fn remove_foreign_key(&mut self, column: &str) {
        self.remove_constraint(column, "REFERENCES");
        self.constraints.retain(|clause| {
            let columns = clause.iter().find_map(Token::inside).map(tokenize).unwrap_or_default();
            !(starts_with(clause, "FOREIGN") && columns.len() == 1 && columns[0].name().eq_ignore_ascii_case(column))
        });
    }

    fn edit(&mut self, name: &str, edit: impl Fn(&mut ColumnDefinition)) {
        self.columns.iter_mut().filter(|column| column.name.name().eq_ignore_ascii_case(name)).for_each(edit);
    }
}

impl ColumnDefinition {
    fn parse(tokens: &[Token]) -> Self {
        let is_type = |token: &&Token| !COLUMN_CONSTRAINTS.iter().any(|word| token.is(word));
        let type_name: Clause = tokens[1..].iter().take_while(is_type).cloned().collect();
        let constraints = clauses(&tokens[1 + type_name.len()..], &COLUMN_CONSTRAINTS);
        Self { name: tokens[0].clone(), type_name, constraints }
    }
}

/// Splits before each of the words, unless it continues a clause, as `NULL` does in `ON DELETE SET NULL`.
fn clauses(tokens: &[Token], words: &[&str]) -> Vec<Clause> {
    let mut clauses: Vec<Clause> = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let continues = |clause: &Clause| {
            let follows = |word: &str| tokens[at - 1].is(word);
            !words.iter().any(|word| token.is(word))
                || (clause[0].is("CONSTRAINT") && clause.len() <= 2)
                || ["SET", "NOT", "DEFAULT"].into_iter().any(follows)
                    && !(follows("DEFAULT") && at > 1 && tokens[at - 2].is("SET"))
                || follows("ALWAYS")
                || (token.is("NOT") && tokens.get(at + 1).is_some_and(|next| next.is("DEFERRABLE")))
        };
        match clauses.last_mut() {
            Some(clause) if continues(clause) => clause.push(token.clone()),
            _ => clauses.push(vec![token.clone()]),
        }
    }
    clauses
}

/// Removes each name that a dot follows, and notes if there was one.
fn unqualified(sql: &str, has_qualifier: &mut bool) -> String {
    let tokens = tokenize(sql);
    let is_qualifier = |at: usize| {
        tokens.get(at + 1).is_some_and(|next| next.is("."))
            && tokens[at].text.starts_with(|first: char| first.is_alphabetic() || "_\"`[".contains(first))
    };
    let mut text = String::new();
    for (at, token) in tokens.iter().enumerate() {
        text += &token.space;
        if is_qualifier(at) || (at > 0 && is_qualifier(at - 1)) {
            *has_qualifier = true;
            text.push(' ');
        } else if let Some(inside) = token.inside() {
            text.extend(["(", &unqualified(inside, has_qualifier), ")"]);
        } else {
            text += &token.text;
        }
    }
    text
}

/// A constraint's name doesn't count.
fn starts_with(clause: &Clause, word: &str) -> bool {
    clause.get(if clause[0].is("CONSTRAINT") { 2 } else { 0 }).is_some_and(|token| token.is(word))
}

#[cfg(test)]
mod tests {
    use super::TableDefinition;

    #[test]
    fn changes_only_the_clauses_that_it_is_asked_to() {
        let mut table = TableDefinition::parse(
            "CREATE TABLE [a (b)] ( -- it's a table, isn't it
              \"x \"\"y\"\"\" NUMERIC(8, 2) CONSTRAINT needed NOT NULL ON CONFLICT FAIL DEFAULT -1 CHECK (\"x\" IS NOT NULL),
              p INT REFERENCES q ON DELETE SET DEFAULT NOT NULL, /* NOT NULL, */
              r INT REFERENCES q ON DELETE SET NULL NOT DEFERRABLE DEFAULT NULL COLLATE NOCASE,
              s TEXT DEFAULT 'NOT NULL, (' NOT NULL,
              g GENERATED ALWAYS AS (p + 1),
              CONSTRAINT k FOREIGN KEY (`s`) REFERENCES q (id) UNIQUE (p, r), FOREIGN KEY (s, p) REFERENCES q
            ) STRICT",
        )
        .unwrap();
        for column in ["X \"Y\"", "p", "r", "s"] {
            table.remove_constraint(column, "NOT");
        }
        table.remove_foreign_key("r");
        table.remove_foreign_key("s");
        table.set_type("x \"y\"", "TEXT");
        table.add_column("\"new\" REAL");
        table.add_constraint("new", "NOT NULL");
        let expected = "CREATE TABLE [a (b)] (
  -- it's a table, isn't it
              \"x \"\"y\"\"\" TEXT DEFAULT -1 CHECK (\"x\" IS NOT NULL),
  p INT REFERENCES q ON DELETE SET DEFAULT,
  /* NOT NULL, */
              r INT DEFAULT NULL COLLATE NOCASE,
  s TEXT DEFAULT 'NOT NULL, (',
  g GENERATED ALWAYS AS (p + 1),
  \"new\" REAL NOT NULL,
  UNIQUE (p, r),
  FOREIGN KEY (s, p) REFERENCES q
) STRICT";
        assert_eq!(table.sql(), expected);
    }
}
