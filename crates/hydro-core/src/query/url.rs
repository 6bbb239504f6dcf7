//! Reads a query string, in every syntax that clients use.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde_json::{Map, Value};

use super::brackets::{self, is_position};
use super::subject::AGGREGATE;
use super::{Params, Subject, invalid};
use crate::filter;
use crate::model::{FieldKind, Limits, Resource, fields_of};
use crate::problem::{Kind, Problem};
use crate::spelling::hint;

/// The parameters that keep their meaning even when `filters` has the same name.
const RESERVED: [&str; 4] = ["order", "page", "itemsPerPage", "fields"];

const ACTION_PARAMS: [&str; 18] = [
    "associatedKey",
    "resourceKey",
    "resourceIndex",
    "cursor",
    "filter",
    "filterByTk",
    "values",
    "whitelist",
    "blacklist",
    "sort",
    "page",
    "pageSize",
    "fields",
    "appends",
    "except",
    "associated",
    "associatedName",
    "associatedIndex",
];

/// What can't stand between the angle brackets of a `Link` header, or confuses its parsers.
const LINK: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b',').add(b';');

pub fn read_url(subject: Subject, query: &str) -> Result<Params, Problem> {
    let mut reader =
        Reader { subject, params: Params::default(), operators: Map::new(), filter: Map::new(), include: Map::new() };
    for pair in pairs(query) {
        if subject.file_parameter() == Some(&pair.key) {
            reader.params.other.insert(pair.key.to_string(), pair.text()?.into());
        } else {
            reader.read(&pair)?;
        }
    }
    let Reader { mut params, operators, filter, include, .. } = reader;
    if !include.is_empty() {
        params.add("include", &brackets::finish(include).into(), &subject.model.settings.limits)?;
    }
    for tree in [operators, filter].into_iter().filter(|tree| !tree.is_empty()) {
        params.narrow(brackets::finish(tree).into());
    }
    params.other = brackets::finish(params.other);
    Ok(params)
}

/// The parameters as `ctx.action.params` shows them, with the plain equalities as part of the filter.
pub fn for_action(subject: Subject, query: &str) -> Params {
    // Only a custom operation gets this far with a query that hydro can't read.
    let unread = |_| Params {
        other: as_input(query, None, &subject.model.settings.limits).unwrap_or_default(),
        ..Params::default()
    };
    let mut params = read_url(subject, query).unwrap_or_else(unread);
    let equalities = std::mem::take(&mut params.equalities);
    if !subject.filters() {
        params.other.extend(equalities);
    } else if !equalities.is_empty() {
        params.narrow(equalities.into_iter().collect());
    }
    // Drop these names, or a client's raw values would look like parameters that hydro checked or the server merged.
    params.other.retain(|name, _| !ACTION_PARAMS.contains(&name.as_str()));
    params
}

/// Takes the named parameters out of a query string. Returns them, and the rest of the query string.
pub fn take(query: &str, names: &[&str], limits: &Limits) -> Result<(Map<String, Value>, String), Problem> {
    let (mut taken, mut rest) = (Map::new(), Vec::new());
    for pair in pairs(query) {
        let steps = brackets::steps(&pair.key);
        if names.contains(&steps[0]) {
            pair.insert(&mut taken, &steps, pair.operand()?, limits)?;
        } else {
            rest.push(pair.raw);
        }
    }
    Ok((brackets::finish(taken), rest.join("&")))
}

/// The URL of a list, ending in `page=` or `cursor=` as `page_param` says, and safe to put in a header.
pub fn page_url(path: &str, query: &str, page_param: &str) -> String {
    let mut url = String::with_capacity(path.len() + query.len() + page_param.len() + 3);
    url.extend(utf8_percent_encode(path, LINK));
    url.push('?');
    for pair in pairs(query).filter(|pair| pair.key != page_param) {
        url.extend(utf8_percent_encode(pair.raw, LINK));
        url.push('&');
    }
    url + page_param + "="
}

/// The query as the input of a GET operation, typed as far as its JSON Schema says.
pub fn as_input(query: &str, schema: Option<&Value>, limits: &Limits) -> Result<Map<String, Value>, Problem> {
    let mut tree = Map::new();
    for pair in pairs(query) {
        pair.insert(&mut tree, &brackets::steps(&pair.key), pair.text()?.into(), limits)?;
    }
    let mut input = brackets::finish(tree);
    for (name, field) in schema.map(fields_of).unwrap_or_default() {
        if let Some(value) = input.get_mut(&name) {
            *value = typed(value.take(), &field.kind);
        }
    }
    Ok(input)
}

