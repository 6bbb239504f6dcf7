//! From a path such as `/posts/1/tags:get/2` to the action that it names.

use std::collections::HashMap;

use super::table::{actions, plain};
use crate::model::{Model, Relationship, Resource, ResourceId};
use crate::problem::{Kind, Problem};
use crate::route::{Endpoint, MAX_PATH_PARTS, decode_id, ids};
use crate::spelling::hint;

pub struct Request<'a> {
    pub resource: &'a Resource,
    pub via: Option<&'a Relationship>,
    pub action: &'a str,
    pub parent: Option<String>,
    pub key: Option<String>,
}

pub enum Resolved<'a> {
    Request(Request<'a>),
    /// The path exists, but not with this method. These are the methods that it has.
    OtherMethods(Vec<String>),
}

#[derive(Debug)]
struct Routes {
    resource: ResourceId,
    named: Vec<Endpoint>,
    /// The URLs that name no action. Empty if REST is turned on, which then serves those paths.
    plain: Vec<Endpoint>,
}

/// Matches NocoBase's URLs. The map's key is the path of the resource.
#[derive(Debug)]
pub struct NocobaseRouter(HashMap<String, Routes>);

impl NocobaseRouter {
    pub fn new(model: &Model) -> Self {
        let routes = |resource: &Resource| {
            let plain = if model.settings.dialects.rest { Vec::new() } else { plain(model, resource) };
            (resource.path.clone(), Routes { resource: resource.id, named: actions(model, resource), plain })
        };
        Self(model.resources.iter().filter(|resource| !resource.is_junction()).map(routes).collect())
    }

    /// `None` if the path isn't hydro's.
    pub fn resolve<'a>(&'a self, model: &'a Model, method: &str, path: &str) -> Option<Result<Resolved<'a>, Problem>> {
        let method = if method == "HEAD" { "GET" } else { method };
        let path = path.strip_prefix(&model.settings.prefix)?.strip_prefix('/')?;
        let path = path.strip_suffix('/').unwrap_or(path);
        let mut ends = path.match_indices(['/', ':']).map(|(end, _)| end).chain([path.len()]).take(MAX_PATH_PARTS);
        let (end, routes) = ends.find_map(|end| Some((end, self.0.get(&path[..end])?)))?;
        let resource = &model[routes.resource];

        // Only the segment of a resource or a relationship is split at a colon, so an id may hold one.
        match path[end..].split('/').collect::<Vec<_>>()[..] {
            [head, ref key @ ..] if !head.is_empty() => routes.by_name(resource, method, None, &head[1..], key),
            [_, parent, related, ref key @ ..] if related.contains(':') => {
                let (relationship, action) = related.split_once(':')?;
                routes.by_name(resource, method, Some((parent, relationship)), action, key)
            }
            [_, ref parts @ ..] => routes.by_method(resource, method, parts),
            [] => None,
        }
    }
}

impl Routes {
    fn by_name<'a>(
        &'a self,
        resource: &'a Resource,
        method: &str,
        below: Option<(&str, &str)>,
        action: &str,
        key: &[&str],
    ) -> Option<Result<Resolved<'a>, Problem>> {
        if key.len() > 1 {
            return None;
        }
        let (parent, relationship) = below.unzip();
        let decoded_action = decode_id(action).ok();
        let own = self.named.iter().filter(|endpoint| endpoint.relationship.as_deref() == relationship);
        let Some(endpoint) = own.clone().find(|endpoint| Some(endpoint.action()) == decoded_action.as_deref()) else {
            let name = [Some(resource.path.as_str()), relationship].into_iter().flatten().collect::<Vec<_>>().join(".");
            if own.clone().next().is_none() {
                return Some(Err(Kind::NotFound.because(format!("There is no resource \"{name}\"."))));
            }
            let advice = hint(action, own.filter(|endpoint| endpoint.open).map(Endpoint::action));
            return Some(Err(Kind::NotFound.because(format!("\"{name}\" has no action \"{action}\".{advice}"))));
        };

        // A link or an image can make a browser send a GET, so only an action that reads takes one.
        let methods = ["GET", "POST", "PUT", "PATCH", "DELETE"];
        let taken =
            methods.into_iter().filter(|method| endpoint.open && (*method != "GET" || endpoint.method == "GET"));
        if !taken.clone().any(|taken| taken == method) {
            return Some(Ok(Resolved::OtherMethods(taken.map(str::to_owned).collect())));
        }
        let decoded = |part: Option<&str>| part.map(decode_id).transpose();
        Some(decoded(parent).and_then(|parent| Ok(found(resource, endpoint, parent, decoded(key.first().copied())?))))
    }

    fn by_method<'a>(
        &'a self,
        resource: &'a Resource,
        method: &str,
        parts: &[&str],
    ) -> Option<Result<Resolved<'a>, Problem>> {
        let mut matching = self.plain.iter().filter(|endpoint| endpoint.matches(parts)).peekable();
        matching.peek()?;
        let open = matching.filter(|endpoint| endpoint.open);
        let Some(endpoint) = open.clone().find(|endpoint| endpoint.method == method) else {
            return Some(Ok(Resolved::OtherMethods(open.map(|endpoint| endpoint.method.clone()).collect())));
        };
        Some(ids(endpoint, parts).map(|[id, related_id]| match endpoint.relationship {
            Some(_) => found(resource, endpoint, id, related_id),
            None => found(resource, endpoint, None, id),
        }))
    }
}

fn found<'a>(
    resource: &'a Resource,
    endpoint: &'a Endpoint,
    parent: Option<String>,
    key: Option<String>,
) -> Resolved<'a> {
    let via = endpoint.relationship.as_ref().map(|name| &resource.relationships[name]);
    Resolved::Request(Request { resource, via, action: endpoint.action(), parent, key })
}
