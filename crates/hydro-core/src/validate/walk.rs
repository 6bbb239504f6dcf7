//! One pass over a value, which writes the output and collects the values that are left to the schema's library.

use std::borrow::Cow;

use indexmap::IndexMap;

use super::rule::{Absent, ArrayRule, FieldRule, ObjectRule, Rest, Rule, TaggedRule};
use super::scalar::{self, Deferral, require};
use super::{Options, Pending, Step, Work};
use crate::json::{Node, PROTO, TokenKind, close, push_string};
use crate::problem::MAX_VIOLATIONS;

/// Options apply to the top level only.
const NESTED: &Options = &Options { partial: false, omit: &[], all_or_nothing: false };
/// Stops a union that is its own option, which would recurse without reading anything.
const MAX_UNIONS: usize = 128;
/// With more pending values than this, it is quicker to give the library their whole array or record.
const MAX_PENDING: usize = 2000;

type PendingWork = Option<Box<Pending>>;

pub struct Walk<'a> {
    rules: &'a [Rule],
    pub out: String,
    /// A stack of the values sent for the fields of each open object.
    slots: Vec<Option<Node<'a>>>,
    pub pending: usize,
    pub failures: usize,
    /// The number of failures at which the walk stops looking.
    failure_limit: usize,
    open_unions: usize,
}

impl<'a> Walk<'a> {
    pub fn new(rules: &'a [Rule], size: usize) -> Self {
        // Defaults make the output a little longer than the input.
        let out = String::with_capacity(size + size / 4 + 32);
        Self {
            rules,
            out,
            slots: Vec::with_capacity(32),
            pending: 0,
            failures: 0,
            failure_limit: MAX_VIOLATIONS,
            open_unions: 0,
        }
    }

    pub fn gave_up(&self) -> bool {
        self.failures >= self.failure_limit
    }

    pub fn value(&mut self, mut index: usize, node: Node<'a>, options: &Options) -> PendingWork {
        // The loop is bounded, because wrappers can refer to each other in a cycle.
        for _ in 0..self.rules.len() {
            match self.rules[index] {
                Rule::Nullable(inner) if !node.is_null() => index = inner,
                Rule::Same(inner) => index = inner,
                _ => break,
            }
        }
        let (length, pending, failures) = (self.out.len(), self.pending, self.failures);
        let outcome = match &self.rules[index] {
            Rule::Library | Rule::JsonSchema(_) | Rule::Same(_) => Err(Deferral::Undecided),
            Rule::Any if !options.omit.is_empty() => Err(Deferral::Undecided),
            Rule::Any => {
                node.copy_to(&mut self.out);
                Ok(None)
            }
            Rule::Nullable(_) => self.keep_if(node.is_null(), node),
            Rule::Boolean => self.keep_if(matches!(node.kind(), TokenKind::True | TokenKind::False), node),
            Rule::Number(rule) => self.keep_if(scalar::is_number(rule, node), node),
            Rule::OneOf(values) => self.keep_if(values.iter().any(|value| scalar::equals(value, node)), node),
            Rule::String(checks) => scalar::string(checks, node, &mut self.out).map(|()| None),
            Rule::Array(rule) => self.array(index, rule, node),
            Rule::Object(rule) => self.object(index, rule, node, options),
            // Which option of a union applies to a PATCH depends on the stored record.
            Rule::Union(_) | Rule::Tagged(_) if options.partial => Err(Deferral::Undecided),
            Rule::Union(_) | Rule::Tagged(_) if self.open_unions == MAX_UNIONS => Err(Deferral::Undecided),
            Rule::Union(rules) => self.union(rules, node, options),
            Rule::Tagged(rule) => self.tagged(rule, node, options),
        };
        outcome.unwrap_or_else(|deferral| {
            (self.pending, self.failures) = (pending, failures + usize::from(deferral == Deferral::Invalid));
            self.leave_whole(index, length, node, options)
        })
    }

    /// Replaces the output from `start` on with the value as it was sent, for the library to validate.
    #[allow(clippy::unnecessary_wraps, reason = "it is the result of `value`")]
    pub fn leave_whole(&mut self, rule: usize, start: usize, node: Node, options: &Options) -> PendingWork {
        self.out.truncate(start);
        if node.is_object() && !options.omit.is_empty() {
            node.copy_entries_to(&mut self.out, options.omit);
        } else {
            node.copy_to(&mut self.out);
        }
        Some(Pending::new(rule, Work::Whole))
    }

    fn keep_if(&mut self, valid: bool, node: Node) -> Result<PendingWork, Deferral> {
        require(valid)?;
        self.out.push_str(node.text());
        Ok(None)
    }

    fn member(&mut self, rule: usize, node: Node<'a>, step: impl FnOnce() -> Step, members: &mut Vec<Pending>) {
        if let Some(pending) = self.value(rule, node, NESTED) {
            self.pending += 1;
            members.push(Pending { at: Some(step()), ..*pending });
        }
        self.out.push(',');
    }

    fn within_budget(&self, pending_before: usize) -> Result<(), Deferral> {
        if self.pending - pending_before > MAX_PENDING { Err(Deferral::Undecided) } else { Ok(()) }
    }

