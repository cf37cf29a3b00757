//! Tells a refusal that the rules decided from one that only comes of missing data.

use std::any::Any;

use crate::decide::{Case, Dynamic, Scope};
use crate::rule::truth::Truth;

/// Whether the answer would be no however the undecided rules came out.
pub(super) fn is_surely_refused(case: &Dynamic<'_>) -> bool {
    case.is_out_of_scope() || case.is_surely_denied() || case.is_granted() == Truth::No
}

/// What a test's failure says of a refusal that is not sure.
pub(super) fn complaint(scope: Scope<'_, dyn Any>) -> &'static str {
    match scope.answers {
        Some(_) => {
            "the check refuses only because a rule cannot be decided; a `Fetched` serves only the user \
             for whom it was fetched"
        }
        None => "the check refuses only because a rule cannot be decided",
    }
}
