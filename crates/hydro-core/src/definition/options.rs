//! The options of the whole app.

use serde_json::{Value, json};

use super::entry::{DefinitionResult, Entry};
use super::paths::url_path;
use super::rules::AccessOptions;
use crate::model::{Database, Dialects, Identity, Limits, OpenApi, Rule, Settings};

/// The deepest JSON that the parsers, which recurse, are known to survive.
const MAX_JSON_DEPTH: usize = 100;
/// Timers and PostgreSQL count milliseconds in 31 bits.
const MAX_QUERY_MS: usize = 86_400_000;

pub fn read(
    options: &Entry,
    development: bool,
    session_cookie: Option<&str>,
) -> DefinitionResult<(Settings, AccessOptions)> {
    options.keys(&[
        "resources",
        "prefix",
        "publicPath",
        "openapi",
        "auth",
        "admin",
        "database",
        "dialects",
        "limits",
        "middlewares",
        "actions",
        "migrations",
        "seed",
        "storage",
    ])?;
    options.get("seed").function()?;
    storage(&options.get("storage"))?;
    for (_, script) in options.get("migrations").members()? {
        script.required_function()?;
    }
    let auth = options.get("auth");
    auth.keys(&["enabled", "provider", "defaultAccess", "session", "policies"])?;
    let enabled =
        auth.get("enabled").flag()?.unwrap_or(auth.get("provider").is_set() || auth.get("defaultAccess").is_set());

    let mut access = AccessOptions::with_policies(&auth.get("policies"))?;
    let default = default_access(&auth.get("defaultAccess"), &access, development)?;
    access.default = if enabled { default } else { Rule::Public };
    let identity = if enabled { identity(&auth, session_cookie.is_some())? } else { Identity::None };

    let settings = Settings {
        prefix: leading_path(&options.get("prefix"), "/api")?,
        public_path: leading_path(&options.get("publicPath"), "")?,
        openapi: openapi(&options.get("openapi"))?,
        session_cookie: session_cookie.filter(|_| matches!(identity, Identity::Session { .. })).map(str::to_owned),
        development,
        admin: None,
        has_live_queries: false,
        dialects: dialects(&options.get("dialects"))?,
        identity,
        database: database(&options.get("database"))?,
        limits: limits(&options.get("limits"))?,
    };
    Ok((settings, access))
}

/// A path that others are appended to: empty, or with a leading slash and no trailing one.
fn leading_path(entry: &Entry, default: &str) -> DefinitionResult<String> {
    Ok(match entry.text()?.unwrap_or(default) {
        "" | "/" => String::new(),
        text => format!("/{}", url_path(entry, text)?),
    })
}

/// The runtime sends the name of a mount, or those members of an instance that it uses.
fn storage(entry: &Entry) -> DefinitionResult<()> {
    if entry.value.is_string() || !entry.is_set() {
        return entry.name().map(drop);
    }
    let members = entry.members().unwrap_or_default();
    if members.is_empty() || members.iter().any(|(_, member)| member.as_function().is_none()) {
        return entry.expected("what unstorage's createStorage() returns, or the name of a Nitro mount");
    }
    Ok(())
}

fn dialects(entry: &Entry) -> DefinitionResult<Dialects> {
    let mut dialects = Dialects { rest: !entry.is_set(), actions: false };
    for name in entry.list()? {
        match name.choice(&[("rest", true), ("actions", false)])? {
            Some(true) => dialects.rest = true,
            Some(false) => dialects.actions = true,
            None => return name.expected("'rest' or 'actions'"),
        }
    }
    if dialects.rest || dialects.actions { Ok(dialects) } else { entry.fail("list 'rest', 'actions' or both.") }
}

fn default_access(entry: &Entry, access: &AccessOptions, development: bool) -> DefinitionResult<Rule> {
    let rule = |entry: &Entry| Ok(access.rule(entry)?.unwrap_or(Rule::Deny));
    if !["development", "production"].iter().any(|key| entry.value.get(key).is_some()) {
        return rule(entry);
    }
    entry.keys(&["development", "production"])?;
    let rules = (rule(&entry.get("development"))?, rule(&entry.get("production"))?);
    Ok(if development { rules.0 } else { rules.1 })
}