    fn array(&mut self, index: usize, rule: &ArrayRule, node: Node<'a>) -> Result<PendingWork, Deferral> {
        let elements = || node.elements().ok_or(Deferral::Invalid);
        if rule.min > 0 || rule.max.is_some() {
            require((rule.min..=rule.max.unwrap_or(usize::MAX)).contains(&elements()?.count()))?;
        }
        let (elements, mut members, pending) = (elements()?, Vec::new(), self.pending);
        self.out.push('[');
        for (position, element) in elements.enumerate() {
            if self.gave_up() {
                break;
            }
            self.member(rule.element, element, || Step::Index(position), &mut members);
            self.within_budget(pending)?;
        }
        close(&mut self.out, ']');
        Ok(pending_members(index, members, rule.refined))
    }

    fn object(
        &mut self,
        index: usize,
        rule: &ObjectRule,
        node: Node<'a>,
        options: &Options,
    ) -> Result<PendingWork, Deferral> {
        require(node.is_object())?;
        let (base, pending) = (self.slots.len(), self.pending);
        let rest = self.fill_slots(rule, node, options.omit);
        let mut members = Vec::new();
        self.out.push('{');
        for (position, field) in rule.fields.0.values().enumerate() {
            if self.gave_up() {
                break;
            }
            if let Some(value) = self.slots[base + position] {
                self.out.push_str(&field.label);
                self.member(field.rule, value, || Step::Key(field.key.clone()), &mut members);
            } else if !options.partial && !options.omit.contains(&field.key.as_str()) {
                self.absent(index, field, &mut members);
            }
        }
        self.slots.truncate(base);

        match (&rule.rest, rest) {
            (Rest::Keep(rule), Some(rest)) => {
                for (key, value) in rest.into_iter().filter(|(key, _)| key != PROTO) {
                    if self.gave_up() {
                        break;
                    }
                    push_string(&mut self.out, &key);
                    self.out.push(':');
                    self.member(*rule, value, || Step::Key(key.into_owned()), &mut members);
                    self.within_budget(pending)?;
                }
            }
            (_, Some(rest)) => {
                self.failures += 1;
                let keys = rest.into_keys().take(MAX_VIOLATIONS).map(Cow::into_owned).collect();
                members.push(Pending { rule: index, at: None, work: Work::Unknown(keys) });
            }
            (_, None) => {}
        }
        close(&mut self.out, '}');
        // The refinements of a PATCH wait for the merged record.
        Ok(pending_members(index, members, rule.refined && !options.partial))
    }

    /// Pushes a slot for each field, and returns the other entries unless they are stripped. Of a repeated key, the
    /// last value wins.
    fn fill_slots(
        &mut self,
        rule: &ObjectRule,
        node: Node<'a>,
        omit: &[&str],
    ) -> Option<IndexMap<Cow<'a, str>, Node<'a>>> {
        let (fields, base) = (&rule.fields.0, self.slots.len());
        self.slots.resize(base + fields.len(), None);
        let mut rest: Option<IndexMap<_, _>> = None;
        let mut expected = 0;
        for (key, value) in node.pairs() {
            if omit.iter().any(|omitted| key.is_text(omitted)) {
                continue;
            }
            // Keys usually come in the schema's order, so trying the next few fields avoids most hash lookups.
            let near = (expected..fields.len().min(expected + 4)).find(|position| key.is_text(&fields[*position].key));
            if let Some(position) = near.or_else(|| fields.get_index_of(key.as_str()?.as_ref())) {
                self.slots[base + position] = Some(value);
                expected = position + 1;
            } else if !matches!(rule.rest, Rest::Strip) {
                rest.get_or_insert_default().insert(key.as_str().unwrap_or_default(), value);
            }
        }
        rest
    }

    fn absent(&mut self, index: usize, field: &FieldRule, members: &mut Vec<Pending>) {
        let text = match &field.absent {
            Absent::Skip => return,
            Absent::Default(constant) => &constant.0,
            Absent::Fail | Absent::Library => {
                self.pending += 1;
                self.failures += usize::from(matches!(field.absent, Absent::Fail));
                members.push(Pending { rule: index, at: Some(Step::Key(field.key.clone())), work: Work::Absent });
                "null"
            }
        };
        self.out.extend([&field.label, text, ","]);
    }

    fn union(&mut self, rules: &[usize], node: Node<'a>, options: &Options) -> Result<PendingWork, Deferral> {
        let (length, failures, failure_limit) = (self.out.len(), self.failures, self.failure_limit);
        // One failure rules an option out.
        self.failure_limit = failures + 1;
        self.open_unions += 1;
        let mut outcome = Err(Deferral::Invalid);
        for rule in rules {
            if self.value(*rule, node, options).is_none() {
                outcome = Ok(None);
                break;
            }
            self.out.truncate(length);
            if std::mem::replace(&mut self.failures, failures) == failures {
                outcome = Err(Deferral::Undecided);
                break;
            }
        }
        self.open_unions -= 1;
        self.failure_limit = failure_limit;
        outcome
    }

    fn tagged(&mut self, rule: &TaggedRule, node: Node<'a>, options: &Options) -> Result<PendingWork, Deferral> {
        require(node.is_object())?;
        // A missing tag may have a default.
        let tag =
            node.get(&rule.key).filter(|_| !options.omit.contains(&rule.key.as_str())).ok_or(Deferral::Undecided)?;
        let (_, option) = rule.options.iter().find(|(value, _)| scalar::equals(value, tag)).ok_or(Deferral::Invalid)?;
        self.open_unions += 1;
        let pending = self.value(*option, node, options);
        self.open_unions -= 1;
        Ok(pending)
    }
}

fn pending_members(rule: usize, members: Vec<Pending>, refined: bool) -> PendingWork {
    (refined || !members.is_empty()).then(|| Pending::new(rule, Work::Members(members)))
}
