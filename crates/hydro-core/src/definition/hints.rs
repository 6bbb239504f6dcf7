//! A resource's `migrate` option.

use super::entry::{DefinitionResult, Entry};
use super::schema::check_field;
use crate::model::{FieldHints, Hints, JsonType, Resource, Table};

pub fn read(resource: &Resource, table: &Table, entry: &Entry) -> DefinitionResult<Hints> {
    let mut hints = Hints::default();
    let mut renamed: Vec<&str> = Vec::new();
    let check_unused = |column: &str, hint: &Entry| {
        // SQLite compares names without regard to case.
        if let Some((field, _)) = table.columns.iter().find(|(_, used)| used.eq_ignore_ascii_case(column)) {
            return hint.fail(format!(
                "the column \"{column}\" can't be used again, and the field \"{field}\" uses it. \
                 Remove the field, or give it another column with `columns: {{ {field}: '{column}_2' }}`."
            ));
        }
        Ok(())
    };

    for (name, hint) in entry.members()? {
        hint.keys(&["from", "fill", "convert", "drop"])?;
        let drops = hint.get("drop").flag()? == Some(true);
        if drops {
            check_unused(name, &hint.get("drop"))?;
            hints.drop.push(name.to_owned());
        }
        let mut field = FieldHints {
            from: Vec::new(),
            fill: hint.get("fill").is_set(),
            convert: converted_types(&hint.get("convert"))?,
        };
        for earlier in hint.get("from").one_or_more()? {
            let column = earlier.required_name()?;
            check_unused(column, &hint.get("from"))?;
            if renamed.iter().any(|other| other.eq_ignore_ascii_case(column)) {
                return hint.get("from").fail(format!(
                    "\"{column}\" is named twice, and a column has only one new name. To copy its values, use \"fill\"."
                ));
            }
            renamed.push(column);
            field.from.push(column.to_owned());
        }
        if field.from.is_empty() && !field.fill && field.convert.is_empty() {
            if drops {
                continue;
            }
            return hint.fail("it says nothing. Give \"from\", \"fill\", \"convert\" or `drop: true`.");
        }
        check_field(resource, entry, name)?;
        if name == resource.id_field && (field.fill || !field.convert.is_empty()) {
            return hint.fail("other records and URLs refer to the id, so it can only be renamed, with \"from\".");
        }
        hints.fields.insert(name.to_owned(), field);
    }
    Ok(hints)
}

fn converted_types(entry: &Entry) -> DefinitionResult<Vec<JsonType>> {
    if entry.as_function().is_some() {
        return entry.fail("name the type that the column holds now, as in `convert: { string: Number }`.");
    }
    entry.keys(&JsonType::ALL.map(JsonType::name))?;
    let mut types = Vec::new();
    for json_type in JsonType::ALL {
        types.extend(entry.get(json_type.name()).function()?.map(|_| json_type));
    }
    Ok(types)
}
