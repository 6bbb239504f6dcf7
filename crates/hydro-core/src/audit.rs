//! The access report of `hydro check`: rules that are valid, but probably allow more than their author meant.

use serde::Serialize;
use ts_rs::TS;

use crate::model::{Crud, Link, Model, Relationship, Requirement, Resource, Rule, Scope, WriteMode};

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "model.ts")]
pub struct Finding {
    pub resource: String,
    pub problem: String,
    /// What to write.
    pub advice: String,
}

pub fn access_findings(model: &Model) -> Vec<Finding> {
    let mut findings = Vec::new();
    for resource in model.resources.iter().filter(|resource| !resource.is_junction()) {
        let mut report = |problem: String, advice: String| {
            findings.push(Finding { resource: resource.name.clone(), problem, advice });
        };
        writable_hidden_fields(model, resource, &mut report);
        list_more_open_than_get(model, resource, &mut report);
        unscoped_child(model, resource, &mut report);
        open_custom_operations(resource, &mut report);
        for relationship in resource.declared_relationships() {
            junction_guarded_from_one_side(model, resource, relationship, &mut report);
        }
    }
    findings
}

type Report<'a> = &'a mut dyn FnMut(String, String);

fn writable_hidden_fields(model: &Model, resource: &Resource, report: Report) {
    let lists = &resource.on_update;
    let is_guarded = |field: &String| {
        resource.is_read_only(field)
            || resource.named_write_rules.contains(field)
            || lists.blacklist.as_ref().is_some_and(|barred| barred.contains(field))
            || lists.whitelist.as_ref().is_some_and(|allowed| !allowed.contains(field))
    };
    if !is_reachable(model, resource, Crud::Update) {
        return;
    }
    for field in resource.hidden.iter().filter(|field| !is_guarded(field)) {
        report(
            format!("\"{field}\" is hidden, but whoever may update a record may write it."),
            format!(
                "Add `readOnly: ['{field}']`, or say who may write it with \
                 `auth: {{ fields: {{ {field}: {{ write: {{ roles: ['admin'] }} }} }} }}`."
            ),
        );
    }
}

fn list_more_open_than_get(model: &Model, resource: &Resource, report: Report) {
    let (list, get) = (rule(resource, Crud::List), rule(resource, Crud::Get));
    // A function of the list's own is taken to do for a list what that of `get` does for a record.
    if is_reachable(model, resource, Crud::List) && admits_more(list, get) {
        let advice = if get.calls_the_app() {
            "The rule of \"get\" doesn't run for the rows of a list. Write the condition as `auth.scope`, \
             which holds for both, or give \"list\" a rule in `auth.operations`."
                .to_owned()
        } else {
            format!("Write `auth: {{ operations: {{ list: {} }} }}`.", source_of(get))
        };
        report("\"list\" shows records to callers whom the rule of \"get\" refuses.".to_owned(), advice);
    }
}

fn unscoped_child(model: &Model, child: &Resource, report: Report) {
    let is_open = |operation| is_reachable(model, child, operation);
    if child.scoped || ![Crud::List, Crud::Get, Crud::Update, Crud::Delete].into_iter().any(is_open) {
        return;
    }
    let Some((key, parent)) = child.foreign_keys.iter().find(|(_, parent)| model[**parent].scoped) else { return };
    let parent = &model[*parent].name;
    let by_key =
        |related: &&Relationship| matches!(&related.link, Link::BelongsTo { foreign_key, .. } if foreign_key == key);
    let through = match child.declared_relationships().find(by_key) {
        Some(relationship) => format!(
            "Repeat the parent's condition through \"{0}\", as in `auth: {{ scope: ({{ auth }}) => \
             auth ? {{ '{0}.ownerId': auth.userId }} : false }}`.",
            relationship.name
        ),
        None => format!(
            "Add a belongsTo relationship on \"{key}\", and repeat the parent's condition through it in `auth.scope`."
        ),
    };
    report(
        format!("Its parent {parent} has a scope and it has none, so callers reach the children of every {parent}."),
        format!("{through} If that is meant, write `scope: () => true`."),
    );
}

/// A rule that was written for the operation by name is taken as meant.
fn open_custom_operations(resource: &Resource, report: Report) {
    let update = rule(resource, Crud::Update);
    for (key, operation) in &resource.custom_operations {
        let may_write_record = operation.scope == Scope::Item && operation.method != "GET";
        if may_write_record && !resource.named_rules.contains(key) && admits_more(&resource.rules[key], update) {
            report(
                format!("\"{key}\" has no rule of its own, and the default admits callers whom \"update\" refuses."),
                format!(
                    "Write `auth: {{ operations: {{ {key}: {} }} }}`, or the rule that you mean.",
                    source_of(update)
                ),
            );
        }
    }
}

