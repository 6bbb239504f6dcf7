//! `groupBy`, `sum` and the like: the groups that an aggregate answers with, and their order.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Params, Subject, invalid, sort_direction};
use crate::filter::{Direction, Origin, Where};
use crate::model::{AggregateFunction, FieldKind};
use crate::problem::Problem;
use crate::spelling::hint;

#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "query.ts")]
pub struct Aggregation {
    /// The values of each row: the groups, the count, and then the other functions.
    pub terms: Vec<Term>,
    /// It ends with every group, so no two rows tie.
    pub sort: Vec<TermOrder>,
}

#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "query.ts", optional_fields)]
pub struct Term {
    /// As it was written, such as `createdAt:month`.
    pub name: String,
    /// A field, or a path through to-one relationships. Empty for the count.
    pub field: String,
    /// Unset for a group.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<AggregateFunction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<Period>,
    /// As in a [`crate::filter::SortKey`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<Where>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "query.ts")]
pub enum Period {
    Year,
    Month,
    Day,
}

impl Period {
    pub const ALL: [(&str, Self); 3] = [("year", Self::Year), ("month", Self::Month), ("day", Self::Day)];
}

#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "query.ts")]
pub struct TermOrder {
    /// A position in `terms`.
    pub term: usize,
    pub direction: Direction,
}

impl Term {
    fn new(name: &str, field: &str, function: Option<AggregateFunction>, period: Option<Period>) -> Self {
        Self { name: name.to_owned(), field: field.to_owned(), function, period, within: None }
    }

    /// What `sort` calls it: `genre`, `count` or `sum.price`. A group that is named `count` goes by `group.count`.
    fn sort_name(&self) -> String {
        match self.function {
            Some(AggregateFunction::Count) => self.name.clone(),
            Some(function) => format!("{}.{}", function.key(), self.name),
            None if self.name == "count" => "group.count".to_owned(),
            None => self.name.clone(),
        }
    }
}

pub fn read(subject: Subject, params: &Params, origin: Origin) -> Result<Aggregation, Problem> {
    let mut terms = Vec::new();
    for name in params.names("groupBy")? {
        terms.push(group(subject, &name, origin)?);
    }
    let groups = terms.len();
    terms.push(Term::new("count", "", Some(AggregateFunction::Count), None));
    for function in AggregateFunction::OF_FIELDS {
        for name in params.names(function.key())? {
            kind_of(subject, Some(function), &name, origin)?;
            terms.push(Term::new(&name, &name, Some(function), None));
        }
    }

    let names: Vec<String> = terms.iter().map(Term::sort_name).collect();
    let asked = params.sort.iter().flatten().map(|key| {
        let (name, direction) = sort_direction(key);
        let term = names.iter().position(|known| known == name).ok_or_else(|| {
            invalid(format!(
                "These groups can't be sorted by \"{name}\".{}",
                hint(name, names.iter().map(String::as_str))
            ))
        })?;
        Ok((term, direction))
    });
    let mut sort: Vec<TermOrder> = Vec::new();
    for key in asked.chain((0..groups).map(|term| Ok::<_, Problem>((term, Direction::Asc)))) {
        let (term, direction) = key?;
        if sort.iter().all(|earlier| earlier.term != term) {
            sort.push(TermOrder { term, direction });
        }
    }
    Ok(Aggregation { terms, sort })
}

fn group(subject: Subject, name: &str, origin: Origin) -> Result<Term, Problem> {
    let Some((field, unit)) = name.rsplit_once(':').filter(|_| subject.model.kind_at(subject.resource, name).is_none())
    else {
        kind_of(subject, None, name, origin)?;
        return Ok(Term::new(name, name, None, None));
    };
    let is_time = kind_of(subject, None, field, origin)?.is_time();
    match Period::ALL.iter().find(|(known, _)| is_time && *known == unit) {
        Some((_, period)) => Ok(Term::new(name, field, None, Some(*period))),
        None => Err(invalid(format!("\"groupBy\" can't take \"{name}\". A date may end in :year, :month or :day."))),
    }
}

/// The kind of a path's values, if the path may be grouped by, or given to the function.
fn kind_of<'a>(
    subject: Subject<'a>,
    function: Option<AggregateFunction>,
    path: &str,
    origin: Origin,
) -> Result<&'a FieldKind, Problem> {
    let Subject { model, resource, via, .. } = subject;
    let parameter = function.map_or("groupBy", AggregateFunction::key);
    let refuse = |advice: &str| invalid(format!("\"{parameter}\" of {} can't take \"{path}\".{advice}", resource.name));
    let (hops, holder, field) = model.follow(resource, path);
    if let Some(to_many) = hops.iter().find(|relationship| relationship.link.is_many()) {
        return Err(refuse(&format!(" \"{}\" has many records. Aggregate those, or a computed field.", to_many.name)));
    }
    let known: Vec<&str> = match origin {
        Origin::Client => resource.aggregate.iter().flatten().map(String::as_str).collect(),
        Origin::Server => resource.value_names().map(String::as_str).collect(),
    };
    let known = known.into_iter().filter(|path| via.is_none_or(|(_, via)| via.selects(path)));
    let is_allowed = origin == Origin::Server || known.clone().any(|known| known == path);
    let Some(kind) = holder.kind_of(field).filter(|kind| is_allowed && kind.is_scalar()) else {
        let fits = |kind: &FieldKind| kind.is_scalar() && function.is_none_or(|function| function.result(kind).is_ok());
        return Err(refuse(&hint(path, known.filter(|path| model.kind_at(resource, path).is_some_and(fits)))));
    };
    match function.map(|function| function.result(kind)) {
        Some(Err(needed)) => Err(invalid(format!("\"{parameter}\" takes {needed}, and \"{path}\" is none."))),
        _ => Ok(kind),
    }
}
