//! The relationships that a database's foreign keys and junction tables stand for.

use heck::{ToLowerCamelCase, ToUpperCamelCase};
use hydro_core::definition::plural_path;
use hydro_core::model::FieldKind;

use super::source::string;
use super::{PulledResource, Puller, ascii_words, free_name, is_unique};
use crate::catalog;

pub struct PulledRelationship {
    pub name: String,
    /// Each key with its value as TypeScript.
    pub options: Vec<(&'static str, String)>,
}

impl PulledResource<'_> {
    fn relate(&mut self, name: &str, options: Vec<(&'static str, String)>) {
        let is_field = |name: &str| self.fields.iter().any(|field| field.name == name);
        let name = if is_field(name) { format!("{name}Record") } else { name.to_owned() };
        let name = free_name(&name, |name| is_field(name) || self.relationships.iter().any(|other| other.name == name));
        self.relationships.push(PulledRelationship { name, options });
    }

    fn plural(&self) -> String {
        plural_path(&self.name).to_lower_camel_case()
    }
}

impl Puller<'_> {
    pub(super) fn add_foreign_keys(&mut self, resources: &mut [PulledResource]) {
        let mut reverse = Vec::new();
        for child in 0..resources.len() {
            let table = resources[child].table;
            let mut keys: Vec<&catalog::ForeignKey> = table.foreign_keys.iter().collect();
            keys.sort_by_key(|key| {
                table.columns.iter().position(|column| self.dialect.same_name(&column.name, &key.column))
            });
            keys.dedup_by_key(|key| &key.column);
            for key in keys {
                let field = resources[child]
                    .fields
                    .iter()
                    .find(|field| self.dialect.same_name(&field.column.name, &key.column));
                let linked = field.zip(self.target_of(key, resources)).filter(|(field, parent)| {
                    if resources[*parent].fields[0].is_number() { field.is_number() } else { field.is_text() }
                });
                let Some((field, parent)) = linked else {
                    let reason = format!("doesn't hold the id of a resource on \"{}\"", key.target);
                    self.note(
                        table,
                        &format!("has no relationship for its foreign key on \"{}\", which {reason}.", key.column),
                    );
                    continue;
                };

                let role = role_of(&field.name).unwrap_or_else(|| resources[parent].name.to_lower_camel_case());
                let foreign_key = ("foreignKey", string(&field.name));
                let mut options = vec![
                    ("kind", string("belongsTo")),
                    ("target", string(&resources[parent].name)),
                    foreign_key.clone(),
                ];
                match key.on_delete.as_str() {
                    "CASCADE" => options.push(("onDelete", string("cascade"))),
                    "SET NULL" if !field.column.not_null => options.push(("onDelete", string("setNull"))),
                    _ => {}
                }

                let is_one = field.name == resources[child].fields[0].name || is_unique(table, &field.column.name);
                let (kind, mut name) = match &resources[child] {
                    child if is_one => ("hasOne", child.name.to_lower_camel_case()),
                    child => ("hasMany", child.plural()),
                };
                let rivals = table.foreign_keys.iter().filter(|other| other.target == key.target).count();
                if rivals > 1 || parent == child {
                    name = format!("{name}By{}", role.to_upper_camel_case());
                }
                reverse.push((
                    parent,
                    name,
                    vec![("kind", string(kind)), ("target", string(&resources[child].name)), foreign_key],
                ));
                resources[child].relate(&role, options);
            }
        }
        for (parent, name, options) in reverse {
            resources[parent].relate(&name, options);
        }
    }

    /// If the table links two resources, gives both a `belongsToMany` through it, and says so.
    pub(super) fn add_junction(&self, table: &catalog::Table, resources: &mut [PulledResource]) -> Option<String> {
        let has_key = table.columns.iter().any(|column| column.in_key);
        let (keys, more): (Vec<_>, Vec<_>) = table.columns.iter().partition(|column| column.in_key || !has_key);
        let side = |column: &catalog::Column| {
            let key = table.foreign_keys.iter().find(|key| self.dialect.same_name(&key.column, &column.name))?;
            let target = self.target_of(key, resources)?;
            let kind = if resources[target].fields[0].is_number() { FieldKind::Integer } else { FieldKind::Text };
            self.dialect
                .storage_of(&column.type_name)
                .serves(&kind, self.dialect)
                .then(|| (target, column.name.clone()))
        };
        let [left, right] = keys[..] else { return None };
        let (left, right) = (side(left)?, side(right)?);

        for ((owner, own_key), (target, target_key)) in [(&left, &right), (&right, &left)] {
            let mut options = vec![
                ("kind", string("belongsToMany")),
                ("target", string(&resources[*target].name)),
                ("through", string(&table.name)),
                ("foreignKey", string(own_key)),
                ("targetKey", string(target_key)),
            ];
            // One side is enough to change the links, and its rule of `update` then guards them.
            if *own_key == left.1 && more.iter().all(|column| !column.not_null || column.defaulted) {
                options.push(("writable", "{ create: 'reference', update: 'reference' }".to_owned()));
            }
            let role = role_of(&target_key.to_lower_camel_case()).filter(|_| owner == target);
            let name =
                role.map_or_else(|| resources[*target].plural(), |role| plural_path(&role).to_lower_camel_case());
            resources[*owner].relate(&name, options);
        }
        let lost = if more.is_empty() { "" } else { " Its other columns aren't served: that needs an id column." };
        Some(format!(
            "is served as the relationship between {} and {}.{lost}",
            resources[left.0].name, resources[right.0].name
        ))
    }

    /// The resource whose id the key holds.
    fn target_of(&self, key: &catalog::ForeignKey, resources: &[PulledResource]) -> Option<usize> {
        let at = resources.iter().position(|other| self.dialect.same_name(&other.table.name, &key.target))?;
        let id = resources[at].fields[0].column;
        let is_id = key.target_column.as_ref().map_or(id.in_key, |column| self.dialect.same_name(column, &id.name));
        (is_id && !key.is_composite).then_some(at)
    }
}

/// `supportRepId` gives `supportRep`.
fn role_of(field: &str) -> Option<String> {
    let role = ascii_words(field.strip_suffix("Id").unwrap_or(field)).to_lower_camel_case();
    (!role.is_empty() && role != "id").then_some(role)
}
