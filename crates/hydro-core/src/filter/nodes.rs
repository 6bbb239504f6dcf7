//! Recognises the nodes of a [`Where`](super::Where) in a written filter, so that the app's code can pass
//! `ctx.query.where` wherever it can write a filter, alone or beside conditions of its own.

use serde_json::Value;

use super::condition::operators;
use crate::model::{Relationship, Resource};

/// What is left of a dotted key, and its value.
pub(super) type Entry<'a> = (&'a str, &'a Value);

pub enum Node<'a> {
    /// `operator` is spelt as a filter spells it, with its `$`.
    Condition {
        field: &'a str,
        operator: &'static str,
        operand: &'a Value,
    },
    /// `name` is `$and`, `$or` or `$not`.
    Logic {
        name: &'static str,
        operand: &'a Value,
    },
    Relation {
        relationship: &'a Relationship,
        some: &'a Value,
    },
}

/// Removes the keys that make up nodes from the entries of one object, and returns those nodes.
/// `in_tree` says that the object is inside a node already.
pub fn take_nodes<'a>(resource: &'a Resource, entries: &mut Vec<Entry<'a>>, in_tree: bool) -> Vec<Node<'a>> {
    let mut object = Object { resource, entries, in_tree };
    let nodes = [
        object.take(["field", "op", "value"], |[field, op, operand]| {
            let (operator, _) = operators(None).find(|(name, _)| op == &name[1..])?;
            Some(Node::Condition { field: field.as_str().filter(|name| !name.is_empty())?, operator, operand })
        }),
        object.take(["and"], |[operand]| is_list_of_filters(operand).then_some(Node::Logic { name: "$and", operand })),
        object.take(["or"], |[operand]| is_list_of_filters(operand).then_some(Node::Logic { name: "$or", operand })),
        object.take(["not"], |[operand]| is_filter(operand).then_some(Node::Logic { name: "$not", operand })),
        object.take(["relation", "some"], |[relation, some]| {
            let relationship = resource.relationships.get(relation.as_str()?)?;
            is_filter(some).then_some(Node::Relation { relationship, some })
        }),
    ];
    nodes.into_iter().flatten().collect()
}

struct Object<'a, 'b> {
    resource: &'a Resource,
    entries: &'b mut Vec<Entry<'a>>,
    in_tree: bool,
}

impl<'a> Object<'a, '_> {
    /// Outside a tree, keys that all name something of the resource are conditions on those.
    fn take<const N: usize>(
        &mut self,
        keys: [&str; N],
        read: impl FnOnce([&'a Value; N]) -> Option<Node<'a>>,
    ) -> Option<Node<'a>> {
        let positions: Vec<_> =
            keys.iter().map(|key| self.entries.iter().position(|(name, _)| name == key)).collect::<Option<_>>()?;
        let resource = self.resource;
        let is_named = |key: &&str| resource.value_names().chain(resource.relationships.keys()).any(|name| name == key);
        if !self.in_tree && keys.iter().all(is_named) {
            return None;
        }
        let node = read(std::array::from_fn(|index| self.entries[positions[index]].1))?;
        let mut kept = (0..).map(|position| !positions.contains(&position));
        self.entries.retain(|_| kept.next() == Some(true));
        Some(node)
    }
}

/// A provider may have fields that no schema names, so `{ not: { $gt: 1 } }` stays a condition on a field `not`.
fn is_filter(value: &Value) -> bool {
    let is_operator = |key: &String| key.starts_with('$') && !matches!(key.as_str(), "$and" | "$or" | "$not");
    value.as_object().is_some_and(|members| !members.keys().any(is_operator))
}

fn is_list_of_filters(value: &Value) -> bool {
    value.as_array().is_some_and(|items| items.iter().all(is_filter))
}
