//! The URL paths that definitions choose.

use heck::ToKebabCase;

use super::entry::{DefinitionResult, Entry};
use crate::model::{CustomOperation, Model, ResourceId, Scope};

/// The path of a resource that has only a name.
pub fn plural_path(name: &str) -> String {
    let kebab = name.to_kebab_case();
    let (head, last) = kebab.split_at(kebab.rfind('-').map_or(0, |dash| dash + 1));
    format!("{head}{}", pluralizer::pluralize(last, 2, false))
}

/// Whether the path that a name gives is one that the app's author may not expect, as `viri` is for `Virus`.
pub fn has_irregular_plural(name: &str) -> bool {
    const ENDINGS: [(&str, &str); 8] =
        [("", "s"), ("", "es"), ("s", "s"), ("y", "ies"), ("f", "ves"), ("fe", "ves"), ("is", "es"), ("z", "zzes")];
    let (singular, plural) = (name.to_kebab_case(), plural_path(name));
    !ENDINGS.iter().any(|(one, many)| singular.strip_suffix(one).is_some_and(|stem| plural == format!("{stem}{many}")))
}

/// The path without its outer slashes. Paths are matched without decoding, so only characters that need no escape are
/// allowed.
pub fn url_path(entry: &Entry, path: &str) -> DefinitionResult<String> {
    let path = path.trim_matches('/');
    let plain = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.~".contains(letter))
    };
    if path.split('/').all(plain) {
        return Ok(path.to_owned());
    }
    entry.fail(format!(
        "\"{path}\" is not a plain path. Use letters, digits, \"-\", \"_\", \".\" and \"/\", with no parameters."
    ))
}

/// Checks that no URL of the resource could mean two things.
pub fn check(model: &Model, id: ResourceId, entry: &Entry) -> DefinitionResult<()> {
    let resource = &model[id];
    let mut above = resource.path.match_indices('/').filter_map(|(end, _)| model.find(&resource.path[..end]));
    if let Some(other) = above.find(|other| resource.path.starts_with(&format!("{}/", other.path))) {
        return entry
            .get("path")
            .fail(format!("it lies inside \"{}\", the path of {}. Choose another.", other.path, other.name));
    }
    if let Some(openapi) = &model.settings.openapi {
        let own = format!("/{}", resource.path);
        if openapi.spec_path == own || openapi.docs_path == Some(own) {
            return entry.get("path").fail("the API docs are served there. Choose another.");
        }
    }
    for (index, (key, operation)) in resource.custom_operations.iter().enumerate() {
        let entry = entry.get("customOperations").get(key);
        let same = |other: &CustomOperation| {
            (other.scope, &other.method, &other.path) == (operation.scope, &operation.method, &operation.path)
        };
        if let Some((other, _)) = resource.custom_operations.iter().take(index).find(|(_, other)| same(other)) {
            return entry.fail(format!("\"{other}\" has the same method and path. Change one of them."));
        }
        let head = operation.path.split('/').next().unwrap_or_default();
        if operation.scope == Scope::Item && resource.relationship(head).is_some() {
            return entry
                .fail(format!("the relationship \"{head}\" has its routes at that path. Give another \"path\"."));
        }
    }
    Ok(())
}
