//! Finds an operation by the name of an action, as `execute()` and NocoBase's URLs give it.

use serde_json::Value;

use super::{Key, Keys, Move, Route, Variant, address_field, changes_links};
use crate::model::{Crud, Link, Model, RESTORE, Relationship, Resource, Scope, WriteMode};
use crate::problem::{Kind, Problem};

/// `name` is `posts` or `posts.tags`.
pub fn by_name(model: &Model, name: &str, action: &str, params: &Value) -> Result<Route, Problem> {
    let unknown = || Kind::NotFound.because(format!("There is no resource \"{name}\"."));
    let (resource, via) = if let Some(resource) = model.find(name) {
        (resource, None)
    } else {
        let (parent, relationship) = name.rsplit_once('.').ok_or_else(unknown)?;
        let parent = model.find(parent).filter(|parent| parent.can_look_up()).ok_or_else(unknown)?;
        let via = parent.relationship(relationship).filter(|via| model.obstacle(parent, via).is_none());
        (parent, Some(via.ok_or_else(unknown)?))
    };
    Named { model, resource, via, name, action }.route(params)
}

/// An action of a resource, or of one of its relationships.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub model: &'a Model,
    pub resource: &'a Resource,
    pub via: Option<&'a Relationship>,
    /// The name of the resource in error messages.
    pub name: &'a str,
    pub action: &'a str,
}

impl<'a> Named<'a> {
    /// Builds the route. The ids come from `filterByTk` and `associatedIndex` in `params`, and from `sourceId` for a
    /// move.
    pub fn route(self, params: &Value) -> Result<Route, Problem> {
        let Self { model, resource, via, name, action } = self;
        let (operation, scope) = self
            .operation()
            .ok_or_else(|| Kind::NotFound.because(format!("\"{name}\" has no action \"{action}\".")))?;
        let key = |param: &str| {
            Key::text_of(&params[param])
                .ok_or_else(|| Kind::InvalidQuery.because(format!("\"{name}:{action}\" needs one id in \"{param}\".")))
        };

        let (target, given) = (self.target(), &params["filterByTk"]);
        let moves = action == "move" && operation == "update";
        let names_record = scope == Scope::Item && via.is_none_or(|via| via.link.is_many());
        let changes = names_record && !moves && self.variant().is_none() && matches!(operation, "update" | "delete");
        let bulk = changes && ((given.is_array() && target.can_look_up()) || (given.is_null() && target.bulk));
        let links_one = via.is_some() && changes_links(operation) && !given.is_null();
        let param = if moves { "sourceId" } else { "filterByTk" };
        let id = ((names_record && !bulk) || links_one).then(|| key(param)).transpose()?;

        let field = address_field(target, via);
        let narrows = id.is_none() && !given.is_null() && operation != "create";
        let keys = narrows.then(|| Keys::read(model, target, field, given)).transpose()?;
        let movement = moves.then(|| Move::read(target, field, params)).transpose()?;
        let ids = if via.is_some() { [Some(key("associatedIndex")?), id] } else { [id, None] };
        Ok(Route { bulk, keys, movement, variant: self.variant(), ..Route::new(model, resource, via, operation, ids) })
    }

    pub fn target(self) -> &'a Resource {
        self.via.map_or(self.resource, |via| &self.model[via.target])
    }

    pub fn is_custom(self) -> bool {
        self.via.map_or(&self.resource.custom_operations, |via| &via.custom_operations).contains_key(self.action)
    }

    pub fn variant(self) -> Option<Variant> {
        match self.action {
            _ if self.is_custom() => None,
            "aggregate" if self.target().aggregate.is_some() => Some(Variant::Aggregate),
            "upsert" if self.via.is_none() && self.resource.upsert.is_some() => Some(Variant::Upsert),
            _ => None,
        }
    }

    /// The operation behind the action, and whether it acts on a record or on the collection. `None` if there is no
    /// such action.
    pub fn operation(self) -> Option<(&'a str, Scope)> {
        let Self { resource, via, action, .. } = self;
        if let Some(custom) = via.map_or(&resource.custom_operations, |via| &via.custom_operations).get(action) {
            return Some((action, custom.scope));
        }
        if action == RESTORE && via.is_none() && resource.soft_delete.is_some() {
            return Some((RESTORE, Scope::Item));
        }
        let orders = via.is_none_or(|via| matches!(via.link, Link::HasMany { .. }));
        let operation = match action {
            "destroy" => "delete",
            "aggregate" if self.variant().is_some() => "list",
            "upsert" if self.variant().is_some() => "update",
            "move" if orders && self.target().position.is_some() => "update",
            other => other,
        };
        let links = via.is_some_and(|via| via.on_update != WriteMode::Closed && resource.can(Crud::Update));
        let toggles = via.is_some_and(|via| matches!(via.link, Link::BelongsToMany { .. }));
        let scope = match Crud::ALL.into_iter().find(|crud| crud.key() == operation) {
            None => {
                (links && changes_links(operation) && (toggles || operation != "toggle")).then_some(Scope::Collection)
            }
            Some(crud) if !self.target().can(crud) => None,
            Some(Crud::List) => via.is_none_or(|via| via.link.is_many()).then_some(Scope::Collection),
            Some(Crud::Create) => (via.is_none() || links).then_some(Scope::Collection),
            Some(Crud::Get | Crud::Update | Crud::Delete) => Some(Scope::Item),
        };
        Some((operation, scope?))
    }
}
