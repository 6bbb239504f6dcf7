use hydro_core::problem::Problem;

use crate::json::to_json;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, PartialEq, Eq)]
pub enum Error {
    /// Bad input from a client, as the JSON of a [`Problem`]. The host answers the client with it.
    Problem(String),
    /// A mistake in the app's or the host's code, as a message. The host throws it.
    Mistake(String),
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Problem(to_json(&problem))
    }
}
