//! Reads a written filter, such as `{ year: { $gt: 2000 } }`, into the tree.

use indexmap::IndexMap;
use serde_json::Value;

use super::condition::FilterField;
use super::nodes::{Entry, Node, take_nodes};
use super::{Operator, Where};
use crate::model::{FieldKind, Model, Relationship, Resource};
use crate::problem::{Kind, Problem};
use crate::spelling::{hint, nearest};

/// Keeps a client's tree within what a JSON parser or a database will nest.
const MAX_DEPTH: usize = 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A client, who is restricted to the resource's `filters` and to the limits.
    Client,
    /// The app's own code, which may name any field or relationship.
    Server,
}

pub fn parse(model: &Model, resource: &Resource, filter: &Value, origin: Origin) -> Result<Where, Problem> {
    let mut parser = Parser { model, root: resource, origin, nodes: 0, inline_values: 0 };
    let top = Position { resource, via: String::new(), field: String::new(), depth: 0, in_tree: false };
    parser.group(&top, vec![("", filter)])
}

/// The resource and the field that the keys read so far lead to.
#[derive(Clone)]
struct Position<'a> {
    resource: &'a Resource,
    /// The relationships passed, each with a dot after it.
    via: String,
    /// Empty until a field is named.
    field: String,
    depth: usize,
    /// Inside a node of a tree, as `nodes.rs` recognises it.
    in_tree: bool,
}

impl<'a> Position<'a> {
    fn path(&self) -> String {
        format!("{}{}", self.via, self.field).trim_end_matches('.').to_owned()
    }

    fn deeper(&self) -> Self {
        Self { depth: self.depth + 1, ..self.clone() }
    }

    fn through(&self, model: &'a Model, relationship: &Relationship) -> Self {
        let via = format!("{}{}.", self.via, relationship.name);
        Self { resource: &model[relationship.target], via, ..self.deeper() }
    }
}

struct Parser<'a> {
    model: &'a Model,
    root: &'a Resource,
    origin: Origin,
    nodes: usize,
    inline_values: usize,
}

impl<'a> Parser<'a> {
    /// Joins entries with AND. Entries under the same relationship must match the same related record.
    fn group(&mut self, position: &Position<'a>, entries: Vec<Entry<'a>>) -> Result<Where, Problem> {
        if self.origin == Origin::Client && position.depth > MAX_DEPTH {
            return Err(Kind::LimitExceeded.because(format!("The filter is nested more than {MAX_DEPTH} deep.")));
        }
        let mut parts = Vec::new();
        let mut related: IndexMap<&str, (&Relationship, Vec<Entry>)> = IndexMap::new();
        let mut entries = expand_entries(position, entries)?;
        if self.origin == Origin::Server && position.field.is_empty() {
            for node in take_nodes(position.resource, &mut entries, position.in_tree) {
                parts.push(self.node(&Position { in_tree: true, ..position.clone() }, &node)?);
            }
        }
        for (key, value) in entries {
            let whole = position.field.is_empty() && position.resource.fields.contains_key(key);
            let (name, rest) = key.split_once('.').filter(|_| !whole).unwrap_or((key, ""));
            if let Some(relationship) = self.relationship(position, name) {
                related.entry(name).or_insert((relationship, Vec::new())).1.push((rest, value));
            } else if matches!(name, "$and" | "$or" | "$not") {
                parts.push(self.logic(position, name, (rest, value))?);
            } else if name.starts_with('$') && !whole {
                parts.push(self.condition(position, key, value)?);
            } else {
                let field =
                    if position.field.is_empty() { name.to_owned() } else { format!("{}.{name}", position.field) };
                parts.push(self.group(&Position { field, ..position.deeper() }, vec![(rest, value)])?);
            }
        }
        for (relationship, entries) in related.into_values() {
            self.related(position, relationship, entries, &mut parts)?;
        }
        Ok(Where::all(parts))
    }

    /// A node gets the same checks as the filter that it stands for.
    fn node(&mut self, position: &Position<'a>, node: &Node<'a>) -> Result<Where, Problem> {
        match *node {
            Node::Condition { field, operator, operand } => {
                self.condition(&Position { field: field.to_owned(), ..position.deeper() }, operator, operand)
            }
            Node::Logic { name, operand } => self.logic(position, name, ("", operand)),
            Node::Relation { relationship, some } => {
                let some = self.group(&position.through(self.model, relationship), vec![("", some)])?;
                Ok(Where::Relation { relation: relationship.name.clone(), some: Box::new(some) })
            }
        }
    }

