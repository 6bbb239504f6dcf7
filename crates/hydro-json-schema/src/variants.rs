//! Compiles a schema for each kind of write. The variants differ only in the record's own layers.

use jsonschema::error::ValidationErrorKind;
use jsonschema::{Draft, PatternOptions, ValidationError};
use serde_json::{Value, json};

use crate::layers::{Layers, RULES, Record, inner_mut};
use crate::lookahead::without_lookaheads;
use crate::metered::Metered;
use crate::subschemas::{Keywords, listed, mistake, push_all_of, walk};

pub type Validator = jsonschema::Validator<Metered>;

/// Where a variant keeps the app's whole schema, for its references to lead to.
const ORIGINAL: &str = "/$defs/original";
const MAX_SAFE_INTEGER: f64 = 9_007_199_254_740_991.0;
/// The time to parse a regular expression grows with the square of its length.
const MAX_REGEX_LENGTH: u64 = 4096;
/// Marks a `format` that is reached only by text within that length.
const BOUNDED: &str = "x-hydro-bounded";
/// The formats of OpenAPI that say how to show or hold a value, and not which values are valid.
const HINTS: [&str; 6] = ["int32", "int64", "float", "double", "password", "binary"];

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Variant {
    /// The whole schema, in which the listed keys aren't required.
    Whole(Vec<String>),
    /// What can be checked one field at a time. No key is required.
    Fields,
    /// What `Fields` leaves out. The listed keys aren't required.
    Rules(Vec<String>),
}

/// `root` is the app's schema, and `top` the same with its layers inlined.
pub fn compile(root: &Value, top: &Value, variant: &Variant) -> Result<Validator, String> {
    let layers = Layers::of(top, &Record::new());
    let mut changed = top.clone();
    match variant {
        Variant::Whole(excused) => excuse(&mut changed, excused),
        Variant::Fields => keep_fields(&mut changed, layers.has_rules()),
        Variant::Rules(excused) => {
            keep_rules(&mut changed);
            excuse(&mut changed, excused);
        }
    }
    let option_fields = layers.option_fields().filter(|_| !matches!(variant, Variant::Rules(_)));
    let parts: Vec<_> = [changed].into_iter().chain(option_fields).collect();
    let mut document = json!({ "$defs": { "original": root }, "allOf": parts });
    let options = jsonschema::options_for::<Metered>()
        .with_draft(Draft::Draft202012)
        .offline()
        .should_validate_formats(true)
        .with_pattern_options(PatternOptions::regex());
    walk(&mut document, "", &mut |keywords, at| {
        check_format(keywords, at, |format| options.is_known_format(Draft::Draft202012, format))?;
        adapt(keywords);
        Ok(())
    })?;
    options.build(&document).map_err(|error| explain(&error))
}

/// Checks the app's schema against the meta-schema, so that the other modules may rely on its shape.
pub fn check_shape(root: &Value) -> Result<(), String> {
    jsonschema::draft202012::meta::validate(root).map_err(|error| explain(&error))
}

fn explain(error: &ValidationError) -> String {
    match error.kind() {
        ValidationErrorKind::Format { format } if format == "regex" => format!(
            "the JSON Schema can't be used. The pattern {} is malformed, or can't run in linear time. Write it without \
             back-references, and without lookarounds other than lookaheads after a leading ^",
            error.instance()
        ),
        _ => mistake(as_written(error.instance_path().as_str()), &error.to_string()),
    }
}

fn as_written(at: &str) -> &str {
    at.strip_prefix(ORIGINAL).unwrap_or(at)
}

/// Zod names formats of its own, and gives the pattern beside each.
fn check_format(keywords: &Keywords, at: &str, is_known: impl Fn(&str) -> bool) -> Result<(), String> {
    let has_pattern = keywords.contains_key("pattern")
        || keywords.get("allOf").is_some_and(|parts| listed(parts).any(|part| part.get("pattern").is_some()));
    match keywords.get("format").and_then(Value::as_str) {
        Some(format) if !is_known(format) && !HINTS.contains(&format) && !has_pattern => Err(mistake(
            as_written(at),
            &format!("the format \"{format}\" is not one that hydro can check. Add a pattern beside it, or remove it"),
        )),
        _ => Ok(()),
    }
}

fn adapt(keywords: &mut Keywords) {
    if let Some(Value::String(to)) = keywords.get_mut("$ref")
        && to.starts_with('#')
    {
        to.insert_str(1, ORIGINAL);
    }
    if let Some(schema) = keywords.get("pattern").and_then(Value::as_str).and_then(without_lookaheads) {
        keywords.shift_remove("pattern");
        push_all_of(keywords, schema);
    }
    if keywords.get("format").is_some_and(|format| format == "regex") && !keywords.contains_key(BOUNDED) {
        keywords.shift_remove("format");
        let short = json!({ "maxLength": MAX_REGEX_LENGTH });
        push_all_of(keywords, json!({ "if": short, "then": { "format": "regex", BOUNDED: true }, "else": short }));
    }
    // JavaScript would round a larger integer.
    let is = |name: &str| keywords.get("type").is_some_and(|it| it == name || listed(it).any(|it| it == name));
    if is("integer") && !is("number") {
        for (keyword, sign) in [("minimum", -1.0), ("maximum", 1.0)] {
            if keywords.get(keyword).and_then(Value::as_f64).is_none_or(|bound| bound * sign > MAX_SAFE_INTEGER) {
                #[expect(clippy::cast_possible_truncation, reason = "the bound is an integer of 53 bits")]
                keywords.insert(keyword.to_owned(), ((sign * MAX_SAFE_INTEGER) as i64).into());
            }
        }
    }
}

fn excuse(layer: &mut Value, excused: &[String]) {
    let drop_from = |keys: &mut Value| {
        if let Value::Array(keys) = keys {
            keys.retain(|key| !excused.iter().any(|other| key == other));
        }
    };
    layer.get_mut("required").into_iter().for_each(drop_from);
    members_mut(layer, "dependentRequired").for_each(drop_from);
    for (_, inner) in inner_mut(layer).into_iter().filter(|(keyword, _)| *keyword != "if") {
        excuse(inner, excused);
    }
}

fn keep_fields(layer: &mut Value, has_rules: bool) {
    let Value::Object(keywords) = layer else { return };
    // Which keys are unevaluated depends on the rules.
    keywords.retain(|keyword, _| {
        !(keyword == "required" || RULES.contains(&keyword.as_str()) || has_rules && keyword == "unevaluatedProperties")
    });
    for (_, part) in inner_mut(layer) {
        keep_fields(part, has_rules);
    }
}

/// The keys stay listed, with any value allowed, so that they still count as evaluated.
fn keep_rules(layer: &mut Value) {
    let Value::Object(keywords) = layer else { return };
    keywords.shift_remove("propertyNames");
    if let Some(rest) = keywords.get_mut("additionalProperties") {
        *rest = true.into();
    }
    for keyword in ["properties", "patternProperties"] {
        members_mut(layer, keyword).for_each(|schema| *schema = true.into());
    }
    for (_, part) in inner_mut(layer).into_iter().filter(|(keyword, _)| *keyword == "allOf") {
        keep_rules(part);
    }
}

fn members_mut<'a>(layer: &'a mut Value, keyword: &str) -> impl Iterator<Item = &'a mut Value> + use<'a> {
    layer.get_mut(keyword).and_then(Value::as_object_mut).into_iter().flat_map(|members| members.values_mut())
}
