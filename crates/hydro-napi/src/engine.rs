use hydro_core::model::Model;
use napi_derive::napi;

#[napi]
pub struct Engine {
    pub(crate) model: Model,
}