    fn logic(&mut self, position: &Position<'a>, name: &str, (rest, value): Entry<'a>) -> Result<Where, Problem> {
        self.count(1)?;
        let inner = position.deeper();
        if name == "$not" {
            return Ok(self.group(&inner, vec![(rest, value)])?.negated());
        }
        let Some(branches) = value.as_array().filter(|_| rest.is_empty()) else {
            return Err(Kind::InvalidQuery.because(format!("\"{name}\" needs a list of filters.")));
        };
        // An empty branch counts towards the limit too, or a filter could have any number of them.
        self.count(branches.iter().filter(|branch| branch.as_object().is_some_and(serde_json::Map::is_empty)).count())?;
        let parts: Vec<_> =
            branches.iter().map(|branch| self.group(&inner, vec![("", branch)])).collect::<Result<_, _>>()?;
        // A filter form with no rows sends an empty `$or`.
        let blank = parts.is_empty() && position.depth == 0 && self.origin == Origin::Client;
        Ok(if name == "$and" || blank { Where::all(parts) } else { Where::any(parts) })
    }

    fn relationship(&self, position: &Position<'a>, name: &str) -> Option<&'a Relationship> {
        match self.origin {
            _ if !position.field.is_empty() => None,
            Origin::Server => position.resource.relationships.get(name),
            // For a provider that doesn't apply `where`, `author.name` is just the name of a filter.
            Origin::Client if !self.root.applies_where() => None,
            Origin::Client => position.resource.relationship(name),
        }
    }

    fn related(
        &mut self,
        position: &Position<'a>,
        relationship: &'a Relationship,
        entries: Vec<Entry<'a>>,
        parts: &mut Vec<Where>,
    ) -> Result<(), Problem> {
        let inner = position.through(self.model, relationship);
        let resource = inner.resource;
        let some = |some| Where::Relation { relation: relationship.name.clone(), some: Box::new(some) };
        let is_about_link = |key: &str| {
            let name = key.split('.').next().unwrap_or(key);
            let named = resource.fields.contains_key(name) || resource.relationships.contains_key(name);
            name.starts_with('$') && !named && !matches!(name, "$and" | "$or" | "$not")
        };
        let (links, entries): (Vec<_>, Vec<_>) =
            expand_entries(&inner, entries)?.into_iter().partition(|(key, _)| is_about_link(key));

        let mut within = Vec::new();
        for (name, operand) in links {
            let path = inner.path();
            self.check_allowed(&path, operand)?;
            let filter_field =
                FilterField { field: &resource.id_field, path: &path, kind: resource.kind_of(&resource.id_field) };
            let condition = filter_field.condition(name, operand)?;
            match presence(&condition) {
                Some(true) => within.push(Where::all(Vec::new())),
                Some(false) => parts.push(some(Where::all(Vec::new())).negated()),
                None if matches!(name, "$eq" | "$in") && !resource.hides(&resource.id_field) => within.push(condition),
                None => {
                    return Err(
                        filter_field.error(&format!("can't use {name} on a relationship. Name one of its fields."))
                    );
                }
            }
        }
        if !entries.is_empty() {
            within.push(self.group(&inner, entries)?);
            if self.origin == Origin::Client && !self.root.filters.iter().any(|path| path.starts_with(&inner.via)) {
                return Err(self.unlisted(&inner.path()));
            }
        }
        if !within.is_empty() {
            self.count(1)?;
            parts.push(some(Where::all(within)));
        }
        Ok(())
    }

    fn condition(&mut self, position: &Position<'a>, name: &str, operand: &Value) -> Result<Where, Problem> {
        let Position { resource, field, .. } = position;
        let path = position.path();
        if field.is_empty() {
            return Err(Kind::InvalidQuery.because(format!("The filter has \"{name}\" where a field should be.")));
        }
        self.check_allowed(&path, operand)?;
        let stored = resource.table().is_some();
        if stored && resource.kind_of(field).is_none() {
            let names = resource.value_names().chain(resource.relationships.keys()).map(String::as_str);
            let hint = if self.origin == Origin::Server { hint(field, names) } else { String::new() };
            return Err(
                Kind::InvalidQuery.because(format!("{} has no field \"{field}\" to filter by.{hint}", resource.name))
            );
        }
        let kind = resource.kind_of(field).filter(|kind| stored || **kind != FieldKind::Json);
        self.count_values(kind, operand)?;
        let condition = FilterField { field, path: &path, kind }.condition(name, operand)?;
        if let Where::And { and: parts } | Where::Or { or: parts } = &condition {
            self.count(parts.len())?;
        }
        Ok(condition)
    }

    /// Checks one of a client's conditions against the resource's `filters` and the limits.
    fn check_allowed(&mut self, path: &str, operand: &Value) -> Result<(), Problem> {
        if self.origin == Origin::Server {
            return Ok(());
        }
        if !self.root.filters.contains(path) {
            return Err(self.unlisted(path));
        }
        let limit = self.model.settings.limits.list_values;
        if operand.as_array().is_some_and(|values| values.len() > limit) {
            return Err(Kind::LimitExceeded
                .because(format!("The filter on \"{path}\" has more than {limit} values (limits.listValues).")));
        }
        self.count(1)
    }

    /// Most lists are bound as one SQL parameter, but each time or fractional number takes its own, and a database
    /// limits the number of parameters.
    fn count_values(&mut self, kind: Option<&FieldKind>, operand: &Value) -> Result<(), Problem> {
        if matches!(kind, Some(FieldKind::Number | FieldKind::Day | FieldKind::DateTime | FieldKind::Date)) {
            self.inline_values += operand.as_array().map_or(0, Vec::len);
        }
        let limit = self.model.settings.limits.list_values;
        if self.origin == Origin::Client && self.inline_values > limit {
            return Err(Kind::LimitExceeded.because(format!(
                "The filter's lists of times and numbers have more than {limit} values in all (limits.listValues)."
            )));
        }
        Ok(())
    }

    fn unlisted(&self, path: &str) -> Problem {
        let hint = if self.model.follow(self.root, path).0.is_empty() || self.is_near_miss(path) {
            hint(path, self.root.filters.iter().map(String::as_str))
        } else {
            " A path through a relationship must be listed in the resource's \"filters\".".to_owned()
        };
        Kind::InvalidQuery.because(format!("{} can't be filtered by \"{path}\".{hint}", self.root.name))
    }

    /// Whether a listed path through the same relationships is spelt almost like this one.
    fn is_near_miss(&self, path: &str) -> bool {
        let (through, field) = path.split_at(path.rfind('.').map_or(0, |dot| dot + 1));
        nearest(field, self.root.filters.iter().filter_map(|listed| listed.strip_prefix(through))).is_some()
    }

    fn count(&mut self, nodes: usize) -> Result<(), Problem> {
        self.nodes += nodes;
        let limit = self.model.settings.limits.filter_nodes;
        if self.origin == Origin::Client && self.nodes > limit {
            return Err(Kind::LimitExceeded
                .because(format!("The filter has more than {limit} conditions and groups (limits.filterNodes).")));
        }
        Ok(())
    }
}

/// Gives every entry a key: an object's own, or `$eq` for a bare value.
fn expand_entries<'a>(position: &Position, entries: Vec<Entry<'a>>) -> Result<Vec<Entry<'a>>, Problem> {
    let at_top = position.via.is_empty() && position.field.is_empty();
    let mut expanded = Vec::with_capacity(entries.len());
    for (key, value) in entries {
        match value {
            _ if !key.is_empty() => expanded.push((key, value)),
            Value::Object(members) if members.keys().any(|key| key.is_empty() || key.starts_with('.')) => {
                return Err(Kind::InvalidQuery.because("The filter has a key with no name."));
            }
            Value::Object(members) if members.is_empty() && !at_top => {
                return Err(
                    Kind::InvalidQuery.because(format!("The filter on \"{}\" has no condition.", position.path()))
                );
            }
            Value::Object(members) => expanded.extend(members.iter().map(|(key, value)| (key.as_str(), value))),
            _ if at_top => return Err(Kind::InvalidQuery.because("A filter must be an object.")),
            _ => expanded.push(("$eq", value)),
        }
    }
    Ok(expanded)
}

/// `Some(true)` if the condition only asks that a value exists, and `Some(false)` if it only asks that none does.
fn presence(condition: &Where) -> Option<bool> {
    match condition {
        Where::Condition { op: Operator::Exists | Operator::NotEmpty, .. }
        | Where::Condition { op: Operator::Ne, value: Value::Null, .. } => Some(true),
        Where::Condition { op: Operator::NotExists | Operator::Empty, .. }
        | Where::Condition { op: Operator::Eq, value: Value::Null, .. } => Some(false),
        _ => None,
    }
}
