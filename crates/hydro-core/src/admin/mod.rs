//! The description of the model that the data browser is built from, and the page that starts it.

mod fields;
mod page;
mod routes;

use indexmap::IndexSet;
use serde::Serialize;
use ts_rs::TS;

use crate::model::{Admin, Crud, CustomOperation, FieldKind, Link, Model, Pagination, Resource, Rule, Scope, Source};
use crate::write::is_writable;
use fields::{AdminField, AdminFilter};
pub use page::{PAGE_POLICY, page};
use routes::Overview;

/// The names of fields that people know a record by, the best first.
const LABELS: [&str; 8] = ["name", "title", "label", "displayName", "username", "email", "subject", "slug"];

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
pub struct AdminModel {
    pub title: String,
    /// Without the REST URLs, the page can show no records.
    pub serves_rest: bool,
    /// Below the prefix, with a leading slash.
    pub spec_path: Option<String>,
    pub docs_path: Option<String>,
    /// Those that some rule names.
    pub roles: Vec<String>,
    pub permissions: Vec<String>,
    pub resources: Vec<AdminResource>,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct AdminResource {
    pub name: String,
    pub path: String,
    pub id_field: String,
    /// The field that stands for a record in a link or a picker.
    pub label_field: String,
    pub stored: bool,
    pub endpoints: Vec<Crud>,
    pub fields: Vec<AdminField>,
    pub relationships: Vec<AdminRelationship>,
    pub filters: Vec<AdminFilter>,
    /// Otherwise a filter can only be an equality.
    pub takes_operators: bool,
    pub sortable: Vec<String>,
    pub searchable: bool,
    pub page_sizes: Pagination,
    pub soft_delete: bool,
    pub live: bool,
    pub operations: Vec<AdminOperation>,
    pub overview: Overview,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
pub struct AdminRelationship {
    pub name: String,
    #[ts(type = "'belongsTo' | 'hasOne' | 'hasMany' | 'belongsToMany'")]
    pub kind: &'static str,
    /// The target's path.
    pub target: String,
    /// A field of this resource for a `belongsTo`, and of the target for a `hasOne` or a `hasMany`.
    pub foreign_key: Option<String>,
    /// A client can read through it.
    pub readable: bool,
    /// The writes whose body can link records by their ids.
    pub linked_by: Vec<Crud>,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
pub struct AdminOperation {
    pub name: String,
    pub description: Option<String>,
    pub method: String,
    pub scope: Scope,
    pub path: String,
    /// Null if the operation takes no input, and empty if its input isn't an object with known keys.
    pub input: Option<Vec<AdminField>>,
}

/// `None` if the app has no data browser.
pub fn describe(model: &Model) -> Option<AdminModel> {
    let admin = model.settings.admin.as_ref()?;
    let openapi = model.settings.openapi.as_ref();
    let routed = || model.resources.iter().filter(|resource| !resource.is_junction());
    let guards = routed().flat_map(|resource| [&resource.rules, &resource.read_rules, &resource.write_rules]).flatten();
    let (mut roles, mut permissions) = (IndexSet::new(), IndexSet::new());
    for (_, rule) in guards {
        if let Rule::Require(requirement) = rule {
            roles.extend(requirement.roles.iter().cloned());
            permissions.extend(requirement.permissions.iter().cloned());
        }
    }
    Some(AdminModel {
        title: openapi.and_then(|openapi| openapi.info["title"].as_str()).unwrap_or("API").to_owned(),
        serves_rest: model.settings.dialects.rest,
        spec_path: openapi.map(|openapi| openapi.spec_path.clone()),
        docs_path: openapi.and_then(|openapi| openapi.docs_path.clone()),
        roles: Vec::from_iter(roles),
        permissions: Vec::from_iter(permissions),
        resources: routed().map(|resource| describe_resource(model, admin, resource)).collect(),
    })
}

fn describe_resource(model: &Model, admin: &Admin, resource: &Resource) -> AdminResource {
    AdminResource {
        name: resource.name.clone(),
        path: resource.path.clone(),
        id_field: resource.id_field.clone(),
        label_field: label_field(resource).to_owned(),
        stored: matches!(resource.source, Source::Store(_)),
        endpoints: resource.endpoints.clone(),
        fields: fields::of_resource(model, resource),
        relationships: relationships(model, resource),
        filters: resource.filters.iter().map(|path| fields::filter(model, resource, path)).collect(),
        takes_operators: resource.applies_where(),
        sortable: resource.sortable.iter().cloned().collect(),
        searchable: !resource.search.is_empty(),
        page_sizes: resource.pagination,
        soft_delete: resource.soft_delete.is_some(),
        live: resource.live,
        operations: resource.custom_operations.iter().map(operation).collect(),
        overview: routes::overview(model, admin, resource),
    }
}

/// A text field that every reader of the record sees, or else the id.
fn label_field(resource: &Resource) -> &str {
    let is_fit = |name: &&str| {
        resource.fields.get(*name).is_some_and(|field| field.kind == FieldKind::Text)
            && *name != resource.id_field
            && !resource.hides(name)
            && !resource.read_rules.contains_key(*name)
            && !resource.foreign_keys.contains_key(*name)
    };
    let required = resource.fields.iter().filter(|(_, field)| field.required).map(|(name, _)| name);
    let others = resource.search.iter().chain(required).map(String::as_str);
    LABELS.into_iter().chain(others).find(is_fit).unwrap_or(&resource.id_field)
}

fn relationships(model: &Model, resource: &Resource) -> Vec<AdminRelationship> {
    let described = resource.declared_relationships().map(|relationship| {
        let writes = [
            (Crud::Create, relationship.on_create, &resource.on_create),
            (Crud::Update, relationship.on_update, &resource.on_update),
        ];
        let linking = writes.into_iter().filter(|(_, mode, writable)| {
            mode.takes_references() && is_writable(resource, writable, &relationship.name)
        });
        AdminRelationship {
            name: relationship.name.clone(),
            kind: relationship.link.key(),
            target: model[relationship.target].path.clone(),
            foreign_key: match &relationship.link {
                Link::BelongsTo { foreign_key, .. }
                | Link::HasOne { foreign_key }
                | Link::HasMany { foreign_key, .. } => Some(foreign_key.clone()),
                Link::BelongsToMany { .. } => None,
            },
            readable: model.obstacle(resource, relationship).is_none(),
            linked_by: linking.map(|(write, ..)| write).collect(),
        }
    });
    described.collect()
}

fn operation((key, operation): (&String, &CustomOperation)) -> AdminOperation {
    AdminOperation {
        name: key.clone(),
        description: operation.description.clone(),
        method: operation.method.clone(),
        scope: operation.scope,
        path: operation.path.clone(),
        input: operation.input.as_ref().map(fields::of_input),
    }
}
