//! The value of a relationship in a body: references and nested records.

use std::collections::HashSet;

use super::context::{LinkContext, ParentKeys, RecordContext};
use super::key_filter::KeyFilter;
use super::{Member, Planner, Record, id_text};
use crate::json::Node;
use crate::model::WriteMode;
use crate::problem::{Problem, pointer};
use crate::route::Key;

impl<'a> Planner<'a> {
    pub(super) fn members(
        &mut self,
        link: &LinkContext,
        value: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Vec<Member>, Problem> {
        if link.mode == WriteMode::Closed {
            self.refuse(link.path, "not_writable", "This relationship can't be written here");
            return Ok(Vec::new());
        }
        if value.is_null() {
            return Ok(Vec::new());
        }
        if !link.relationship.link.is_many() {
            return Ok(Vec::from_iter(self.member(link, link.path.to_owned(), value, key_filter)?));
        }
        let Some(elements) = value.elements() else {
            self.refuse(link.path, "invalid_type", "Expected an array");
            return Ok(Vec::new());
        };

        let (mut members, mut seen) = (Vec::new(), HashSet::new());
        for (index, element) in elements.enumerate() {
            if self.has_enough_failures() {
                break;
            }
            let Some(member) = self.member(link, format!("{}/{index}", link.path), element, key_filter)? else {
                continue;
            };
            match &member {
                Member::Reference { id, path } | Member::Record(Record { id: Some(id), path, .. })
                    if !seen.insert(id.value.to_string()) =>
                {
                    self.refuse(path, "duplicate", "This record is already in the list");
                }
                _ => members.push(member),
            }
        }
        Ok(members)
    }

    fn member(
        &mut self,
        link: &LinkContext,
        path: String,
        value: Node,
        key_filter: &KeyFilter<'a>,
    ) -> Result<Option<Member>, Problem> {
        let model = self.model;
        let target = &model[link.relationship.target];
        if value.is_object() && link.mode.takes_records() {
            let id = value.get(&target.id_field).filter(|_| link.updates);
            if id.is_some_and(|id| id_text(id).is_none()) {
                self.refuse(&pointer(&path, &target.id_field), "invalid_type", "Expected a string or a number");
                return self.count_record().map(|()| None);
            }
            let id = id.and_then(id_text).map(|text| Key::of(target, text));
            let key_filter = key_filter.with_defaults(if id.is_some() { &target.on_update } else { &target.on_create });
            let context = RecordContext {
                resource: target,
                path,
                connects: id.is_none() && !link.relationship.connect_key.is_empty(),
                id,
                parent_keys: ParentKeys::by(link.relationship, link.owner_id),
                merges: false,
            };
            return Ok(Some(Member::Record(self.record(context, value, &key_filter)?)));
        }

        self.count_record()?;
        let reference = format!("an id or a path such as \"/{}/1\"", target.path);
        let Some(text) = id_text(value).filter(|_| link.mode.takes_references()) else {
            let expected = match link.mode {
                WriteMode::Nested => "an object".to_owned(),
                WriteMode::Either => format!("an object, {reference}"),
                WriteMode::Reference | WriteMode::Closed => reference,
            };
            self.refuse(&path, "invalid_type", format!("Expected {expected}"));
            return Ok(None);
        };
        let Some(id) = Key::referred_to(model, target, &text) else {
            self.refuse(&path, "invalid_reference", format!("Expected {reference}"));
            return Ok(None);
        };
        Ok(Some(Member::Reference { path, id }))
    }
}
