//! Adds the row scopes of related resources to a client's filter and sort. Without them, a filter such as
//! `author.name=Ann` would reveal the contents of records that the caller may not read.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::filter::{SortKey, Where};
use crate::model::{Model, Resource};
use crate::problem::{Kind, Problem};
use crate::query::{GuardedField, RelatedAccess};

/// The records of a related resource that the caller may see.
#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "access.ts")]
pub struct RelatedScope {
    pub access: RelatedAccess,
    #[serde(rename = "where")]
    #[ts(rename = "where")]
    pub condition: Where,
}

/// What one caller may see of the related resources and guarded fields that a query uses.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "access.ts")]
pub struct Visibility {
    pub scopes: Vec<RelatedScope>,
    /// Fields that the caller may not read. A condition on one of these fields matches no record.
    pub unreadable_fields: Vec<GuardedField>,
}

/// A filter and a sort, before or after the related scopes are applied.
#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "access.ts", optional_fields)]
pub struct ScopedQuery {
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    #[ts(rename = "where")]
    pub condition: Option<Where>,
    pub sort: Vec<SortKey>,
}

/// Rewrites the query so that each step through a relationship finds only the records that the caller may see.
pub fn apply_related_scopes(
    model: &Model,
    resource: &Resource,
    query: ScopedQuery,
    visibility: &Visibility,
) -> Result<ScopedQuery, Problem> {
    let rewriter = ScopeRewriter { model, visibility };
    Ok(ScopedQuery {
        condition: query.condition.map(|condition| rewriter.filter(resource, condition)).transpose()?,
        sort: query.sort.into_iter().map(|key| rewriter.sort(resource, key)).collect::<Result<_, _>>()?,
    })
}

struct ScopeRewriter<'a> {
    model: &'a Model,
    visibility: &'a Visibility,
}

impl ScopeRewriter<'_> {
    fn scope_of(&self, access: RelatedAccess) -> Option<Where> {
        self.visibility.scopes.iter().find(|scope| scope.access == access).map(|scope| scope.condition.clone())
    }

    /// Adds the target's scope to each relation node. Where the junction has a scope too, the node is split into two
    /// steps, owner to junction and junction to target, so that both scopes apply.
    fn filter(&self, resource: &Resource, condition: Where) -> Result<Where, Problem> {
        let each =
            |parts: Vec<Where>| parts.into_iter().map(|part| self.filter(resource, part)).collect::<Result<_, _>>();
        let (relation, some) = match condition {
            Where::Condition { ref field, .. } => {
                let unreadable = self
                    .visibility
                    .unreadable_fields
                    .iter()
                    .any(|other| other.resource == resource.id && other.field == resource.top_field(field));
                return Ok(if unreadable { Where::any(Vec::new()) } else { condition });
            }
            Where::And { and } => return Ok(Where::And { and: each(and)? }),
            Where::Or { or } => return Ok(Where::Or { or: each(or)? }),
            Where::Not { not } => return Ok(Where::Not { not: Box::new(self.filter(resource, *not)?) }),
            Where::Relation { relation, some } => (relation, some),
        };

        let relationship = &resource.relationships[&relation];
        let some = Box::new(and_scope(
            self.scope_of(RelatedAccess::to_target(relationship)),
            self.filter(&self.model[relationship.target], *some)?,
        ));
        let Some(junction_scope) = RelatedAccess::to_junction(relationship).and_then(|access| self.scope_of(access))
        else {
            return Ok(Where::Relation { relation, some });
        };
        let joins = relationship.joins.as_ref().ok_or_else(|| unsupported_by_provider(&relation))?;
        let linked = Where::Relation { relation: joins.junction_to_target.clone(), some };
        Ok(Where::Relation {
            relation: joins.owner_to_junction.clone(),
            some: Box::new(and_scope(Some(junction_scope), linked)),
        })
    }

    /// Puts the scope of each relationship on the key's path into `within`. The app's own provider can't apply that.
    fn sort(&self, root: &Resource, key: SortKey) -> Result<SortKey, Problem> {
        let mut resource = root;
        let hops = key.field.split('.').map_while(|name| {
            let relationship = resource.relationships.get(name)?;
            resource = &self.model[relationship.target];
            Some(self.scope_of(RelatedAccess::to_target(relationship)))
        });
        let hops: Vec<_> = hops.collect();
        if hops.iter().all(Option::is_none) {
            return Ok(key);
        }
        if !root.is_queried_in_sql() {
            return Err(unsupported_by_provider(&key.field));
        }
        let within = hops.into_iter().map(|scope| scope.unwrap_or(Where::And { and: Vec::new() })).collect();
        Ok(SortKey { within: Some(within), ..key })
    }
}

fn and_scope(scope: Option<Where>, condition: Where) -> Where {
    Where::all(scope.into_iter().chain([condition]).collect())
}

fn unsupported_by_provider(path: &str) -> Problem {
    Kind::InvalidQuery.because(format!(
        "\"{path}\" can't be used here, because you may see only some of the records that it leads to."
    ))
}
