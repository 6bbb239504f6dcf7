/// Who may run an operation.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rule {
    Public,
    Deny,
    /// The app's own function decides.
    Function,
    /// `authenticated` is the requirement with nothing in it.
    Require(Requirement),
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Requirement {
    /// Any one of these, if there are any.
    pub roles: Vec<String>,
    /// All of these.
    pub permissions: Vec<String>,
    pub policy: Option<String>,
    pub needs_entity: bool,
    pub allow_anonymous: bool,
}

impl Rule {
    pub fn needs_sign_in(&self) -> bool {
        matches!(self, Self::Require(requirement) if !requirement.allow_anonymous)
    }
}
