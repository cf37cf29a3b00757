//! The headers of a refusal.

/// The `Cache-Control` of a refusal, which depends on who asks, so a cache must not give it to the next
/// user. The 404 of an absent object has it too, or it would differ from the 404 of a hidden one.
pub(crate) const NO_STORE: &str = "no-store";

/// Whether these values of `Cache-Control` keep a response out of shared caches.
pub(crate) fn bars_shared_caches<'a>(values: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut is_barred = false;
    for directive in values.flat_map(|value| value.split(|&byte| byte == b',')) {
        match &directive.trim_ascii().to_ascii_lowercase()[..] {
            b"no-store" | b"private" => is_barred = true,
            b"public" => return false,
            // `private="a, b"` bars only the headers that it names.
            other if other.starts_with(b"s-maxage") || other.contains(&b'"') => return false,
            _ => {}
        }
    }
    is_barred
}

/// Whether a header that other middleware put on a refusal, such as a cookie, is copied to the response
/// that replaces the refusal. `has_own` says that the new response already has this header.
pub(crate) fn carries_over(header: &str, has_own: bool) -> bool {
    let adds_up = matches!(header, "set-cookie" | "vary" | "content-security-policy");
    !describes_body(header) && !directs_caches(header) && (adds_up || !has_own)
}

fn describes_body(header: &str) -> bool {
    let is_about_content =
        header.starts_with("content-") && !header.starts_with("content-security-policy");
    is_about_content
        || matches!(
            header,
            "location" | "etag" | "last-modified" | "digest" | "repr-digest" | "transfer-encoding"
        )
}

/// Some caches obey a header of their own, such as `CDN-Cache-Control`, before `Cache-Control`.
fn directs_caches(header: &str) -> bool {
    header.ends_with("cache-control")
        || matches!(header, "expires" | "age" | "surrogate-control" | "x-accel-expires")
}
