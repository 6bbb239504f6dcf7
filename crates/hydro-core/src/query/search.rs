//! `?search=`: every word, in any of the resource's `search` fields.

use serde_json::{Value, json};

use super::Subject;
use crate::filter::{self, Origin, Where};
use crate::problem::{Kind, Problem};

/// `None` if there is no word in the text.
pub fn condition(Subject { model, resource, via, .. }: Subject, text: &str) -> Result<Option<Where>, Problem> {
    // A relationship's `select` makes the other fields unreadable, so they are passed over.
    let paths = || resource.search.iter().filter(|path| via.is_none_or(|(_, via)| via.selects(path)));
    let mut words: Vec<&str> = text.split_whitespace().collect();
    words.sort_unstable();
    words.dedup();
    let most = (model.settings.limits.filter_nodes / resource.search.len().max(1)).max(1);
    if words.len() > most {
        return Err(Kind::LimitExceeded.because(format!("\"search\" has more than {most} words (limits.filterNodes).")));
    }
    let anywhere =
        |word: &&str| json!({ "$or": paths().map(|path| json!({ path: { "$includes": word } })).collect::<Value>() });
    let filter = json!({ "$and": words.iter().map(anywhere).collect::<Value>() });
    let unusable =
        |_| Kind::InvalidQuery.because("\"search\" has a word that is too long, or that holds a NUL character.");
    (!words.is_empty()).then(|| filter::parse(model, resource, &filter, Origin::Server).map_err(unusable)).transpose()
}
