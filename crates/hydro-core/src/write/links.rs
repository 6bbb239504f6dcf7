//! The value of a relationship in a body: references and nested records.

use std::collections::HashSet;

use super::context::{Place, Site, Supplied};
use super::key_filter::Gate;
use super::{Member, Planner, Record, id_text};
use crate::json::Node;
use crate::model::WriteMode;
use crate::problem::{Problem, pointer};
use crate::route::Key;

impl<'a> Planner<'a> {
    pub(super) fn members(&mut self, site: &Site, value: Node, gate: &Gate<'a>) -> Result<Vec<Member>, Problem> {
        if site.mode == WriteMode::Closed {
            self.refuse(site.path, "not_writable", "This relationship can't be written here");
            return Ok(Vec::new());
        }
        if value.is_null() {
            return Ok(Vec::new());
        }
        if !site.relationship.link.is_many() {
            return Ok(Vec::from_iter(self.member(site, site.path.to_owned(), value, gate)?));
        }
        let Some(elements) = value.elements() else {
            self.refuse(site.path, "invalid_type", "Expected an array");
            return Ok(Vec::new());
        };

        let (mut members, mut seen) = (Vec::new(), HashSet::new());
        for (index, element) in elements.enumerate() {
            let Some(member) = self.member(site, format!("{}/{index}", site.path), element, gate)? else { continue };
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

    fn member(&mut self, site: &Site, path: String, value: Node, gate: &Gate<'a>) -> Result<Option<Member>, Problem> {
        let model = self.model;
        let target = &model[site.relationship.target];
        if value.is_object() && site.mode.takes_records() {
            let id = value.get(&target.id_field).filter(|_| site.updates);
            if id.is_some_and(|id| id_text(id).is_none()) {
                self.refuse(&pointer(&path, &target.id_field), "invalid_type", "Expected a string or a number");
                return self.count_record().map(|()| None);
            }
            let id = id.and_then(id_text).map(|text| Key::of(target, text));
            let gate = gate.with_defaults(if id.is_some() { &target.on_update } else { &target.on_create });
            let place = Place {
                resource: target,
                path,
                id,
                supplied: Supplied::by(site.relationship, site.owner_id),
                merges: false,
            };
            return Ok(Some(Member::Record(self.record(place, value, &gate)?)));
        }

        self.count_record()?;
        let reference = format!("an id or a path such as \"/{}/1\"", target.path);
        let Some(text) = id_text(value).filter(|_| site.mode.takes_references()) else {
            let expected = match site.mode {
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
