//! Turns a body into a write plan: the tree of records and references in it, each record checked by its own schema.

mod context;
mod increment;
mod key_filter;
mod links;
mod merge_patch;
mod record;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use crate::json::{Document, Node};
use crate::model::{Link, Model, Relationship, Resource, ResourceId, Schema, WritableFields, WriteMode};
use crate::problem::{Kind, MAX_VIOLATIONS, Problem, Violation, pointer};
use crate::route::{Key, NocobaseMode, Route, Variant, changes_links};
use crate::validate::{Checked, Options};
use context::{LinkContext, ParentKeys, RecordContext};
pub use increment::takes_increments;
use key_filter::KeyFilter;

/// All that planning a write needs, apart from the body.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "write.ts")]
pub struct WriteRequest {
    pub route: Route,
    pub writable: WritableFields,
    /// For a merge patch, the record that it applies to.
    #[ts(optional, type = "unknown")]
    pub merge_into: Option<Value>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "write.ts")]
pub struct WritePlan {
    /// The body was an array of records.
    pub many: bool,
    /// The records of a create or an update, or the records and references to link.
    pub members: Vec<Member>,
    /// The errors in the structure of the body. The errors in a record's fields are in that record's `checked`.
    pub violations: Vec<Violation>,
    /// Planning stopped after too many failures, so records are missing. The plan must not be written.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub truncated: Option<bool>,
}

#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(export_to = "write.ts")]
#[expect(clippy::large_enum_variant, reason = "most members are records, which a box would slow down")]
pub enum Member {
    Reference { path: String, id: Key },
    Record(Record),
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "write.ts", rename = "RecordPlan", optional_fields)]
pub struct Record {
    /// The record's JSON pointer in the body.
    pub path: String,
    /// Set for a record to update.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Key>,
    /// Unset for a junction's record, which has no schema.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checked: Option<Checked>,
    /// The keys that validation skipped.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub omit: Vec<String>,
    /// The fields with a write rule that the client set.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<String>>", optional)]
    pub guarded: Vec<String>,
    /// Set if the schema's library may output other keys than were sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restrictions: Option<Box<Restrictions>>,
    /// The keys whose values the server set.
    #[serde(rename = "serverKeys", skip_serializing_if = "Option::is_none")]
    pub server_keys: Option<Vec<String>>,
    /// The number fields that were sent as `{ "$inc": amount }`, each with its amount.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "Record<string, number | string>")]
    pub increments: Option<Map<String, Value>>,
    /// For a nested object that `connectBy` may match to an existing record: its scalar values before validation,
    /// among which is its key.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "Record<string, unknown>")]
    pub connect: Option<Map<String, Value>>,
    /// The optional fields that were sent as null, and so are removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cleared: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<Links>>", optional)]
    pub links: Vec<Links>,
}

/// The restricted fields that the client didn't send. The schema may still give them a value, or clear them.
#[derive(Debug, Default, Serialize, TS)]
#[ts(export_to = "write.ts")]
pub struct Restrictions {
    /// Read-only or on a blacklist, or set by the server.
    pub blocked: Vec<String>,
    /// Missing from a whitelist.
    pub unlisted: Vec<String>,
    /// With a write rule.
    pub guarded: Vec<String>,
}

/// The records that one relationship is to be linked to. An empty list clears the relationship.
#[derive(Debug, Serialize, TS)]
#[ts(export_to = "write.ts")]
pub struct Links {
    pub relationship: String,
    pub path: String,
    pub members: Vec<Member>,
}

struct Planner<'a> {
    model: &'a Model,
    violations: Vec<Violation>,
    records: usize,
    /// The invalid values in the records so far.
    failures: usize,
    /// The values in the records so far that are left to the library one by one.
    pending_values: usize,
}

