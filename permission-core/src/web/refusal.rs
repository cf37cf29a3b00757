//! How to refuse a request. Both frameworks decide it here.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::decide::refusal::PermissionDenied;

/// The answer to a refused request, before it is a response.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// 302: the user is anonymous, and there is a login URL.
    #[non_exhaustive]
    Login {
        /// The login URL, with the URL to return to in its query.
        location: String,
    },
    /// 401: the user is anonymous, is not sent to log in, and there is a challenge.
    #[non_exhaustive]
    Unauthorized {
        /// The value of `WWW-Authenticate`.
        challenge: String,
    },
    /// 403: every other refusal.
    Forbidden(PermissionDenied),
    /// 404: the object is absent, or the guard has `not_found`. It does not tell which.
    NotFound,
}

impl Refusal {
    /// The status code of the default response.
    pub fn status(&self) -> u16 {
        match self {
            Self::Login { .. } => 302,
            Self::Unauthorized { .. } => 401,
            Self::Forbidden(_) => 403,
            Self::NotFound => 404,
        }
    }

    /// The header that the status calls for. Its value is visible ASCII.
    pub(crate) fn header(&self) -> Option<(&'static str, &str)> {
        match self {
            Self::Login { location } => Some(("location", location)),
            Self::Unauthorized { challenge } => Some(("www-authenticate", challenge)),
            Self::Forbidden(_) | Self::NotFound => None,
        }
    }

    pub(crate) fn body(&self) -> &'static str {
        match self {
            Self::Login { .. } => "Found",
            Self::Unauthorized { .. } => "Unauthorized",
            Self::Forbidden(_) => "Forbidden",
            Self::NotFound => "Not Found",
        }
    }
}

/// A marker on a refusal's response. `PermissionLayer` completes the response, since only it sees the
/// request.
#[derive(Clone)]
pub(crate) enum Pending {
    Denied(PermissionDenied),
    Absent,
}

#[derive(Clone, Debug)]
pub(crate) struct RefusalPolicy {
    pub login_url: Option<String>,
    pub next_parameter: String,
    pub challenge: Option<String>,
}

impl Default for RefusalPolicy {
    fn default() -> Self {
        Self { login_url: None, next_parameter: "next".to_owned(), challenge: None }
    }
}

impl RefusalPolicy {
    /// `target` is the request's path and query, if they are known.
    pub fn refuse(&self, pending: Pending, target: Option<&str>) -> Refusal {
        let denied = match pending {
            Pending::Denied(denied) if !denied.not_found() => denied,
            _ => return Refusal::NotFound,
        };
        let login_url = denied.login_url().or(self.login_url.as_deref());
        match (login_url.filter(|_| !denied.raise_exception()), &self.challenge) {
            _ if !denied.is_anonymous() => Refusal::Forbidden(denied),
            (Some(login_url), _) => Refusal::Login { location: self.location(login_url, target) },
            (None, Some(challenge)) => Refusal::Unauthorized {
                challenge: utf8_percent_encode(challenge, CONTROLS).to_string(),
            },
            (None, None) => Refusal::Forbidden(denied),
        }
    }

    fn location(&self, login_url: &str, target: Option<&str>) -> String {
        const IN_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');
        const IN_QUERY: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

        let login_url = utf8_percent_encode(login_url, IN_URL).to_string();
        let Some(target) = target else { return login_url };
        let (url, fragment) = login_url.split_at(login_url.find('#').unwrap_or(login_url.len()));
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        let name = utf8_percent_encode(&self.next_parameter, IN_QUERY).to_string();
        // Browsers read `//host` and `/\host` as another site, and skip tabs and newlines.
        let local = target.trim_start_matches(|c: char| matches!(c, '/' | '\\') || c.is_control());
        let next = format!("{name}=/{}", utf8_percent_encode(local, IN_QUERY));
        let is_kept = |pair: &&str| !pair.is_empty() && pair.split('=').next() != Some(&name);
        let pairs: Vec<_> = query.split('&').filter(is_kept).chain([&*next]).collect();
        format!("{path}?{}{fragment}", pairs.join("&"))
    }
}

#[cfg(test)]
mod tests {
    use super::RefusalPolicy;

    #[test]
    fn next_is_encoded_joined_and_local() {
        for (login_url, target, location) in [
            ("/login", "/a/1?x=1&y=%20+", "/login?next=/a/1%3Fx%3D1%26y%3D%2520%2B"),
            ("/login?lang=en", "/a", "/login?lang=en&next=/a"),
            ("/login?", "/a", "/login?next=/a"),
            ("/login?next=/old&nextdoor=1", "/a", "/login?nextdoor=1&next=/a"),
            ("/login?a=1#form?b", "/a", "/login?a=1&next=/a#form?b"),
            ("/login", "//other.example/a", "/login?next=/other.example/a"),
            ("/login", "/\\/\t/other.example", "/login?next=/other.example"),
            ("/вход \r\nX: y", "/é", "/%D0%B2%D1%85%D0%BE%D0%B4%20%0D%0AX:%20y?next=/%C3%A9"),
        ] {
            assert_eq!(RefusalPolicy::default().location(login_url, Some(target)), location);
        }
    }
}
