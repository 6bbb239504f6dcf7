//! The schemas from which hydro reads a record's fields, and writes OpenAPI.

use serde_json::{Value, json};

use crate::layers::{Applies, Layers, Record, inner_mut};
use crate::subschemas::{DEFINITIONS, Keywords, listed, named, push_all_of};

const TYPING: [&str; 6] = ["type", "$ref", "enum", "const", "anyOf", "oneOf"];

/// What a client sends, in which a field with a default is optional, and what validation gives, in which it isn't.
pub fn input_and_output(root: &Value, top: &Value, layers: &Layers) -> (Value, Value) {
    let mut described = top.clone();
    if let Value::Object(keywords) = &mut described {
        let definitions = DEFINITIONS.into_iter().filter_map(|key| Some((key, root.get(key)?)));
        keywords.extend(definitions.map(|(key, definitions)| (key.to_owned(), definitions.clone())));
        // A key that only a condition names needs a column too.
        let fields = layers.properties(Applies::Perhaps);
        for key in layers.keys().into_iter().filter(|key| !fields.contains_key(key)) {
            keywords.entry("properties").or_insert(json!({}))[key] = json!({});
        }
        if let Some(summary) = scattered_fields(top, layers) {
            add_last(keywords, &summary);
        }
    }
    let (mut input, mut output) = (described.clone(), described);
    require_defaulted(&mut input, false, &[]);
    require_defaulted(&mut output, true, &[]);
    if layers.takes_other_keys() && output.get("additionalProperties").is_none_or(|rest| rest == false) {
        output["additionalProperties"] = true.into();
    }
    (input, output)
}

/// One layer for the fields that several layers speak of, as when one gives the type and another requires the key.
/// A record's fields are read from the last layer that describes each.
fn scattered_fields(top: &Value, layers: &Layers) -> Option<Value> {
    let (all, required) = (layers.properties(Applies::Perhaps), layers.required(Applies::Always));
    let (required_in_place, mut properties) = (required_in_place(top), Record::new());
    for (key, schemas) in layers.properties(Applies::Always) {
        if all[key].len() == 1 && (!required.contains(key) || required_in_place.contains(&key)) {
            continue;
        }
        let is_typed = |schema: &&&Value| TYPING.iter().any(|keyword| schema.get(keyword).is_some());
        let mut schema = (*schemas.iter().find(is_typed).unwrap_or(&schemas[0])).clone();
        if let (Value::Object(keywords), Some(default)) = (&mut schema, schemas.iter().find_map(|it| it.get("default")))
        {
            keywords.insert("default".to_owned(), default.clone());
        }
        properties.insert(key.to_owned(), schema);
    }
    let required: Vec<_> = required.into_iter().filter(|key| properties.contains_key(*key)).collect();
    (!properties.is_empty()).then(|| json!({ "properties": properties, "required": required }))
}

/// The keys that are required by the very layer that describes them.
fn required_in_place(layer: &Value) -> Vec<&str> {
    let own = listed(&layer["required"]).filter_map(Value::as_str).filter(|key| layer["properties"].get(key).is_some());
    own.chain(listed(&layer["allOf"]).flat_map(required_in_place)).collect()
}

/// The options of a union are read after the other layers, so each gets a copy.
fn add_last(keywords: &mut Keywords, layer: &Value) {
    let unions = keywords.iter_mut().filter(|(keyword, _)| *keyword == "anyOf" || *keyword == "oneOf");
    let options = unions.filter_map(|(_, options)| options.as_array_mut()).flatten();
    let options: Vec<_> = options.filter_map(Value::as_object_mut).collect();
    if options.is_empty() {
        return push_all_of(keywords, layer.clone());
    }
    for option in options {
        add_last(option, layer);
    }
}

fn require_defaulted(layer: &mut Value, is_required: bool, inherited: &[Value]) {
    let own = named(&layer["properties"]).filter(|(_, schema)| schema.get("default").is_some());
    let own: Vec<Value> = own.map(|(key, _)| key.as_str().into()).collect();
    let defaulted = [inherited, &own].concat();
    let others = listed(&layer["required"]).filter(|key| !if is_required { &own } else { &defaulted }.contains(key));
    let required: Vec<_> = others.chain(own.iter().filter(|_| is_required)).cloned().collect();
    if layer.get("required").is_some() || !required.is_empty() {
        layer["required"] = required.into();
    }
    for (_, inner) in inner_mut(layer).into_iter().filter(|(keyword, _)| keyword.ends_with("Of")) {
        require_defaulted(inner, is_required, &defaulted);
    }
}
