//! Plans one record of a body: validates its fields, and passes each relationship's value on to `links`.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value};

use super::context::{LinkContext, ParentKeys, RecordContext};
use super::increment::{amount, takes_increments};
use super::key_filter::KeyFilter;
use super::merge_patch::object;
use super::{Links, Member, Planner, Record, Restrictions, id_text};
use crate::json::{Document, Node};
use crate::model::{Link, Resource, WriteMode};
use crate::problem::{Problem, pointer};
use crate::route::{AGGREGATE_PATH, Key};
use crate::validate::{Checked, Options};

/// Percent-encoded, a longer id may not fit the 8 kB that proxies allow a URL. PostgreSQL can't index much more either.
const MAX_ID_BYTES: usize = 2048;
/// Each pending value takes more memory in the plan than in the body.
const MAX_PENDING_VALUES: usize = 50_000;

impl<'a> Planner<'a> {
    pub(super) fn record(
        &mut self,
        context: RecordContext,
        node: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Record, Problem> {
        self.count_record()?;
        let resource = context.resource;
        if let Some(id) = &context.id {
            self.check_same_id(resource, &context.path, id, node);
        }
        let id = node.get(&resource.id_field).filter(|_| context.id.is_none() && resource.table().is_some());
        let is_route =
            |id: &str| matches!(id, "" | "." | "..") || (id == AGGREGATE_PATH && resource.aggregate.is_some());
        if id.and_then(Node::as_str).is_some_and(|id| is_route(&id) || id.len() > MAX_ID_BYTES)
            && key_filter.allows(Some(resource), &resource.id_field)
        {
            self.refuse(
                &pointer(&context.path, &resource.id_field),
                "unstorable",
                "No URL could lead to a record with this id",
            );
        }
        match key_filter.apply(Some(resource), node)? {
            Some((text, key_filter)) => {
                self.filtered_record(context, Document::parse(&text, usize::MAX)?.root(), &key_filter)
            }
            None => self.filtered_record(context, node, key_filter),
        }
    }

    /// Plans the create of an upsert. Its sender can't know that it is no update, so null leaves an optional field out,
    /// and `$inc` starts from 0. `id` is that of the URL.
    pub(super) fn upserted_record(
        &mut self,
        resource: &Resource,
        id: Option<&Key>,
        node: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Record, Problem> {
        let mut members = IndexMap::new();
        for (key, value) in node.entries().filter(|(key, value)| !(value.is_null() && resource.is_removable(key))) {
            let amount = value.get("$inc").filter(|_| takes_increments(resource, &key) && value.keys().count() == 1);
            members.insert(key.into_owned(), amount.unwrap_or(value).text().to_owned());
        }
        if let Some(id) = id {
            self.check_same_id(resource, "", id, node);
            members.insert(resource.id_field.clone(), id.value.to_string());
        }
        let (path, parent_keys) = (String::new(), ParentKeys::default());
        let context = RecordContext { resource, path, id: None, parent_keys, merges: false, connects: false };
        self.record(context, Document::parse(&object(members.into_iter()), usize::MAX)?.root(), key_filter)
    }

    fn check_same_id(&mut self, resource: &Resource, path: &str, id: &Key, node: Node) {
        let differs = |sent| id_text(sent).is_none_or(|text| Key::of(resource, text).value != id.value);
        if node.get(&resource.id_field).is_some_and(differs) {
            self.refuse(&pointer(path, &resource.id_field), "id_mismatch", "The id of a record can't be changed");
        }
    }

    /// The fields of an update that have `$inc`. A malformed one is refused, and has null for its amount.
    fn increments(&mut self, context: &RecordContext, node: Node) -> Map<String, Value> {
        let mut increments = Map::new();
        for (name, value) in node.entries().filter(|(_, value)| context.id.is_some() && value.is_object()) {
            let field = context.resource.fields.get(&*name).filter(|_| takes_increments(context.resource, &name));
            let Some(amount) = field.and_then(|field| amount(&field.kind, value)) else { continue };
            if let Err(message) = amount {
                self.refuse(&pointer(&context.path, &name), "invalid_type", message);
            }
            increments.insert(name.into_owned(), amount.unwrap_or_default());
        }
        increments
    }

    fn filtered_record(
        &mut self,
        context: RecordContext,
        node: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Record, Problem> {
        let (resource, updates) = (context.resource, context.id.is_some());
        let sent = |key: &str| node.get(key);

        let mut omit = context.parent_keys.keys.clone();
        for key in &context.parent_keys.keys {
            if sent(key)
                .is_some_and(|value| id_text(value).is_none_or(|id| Some(&*id) != context.parent_keys.parent_id))
            {
                self.refuse(
                    &pointer(&context.path, key),
                    "conflicting_key",
                    "The parent record sets this. Leave it out",
                );
            }
        }
        omit.extend(updates.then_some(resource.id_field.as_str()));
        // The server fills these keys in, so the client needn't send them.
        let generated = resource.table().filter(|_| !updates).map(|_| &resource.id_field);
        let filled = resource
            .read_only
            .iter()
            .filter(|key| !resource.computed.contains_key(*key) && !resource.files.contains_key(*key))
            .chain(generated)
            .map(String::as_str);
        omit.extend(
            filled.filter(|key| sent(key).is_none() && resource.fields.get(*key).is_none_or(|field| field.required)),
        );

        let by_client = |key: &&String| !key_filter.trusts(key) && sent(key).is_some() && !omit.contains(&key.as_str());
        let mut guarded: Vec<String> = resource.write_rules.keys().filter(by_client).cloned().collect();
        let keys = resource.fields.keys().map(String::as_str);
        let removed = keys.filter(|key| sent(key).is_some_and(Node::is_null) && resource.is_removable(key));
        let clears = context.merges || (updates && resource.table().is_some());
        let cleared = clears.then(|| removed.collect::<Vec<_>>()).filter(|keys| !keys.is_empty());
        let increments = self.increments(&context, node);
        omit.extend(cleared.iter().flatten().copied().chain(increments.keys().map(String::as_str)));
        // The schema doesn't know the files, and even a loose one must not let a value for one through.
        for file in resource.files.keys() {
            omit.extend((!omit.contains(&file.as_str())).then_some(file.as_str()));
        }
        let mut links = Vec::new();
        for relationship in resource.declared_relationships() {
            let name = relationship.name.as_str();
            let mode = match (key_filter.trusts(name), updates) {
                (true, _) => WriteMode::Either,
                (false, true) => relationship.on_update,
                (false, false) => relationship.on_create,
            };
            if mode == WriteMode::Closed || !relationship.in_schema {
                omit.push(name);
            }
            let Some(value) = sent(name) else { continue };
            let path = pointer(&context.path, name);
            let owner_id =
                context.id.as_ref().map(|id| id.text.clone()).or_else(|| sent(&resource.id_field).and_then(id_text));
            let link = LinkContext { relationship, mode, path: &path, updates, owner_id: owner_id.as_deref() };
            let members = self.members(&link, value, &key_filter.for_relationship(name))?;

            if let Link::BelongsTo { foreign_key, .. } = &relationship.link {
                omit.push(foreign_key);
                if context.parent_keys.keys.contains(&foreign_key.as_str()) {
                    if !refers_to(&members, context.parent_keys.parent_id) {
                        self.refuse(&path, "conflicting_key", "The parent record sets this. Leave it out");
                    }
                    continue;
                }
                self.check_foreign_key(&context, &link, &members, value, sent(foreign_key));
                if !key_filter.trusts(name) && resource.write_rules.contains_key(foreign_key) {
                    guarded.push(foreign_key.clone());
                }
            }
            links.push(Links { relationship: name.to_owned(), path, members });
        }

        let options =
            Options { partial: updates, omit: &omit, all_or_nothing: self.pending_values > MAX_PENDING_VALUES };
        let checked = resource.schema.as_ref().map(|schema| schema.validator.check(Some(node), &options));
        let scalars = node.entries().filter(|(_, value)| !value.is_object() && value.elements().is_none());
        let connect =
            context.connects.then(|| scalars.map(|(key, value)| (key.into_owned(), value.to_value())).collect());
        // An object that is only linked needs no more than its key.
        self.failures += checked.as_ref().filter(|_| connect.is_none()).map_or(0, |checked| checked.failures);
        self.pending_values += checked.as_ref().map_or(0, |checked| checked.pending_values);
        let may_reshape = checked.as_ref().is_some_and(Checked::may_reshape);
        let restrictions = may_reshape.then(|| restrictions(resource, key_filter, &guarded, &omit)).flatten();
        let omit = omit.into_iter().map(str::to_owned).collect();
        let cleared = cleared.map(|keys| keys.into_iter().map(str::to_owned).collect());
        Ok(Record {
            path: context.path,
            id: context.id,
            checked,
            omit,
            guarded,
            restrictions,
            server_keys: key_filter.server_keys(),
            increments: (!increments.is_empty()).then_some(increments),
            connect,
            cleared,
            links,
        })
    }

    /// A `belongsTo` and its foreign key set the same value. They must agree, and null is refused if the key is
    /// required.
    fn check_foreign_key(
        &mut self,
        context: &RecordContext,
        link: &LinkContext,
        members: &[Member],
        value: Node,
        key: Option<Node>,
    ) {
        let Link::BelongsTo { foreign_key, .. } = &link.relationship.link else { return };
        if value.is_null() && !link.relationship.clearable {
            self.refuse(link.path, "required", "This is required, so it can't be cleared");
        }
        let agrees = |key: Node| match members {
            [] => key.is_null() || !value.is_null(),
            _ => refers_to(members, id_text(key).as_deref()),
        };
        if key.is_some_and(|key| !agrees(key)) {
            let message = format!("This differs from \"{}\". Send one of the two", link.relationship.name);
            self.refuse(&pointer(&context.path, foreign_key), "conflicting_key", message);
        }
    }
}

/// `guarded` are the fields whose rules already apply, and `omit` those that the output will never have.
fn restrictions(
    resource: &Resource,
    key_filter: &KeyFilter,
    guarded: &[String],
    omit: &[&str],
) -> Option<Box<Restrictions>> {
    if key_filter.is_trusted() {
        return None;
    }
    let mut restrictions = Restrictions::default();
    let keys: IndexSet<_> =
        resource.fields.keys().chain(&resource.read_only).chain(resource.write_rules.keys()).collect();
    for key in keys.into_iter().filter(|key| !omit.contains(&key.as_str())) {
        if key_filter.trusts(key) || key_filter.blocks(Some(resource), key) {
            restrictions.blocked.push(key.clone());
            continue;
        }
        if !key_filter.allows(Some(resource), key) {
            restrictions.unlisted.push(key.clone());
        }
        if resource.write_rules.contains_key(key) && !guarded.contains(key) {
            restrictions.guarded.push(key.clone());
        }
    }
    let Restrictions { blocked, unlisted, guarded } = &restrictions;
    (blocked.len() + unlisted.len() + guarded.len() > 0).then(|| Box::new(restrictions))
}

fn refers_to(members: &[Member], id: Option<&str>) -> bool {
    match members {
        [Member::Reference { id: key, .. } | Member::Record(Record { id: Some(key), .. })] => {
            Some(key.text.as_str()) == id
        }
        _ => false,
    }
}
