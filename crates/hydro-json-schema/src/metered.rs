//! A JSON value that counts the validator's work on it, and looks empty once a budget is spent.
//!
//! The `jsonschema` crate can't be told to stop. It collects every error, with a copy of the value in those of a
//! union, and in a recursive union their number doubles with each level.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::ControlFlow;

use jsonschema::JsonType;
use jsonschema::json::{Array, Json, Node, NodeIdentity, Object, SerdeJson, cmp, unique};
use serde_json::{Map, Number, Value};

/// Reading this many bytes of text counts as one step.
const BYTES_PER_STEP: usize = 16;
/// An error holds its path, so this many bytes of path count as another error.
const BYTES_PER_ERROR: usize = 256;

pub struct Meter {
    steps: Cell<usize>,
    errors: Cell<usize>,
}

impl Meter {
    pub fn new(steps: usize, errors: usize) -> Self {
        Self { steps: Cell::new(steps), errors: Cell::new(errors) }
    }

    pub fn watch<'a>(&'a self, value: &'a Value) -> Watched<'a, Value> {
        Watched { value, meter: Some(self), path_bytes: 0 }
    }

    pub fn is_spent(&self) -> bool {
        self.steps.get() == 0 || self.errors.get() == 0
    }
}

/// The steps that it takes to read a value once.
pub fn size(value: &Value) -> usize {
    1 + match value {
        Value::String(text) => text.len() / BYTES_PER_STEP,
        Value::Array(elements) => elements.iter().map(size).sum(),
        Value::Object(members) => members.iter().map(|(key, member)| key.len() / BYTES_PER_STEP + size(member)).sum(),
        _ => 0,
    }
}

pub struct Metered;

pub struct Watched<'a, T: ?Sized> {
    value: &'a T,
    /// Unset for a string that the validator makes itself.
    meter: Option<&'a Meter>,
    path_bytes: usize,
}

impl<T: ?Sized> Clone for Watched<'_, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, T: ?Sized> Watched<'a, T> {
    /// Returns whether the work may go on.
    fn spend(&self, steps: usize) -> bool {
        self.meter.is_none_or(|meter| {
            meter.steps.set(meter.steps.get().saturating_sub(steps));
            !meter.is_spent()
        })
    }

    fn with<U: ?Sized>(&self, value: &'a U) -> Watched<'a, U> {
        Watched { value, meter: self.meter, path_bytes: self.path_bytes }
    }

    fn child(&self, key: &str, value: &'a Value) -> Option<Watched<'a, Value>> {
        let path_bytes = self.path_bytes + key.len() + 1;
        self.spend(1 + key.len() / BYTES_PER_STEP).then_some(Watched { value, meter: self.meter, path_bytes })
    }
}

impl Json for Metered {
    type Node<'a> = Watched<'a, Value>;
    type PreparedKey = String;
    type StringBuffer = ();

    const ACYCLIC: bool = true;

    fn prepare_key(key: &str) -> String {
        key.to_owned()
    }

    fn with_string_node<T>((): &mut (), string: &str, visit: impl FnOnce(Self::Node<'_>) -> T) -> T {
        visit(Watched { value: &Value::from(string), meter: None, path_bytes: 0 })
    }
}

impl<'a> Node<'a, Metered> for Watched<'a, Value> {
    type Object = Watched<'a, Map<String, Value>>;
    type Array = Watched<'a, [Value]>;
    type Number = &'a Number;

    fn as_object(&self) -> Option<Self::Object> {
        self.value.as_object().map(|members| self.with(members))
    }

    fn as_array(&self) -> Option<Self::Array> {
        self.value.as_array().map(|elements| self.with(elements.as_slice()))
    }

    fn as_string(&self) -> Option<Cow<'a, str>> {
        self.value.as_str().map(|text| if self.spend(text.len() / BYTES_PER_STEP) { text } else { "" }.into())
    }

    fn as_number(&self) -> Option<&'a Number> {
        self.value.as_number()
    }

    fn as_boolean(&self) -> Option<bool> {
        self.value.as_bool()
    }

    fn is_null(&self) -> bool {
        self.value.is_null()
    }

    fn json_type(&self) -> JsonType {
        Node::<SerdeJson>::json_type(&self.value)
    }

    fn equals_value(&self, expected: &Value) -> bool {
        cmp::equal(self.value, expected)
    }

    /// Only an error asks for this. In place of the value, it gets whether it was found before the budget was spent.
    fn to_value(&self) -> Cow<'a, Value> {
        let is_reliable = self.spend(0);
        if let Some(meter) = self.meter {
            meter.errors.set(meter.errors.get().saturating_sub(1 + self.path_bytes / BYTES_PER_ERROR));
        }
        Cow::Owned(is_reliable.into())
    }

    fn identity(&self) -> Option<NodeIdentity> {
        Node::<SerdeJson>::identity(&self.value)
    }
}

impl<'a> Object<'a, Metered> for Watched<'a, Map<String, Value>> {
    type Node = Watched<'a, Value>;
    type MemberName = &'a str;
    type MembersIter = Watching<'a, serde_json::map::Iter<'a>>;

    fn len(&self) -> usize {
        self.value.len()
    }

    fn get(&self, key: &String) -> Option<Self::Node> {
        self.child(key, self.value.get(key)?)
    }

    fn members(&self) -> Self::MembersIter {
        Watching { parent: self.with(&()), children: self.value.iter() }
    }

    fn try_for_each_name_node<B>(
        &self,
        (): &mut (),
        mut visit: impl FnMut(Watched<'_, Value>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.members().try_for_each(|(name, _)| visit(self.with(&Value::from(name))))
    }
}

impl<'a> Array<'a, Metered> for Watched<'a, [Value]> {
    type Node = Watched<'a, Value>;
    type ElementsIter = Watching<'a, std::slice::Iter<'a, Value>>;

    fn len(&self) -> usize {
        self.value.len()
    }

    fn elements(&self) -> Self::ElementsIter {
        Watching { parent: self.with(&()), children: self.value.iter() }
    }

    fn is_unique(&self) -> bool {
        !self.spend(0) || !self.spend(self.value.iter().map(size).sum()) || unique::is_unique(self.value)
    }
}

/// The children of an array or an object, which end early once the budget is spent.
pub struct Watching<'a, I> {
    parent: Watched<'a, ()>,
    children: I,
}

impl<'a> Iterator for Watching<'a, serde_json::map::Iter<'a>> {
    type Item = (&'a str, Watched<'a, Value>);

    fn next(&mut self) -> Option<Self::Item> {
        let (key, value) = self.children.next()?;
        Some((key, self.parent.child(key, value)?))
    }
}

impl<'a> Iterator for Watching<'a, std::slice::Iter<'a, Value>> {
    type Item = Watched<'a, Value>;

    fn next(&mut self) -> Option<Self::Item> {
        self.parent.child("", self.children.next()?)
    }
}
