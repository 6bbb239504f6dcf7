//! A resource's routes, rules and options, in words for its developer.

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use ts_rs::TS;

use crate::model::{Admin, Model, Resource, Rule};
use crate::openapi::{GuardedRoute, guarded_routes};

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "admin.ts")]
pub struct Overview {
    pub source: &'static str,
    pub routes: Vec<RouteOverview>,
    /// The options that are set, each with what it holds.
    pub facts: Vec<(&'static str, Vec<String>)>,
    pub warning: Option<String>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "admin.ts")]
pub struct RouteOverview {
    pub method: String,
    /// Below the prefix.
    pub path: String,
    pub operation: String,
    pub access: String,
    /// It writes, and anyone may call it.
    pub unguarded: bool,
}

pub fn overview(model: &Model, admin: &Admin, resource: &Resource) -> Overview {
    let routes = guarded_routes(model, resource).into_iter().map(|route| RouteOverview {
        access: in_words(admin, &route.rules),
        unguarded: is_unguarded_write(&route),
        path: route.path.strip_prefix(&model.settings.prefix).unwrap_or(&route.path).to_owned(),
        method: route.method,
        operation: route.operation,
    });
    Overview {
        source: match resource.table() {
            Some(_) => "built-in store",
            None if resource.abilities.is_empty() => "operations only",
            None => "provider",
        },
        routes: routes.collect(),
        facts: facts(model, admin, resource),
        warning: warning(model, admin, resource),
    }
}

/// An operation may be a sign-up or a search, so one that is made public by name is taken as meant.
fn is_unguarded_write(route: &GuardedRoute) -> bool {
    route.method != "GET"
        && route.rules.iter().all(|rule| *rule == Rule::Public)
        && !route.resource.named_rules.contains(&route.operation)
}

fn warning(model: &Model, admin: &Admin, resource: &Resource) -> Option<String> {
    let leads_here = |owner: &&Resource| {
        owner.id == resource.id || owner.declared_relationships().any(|related| related.target == resource.id)
    };
    let owners = model.resources.iter().filter(|owner| !owner.is_junction()).filter(leads_here);
    let routes = owners.flat_map(|owner| guarded_routes(model, owner));
    let open = routes.filter(|route| route.resource.id == resource.id && is_unguarded_write(route));
    let operations = Vec::from_iter(open.map(|route| route.operation).collect::<IndexSet<_>>()).join(", ");
    let unless = match (resource.scoped, admin.code[resource.id].has_middleware) {
        (true, true) => ", unless its scope or middleware refuses",
        (true, false) => ", unless its scope refuses",
        (false, true) => ", unless middleware refuses",
        (false, false) => "",
    };
    (!operations.is_empty()).then(|| {
        format!(
            "Anyone may write to {} without signing in ({operations}){unless}. To restrict that, set \"auth\" in its \
            definition.",
            resource.name
        )
    })
}

fn facts(model: &Model, admin: &Admin, resource: &Resource) -> Vec<(&'static str, Vec<String>)> {
    let guarded = |rules: &IndexMap<String, Rule>| {
        rules.iter().map(|(field, rule)| format!("{field}: {}", in_words(admin, std::slice::from_ref(rule)))).collect()
    };
    let relationships = resource
        .declared_relationships()
        .map(|related| format!("{}: {} {}", related.name, related.link.key(), model[related.target].name));
    let options = [
        ("bulk", resource.bulk),
        ("etag", resource.etag),
        ("live", resource.live),
        ("aggregate", resource.aggregate.is_some()),
        ("upsert", resource.upsert.is_some()),
        ("softDelete", resource.soft_delete.is_some()),
    ];
    let facts: [(_, Vec<String>); 10] = [
        ("Relationships", relationships.collect()),
        ("Filters", resource.filters.iter().cloned().collect()),
        ("Search", resource.search.iter().cloned().collect()),
        ("Hidden", resource.hidden.clone()),
        ("Read-only", resource.read_only.clone()),
        ("Who may read", guarded(&resource.read_rules)),
        ("Who may write", guarded(&resource.write_rules)),
        ("Rows", Vec::from_iter(resource.scoped.then(|| "limited by a scope".to_owned()))),
        ("Hooks", admin.code[resource.id].hooks.clone()),
        ("Options", options.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name.to_owned()).collect()),
    ];
    facts.into_iter().filter(|(_, values)| !values.is_empty()).collect()
}

/// What a caller needs to pass all of the rules.
fn in_words(admin: &Admin, rules: &[Rule]) -> String {
    let mut needs = IndexSet::new();
    for rule in rules {
        let requirement = match rule {
            Rule::Public => continue,
            Rule::Deny => return "nobody".to_owned(),
            Rule::Require(requirement) => requirement,
        };
        if !requirement.roles.is_empty() {
            needs.insert(format!("role {}", requirement.roles.join(" or ")));
        } else if requirement.permissions.is_empty() && !requirement.allow_anonymous {
            needs.insert("signed in".to_owned());
        }
        needs.extend(requirement.permissions.iter().map(|permission| format!("permission {permission}")));
        needs.extend(requirement.function.map(|function| {
            let named = admin.policies.iter().find(|(_, policy)| **policy == function);
            named.map_or_else(|| "a function decides".to_owned(), |(name, _)| format!("policy {name}"))
        }));
    }
    if needs.is_empty() { "anyone".to_owned() } else { Vec::from_iter(needs).join(", ") }
}
