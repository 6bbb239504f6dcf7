//! `hydro pull`: writes a resource file for each table of an existing database.

mod fields;
mod relationships;
mod source;

use std::collections::HashMap;

pub(crate) use fields::plain_schema;
use heck::{ToKebabCase, ToUpperCamelCase};
use hydro_core::definition::plural_path;
use serde::{Deserialize, Serialize};
pub(crate) use source::{property_name, string};
use ts_rs::TS;

use crate::dialect::SqlDialect;
use crate::{Dialect, catalog};
use fields::PulledField;
use relationships::PulledRelationship;

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "migration.ts")]
pub struct PullRequest {
    pub dialect: Dialect,
    pub catalog: Vec<catalog::Table>,
    /// The rows that each of [`Pulled::questions`] gave, as text.
    pub answers: HashMap<String, Vec<Vec<String>>>,
}

#[derive(Debug, Default, Serialize, TS)]
#[ts(export_to = "migration.ts")]
pub struct Pulled {
    /// Statements that the files depend on. If there are any, answer them and ask again.
    pub questions: Vec<String>,
    pub files: Vec<ResourceFile>,
    /// The tables, columns and foreign keys that no file serves as they are, each with the reason.
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "migration.ts")]
pub struct ResourceFile {
    pub name: String,
    pub source: String,
}

struct PulledResource<'a> {
    table: &'a catalog::Table,
    name: String,
    /// The id is the first.
    fields: Vec<PulledField<'a>>,
    relationships: Vec<PulledRelationship>,
    /// A required column has no field.
    lacks_required: bool,
}

struct Puller<'a> {
    dialect: &'static dyn SqlDialect,
    request: &'a PullRequest,
    pulled: Pulled,
}

pub fn pull(request: &PullRequest) -> Pulled {
    let mut puller = Puller { dialect: request.dialect.sql(), request, pulled: Pulled::default() };
    let (mut resources, mut others) = (Vec::new(), Vec::new());
    for table in &request.catalog {
        match puller.resource(table, &resources) {
            Ok(resource) => resources.push(resource),
            Err(reason) => others.push((table, reason)),
        }
    }
    puller.add_foreign_keys(&mut resources);
    for (table, reason) in others {
        let note = puller.add_junction(table, &mut resources).unwrap_or_else(|| format!("can't be served: {reason}"));
        puller.note(table, &note);
    }
    let file = |resource: &PulledResource| ResourceFile {
        name: format!("{}.ts", resource.name.to_kebab_case()),
        source: resource.source(),
    };
    Pulled { files: resources.iter().map(file).collect(), ..puller.pulled }
}

impl<'a> Puller<'a> {
    fn resource(&mut self, table: &'a catalog::Table, others: &[PulledResource]) -> Result<PulledResource<'a>, String> {
        if others.iter().any(|other| other.table.name.eq_ignore_ascii_case(&table.name)) {
            return Err("its name differs from another table's only in case.".to_owned());
        }
        let (fields, lacks_required) = self.fields(table, id_column(table)?)?;
        let is_taken = |name: &str| {
            others
                .iter()
                .any(|other| other.name.eq_ignore_ascii_case(name) || plural_path(&other.name) == plural_path(name))
        };
        let name = free_name(&resource_name(&table.name), is_taken);
        Ok(PulledResource { table, name, fields, relationships: Vec::new(), lacks_required })
    }

    /// The first cell that a statement gives. There is none until the runtime has answered it.
    fn ask(&mut self, sql: String) -> Option<&'a str> {
        let answer = self.request.answers.get(&sql);
        self.pulled.questions.extend(answer.is_none().then_some(sql));
        Some(&answer?.first()?[0])
    }

    fn note(&mut self, table: &catalog::Table, text: &str) {
        self.pulled.notes.push(format!("\"{}\" {text}", table.name));
    }
}

/// The primary key, or else a column that identifies a row as well.
fn id_column(table: &catalog::Table) -> Result<&catalog::Column, String> {
    let key: Vec<_> = table.columns.iter().filter(|column| column.in_key).collect();
    let is_named_id = |column: &&catalog::Column| table.is_view && column.name.eq_ignore_ascii_case("id");
    let unique = table.columns.iter().find(|column| column.not_null && is_unique(table, &column.name));
    match (&key[..], unique.or_else(|| table.columns.iter().find(is_named_id))) {
        ([id], _) => Ok(id),
        (_, Some(id)) => Ok(id),
        ([], None) if table.is_view => Err("it is a view with no column named \"id\".".to_owned()),
        ([], None) => Err("it has no primary key, and no unique column that is NOT NULL.".to_owned()),
        (key, None) => Err(format!("its primary key has {} columns, and a record's id is one value.", key.len())),
    }
}

fn is_unique(table: &catalog::Table, column: &str) -> bool {
    let is_on_it = |index: &catalog::Index| matches!(&index.columns[..], [Some(only)] if only == column);
    table.indexes.iter().any(|index| index.unique && index.valid && !index.partial && is_on_it(index))
}

/// `order_items` gives `OrderItem`.
fn resource_name(table: &str) -> String {
    let words = ascii_words(table).to_kebab_case();
    let (head, last) = words.split_at(words.rfind('-').map_or(0, |dash| dash + 1));
    // Only a plural that the default path would give back is undone, which spares `status` and `data`.
    let singular = pluralizer::pluralize(last, 1, false);
    let is_plural = last.ends_with('s') && pluralizer::pluralize(&singular, 2, false) == last;
    let name = format!("{head}{}", if is_plural { &singular } else { last }).to_upper_camel_case();
    if name.starts_with(|first: char| first.is_ascii_alphabetic()) { name } else { format!("Table{name}") }
}

/// Resources and relationships are part of URLs, which take only these letters.
fn ascii_words(name: &str) -> String {
    name.replace(|letter: char| !letter.is_ascii_alphanumeric(), " ")
}

/// The name, with a number after it if it is taken.
fn free_name(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name}{number}"));
    [name.to_owned()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}