fn junction_guarded_from_one_side(model: &Model, owner: &Resource, relationship: &Relationship, report: Report) {
    let Link::BelongsToMany { through, .. } = relationship.link else { return };
    let (junction, target, name) = (&model[through], &model[relationship.target], &relationship.name);
    let guard = rule(owner, Crud::Update);
    let changes_links = |related: &Relationship| related.on_update != WriteMode::Closed;
    let is_open = |operation: &Crud| admits_more(rule(junction, *operation), guard);
    let open_on_junction: Vec<Crud> = [Crud::Create, Crud::Delete].into_iter().filter(is_open).collect();
    if !changes_links(relationship) || open_on_junction.is_empty() {
        return;
    }

    let problem = |way: String| format!("Changing \"{name}\" needs the rule of \"update\", but {way}.");
    if let Some(operation) = open_on_junction.iter().find(|operation| junction.endpoints.contains(operation)) {
        if !junction.scoped {
            report(
                problem(format!("\"{}\" of its junction {} admits more callers", operation.key(), junction.name)),
                format!(
                    "In {}, write `endpoints: {{ create: false, update: false, delete: false }}`, or give those \
                     operations a rule or a scope.",
                    junction.name
                ),
            );
        }
        return;
    }
    let other_side = target.declared_relationships().find(|other| {
        let is_reverse = matches!(other.link, Link::BelongsToMany { through: theirs, .. } if theirs == through);
        is_reverse && changes_links(other) && !std::ptr::eq(*other, relationship)
    });
    let theirs = rule(target, Crud::Update);
    // Two functions judge different records, so passing one says nothing about the other.
    let passes_by =
        admits_more(theirs, guard) || (guard.calls_the_app() && target.id < owner.id && *theirs != Rule::Deny);
    if let Some(other) = other_side.filter(|_| passes_by && is_reachable(model, target, Crud::Update)) {
        report(
            problem(format!("whoever may update a {} changes the same links through \"{}\"", target.name, other.name)),
            format!(
                "In the relationship \"{}\" of {}, write `writable: {{ create: false, update: false }}`.",
                other.name, target.name
            ),
        );
    }
}

fn rule(resource: &Resource, operation: Crud) -> &Rule {
    &resource.rules[operation.key()]
}

/// Whether some client can run the operation, by its own URL or through a relationship.
fn is_reachable(model: &Model, resource: &Resource, operation: Crud) -> bool {
    let leads_here = |related: &Relationship| {
        related.target == resource.id
            && match operation {
                Crud::List => related.link.is_many(),
                Crud::Get => true,
                _ => related.on_update.takes_records(),
            }
    };
    let has_way = resource.endpoints.contains(&operation)
        || model.resources.iter().flat_map(Resource::declared_relationships).any(leads_here);
    has_way && resource.can(operation) && *rule(resource, operation) != Rule::Deny
}

/// Whether some caller passes `rule` and fails `other`. Any function is taken to be as strict as any other.
fn admits_more(rule: &Rule, other: &Rule) -> bool {
    match (rule, other) {
        (Rule::Deny, _) | (_, Rule::Public) => false,
        (Rule::Require(own), _) if own.function.is_some() => false,
        (Rule::Public, _) | (_, Rule::Deny) => true,
        (Rule::Require(own), Rule::Require(needed)) => needed.function.is_some() || !implies(own, needed),
    }
}

fn implies(own: &Requirement, needed: &Requirement) -> bool {
    let has_role = !own.roles.is_empty() && own.roles.iter().all(|role| needed.roles.contains(role));
    (needed.roles.is_empty() || has_role) && needed.permissions.iter().all(|name| own.permissions.contains(name))
}

/// The rule as the app would write it.
fn source_of(rule: &Rule) -> String {
    match rule {
        Rule::Public => "'public'".to_owned(),
        Rule::Deny => "'deny'".to_owned(),
        Rule::Require(Requirement { function: Some(_), .. }) => "/* the same rule as \"update\" */".to_owned(),
        Rule::Require(Requirement { roles, permissions, .. }) => {
            let lists = [("roles", roles), ("permissions", permissions)].into_iter();
            let members: Vec<String> = lists
                .filter(|(_, names)| !names.is_empty())
                .map(|(key, names)| format!("{key}: ['{}']", names.join("', '")))
                .collect();
            if members.is_empty() { "'authenticated'".to_owned() } else { format!("{{ {} }}", members.join(", ")) }
        }
    }
}
