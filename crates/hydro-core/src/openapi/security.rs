//! Who may call an operation.

use serde_json::{Value, json};

use super::components::Components;
use super::operation::Operation;
use super::text::code_list;
use crate::model::{Crud, Requirement, Rule};

/// The rules that every request to the operation must pass.
pub fn rules<'a>(operation: &Operation<'a>) -> Vec<&'a Rule> {
    let key = operation.endpoint.operation.as_str();
    let Some((parent, _)) = operation.via else {
        let keys = [key].into_iter().chain(operation.is_bulk().then_some(Crud::List.key()));
        let resource = operation.resource;
        let on_file = operation.endpoint.file().filter(|_| operation.crud() == Some(Crud::Update));
        let on_file = on_file.and_then(|field| resource.write_rules.get(field));
        return keys.filter_map(|key| resource.rules.get(key)).chain(on_file).collect();
    };
    let only_links = operation.crud().is_none() && operation.custom().is_none();
    let links = only_links || operation.crud() == Some(Crud::Create);
    let on_parent = parent.rules.get(if links { Crud::Update.key() } else { Crud::Get.key() });
    on_parent.into_iter().chain(operation.resource.rules.get(key).filter(|_| !only_links)).collect()
}

fn requirements<'a>(operation: &Operation<'a>) -> impl Iterator<Item = &'a Requirement> {
    rules(operation).into_iter().filter_map(|rule| match rule {
        Rule::Require(requirement) => Some(requirement),
        Rule::Public | Rule::Deny => None,
    })
}

/// The operation's `security`, where it matters who calls.
pub fn requirement(components: &mut Components, operation: &Operation) -> Option<Value> {
    if requirements(operation).next().is_none() && !operation.resource.scoped {
        return None;
    }
    let (name, scheme) = match &components.model.settings.session_cookie {
        Some(cookie) => (
            "session",
            json!({ "type": "apiKey", "in": "cookie", "name": cookie, "description": "Signing in to the app sets it." }),
        ),
        // The app's own function identifies the caller, so the scheme is unknown. The usual header is the best guess.
        None => (
            "authorization",
            json!({
                "type": "apiKey",
                "in": "header",
                "name": "Authorization",
                "description": "The app decides how a caller signs in. This header is the usual way.",
            }),
        ),
    };
    components.security_schemes.insert(name.to_owned(), scheme);
    let needed = rules(operation).into_iter().any(Rule::needs_sign_in);
    Some(if needed { json!([{ name: [] }]) } else { json!([{}, { name: [] }]) })
}

pub fn description(operation: &Operation) -> Option<String> {
    let rules = rules(operation);
    if rules.contains(&&Rule::Deny) {
        return Some("Closed to every caller.".to_owned());
    }
    let mut sentences =
        Vec::from_iter(rules.into_iter().any(Rule::needs_sign_in).then(|| "Needs a sign-in.".to_owned()));
    for Requirement { roles, permissions, function, .. } in requirements(operation) {
        let named = |names: &[String], one: &str, several: &str| {
            let lead = if names.len() == 1 { one } else { several };
            (!names.is_empty()).then(|| format!("Needs {lead} {}.", code_list(names.iter().map(String::as_str))))
        };
        let all = [
            named(roles, "the role", "one of the roles"),
            named(permissions, "the permission", "the permissions"),
            function.map(|_| "The app checks each request.".to_owned()),
        ];
        for sentence in all.into_iter().flatten() {
            sentences.extend((!sentences.contains(&sentence)).then_some(sentence));
        }
    }
    (!sentences.is_empty()).then(|| sentences.join(" "))
}
