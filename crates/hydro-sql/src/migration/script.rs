//! Writes a migration's stages as SQL for a person to read or run.

use super::plan::{Action, Migration};

const CHECKS: &str = "temp._hydro_checks";

impl Migration {
    pub(super) fn write_sql(&mut self, resource_name: &dyn Fn(usize) -> String) {
        let actions = || self.stages.iter().flat_map(|stage| &stage.actions);
        self.is_plain_sql = !self.is_unsafe_in_a_shell
            && actions().all(|action| match action {
                Action::Sql(_) | Action::Check { .. } => true,
                Action::Rows(pass) => pass.is_catch_up,
                Action::Script(_) | Action::PlanAgain(_) => false,
            });

        // One transaction, so that a shell that goes on after an error can't run a later step without an earlier one.
        let (mut together, mut alone, mut checks) = (Vec::new(), Vec::new(), 0);
        for stage in &self.stages {
            for action in &stage.actions {
                let statement = match action {
                    Action::Sql(sql) => sql.clone(),
                    Action::Check { sql, .. } => {
                        checks += 1;
                        format!("INSERT INTO {CHECKS} {sql}")
                    }
                    Action::Rows(pass) if pass.is_catch_up || pass.update.is_none() => continue,
                    Action::Rows(pass) => {
                        let fields: Vec<&str> = pass.targets.iter().map(|target| target.field.as_str()).collect();
                        format!("(hydro writes {} of each {})", fields.join(" and "), resource_name(pass.scan.resource))
                    }
                    Action::Script(name) => format!("(hydro runs the script {name})"),
                    Action::PlanAgain(_) => "(hydro plans the rest again, for the rows as they then are)".to_owned(),
                };
                if stage.in_transaction { together.push(statement) } else { alone.push(statement) }
            }
        }

        let mut script = String::new();
        if self.rebuilds {
            script = guarded(&together, checks);
        } else if !together.is_empty() {
            script = format!("BEGIN;\n{};\nCOMMIT;\n", together.join(";\n"));
        }
        script.extend(alone.iter().flat_map(|statement| [statement, ";\n"]));
        self.sql = if self.is_plain_sql {
            script
        } else {
            let lines = script.split(['\n', '\r']).filter(|line| !line.is_empty()).flat_map(|line| ["-- ", line, "\n"]);
            ["-- SQL alone can't make this migration safely. Run `hydro migrate`.\n"].into_iter().chain(lines).collect()
        };
    }
}

/// SQLite doesn't give up a transaction after an error, so a copy that failed would be followed by the drop of the
/// original. Two things prevent that. Only the last line ends with a semicolon, so the `sqlite3` shell takes the script
/// as one piece and stops at its first error. For any other shell, the last step rolls back unless every check passed.
fn guarded(statements: &[String], checks: usize) -> String {
    let start = [
        "PRAGMA foreign_keys = OFF".to_owned(),
        format!("DROP TABLE IF EXISTS {CHECKS}"),
        format!("CREATE TABLE {CHECKS} (passed CHECK (passed))"),
        "BEGIN IMMEDIATE".to_owned(),
    ];
    let end = [
        format!("INSERT OR ROLLBACK INTO {CHECKS} SELECT count(*) = {checks} FROM {CHECKS}"),
        "COMMIT".to_owned(),
        "PRAGMA foreign_keys = ON;\n".to_owned(),
    ];
    [&start, statements, &end].concat().join("\n; ")
}