/// Text that isn't of the kind is left for validation to report.
fn typed(value: Value, kind: &FieldKind) -> Value {
    match (value, kind) {
        (Value::Array(items), FieldKind::List(item)) => items.into_iter().map(|value| typed(value, item)).collect(),
        (value, FieldKind::List(item)) => Value::Array(vec![typed(value, item)]),
        (Value::String(text), FieldKind::Integer | FieldKind::Number | FieldKind::Boolean) => {
            filter::typed(kind, &text).unwrap_or(Value::String(text))
        }
        (value, _) => value,
    }
}

struct Pair<'a> {
    raw: &'a str,
    key: Cow<'a, str>,
    /// Still encoded, since a parameter that is ignored may hold anything. `None` where there is no `=`.
    value: Option<&'a str>,
}

fn pairs(query: &str) -> impl Iterator<Item = Pair<'_>> {
    query.split('&').filter(|raw| !raw.is_empty()).map(|raw| {
        let (key, value) = raw.split_once('=').map_or((raw, None), |(key, value)| (key, Some(value)));
        Pair { raw, key: decode(key).unwrap_or(Cow::Borrowed(key)), value }
    })
}

fn decode(text: &str) -> Option<Cow<'_, str>> {
    if !text.bytes().any(|byte| matches!(byte, b'%' | b'+')) {
        return Some(Cow::Borrowed(text));
    }
    if text.contains('+') {
        return percent_decode_str(&text.replace('+', " ")).decode_utf8().ok().map(|text| text.into_owned().into());
    }
    percent_decode_str(text).decode_utf8().ok()
}

impl Pair<'_> {
    fn text(&self) -> Result<String, Problem> {
        let text = decode(self.value.unwrap_or_default());
        text.map(Cow::into_owned)
            .ok_or_else(|| invalid(format!("The value of \"{}\" is not percent-encoded UTF-8.", self.key)))
    }

    /// In a filter, a key with no `=` stands for null.
    fn operand(&self) -> Result<Value, Problem> {
        self.value.map_or(Ok(Value::Null), |_| self.text().map(Value::String))
    }

    fn insert(
        &self,
        tree: &mut Map<String, Value>,
        steps: &[&str],
        value: Value,
        limits: &Limits,
    ) -> Result<(), Problem> {
        if steps.len() > limits.json_depth {
            return Err(Kind::LimitExceeded
                .because(format!("A parameter is nested more than {} deep (limits.jsonDepth).", limits.json_depth)));
        }
        brackets::insert(tree, steps, value).map_err(|()| {
            invalid(format!(
                "\"{}\" clashes with an earlier parameter: a key can't have both a value and brackets.",
                self.key
            ))
        })
    }
}

struct Reader<'a> {
    subject: Subject<'a>,
    params: Params,
    /// From `year[gte]=1990`.
    operators: Map<String, Value>,
    /// From `filter[year.$gte]=1990`.
    filter: Map<String, Value>,
    /// From `include[comments][limit]=3`.
    include: Map<String, Value>,
}

