//! Which fields and related records an answer holds.

use serde::Serialize;
use ts_rs::TS;

use super::params::in_include;
use super::{Params, Query, QueryPlan, RequiredAccess, Subject, invalid, plan};
use crate::filter::Origin;
use crate::model::{Model, Relationship, Resource};
use crate::problem::{Kind, Problem};
use crate::spelling::hint;

#[derive(Debug, Default, Serialize, TS)]
#[ts(export_to = "query.ts", optional_fields)]
pub struct Projection {
    /// The only keys to send, besides what is included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fields: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub except: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub include: Option<Vec<Include>>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "query.ts", optional_fields)]
pub struct Include {
    pub relationship: String,
    pub projection: Projection,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<IncludeQuery>,
}

/// The options of an include, planned as a list on the related route.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "query.ts", optional_fields)]
pub struct IncludeQuery {
    pub query: Query,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub required_access: Option<RequiredAccess>,
    /// The most records for each owner.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum List {
    Fields,
    Include,
}

/// `None` for whole records with nothing included.
pub fn read(subject: Subject, params: &Params, origin: Origin) -> Result<Option<Projection>, Problem> {
    let Subject { model, resource, via, .. } = subject;
    let mut projection = Projection {
        fields: params.fields.as_ref().filter(|names| !names.is_empty()).map(|_| Vec::new()),
        ..Projection::default()
    };
    for (list, paths) in [(List::Fields, &params.fields), (List::Include, &params.appends)] {
        for path in paths.iter().flatten() {
            PathReader { model, list, path, origin }.add(&mut projection, resource, path, 0)?;
        }
    }
    for (path, options) in &params.includes {
        projection.add_options(subject, path, options, origin).map_err(|problem| in_include(path, problem))?;
    }
    for path in params.except.iter().flatten() {
        projection.exclude(path);
    }
    projection.select(model, resource, via.map(|(_, relationship)| relationship), origin)?;
    let is_whole = projection.fields.is_none() && projection.except.is_none() && projection.include.is_none();
    Ok((!is_whole).then_some(projection))
}

struct PathReader<'a> {
    model: &'a Model,
    list: List,
    path: &'a str,
    origin: Origin,
}

impl PathReader<'_> {
    fn add(&self, projection: &mut Projection, resource: &Resource, rest: &str, depth: usize) -> Result<(), Problem> {
        let (name, deeper) = rest.split_once('.').map_or((rest, None), |(name, deeper)| (name, Some(deeper)));
        let Some(relationship) = resource.relationship(name) else {
            // An include may end in a field, as in `author.name`, which selects that field.
            let is_field = resource.kind_of(rest).is_some() || resource.has_getter(rest);
            let picks = depth > 0 && is_field && !resource.hides(rest);
            if self.list == List::Include && !picks {
                let advice = hint(name, resource.declared_relationships().map(|related| related.name.as_str()));
                return Err(invalid(format!(
                    "\"{}\" can't be included: {} has no relationship \"{name}\".{advice}",
                    self.path, resource.name
                )));
            }
            projection.fields.get_or_insert_default().push(rest.to_owned());
            return Ok(());
        };

        if matches!(self.origin, Origin::Client)
            && let Some(obstacle) = self.model.obstacle(resource, relationship)
        {
            return Err(invalid(format!("\"{}\" can't be included: {obstacle}.", self.path)));
        }
        let limit = self.model.settings.limits.include_depth;
        if depth == limit {
            return Err(Kind::LimitExceeded.because(format!(
                "\"{}\" goes through more than {limit} relationships (limits.includeDepth).",
                self.path
            )));
        }
        let includes = projection.include.get_or_insert_default();
        let index = includes.iter().position(|include| include.relationship == name).unwrap_or_else(|| {
            includes.push(Include { relationship: name.to_owned(), projection: Projection::default(), query: None });
            includes.len() - 1
        });
        deeper.map_or(Ok(()), |deeper| {
            self.add(&mut includes[index].projection, &self.model[relationship.target], deeper, depth + 1)
        })
    }
}

