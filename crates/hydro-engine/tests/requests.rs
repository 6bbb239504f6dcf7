//! A request is refused if the engine doesn't know one of its keys, since a dropped key could widen what it does.

use hydro_engine::{Content, Engine, Error, Result, Tables};
use serde_json::{Value, json};

fn engine() -> Engine {
    Engine::new(include_str!("../../hydro-core/tests/requests/model.json")).unwrap()
}

fn assert_refuses(result: Result<String>, name: &str) {
    let Err(Error::Mistake(message)) = result else { panic!("{name} was not refused: {result:?}") };
    assert!(message.starts_with("unknown") && message.contains(&format!("`{name}`")), "{message}");
}

/// Checks that `send` accepts the request, and refuses it once the key `right` is spelt `wrong`.
fn assert_refuses_typo(send: impl Fn(&str) -> Result<String>, request: &Value, right: &str, wrong: &str) {
    let request = request.to_string();
    send(&request).unwrap();
    assert_refuses(send(&request.replace(&format!("\"{right}\":"), &format!("\"{wrong}\":"))), wrong);
}

#[test]
fn a_statement_request_with_an_unknown_key_is_refused() {
    let tables = Tables::new(&engine(), "sqlite", "[]").unwrap();
    let send = |request: &str| tables.statement(0, request);
    let filter = json!({ "field": "name", "op": "eq", "value": "Ursula" });
    for name in ["select", "count", "delete"] {
        assert_refuses_typo(send, &json!({ name: { "where": filter } }), "where", "wehre");
    }
    assert_refuses_typo(send, &json!({ "select": {} }), "select", "selcet");
    assert_refuses_typo(
        |request| tables.call(request),
        &json!({ "migration": { "mayChange": true } }),
        "mayChange",
        "may",
    );
}

#[test]
fn an_engine_request_with_an_unknown_key_is_refused() {
    let engine = engine();
    let send = |request: &str| engine.call(request, Content::Text(r#"{"name":"Ursula"}"#));
    let route = json!({ "resource": 0, "operation": "create", "bulk": false });
    let write = json!({ "planWrite": { "route": route, "writable": { "whitelist": ["name"] } } });
    for (right, wrong) in [("planWrite", "planWrit"), ("writable", "writeable"), ("whitelist", "only"), ("bulk", "all")]
    {
        assert_refuses_typo(send, &write, right, wrong);
    }
    assert_refuses_typo(send, &json!({ "isWritable": { "resource": 0, "writable": {} } }), "resource", "id");
}

#[test]
fn a_stateless_request_with_an_unknown_key_is_refused() {
    let send = |request: &str| hydro_engine::call(request, "[]");
    let roles = json!({ "checkRoles": { "rule": { "kind": "public" }, "caller": { "roles": [], "permissions": [] } } });
    assert_refuses_typo(send, &roles, "caller", "auth");
    assert_refuses_typo(send, &roles, "roles", "role");
    assert_refuses_typo(send, &json!({ "checkOrigin": { "origin": "null", "bearer": true } }), "origin", "from");
    assert_refuses_typo(send, &json!({ "filterAndSort": { "where": { "or": [] }, "sort": [] } }), "where", "wehre");
}

#[test]
fn bad_input_from_a_client_is_a_problem_and_not_a_mistake() {
    let body = Content::Body { bytes: b"{", content_type: Some("application/json"), encoding: None };
    let Err(Error::Problem(problem)) = engine().call(r#"{"readBody":null}"#, body) else { panic!("no problem") };
    assert_eq!(serde_json::from_str::<Value>(&problem).unwrap()["status"], 400);
}
