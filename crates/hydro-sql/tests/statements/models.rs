//! The resources that the tests use, in the form in which the runtime describes them to the engine.

use serde_json::{Map, Value, json};

/// Every kind of field, by the name that [`resource`] takes.
pub const KINDS: [&str; 9] = ["text", "integer", "number", "boolean", "day", "dateTime", "date", "list", "json"];

/// Each field is a JSON Schema or one of [`KINDS`]. A field is optional if its name ends with `?`.
pub fn resource(name: &str, fields: Value, mut options: Value) -> Value {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for (field, kind) in serde_json::from_value::<Map<String, Value>>(fields).unwrap() {
        properties
            .insert(field.trim_end_matches('?').to_owned(), kind.as_str().map_or_else(|| kind.clone(), schema_of));
        if !field.ends_with('?') {
            required.push(field);
        }
    }
    let schema = json!({ "type": "object", "properties": properties, "required": required });
    options["name"] = name.into();
    options["schema"] = json!({ "$schema": { "rules": ["any"], "input": schema, "output": schema } });
    options
}

/// Lets a resource's records have keys that its schema doesn't name.
pub fn loose(mut resource: Value) -> Value {
    resource["schema"]["$schema"]["output"]["additionalProperties"] = json!({});
    resource
}

fn schema_of(kind: &str) -> Value {
    match kind {
        "text" => json!({ "type": "string" }),
        "day" => json!({ "type": "string", "format": "date" }),
        "dateTime" => json!({ "type": "string", "format": "date-time" }),
        "date" => json!({ "type": "string", "format": "date-time", "x-hydro-date": true }),
        "list" => json!({ "type": "array", "items": { "type": "string" } }),
        "json" => json!({}),
        _ => json!({ "type": kind }),
    }
}

/// `Sample` has an optional field of each kind, named after the kind.
pub fn sample() -> Value {
    let fields = [("id".to_owned(), "integer")].into_iter().chain(KINDS.map(|kind| (format!("{kind}?"), kind)));
    resource("Sample", fields.collect(), json!({}))
}

/// Every kind of relationship. A provider serves `Publisher`, so that resource has no table.
pub fn library() -> Vec<Value> {
    let related = |kind: &str, target: &str, key: &str| json!({ "kind": kind, "target": target, "foreignKey": key });
    let tags = json!({
        "kind": "belongsToMany", "target": "Tag", "through": "book_tags", "foreignKey": "bookId", "targetKey": "tagId",
    });
    vec![
        resource(
            "Author",
            json!({ "id": "text", "name": "text", "mentorId?": "text" }),
            json!({ "relationships": {
                "books": related("hasMany", "Book", "authorId"),
                "profile": related("hasOne", "Profile", "authorId"),
                "mentor": { "kind": "belongsTo", "target": "Author", "foreignKey": "mentorId", "onDelete": "setNull" },
            } }),
        ),
        resource("Profile", json!({ "id": "integer", "authorId": "text", "city?": "text" }), json!({})),
        resource(
            "Book",
            json!({
                "id": "integer", "title": "text", "rank?": "integer", "authorId?": "text", "publisherId?": "text",
            }),
            json!({ "relationships": {
                "author": related("belongsTo", "Author", "authorId"),
                "publisher": related("belongsTo", "Publisher", "publisherId"),
                "tags": tags,
            } }),
        ),
        resource("Tag", json!({ "id": "integer", "label": "text" }), json!({ "unique": ["label"] })),
        resource("Publisher", json!({ "id": "text" }), json!({ "provider": { "get": { "$function": 0 } } })),
    ]
}
