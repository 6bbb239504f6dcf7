//! The two half-lines from which every condition on a day or a time is made.

use hydro_core::filter::time::{self, CALENDAR, DAY, Instant};
use hydro_core::model::FieldKind;
use sea_query::{Expr, ExprTrait};

use super::{Subject, never};
use crate::Dialect;

impl Subject<'_> {
    pub(super) fn since(&self, at: Instant) -> Expr {
        self.bound(at).map_or_else(never, |bound| self.comparable().gte(bound))
    }

    pub(super) fn before(&self, at: Instant) -> Expr {
        self.bound(at).map_or_else(|| self.bare().is_not_null(), |bound| self.comparable().lt(bound))
    }

    /// The first value of the column from that instant on. None if that is past the end of the calendar.
    fn bound(&self, at: Instant) -> Option<Expr> {
        let is_day = *self.column.kind() == FieldKind::Day;
        let at = Ord::max(if is_day { (at + DAY - 1).div_euclid(DAY) * DAY } else { at }, *CALENDAR.start());
        CALENDAR.contains(&at).then(|| match self.column.dialect {
            _ if is_day => Expr::val(time::day_text(at)),
            Dialect::Sqlite => self.column.dialect.template("julianday({})", [Expr::val(time::instant_text(at))]),
            Dialect::Postgres => Expr::val(time::instant_text(at)),
        })
    }
}
