//! The option `admin`, which adds the data browser.

use super::entry::{DefinitionResult, Entry};
use super::rules::AccessOptions;
use crate::model::{ADMIN_PATH, Admin, AppCode, Model};

/// `None` if there is no data browser. The dev server has one without the option.
pub fn read(
    model: &Model,
    options: &Entry,
    resources: &[Entry],
    access: &AccessOptions,
    dev_server: bool,
) -> DefinitionResult<Option<Admin>> {
    let entry = options.get("admin");
    entry.keys(&["access"])?;
    let rule = access.rule(&entry.get("access"))?;
    if entry.is_set() {
        if rule.is_none() {
            return entry.get("access").fail("say who may open the data browser, as in `{ roles: ['admin'] }`.");
        }
        check(model, &entry)?;
    } else if !dev_server {
        return Ok(None);
    }

    let has_middleware = |entry: &Entry| entry.get("middlewares").one_or_more().map(|all| !all.is_empty());
    let code = |resource: &Entry| {
        let hooks = resource.get("hooks").members()?.into_iter().filter(|(_, hook)| hook.is_set());
        Ok(AppCode {
            hooks: hooks.map(|(name, _)| name.to_owned()).collect(),
            has_middleware: has_middleware(options)? || has_middleware(resource)?,
        })
    };
    Ok(Some(Admin {
        access: rule,
        policies: access.policies.clone(),
        code: resources.iter().map(code).collect::<DefinitionResult<_>>()?,
    }))
}

fn check(model: &Model, entry: &Entry) -> DefinitionResult<()> {
    if !model.settings.dialects.rest {
        return entry.fail("the data browser calls the REST URLs. Add 'rest' to \"dialects\".");
    }
    let openapi =
        model.settings.openapi.iter().flat_map(|openapi| openapi.docs_path.iter().chain([&openapi.spec_path]));
    let mut paths = model.resources.iter().map(|resource| &resource.path).chain(openapi);
    if paths.any(|path| path.trim_start_matches('/') == ADMIN_PATH) {
        return entry.fail(format!("the data browser needs the path \"{ADMIN_PATH}\", which the app uses already."));
    }
    Ok(())
}
