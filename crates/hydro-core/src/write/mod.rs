//! Turns a body into a write plan: the tree of records and references in it, each record checked by its own schema.

mod links;
mod permit;
mod record;

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::json::{Document, Node};
use crate::model::{CustomOperation, Link, Model, Relationship, ResourceId, WriteMode};
use crate::problem::{Kind, MAX_VIOLATIONS, Problem, Violation};
use crate::route::{Key, Route};
use crate::validate::{Checked, Options};
use permit::Gate;
pub use permit::Permit;
use record::{Place, Supplied};

#[derive(Debug, Deserialize, TS)]
#[ts(export, export_to = "write.ts")]
pub struct WriteRequest {
    #[serde(flatten)]
    pub route: Route,
    #[serde(flatten)]
    pub permit: Permit,
}

#[derive(Debug, Serialize, TS)]
#[ts(export, export_to = "write.ts")]
pub struct WritePlan {
    /// The one record of a create or an update, or the records and references to link.
    pub members: Vec<Member>,
    /// The faults in the tree's form. Those in each record's fields are in its `checked`.
    pub violations: Vec<Violation>,
}

#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(export, export_to = "write.ts")]
pub enum Member {
    Reference { path: String, id: Key },
    Record(Record),
}

#[derive(Debug, Serialize, TS)]
#[ts(export, export_to = "write.ts", rename = "RecordPlan", optional_fields)]
pub struct Record {
    /// Its JSON pointer in the body.
    pub path: String,
    /// Set for a record to update.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Key>,
    /// Unset for a junction's record, which has no schema.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checked: Option<Checked>,
    /// The keys that validation passed over.
    pub omit: Vec<String>,
    /// The fields with a write rule that the client set.
    pub guarded: Vec<String>,
    pub links: Vec<Links>,
}

/// What one relationship of a record is to hold. No members clears it.
#[derive(Debug, Serialize, TS)]
#[ts(export, export_to = "write.ts")]
pub struct Links {
    pub relationship: String,
    pub path: String,
    pub members: Vec<Member>,
}

struct Planner<'a> {
    model: &'a Model,
    violations: Vec<Violation>,
    records: usize,
}

pub fn plan(model: &Model, request: &WriteRequest, body: &str) -> Result<WritePlan, Problem> {
    let WriteRequest { route, permit } = request;
    let resource = &model[route.resource];
    let mut planner = Planner { model, violations: Vec::new(), records: 0 };
    let gate = Gate::new(permit);
    let via = route.via(model);

    let members = if let (Some((_, relationship)), "set" | "add" | "remove") = (via, route.operation.as_str()) {
        planner.named_links(relationship, route, body, &gate)?
    } else {
        let document = parse(model, body)?;
        if !document.root().is_object() {
            return Err(Problem::invalid(vec![violation("", "invalid_type", "The body must be a JSON object")]));
        }
        // On a related route, the URL says whose child a new record is.
        let creates_below = via.zip(route.parent.as_ref()).filter(|_| route.operation == "create");
        let supplied =
            creates_below.map(|((_, relationship), parent)| Supplied::by(relationship, Some(&parent.id.text)));
        let place =
            Place { resource, path: String::new(), id: route.id.clone(), supplied: supplied.unwrap_or_default() };
        vec![Member::Record(planner.record(place, document.root(), &gate)?)]
    };
    Ok(WritePlan { members, violations: planner.violations })
}

/// The record that links two others through a junction. It has only its keys, and its schema may ask for more.
pub fn junction_record(model: &Model, owner: ResourceId, relationship: &str) -> Result<Record, Problem> {
    let Link::BelongsToMany { through, foreign_key, target_key } = &model[owner].relationships[relationship].link
    else {
        return Err(Kind::Internal.because("The relationship has no junction."));
    };
    let supplied = Supplied { keys: vec![foreign_key, target_key], parent_id: None };
    let place = Place { resource: &model[*through], path: String::new(), id: None, supplied };
    let mut planner = Planner { model, violations: Vec::new(), records: 0 };
    planner.record(place, parse(model, "{}")?.root(), &Gate::new(&Permit::default()))
}

/// Checks the input of a custom operation, which may be absent.
pub fn input(
    model: &Model,
    operation: &CustomOperation,
    permit: &Permit,
    body: &str,
) -> Result<Option<Checked>, Problem> {
    let Some(schema) = &operation.input else { return Ok(None) };
    let check = |node: Option<Node>| schema.validator.check(node, &Options::default());
    if body.is_empty() {
        return Ok(Some(check(None)));
    }
    let (document, gate) = (parse(model, body)?, Gate::new(permit));
    without(document.root(), |key| !gate.lets_in(key), |node| check(Some(node))).map(Some)
}

fn parse<'a>(model: &Model, body: &'a str) -> Result<Document<'a>, Problem> {
    if body.is_empty() {
        return Err(Kind::InvalidBody.because("The body is empty. Send JSON."));
    }
    Document::parse(body, model.settings.limits.json_depth)
}

/// Calls `read` with the object as if the `dropped` keys had not been sent, so that their defaults apply.
fn without<T>(node: Node, dropped: impl Fn(&str) -> bool, read: impl FnOnce(Node) -> T) -> Result<T, Problem> {
    if !node.keys().any(|key| dropped(&key)) {
        return Ok(read(node));
    }
    let kept = node.entries().filter(|(key, _)| !dropped(key));
    let members: Vec<_> =
        kept.map(|(key, value)| format!("{}:{}", serde_json::Value::from(key), value.text())).collect();
    Ok(read(Document::parse(&format!("{{{}}}", members.join(",")), usize::MAX)?.root()))
}

fn violation(path: &str, code: &str, message: impl Into<String>) -> Violation {
    Violation { property_path: path.to_owned(), message: message.into(), code: code.to_owned() }
}

impl Planner<'_> {
    fn refuse(&mut self, path: &str, code: &str, message: impl Into<String>) {
        if self.violations.len() < MAX_VIOLATIONS {
            self.violations.push(violation(path, code, message));
        }
    }

    fn count_record(&mut self) -> Result<(), Problem> {
        self.records += 1;
        let limit = self.model.settings.limits.write_records;
        if self.records > limit {
            return Err(
                Kind::PayloadTooLarge.because(format!("The request writes or links more than {limit} records."))
            );
        }
        Ok(())
    }

    /// The members of `set`, `add` or `remove`: the id in the URL, or else the body.
    fn named_links(
        &mut self,
        relationship: &Relationship,
        route: &Route,
        body: &str,
        gate: &Gate,
    ) -> Result<Vec<Member>, Problem> {
        let removes = route.operation == "remove";
        if let Some(id) = &route.id {
            if !removes && !relationship.on_update.takes_references() {
                self.refuse("", "not_writable", "This relationship takes no references");
            }
            return Ok(vec![Member::Reference { path: String::new(), id: id.clone() }]);
        }
        if removes && !relationship.link.is_many() {
            return Ok(Vec::new());
        }
        let mode = if removes { WriteMode::Reference } else { relationship.on_update };
        let owner_id = route.parent.as_ref().map(|parent| parent.id.text.as_str());
        let site = links::Site { relationship, mode, path: "", updates: true, owner_id };
        self.members(&site, parse(self.model, body)?.root(), gate)
    }
}