pub fn plan(model: &Model, request: &WriteRequest, body: &str) -> Result<WritePlan, Problem> {
    let WriteRequest { route, writable, .. } = request;
    let mut planner = Planner::new(model);
    let key_filter = KeyFilter::new(writable);

    if let Some((_, relationship)) = route.via(model).filter(|_| changes_links(&route.operation)) {
        let members = planner.link_operation_members(relationship, route, body, &key_filter)?;
        return Ok(planner.finish(false, members));
    }
    let document = if key_filter.is_trusted() { parse_trusted(model, body)? } else { parse(model, body)? };
    let takes_many = model[route.resource].bulk
        && route.operation == "create"
        && route.parent.is_none()
        && route.variant.is_none()
        && !key_filter.is_trusted();
    let mut members = Vec::new();
    let each = route.nocobase == Some(NocobaseMode::Each);
    let elements = document.root().elements().filter(|_| takes_many || each);
    let many = elements.is_some();
    if each && !many {
        return Err(
            Kind::InvalidQuery.because("An update needs \"filterByTk\", a filter, or an array of records with ids.")
        );
    }
    for (index, element) in elements.into_iter().flatten().enumerate() {
        if planner.has_enough_failures() {
            break;
        }
        members.extend(planner.root_record(request, format!("/{index}"), element, &key_filter)?);
    }
    if !many {
        members.extend(planner.root_record(request, String::new(), document.root(), &key_filter)?);
    }
    if members.is_empty() && !planner.violations.is_empty() {
        return Err(Problem::invalid(planner.violations));
    }
    Ok(planner.finish(many, members))
}

/// Plans the junction record that links two records. Only its two keys are given, so validation fails if the junction's
/// schema requires more.
pub fn junction_record(model: &Model, owner: ResourceId, relationship: &str) -> Result<Record, Problem> {
    let Link::BelongsToMany { through, foreign_key, target_key } = &model[owner].relationships[relationship].link
    else {
        return Err(Kind::Internal.because("The relationship has no junction."));
    };
    let parent_keys = ParentKeys { keys: vec![foreign_key, target_key], parent_id: None };
    let context = RecordContext {
        resource: &model[*through],
        path: String::new(),
        id: None,
        parent_keys,
        merges: false,
        connects: false,
    };
    let mut planner = Planner::new(model);
    planner.record(context, parse(model, "{}")?.root(), &KeyFilter::default().with_defaults(&model[*through].on_create))
}

/// Whether a client may set a field or a relationship.
pub fn is_writable(resource: &Resource, writable: &WritableFields, key: &str) -> bool {
    let key_filter = KeyFilter::new(writable);
    if resource.files.contains_key(key) {
        // A file is read-only in a body, and not on its own route.
        return key_filter.allows(None, key);
    }
    let sets_it =
        |related: &&Relationship| matches!(&related.link, Link::BelongsTo { foreign_key, .. } if foreign_key == key);
    key_filter.allows(Some(resource), key)
        || resource
            .declared_relationships()
            .filter(sets_it)
            .any(|related| key_filter.allows(Some(resource), &related.name))
}

/// Checks the input of a custom operation, which may be absent.
pub fn input(model: &Model, schema: &Schema, writable: &WritableFields, body: &str) -> Result<Checked, Problem> {
    let check = |node: Option<Node>| schema.validator.check(node, &Options::default());
    if body.is_empty() {
        return Ok(check(None));
    }
    let document = parse(model, body)?;
    Ok(match KeyFilter::new(writable).apply(None, document.root())? {
        Some((text, _)) => check(Some(Document::parse(&text, usize::MAX)?.root())),
        None => check(Some(document.root())),
    })
}

fn parse<'a>(model: &Model, body: &'a str) -> Result<Document<'a>, Problem> {
    let limits = &model.settings.limits;
    Document::parse_body(not_empty(body)?, limits.json_depth, limits.json_values)
}

/// What the app's own code writes is in memory already, so its size has no limit.
fn parse_trusted<'a>(model: &Model, body: &'a str) -> Result<Document<'a>, Problem> {
    Document::parse(not_empty(body)?, model.settings.limits.json_depth)
}

fn not_empty(body: &str) -> Result<&str, Problem> {
    if body.is_empty() { Err(Kind::InvalidBody.because("The body is empty. Send JSON.")) } else { Ok(body) }
}

/// The id in a string or a number. A number keeps its text, so that a long one isn't rounded to another record's id.
fn id_text(node: Node) -> Option<String> {
    node.as_str().map(Into::into).or_else(|| node.as_f64().map(|_| node.text().to_owned()))
}

fn violation(path: &str, code: &str, message: impl Into<String>) -> Violation {
    Violation { property_path: path.to_owned(), message: message.into(), code: code.to_owned() }
}