fn identity(auth: &Entry, has_sessions: bool) -> DefinitionResult<Identity> {
    let (provider, session) = (auth.get("provider"), auth.get("session"));
    if provider.as_function().is_none() && provider.choice(&[("nuxt-auth-utils", ())])?.is_some() {
        if !has_sessions {
            return provider.fail(
                "\"nuxt-auth-utils\" works only in a Nuxt app that lists that module. Add it, or give a function here.",
            );
        }
        session.keys(&["userId", "roles", "permissions"])?;
        let path = |key: &str, default: &str| -> DefinitionResult<Vec<String>> {
            Ok(session.get(key).name()?.unwrap_or(default).split('.').map(str::to_owned).collect())
        };
        return Ok(Identity::Session {
            user_id: path("userId", "user.id")?,
            roles: path("roles", "user.roles")?,
            permissions: path("permissions", "user.permissions")?,
        });
    }
    if session.is_set() {
        return session.fail("it maps the session of `provider: 'nuxt-auth-utils'`. Set that provider, or remove it.");
    }
    Ok(provider.as_function().map_or(Identity::None, |function| Identity::Function { function }))
}

fn openapi(entry: &Entry) -> DefinitionResult<Option<OpenApi>> {
    entry.keys(&["enabled", "info", "specPath", "docsPath"])?;
    let path = |key: &str, default: &str| -> DefinitionResult<String> {
        let entry = entry.get(key);
        Ok(format!("/{}", url_path(&entry, entry.text()?.unwrap_or(default))?))
    };
    let spec_path = path("specPath", "_openapi.json")?;
    let docs_path = if entry.value["docsPath"] == false { None } else { Some(path("docsPath", "_docs")?) };
    if docs_path.as_ref() == Some(&spec_path) {
        return entry.get("docsPath").fail("it is the same as \"specPath\". Choose another.");
    }

    let mut info = json!({ "title": "API", "version": "1.0.0" });
    for (key, member) in entry.get("info").members()? {
        if ["title", "version", "summary", "description"].contains(&key) {
            member.text()?;
        }
        if member.is_set() {
            info[key] = Value::clone(member.value);
        }
    }
    Ok(entry.get("enabled").flag()?.unwrap_or(true).then_some(OpenApi { info, spec_path, docs_path }))
}

fn database(entry: &Entry) -> DefinitionResult<Database> {
    entry.keys(&["url", "autoMigrate", "poolSize", "schema", "sqlite"])?;
    let libraries = ["node:sqlite", "better-sqlite3"].map(|name| (name, name));
    Ok(Database {
        url: entry.get("url").name()?.unwrap_or(".data/hydro.sqlite").to_owned(),
        auto_migrate: entry.get("autoMigrate").flag()?.unwrap_or(true),
        pool_size: entry.get("poolSize").count()?.unwrap_or(10),
        schema: entry.get("schema").name()?.map(str::to_owned),
        sqlite: entry.get("sqlite").choice(&libraries)?,
    })
}

fn limits(entry: &Entry) -> DefinitionResult<Limits> {
    let mut limits = Limits::default();
    let slots = [
        ("bodyBytes", &mut limits.body_bytes),
        ("jsonDepth", &mut limits.json_depth),
        ("filterNodes", &mut limits.filter_nodes),
        ("listValues", &mut limits.list_values),
        ("includeDepth", &mut limits.include_depth),
        ("includedRecords", &mut limits.included_records),
        ("writeRecords", &mut limits.write_records),
        ("jsonValues", &mut limits.json_values),
        ("answerBytes", &mut limits.answer_bytes),
        ("queryMs", &mut limits.query_ms),
        ("liveQueries", &mut limits.live_queries),
        ("liveStreams", &mut limits.live_streams),
    ];
    entry.keys(&slots.each_ref().map(|(key, _)| *key))?;
    for (key, slot) in slots {
        if let Some(limit) = entry.get(key).count()? {
            *slot = limit as usize;
        }
    }
    if limits.json_depth > MAX_JSON_DEPTH {
        return entry.get("jsonDepth").fail(format!("it can be {MAX_JSON_DEPTH} at most."));
    }
    if limits.query_ms > MAX_QUERY_MS {
        return entry.get("queryMs").fail(format!("it can be {MAX_QUERY_MS}, which is a day, at most."));
    }
    Ok(limits)
}
