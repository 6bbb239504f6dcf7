//! What the data browser needs to show a value, to edit it and to filter by it.

use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use crate::model::{Computed, Crud, Field, FieldKind, Model, Resource, Schema, choices_of, fields_of, keyword_of};
use crate::write::is_writable;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
pub enum ValueKind {
    Text,
    Integer,
    BigInt,
    Number,
    Boolean,
    Day,
    Time,
    TextList,
    /// A list of anything but text.
    List,
    File,
    #[default]
    Json,
}

impl From<&FieldKind> for ValueKind {
    fn from(kind: &FieldKind) -> Self {
        match kind {
            FieldKind::Text => Self::Text,
            FieldKind::Integer => Self::Integer,
            FieldKind::BigInt => Self::BigInt,
            FieldKind::Number => Self::Number,
            FieldKind::Boolean => Self::Boolean,
            FieldKind::Day => Self::Day,
            FieldKind::DateTime | FieldKind::Date => Self::Time,
            FieldKind::List(item) if **item == FieldKind::Text => Self::TextList,
            FieldKind::List(_) => Self::List,
            FieldKind::Json => Self::Json,
        }
    }
}

#[derive(Debug, Default, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "admin.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct AdminField {
    pub name: String,
    /// Of the value that a client sends, which a transform may turn into another.
    pub kind: ValueKind,
    pub description: Option<String>,
    /// The only values that it takes. Empty if it takes any.
    #[ts(type = "unknown[]")]
    pub choices: Vec<Value>,
    #[ts(type = "unknown")]
    pub default: Option<Value>,
    /// A create must send it.
    pub required: bool,
    pub nullable: bool,
    /// An update can remove its value.
    pub clearable: bool,
    /// No answer has it.
    pub hidden: bool,
    pub computed: bool,
    /// The writes whose body can set it.
    pub set_by: Vec<Crud>,
    /// For a foreign key, the path of the resource that it refers to.
    pub references: Option<String>,
    /// For a file, the media types that it may have. Empty if any will do.
    pub file_types: Vec<String>,
    pub max_bytes: Option<usize>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "admin.ts")]
pub struct AdminFilter {
    pub path: String,
    pub kind: ValueKind,
    #[ts(type = "unknown[]")]
    pub choices: Vec<Value>,
    /// Where the value is a record's id, the path of that record's resource.
    pub references: Option<String>,
}

/// The schema's fields, and then the computed ones.
pub fn of_resource(model: &Model, resource: &Resource) -> Vec<AdminField> {
    let root = input_of(resource.schema.as_ref());
    let sent = fields_of(root);
    let declared = resource.fields.iter().map(|(name, field)| {
        let is_id = *name == resource.id_field;
        let writes = [(Crud::Create, &resource.on_create), (Crud::Update, &resource.on_update)];
        let setting = writes.into_iter().filter(|(write, writable)| {
            let is_fixed = resource.is_read_only(name) || (is_id && *write == Crud::Update);
            !is_fixed && (sent.is_empty() || sent.contains_key(name)) && is_writable(resource, writable, name)
        });
        let is_supplied = (is_id && resource.table().is_some())
            || resource.on_create.values.as_ref().is_some_and(|values| values.contains_key(name));
        let kind =
            sent.get(name).map(|sent| &sent.kind).filter(|kind| **kind != FieldKind::Json && !field.kind.is_time());
        let file = resource.files.get(name);
        AdminField {
            kind: if file.is_some() { ValueKind::File } else { kind.unwrap_or(&field.kind).into() },
            file_types: file.map(|file| file.types.clone()).unwrap_or_default(),
            max_bytes: file.map(|file| file.max_bytes),
            required: field.required && !is_supplied,
            clearable: field.nullable || resource.is_removable(name),
            hidden: resource.hides(name),
            set_by: setting.map(|(write, _)| write).collect(),
            references: referred(model, resource, name),
            ..described(root, name, field)
        }
    });
    let computed = resource.computed.iter().map(|(name, computed)| AdminField {
        name: name.clone(),
        kind: match computed {
            Computed::Rollup(rollup) => (&rollup.result).into(),
            Computed::Getter { .. } => ValueKind::Json,
        },
        hidden: resource.hides(name),
        computed: true,
        ..AdminField::default()
    });
    declared.chain(computed).collect()
}

/// The keys of a custom operation's input.
pub fn of_input(schema: &Schema) -> Vec<AdminField> {
    let root = input_of(Some(schema));
    let fields = fields_of(root);
    fields
        .iter()
        .map(|(name, field)| AdminField { set_by: vec![Crud::Create], ..described(root, name, field) })
        .collect()
}

pub fn filter(model: &Model, resource: &Resource, path: &str) -> AdminFilter {
    let (_, mut holder, mut name) = model.follow(resource, path);
    let mut references = referred(model, holder, name);
    if let Some(relationship) = holder.relationship(name) {
        holder = &model[relationship.target];
        (name, references) = (&holder.id_field, Some(holder.path.clone()));
    }
    AdminFilter {
        path: path.to_owned(),
        kind: holder.kind_of(name).map_or(ValueKind::Text, ValueKind::from),
        choices: choices_of(input_of(holder.schema.as_ref()), name),
        references,
    }
}

fn described(root: &Value, name: &str, field: &Field) -> AdminField {
    AdminField {
        name: name.to_owned(),
        kind: (&field.kind).into(),
        description: keyword_of(root, name, "description").and_then(Value::as_str).map(str::to_owned),
        choices: choices_of(root, name),
        default: field.default.clone(),
        required: field.required,
        nullable: field.nullable,
        ..AdminField::default()
    }
}

fn referred(model: &Model, resource: &Resource, field: &str) -> Option<String> {
    resource.foreign_keys.get(field).map(|target| model[*target].path.clone())
}

fn input_of(schema: Option<&Schema>) -> &Value {
    schema.and_then(|schema| schema.input.as_ref()).unwrap_or(&Value::Null)
}