impl<'a> Planner<'a> {
    fn new(model: &'a Model) -> Self {
        Self { model, violations: Vec::new(), records: 0, failures: 0, pending_values: 0 }
    }

    /// An answer lists no more violations than these, so the rest of the body needn't be looked at.
    fn has_enough_failures(&self) -> bool {
        self.violations.len() + self.failures >= MAX_VIOLATIONS
    }

    fn finish(self, many: bool, members: Vec<Member>) -> WritePlan {
        WritePlan { many, members, truncated: self.has_enough_failures().then_some(true), violations: self.violations }
    }

    fn refuse(&mut self, path: &str, code: &str, message: impl Into<String>) {
        if self.violations.len() < MAX_VIOLATIONS {
            self.violations.push(violation(path, code, message));
        }
    }

    fn count_record(&mut self) -> Result<(), Problem> {
        self.records += 1;
        let limit = self.model.settings.limits.write_records;
        if self.records > limit {
            return Err(Kind::PayloadTooLarge
                .because(format!("The request writes or links more than {limit} records (limits.writeRecords).")));
        }
        Ok(())
    }

    /// Plans a top-level record of the body.
    fn root_record(
        &mut self,
        request: &WriteRequest,
        path: String,
        node: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Option<Member>, Problem> {
        let WriteRequest { route, merge_into, .. } = request;
        let resource = &self.model[route.resource];
        if !node.is_object() {
            self.refuse(
                &path,
                "invalid_type",
                if path.is_empty() { "The body must be a JSON object" } else { "Expected an object" },
            );
            return self.count_record().map(|()| None);
        }
        // On a related route, the URL says whose child a new record is.
        let below = route.via(self.model).zip(route.parent.as_ref()).filter(|_| route.operation == "create");
        let parent_keys =
            below.map(|((_, via), parent)| ParentKeys::by(via, Some(&parent.id.text))).unwrap_or_default();
        // The records of a bulk update have different ids, so it gets a null id, which any id in the body fails to
        // match.
        let each = route.nocobase == Some(NocobaseMode::Each);
        let id = if each {
            let Some(id) = node.get(&resource.id_field).and_then(id_text) else {
                self.refuse(&pointer(&path, &resource.id_field), "required", "Each record needs its id");
                return self.count_record().map(|()| None);
            };
            Some(Key::of(resource, id))
        } else if route.bulk {
            Some(Key { text: String::new(), value: Value::Null })
        } else {
            route.id.clone()
        };
        if route.variant == Some(Variant::Upsert) && route.operation == "create" {
            return Ok(Some(Member::Record(self.upserted_record(resource, id.as_ref(), node, key_filter)?)));
        }
        let merges = merge_into.is_some() || (key_filter.is_trusted() && id.is_some());
        let context = RecordContext { resource, path, id, parent_keys, merges, connects: false };
        let record = match merge_into {
            Some(stored) => self.record(
                context,
                Document::parse(&merge_patch::as_plain_patch(resource, stored, node), usize::MAX)?.root(),
                key_filter,
            )?,
            None => self.record(context, node, key_filter)?,
        };
        for links in record.links.iter().filter(|_| route.bulk && !each) {
            let shared = matches!(
                resource.relationships[&links.relationship].link,
                Link::BelongsTo { .. } | Link::BelongsToMany { .. }
            );
            if !links.members.iter().all(|member| shared && matches!(member, Member::Reference { .. })) {
                self.refuse(
                    &links.path,
                    "not_writable",
                    "An update of many records can only refer to records that they can share",
                );
            }
        }
        Ok(Some(Member::Record(record)))
    }

    /// The members of `set`, `add`, `remove` or `toggle`: the id in the URL, or else the body.
    fn link_operation_members(
        &mut self,
        relationship: &Relationship,
        route: &Route,
        body: &str,
        key_filter: &KeyFilter<'a>,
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
        let mode = match route.operation.as_str() {
            "remove" => WriteMode::Reference,
            "toggle" if relationship.on_update.takes_references() => WriteMode::Reference,
            "toggle" => WriteMode::Closed,
            _ => relationship.on_update,
        };
        let owner_id = route.parent.as_ref().map(|parent| parent.id.text.as_str());
        let link = LinkContext { relationship, mode, path: "", updates: true, owner_id };
        self.members(&link, parse(self.model, body)?.root(), key_filter)
    }
}