impl Reader<'_> {
    fn read(&mut self, pair: &Pair) -> Result<(), Problem> {
        if !pair.key.bytes().any(|byte| matches!(byte, b'[' | b'$')) {
            return self.read_steps(pair, &[&pair.key]);
        }
        let mut steps = brackets::steps(&pair.key);
        if let Some(dot) = steps[0].find(".$") {
            let head = steps[0];
            steps.splice(..1, [&head[..dot], &head[dot + 1..]]);
        }
        self.read_steps(pair, &steps)
    }

    fn read_steps(&mut self, pair: &Pair, steps: &[&str]) -> Result<(), Problem> {
        let Subject { model, resource, .. } = self.subject;
        let limits = &model.settings.limits;
        let (name, below) = (steps[0], &steps[1..]);
        let known = self.subject.reads(name);
        // If a field is named `order`, only `order[<sortable field>]` sorts. Every other use of the name filters by
        // that field.
        let sorts = || matches!(below, [field] if resource.sortable.contains(*field));
        let wins = !resource.filters_written || AGGREGATE.contains(&name);
        let reserved = if name == "order" { sorts() } else { RESERVED.contains(&name) || (known && wins) };

        match filter_path(resource, steps) {
            Some((path, below)) if !reserved => self.condition(pair, path, below),
            _ if !known => self.unknown(pair, steps),
            _ if name == "filter" && !below.is_empty() => pair.insert(&mut self.filter, below, pair.operand()?, limits),
            _ if name == "order" => self.order(pair, below),
            _ if matches!(name, "include" | "appends") && below.first().is_some_and(|step| !is_position(step)) => {
                pair.insert(&mut self.include, below, pair.operand()?, limits)
            }
            _ if !below.iter().all(|step| is_position(step)) => {
                Err(invalid(format!("\"{name}\" takes no name in brackets.")))
            }
            // Forms send their empty fields too.
            _ if name != "cursor" && pair.value.is_none_or(str::is_empty) => Ok(()),
            _ => self.params.add(name, &pair.text()?.into(), limits),
        }
    }

    fn condition(&mut self, pair: &Pair, path: &str, below: &[&str]) -> Result<(), Problem> {
        match below.split_first() {
            Some((operator, below)) if !is_position(operator) => {
                if !self.subject.filters() {
                    return self.unknown(pair, &brackets::steps(&pair.key));
                }
                let operator = format!("${}", operator.strip_prefix('$').unwrap_or(operator));
                let steps = [&[path, &operator], below].concat();
                pair.insert(&mut self.operators, &steps, pair.operand()?, &self.subject.model.settings.limits)
            }
            _ => {
                let value = Value::String(pair.text()?);
                match self.params.equalities.get_mut(path) {
                    Some(earlier) => brackets::repeat(earlier, value),
                    None => drop(self.params.equalities.insert(path.to_owned(), value)),
                }
                Ok(())
            }
        }
    }

    fn order(&mut self, pair: &Pair, below: &[&str]) -> Result<(), Problem> {
        let sign = match pair.text()?.to_ascii_lowercase().as_str() {
            _ if below.is_empty() => {
                return Err(invalid("\"order\" needs a field in brackets, as in order[title]=asc."));
            }
            "asc" => "",
            "desc" => "-",
            _ => return Err(invalid(format!("\"{}\" must be asc or desc.", pair.key))),
        };
        self.params.add("sort", &format!("{sign}{}", below.join(".")).into(), &self.subject.model.settings.limits)
    }

    fn unknown(&mut self, pair: &Pair, steps: &[&str]) -> Result<(), Problem> {
        let Subject { model, resource, operation, .. } = self.subject;
        let name = steps[0];
        // If a filter on a hidden field were ignored, the client would take the whole list for a filtered one.
        let refused = operation == "list" && names_hidden_field(self.subject, &steps.join("."));
        if refused || resource.strict_query || self.subject.bulk {
            let filters = resource.filters.iter().map(String::as_str);
            // Here the name is no parameter, but elsewhere it is, so it never stands for the field.
            let advice = if resource.filters.contains(name) && self.subject.filters() {
                format!(" To filter by that field, write \"filter[{name}]\".")
            } else {
                hint(name, self.subject.names().into_iter().chain(filters))
            };
            return Err(invalid(format!("\"{}\" is not a parameter of this route.{advice}", pair.key)));
        }
        // An unknown parameter is kept for middleware to read, unless it is malformed.
        let _ = pair
            .text()
            .and_then(|text| pair.insert(&mut self.params.other, steps, text.into(), &model.settings.limits));
        Ok(())
    }
}

/// The listed filter that a key starts with, as `author.name` or `author[name]`, and the steps after it.
fn filter_path<'a, 'b>(resource: &'a Resource, steps: &'b [&'b str]) -> Option<(&'a str, &'b [&'b str])> {
    const LONGEST: usize = 8;
    (1..=steps.len().min(LONGEST)).rev().find_map(|length| {
        let listed =
            if length == 1 { resource.filters.get(steps[0]) } else { resource.filters.get(&steps[..length].join(".")) };
        Some((listed?.as_str(), &steps[length..]))
    })
}

fn names_hidden_field(subject: Subject, path: &str) -> bool {
    let mut resource = subject.resource;
    for name in path.split('.') {
        match resource.relationship(name) {
            Some(relationship) => resource = &subject.model[relationship.target],
            None => return resource.hides(name),
        }
    }
    false
}
