//! The field, and the Zod schema, that serve a column.

use heck::ToLowerCamelCase;

use super::source::string;
use super::{Puller, free_name};
use crate::catalog;
use crate::column::IN_SAFE_RANGE;
use crate::dialect::quote;
use crate::layout::STAMPS;
use crate::storage::Storage;
use crate::table_name::TableName;

/// Every JavaScript object has these, so TypeScript won't take them as keys of a definition.
const INHERITED: [&str; 4] = ["constructor", "toString", "valueOf", "hasOwnProperty"];

pub struct PulledField<'a> {
    pub name: String,
    pub column: &'a catalog::Column,
    /// Without what makes it optional.
    pub schema: String,
}

impl PulledField<'_> {
    pub fn is_number(&self) -> bool {
        matches!(self.schema.as_str(), "z.int()" | "z.int64()" | "z.number()")
    }

    pub fn is_text(&self) -> bool {
        ["z.string()", "z.guid()", "z.enum("].iter().any(|start| self.schema.starts_with(start))
    }
}

impl<'a> Puller<'a> {
    /// The fields, with the id first, and whether a required column is left without one.
    pub(super) fn fields(
        &mut self,
        table: &'a catalog::Table,
        id: &'a catalog::Column,
    ) -> Result<(Vec<PulledField<'a>>, bool), String> {
        let has_other_id = table.columns.iter().any(|other| other.name != id.name && field_name(&other.name) == "id");
        let name = if has_other_id { field_name(&id.name) } else { "id".to_owned() };
        let field = self.schema(table, id).map(|schema| PulledField { name, column: id, schema });
        let Some(field) = field.filter(|field| field.is_number() || field.is_text()) else {
            return Err(format!(
                "its key \"{}\" has the type {}, and an id is text or a number.",
                id.name, id.type_name
            ));
        };

        let (mut fields, mut lacks_required) = (vec![field], false);
        for column in table.columns.iter().filter(|column| column.name != id.name) {
            let has_twin = fields.iter().any(|other| other.column.name.to_lowercase() == column.name.to_lowercase());
            let Some(schema) = self.schema(table, column).filter(|_| !has_twin) else {
                let is_required = column.not_null && !column.defaulted;
                let reason = if has_twin { "differs from another only in case" } else { "holds bytes" };
                let effect = if is_required { " It is required, so records can't be created." } else { "" };
                self.note(table, &format!("is served without its column \"{}\", which {reason}.{effect}", column.name));
                lacks_required |= is_required;
                continue;
            };
            let mut field = PulledField { name: field_name(&column.name), column, schema };
            // hydro would stamp a number with milliseconds, where the table may count seconds.
            let is_stamp = STAMPS.contains(&field.name.as_str()) && field.schema != "z.date()";
            if is_stamp || INHERITED.contains(&field.name.as_str()) {
                field.name += "Value";
            }
            field.name = free_name(&field.name, |name| fields.iter().any(|other| other.name == name));
            fields.push(field);
        }
        Ok((fields, lacks_required))
    }

    /// None if the column holds bytes.
    fn schema(&mut self, table: &catalog::Table, column: &catalog::Column) -> Option<String> {
        let (name, rows) =
            (quote(&column.name), table.place.as_ref().map_or_else(|| quote(&table.name), TableName::sql));
        let storage = self.dialect.storage_of(&column.type_name);
        let is_untyped = !self.dialect.features().has_timestamps;
        // Where a column's type is only a name, its values tell what it holds.
        if is_untyped && matches!(storage, Storage::Other | Storage::Day | Storage::Timestamp) {
            match self.ask(format!("SELECT typeof({name}) FROM {rows} WHERE {name} IS NOT NULL LIMIT 1")) {
                Some("integer" | "real") => return Some("z.number()".to_owned()),
                Some("blob") => return None,
                None if column.type_name.eq_ignore_ascii_case("blob") => return None,
                _ => {}
            }
        }
        let may_be_huge = is_untyped || column.type_name == "bigint";
        let huge = format!("SELECT 1 FROM {rows} WHERE {name} NOT {IN_SAFE_RANGE} LIMIT 1");
        Some(match storage {
            Storage::Integer if may_be_huge && !table.is_view && self.ask(huge).is_some() => "z.int64()".to_owned(),
            Storage::Array => {
                let item = self.dialect.storage_of(column.type_name.trim_end_matches("[]"));
                let is_text = item == Storage::Day || item.is_timestamp();
                format!("z.array({})", plain_schema(if is_text { Storage::Text } else { item }))
            }
            _ if column.type_name == "bytea" => return None,
            _ if !column.choices.is_empty() => {
                format!(
                    "z.enum([{}])",
                    column.choices.iter().map(|choice| string(choice)).collect::<Vec<_>>().join(", ")
                )
            }
            _ => match column.length {
                Some(length) => format!("z.string().max({length})"),
                None => plain_schema(storage).to_owned(),
            },
        })
    }
}

pub fn plain_schema(storage: Storage) -> &'static str {
    match storage {
        Storage::Text | Storage::Other => "z.string()",
        Storage::Uuid => "z.guid()",
        Storage::Integer => "z.int()",
        Storage::Real | Storage::Decimal => "z.number()",
        Storage::Boolean => "z.boolean()",
        Storage::Day => "z.iso.date()",
        Storage::Timestamp | Storage::ZonedTimestamp => "z.date()",
        Storage::Json | Storage::Array => "z.unknown()",
    }
}

fn field_name(column: &str) -> String {
    Some(column.to_lower_camel_case()).filter(|name| !name.is_empty()).unwrap_or_else(|| "column".to_owned())
}
