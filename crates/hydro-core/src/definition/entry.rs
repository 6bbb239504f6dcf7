//! A value in a definition, together with its path, so that every error can say where the mistake is.

use serde_json::{Map, Value};

use crate::model::FunctionId;
use crate::spelling::hint;

/// The error is the message for a mistake in a definition.
pub type DefinitionResult<T> = Result<T, String>;

/// The runtime replaces each function and each schema with an object of this one key.
const FUNCTION: &str = "$function";
const SCHEMA: &str = "$schema";

#[derive(Clone)]
pub struct Entry<'a> {
    owner: String,
    key: String,
    pub value: &'a Value,
}

impl<'a> Entry<'a> {
    pub fn root(owner: String, value: &'a Value) -> Self {
        Self { owner, key: String::new(), value }
    }

    fn child(&self, key: &str, value: &'a Value) -> Self {
        let key = if self.key.is_empty() { key.to_owned() } else { format!("{}.{key}", self.key) };
        Self { owner: self.owner.clone(), key, value }
    }

    pub fn get(&self, key: &str) -> Self {
        self.child(key, self.value.get(key).unwrap_or(&Value::Null))
    }

    pub fn is_set(&self) -> bool {
        !self.value.is_null()
    }

    pub fn mistake(&self, message: impl AsRef<str>) -> String {
        let (owner, message) = (&self.owner, message.as_ref());
        if self.key.is_empty() {
            format!("{owner}: {message}")
        } else {
            format!("{owner}, key \"{}\": {message}", self.key)
        }
    }

    pub fn fail<T>(&self, message: impl AsRef<str>) -> DefinitionResult<T> {
        Err(self.mistake(message))
    }

    pub fn expected<T>(&self, what: &str) -> DefinitionResult<T> {
        let found = match self.value {
            Value::Null => "it is missing".to_owned(),
            Value::Array(_) => "got a list".to_owned(),
            Value::Object(map) if map.contains_key(FUNCTION) => "got a function".to_owned(),
            Value::Object(_) => "got an object".to_owned(),
            other => format!("got {other}"),
        };
        self.fail(format!("expected {what}, but {found}."))
    }

    fn read<T>(&self, what: &str, read: impl FnOnce(&'a Value) -> Option<T>) -> DefinitionResult<Option<T>> {
        if !self.is_set() {
            return Ok(None);
        }
        read(self.value).map_or_else(|| self.expected(what), |value| Ok(Some(value)))
    }

    pub fn text(&self) -> DefinitionResult<Option<&'a str>> {
        self.read("a string", Value::as_str)
    }

    pub fn name(&self) -> DefinitionResult<Option<&'a str>> {
        self.read("a name", |value| value.as_str().filter(|name| !name.is_empty() && !name.contains('\0')))
    }

    pub fn required_name(&self) -> DefinitionResult<&'a str> {
        self.name()?.map_or_else(|| self.expected("a name"), Ok)
    }

    pub fn flag(&self) -> DefinitionResult<Option<bool>> {
        self.read("true or false", Value::as_bool)
    }

    pub fn count(&self) -> DefinitionResult<Option<u32>> {
        self.read("a whole number from 1 to 4294967295", |value| u32::try_from(value.as_u64()?).ok().filter(|n| *n > 0))
    }

    pub fn as_function(&self) -> Option<FunctionId> {
        usize::try_from(self.value.get(FUNCTION)?.as_u64()?).ok()
    }

    pub fn function(&self) -> DefinitionResult<Option<FunctionId>> {
        self.read("a function", |_| self.as_function())
    }

    pub fn required_function(&self) -> DefinitionResult<FunctionId> {
        self.as_function().map_or_else(|| self.expected("a function"), Ok)
    }

    pub fn schema(&self) -> DefinitionResult<Option<&'a Value>> {
        self.read("a Zod schema or another Standard Schema", |value| value.get(SCHEMA))
    }

    /// Reads one of the given words, and returns the value that is paired with it.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> DefinitionResult<Option<T>> {
        let Some(word) = self.text()? else { return Ok(None) };
        match choices.iter().find(|(choice, _)| *choice == word) {
            Some((_, value)) => Ok(Some(*value)),
            None => self.fail(format!("\"{word}\" is not a known value.{}", hint(word, choices.iter().map(|c| c.0)))),
        }
    }

    pub fn list(&self) -> DefinitionResult<Vec<Self>> {
        let items = self.read("a list", Value::as_array)?.into_iter().flatten();
        Ok(items.enumerate().map(|(index, item)| self.child(&index.to_string(), item)).collect())
    }

    /// Reads a list. A single value counts as a list of one.
    pub fn one_or_more(&self) -> DefinitionResult<Vec<Self>> {
        if self.value.is_array() || !self.is_set() { self.list() } else { Ok(vec![self.clone()]) }
    }

    pub fn names(&self) -> DefinitionResult<Vec<String>> {
        self.list()?.iter().map(|item| item.required_name().map(str::to_owned)).collect()
    }

    fn map(&self) -> DefinitionResult<Option<&'a Map<String, Value>>> {
        self.read("an object", |value| value.as_object().filter(|map| !map.contains_key(FUNCTION)))
    }

    /// The members of an object whose keys the app chooses.
    pub fn members(&self) -> DefinitionResult<Vec<(&'a str, Self)>> {
        Ok(self.map()?.into_iter().flatten().map(|(key, value)| (key.as_str(), self.child(key, value))).collect())
    }

    /// Checks that this is an object with no keys but the known ones.
    pub fn keys(&self, known: &[&str]) -> DefinitionResult<()> {
        for (key, member) in self.members()? {
            if !known.contains(&key) {
                let advice = match hydro_name_for(key) {
                    Some((head, name)) if known.contains(&head) => format!(" Did you mean \"{name}\"?"),
                    _ => hint(key, known.iter().copied()),
                };
                return member.fail(format!("there is no such key.{advice}"));
            }
        }
        Ok(())
    }
}

/// For a key that similar products use: the key that hydro has at the same level, and the full path to suggest.
fn hydro_name_for(key: &str) -> Option<(&'static str, &'static str)> {
    Some(match key {
        "permissions" => ("auth", "auth.operations"),
        "customEndpoints" | "actions" => ("customOperations", "customOperations"),
        "type" => ("kind", "kind"),
        "read" => ("get", "get"),
        "destroy" => ("delete", "delete"),
        "basePath" => ("prefix", "prefix"),
        "perPage" | "itemsPerPage" => ("pageSize", "pageSize"),
        "maxPageSize" | "maxItemsPerPage" | "maxLimit" => ("pagination", "pagination.max"),
        "defaultPageSize" => ("pagination", "pagination.default"),
        "paranoid" => ("softDelete", "softDelete"),
        "virtuals" => ("computed", "computed"),
        "include" => ("appends", "appends"),
        "where" => ("filter", "filter"),
        _ => return None,
    })
}
