use hydro_core::query::Order;
use napi::Result;
use napi_derive::napi;
use serde_json::Value;

use crate::answer::{answer, argument};
use crate::engine::Engine;

#[napi]
impl Engine {
    /// Answers the `Where` of each range that follows a cursor, in a sort.
    #[napi(catch_unwind)]
    pub fn cursor_ranges(&self, resource: u32, sort: String, cursor: String) -> Result<String> {
        Ok(answer(Order::new(&self.model, &self.model[resource as usize], argument(&sort)?).ranges(&cursor)))
    }

    /// The cursor after a record, from its value for each key of the sort and then its id.
    #[napi(catch_unwind)]
    pub fn cursor_after(&self, resource: u32, sort: String, values: String) -> Result<String> {
        let order = Order::new(&self.model, &self.model[resource as usize], argument(&sort)?);
        Ok(order.cursor(&argument::<Vec<Value>>(&values)?[..order.keys.len()]))
    }
}
