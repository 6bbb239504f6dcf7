//! Access rules: for operations, for fields and for rows.

use indexmap::IndexMap;

use super::entry::{DefinitionResult, Entry};
use super::schema::check_field;
use crate::model::{Crud, FunctionId, Model, RESTORE, Requirement, ResourceId, Rule};
use crate::spelling::hint;

/// The app's default rule and named policies, which the rules of every resource use.
pub struct AccessOptions {
    pub default: Rule,
    pub policies: IndexMap<String, FunctionId>,
}

impl AccessOptions {
    pub fn with_policies(entry: &Entry) -> DefinitionResult<Self> {
        let members = entry.members()?;
        let policies = members.iter().map(|(name, policy)| Ok(((*name).to_owned(), policy.required_function()?)));
        Ok(Self { default: Rule::Deny, policies: policies.collect::<DefinitionResult<_>>()? })
    }

    pub fn rule(&self, entry: &Entry) -> DefinitionResult<Option<Rule>> {
        if let Some(function) = entry.as_function() {
            let requirement = Requirement {
                function: Some(function),
                needs_entity: true,
                allow_anonymous: true,
                ..Requirement::default()
            };
            return Ok(Some(Rule::Require(requirement)));
        }
        if entry.value.is_object() {
            return Ok(Some(Rule::Require(self.requirement(entry)?)));
        }
        if entry.is_set() && !entry.value.is_string() {
            return entry.expected(
                "'public', 'authenticated', 'deny', an object with roles, permissions or a policy, or a function",
            );
        }
        let signed_in = Rule::Require(Requirement::default());
        Ok(entry.choice(&[("public", &Rule::Public), ("authenticated", &signed_in), ("deny", &Rule::Deny)])?.cloned())
    }

    fn requirement(&self, entry: &Entry) -> DefinitionResult<Requirement> {
        entry.keys(&["roles", "permissions", "policy", "needsEntity", "allowAnonymous"])?;
        let names = |key: &str| match entry.get(key).names()? {
            names if names.is_empty() && entry.get(key).is_set() => {
                entry.get(key).fail("the list is empty. Name one, or write 'authenticated' or 'deny' as the rule.")
            }
            names => Ok(names),
        };
        let policy = |name: &str| {
            self.policies.get(name).copied().ok_or_else(|| {
                let advice = hint(name, self.policies.keys().map(String::as_str));
                entry.get("policy").mistake(format!("\"{name}\" is not among hydro's \"auth.policies\".{advice}"))
            })
        };
        let requirement = Requirement {
            roles: names("roles")?,
            permissions: names("permissions")?,
            function: entry.get("policy").name()?.map(policy).transpose()?,
            needs_entity: entry.get("needsEntity").flag()?.unwrap_or(false),
            allow_anonymous: entry.get("allowAnonymous").flag()?.unwrap_or(false),
        };
        let names_callers = !requirement.roles.is_empty() || !requirement.permissions.is_empty();
        if requirement.function.is_none() && (!names_callers || requirement.needs_entity) {
            return entry
                .fail("give \"roles\", \"permissions\" or a \"policy\". Only a policy can have \"needsEntity\".");
        }
        if requirement.allow_anonymous && names_callers {
            return entry
                .get("allowAnonymous")
                .fail("an anonymous caller has no roles or permissions. Use it with a policy alone.");
        }
        Ok(requirement)
    }
}

pub fn read(model: &mut Model, id: ResourceId, definition: &Entry, access: &AccessOptions) -> DefinitionResult<()> {
    let auth = definition.get("auth");
    auth.keys(&["default", "operations", "scope", "fields"])?;
    let keys = operation_keys(model, id);
    let operations = auth.get("operations");
    operations.keys(&keys.iter().map(String::as_str).collect::<Vec<_>>())?;
    let default = access.rule(&auth.get("default"))?.unwrap_or_else(|| access.default.clone());

    let resource = &mut model.resources[id];
    for key in keys {
        let rule = access.rule(&operations.get(&key))?;
        let on_record = matches!(key.as_str(), "update" | "delete");
        let names_entity = operations.get(&key).value["needsEntity"] == true;
        if on_record && names_entity && !resource.can_look_up() {
            return operations.get(&key).fail("\"needsEntity\" needs \"provider.get\", to load the record.");
        }
        resource.named_rules.extend(rule.as_ref().map(|_| key.clone()));
        let is_restore = key == RESTORE && resource.soft_delete.is_some();
        let inherited = if is_restore { &resource.rules[Crud::Delete.key()] } else { &default };
        resource.rules.insert(key, rule.unwrap_or_else(|| inherited.clone()));
    }

    for (field, entry) in auth.get("fields").members()? {
        if resource.computed.contains_key(field) {
            entry.keys(&["read"])?;
        } else {
            check_field(resource, &auth.get("fields"), field)?;
            entry.keys(&["read", "write"])?;
        }
        if field == resource.id_field && entry.get("read").is_set() {
            return entry.get("read").fail("the id is part of every URL, so it can't be kept from a caller.");
        }
        resource.named_write_rules.extend(entry.get("write").is_set().then(|| field.to_owned()));
        for (key, rules) in [("read", &mut resource.read_rules), ("write", &mut resource.write_rules)] {
            let rule = access.rule(&entry.get(key))?.filter(|rule| *rule != Rule::Public);
            rules.extend(rule.map(|rule| (field.to_owned(), rule)));
        }
    }

    resource.scoped = auth.get("scope").function()?.is_some();
    if resource.scoped && !resource.applies_where() {
        return auth.get("scope").fail(
            "the provider must apply it. Make \"provider.list\" apply `ctx.query.where`, and set `appliesWhere: true`.",
        );
    }
    let hooks = definition.get("hooks");
    resource.needs_whole_records = ["list", "get"].iter().any(|key| resource.rules[*key].calls_the_app())
        || resource.read_rules.values().any(Rule::calls_the_app)
        || ["beforeRead", "afterRead", "afterList"].iter().any(|hook| hooks.get(hook).is_set());
    Ok(())
}

/// The keys of the built-in operations, the custom ones, and those registered on a relationship to this resource.
pub fn operation_keys(model: &Model, id: ResourceId) -> Vec<String> {
    let inbound =
        model.resources.iter().flat_map(|parent| parent.relationships.values()).filter(|related| related.target == id);
    let custom = model[id].custom_operations.keys().chain(inbound.flat_map(|related| related.custom_operations.keys()));
    let built_in = Crud::ALL.into_iter().map(Crud::key).chain(model[id].soft_delete.as_ref().map(|_| RESTORE));
    built_in.map(str::to_owned).chain(custom.cloned()).collect()
}