impl Projection {
    pub fn includes(&self) -> &[Include] {
        self.include.as_deref().unwrap_or_default()
    }

    /// The longest paths of relationships, such as `comments.user`.
    pub fn paths(&self) -> Vec<String> {
        let below = |Include { relationship, projection, .. }: &Include| match projection.paths() {
            deeper if deeper.is_empty() => vec![relationship.clone()],
            deeper => deeper.iter().map(|path| format!("{relationship}.{path}")).collect(),
        };
        self.includes().iter().flat_map(below).collect()
    }

    /// Adds what the caller must be allowed to read for the includes.
    pub(super) fn add_required_access(&self, required: &mut RequiredAccess, model: &Model, resource: &Resource) {
        for Include { relationship, projection, query } in self.includes() {
            let via = &resource.relationships[relationship];
            required.add_include(model, resource, via, query.as_ref().and_then(|query| query.required_access.as_ref()));
            projection.add_required_access(required, model, &model[via.target]);
        }
    }

    fn add_options(&mut self, subject: Subject, path: &str, options: &Params, origin: Origin) -> Result<(), Problem> {
        let Subject { model, resource, .. } = subject;
        let (name, deeper) = path.split_once('.').map_or((path, None), |(name, deeper)| (name, Some(deeper)));
        let include = self.include.iter_mut().flatten().find(|include| include.relationship == name);
        let (Some(include), Some(relationship)) = (include, resource.relationship(name)) else {
            return Err(invalid(format!("\"{name}\" is a field, so it takes no options.")));
        };
        let list =
            Subject { via: Some((resource, relationship)), ..Subject::new(model, &model[relationship.target], "list") };
        if let Some(deeper) = deeper {
            return include.projection.add_options(list, deeper, options, origin);
        }
        if !relationship.link.is_many() {
            return Err(invalid("It is one record, so it takes no \"limit\", \"sort\" or \"filter\"."));
        }
        let QueryPlan { query, required_access, .. } = plan(list, options.clone(), origin)?;
        include.query = Some(IncludeQuery { query, required_access, limit: options.page_size });
        Ok(())
    }

    fn exclude(&mut self, path: &str) {
        let nested = path.split_once('.').and_then(|(name, deeper)| {
            Some((self.include.as_mut()?.iter_mut().find(|include| include.relationship == name)?, deeper))
        });
        match nested {
            Some((include, deeper)) => include.projection.exclude(deeper),
            None => self.except.get_or_insert_default().push(path.to_owned()),
        }
    }

    /// Narrows each level to the `select` of the relationship that leads to it.
    fn select(
        &mut self,
        model: &Model,
        resource: &Resource,
        via: Option<&Relationship>,
        origin: Origin,
    ) -> Result<(), Problem> {
        if let Some(via @ Relationship { name, select: Some(selected), .. }) = via {
            self.fields.get_or_insert_with(|| selected.clone()).retain(|field| via.selects(field));
            // A default include is meant for the resource's own routes, so here it is dropped and not refused.
            if let Some(includes) = self.include.as_mut().filter(|_| origin == Origin::Server) {
                includes.retain(|include| selected.contains(&include.relationship));
            }
            if let Some(include) = self.includes().iter().find(|include| !selected.contains(&include.relationship)) {
                return Err(invalid(format!(
                    "\"{}\" isn't sent through \"{name}\", so it can't be included.",
                    include.relationship
                )));
            }
        }
        for Include { relationship, projection, .. } in self.include.iter_mut().flatten() {
            let relationship = &resource.relationships[relationship.as_str()];
            projection.select(model, &model[relationship.target], Some(relationship), origin)?;
        }
        Ok(())
    }
}

pub fn too_many_included(limit: usize) -> Problem {
    Kind::LimitExceeded.because(format!(
        "The answer would include more than {limit} related records (limits.includedRecords). Ask for a smaller page, or page through the related route."
    ))
}
