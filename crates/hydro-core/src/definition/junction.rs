//! The junction of a `belongsToMany`: one of the app's resources, or else a table that hydro keeps.

use indexmap::IndexMap;

use super::entry::{DefinitionResult, Entry};
use super::resource::empty;
use crate::model::{
    Crud, Field, FieldKind, Hints, Joins, Link, Model, OnDelete, Relationship, ResourceId, Rule, Source, Table,
    WriteMode,
};

/// Each key comes with the resource whose id it holds.
pub fn find_or_add(
    model: &mut Model,
    entry: &Entry,
    mut keys: [(&str, ResourceId); 2],
) -> DefinitionResult<ResourceId> {
    let name = entry.required_name()?;
    let by_table = || model.resources.iter().find(|resource| resource.table().is_some_and(|table| table.name == name));
    if let Some(existing) = model.find(name).or_else(by_table) {
        return Ok(existing.id);
    }

    // Either side of the relationship may be declared first, and both must produce the same table.
    keys.sort_unstable();
    let mut junction = empty(model.resources.len(), name, String::new());
    for (key, target) in keys {
        let kind = model[target].kind_of(&model[target].id_field).cloned().unwrap_or(FieldKind::Text);
        junction
            .fields
            .insert(key.to_owned(), Field { kind, required: true, optional: false, nullable: false, default: None });
    }
    junction.source = Source::Store(Box::new(Table {
        name: name.to_owned(),
        columns: junction.fields.keys().map(|key| (key.clone(), key.clone())).collect(),
        key: junction.fields.keys().cloned().collect(),
        unique: Vec::new(),
        indexes: Vec::new(),
        hints: Hints::default(),
    }));
    junction.abilities = vec![Crud::List, Crud::Create, Crud::Delete];
    junction.rules = Crud::ALL.iter().map(|operation| (operation.key().to_owned(), Rule::Public)).collect();
    model.resources.push(junction);
    Ok(model.resources.len() - 1)
}

/// Gives every junction the relationships that the app didn't declare: for its foreign keys, and to filter through it.
pub fn connect(model: &mut Model) {
    let declared =
        model.resources.iter().flat_map(|owner| owner.relationships.values().map(|related| (owner.id, related)));
    let declared: Vec<_> =
        declared.map(|(owner, related)| (owner, related.name.clone(), related.target, related.link.clone())).collect();
    for (owner, name, target, link) in declared {
        let Link::BelongsToMany { through, foreign_key, target_key } = link else { continue };
        belongs_to(model, through, &foreign_key, owner);
        let junction_to_target = belongs_to(model, through, &target_key, target);
        let parts = [owner, through, target];
        if parts.iter().all(|id| model[*id].table().is_some()) || parts.iter().all(|id| model[*id].has_adapter()) {
            let mut has_many = |side, key: String| {
                let name = format!("${through}:{key}");
                add(model, side, name, through, Link::HasMany { foreign_key: key, target_key: String::new() })
            };
            let (owner_to_junction, target_to_junction) = (has_many(owner, foreign_key), has_many(target, target_key));
            model.resources[owner].relationships[&name].joins =
                Some(Joins { owner_to_junction, junction_to_target, target_to_junction });
        }
    }
}

fn belongs_to(model: &mut Model, junction: ResourceId, key: &str, target: ResourceId) -> String {
    let by_key =
        |related: &&Relationship| matches!(&related.link, Link::BelongsTo { foreign_key, .. } if foreign_key == key);
    if let Some(existing) = model[junction].relationships.values().find(by_key) {
        return existing.name.clone();
    }
    // Deletes cascade only into a junction that hydro keeps. For a resource of the app, the app must ask for that.
    let on_delete = if model[junction].is_junction() { OnDelete::Cascade } else { OnDelete::Restrict };
    add(model, junction, format!("${key}"), target, Link::BelongsTo { foreign_key: key.to_owned(), on_delete })
}

fn add(model: &mut Model, owner: ResourceId, name: String, target: ResourceId, link: Link) -> String {
    let relationship = Relationship {
        name: name.clone(),
        target,
        link,
        on_create: WriteMode::Closed,
        on_update: WriteMode::Closed,
        select: None,
        connect_key: Vec::new(),
        deletes_orphans: false,
        clearable: false,
        in_schema: false,
        internal: true,
        joins: None,
        custom_operations: IndexMap::new(),
    };
    model.resources[owner].relationships.insert(name.clone(), relationship);
    name
}
