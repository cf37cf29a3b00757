//! A MiniJinja loader that rewrites each template as it is loaded.

use std::any::type_name;
use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use minijinja::syntax::SyntaxConfig;
use minijinja::{Environment, Error, TemplateSource};

use super::Rewriter;

/// Sets a loader, such as `minijinja::path_loader`, whose templates may use
/// `has`, `of` and `{% permission %}`. Set any custom syntax first.
///
/// A template is loaded once, and again when its own up-to-date check fails.
/// A loader that returns `&str` has no such check and reads nothing, so under
/// auto-reload it is asked for a rewritten template at each lookup.
pub fn set_loader<S: Into<TemplateSource>>(
    env: &mut Environment<'_>,
    load: impl Fn(&str) -> Result<Option<S>, Error> + Send + Sync + 'static,
) {
    let (rewriter, load) = (Rewriter::new(env), Arc::new(load));
    let lends_its_text = type_name::<S>() == type_name::<&str>();
    env.set_loader(move |name| {
        let Some(original) = load(name)?.map(S::into) else { return Ok(None) };
        let Cow::Owned(rewritten) = rewriter.rewrite(original.source()) else {
            return Ok(Some(original));
        };
        let rewritten = TemplateSource::new(rewritten);
        if !lends_its_text {
            return Ok(Some(rewritten.with_uptodate_check(uptodate_check_of(original)?)));
        }
        let (load, name) = (load.clone(), name.to_owned());
        Ok(Some(rewritten.with_uptodate_check(move || {
            let current = load(&name).ok().flatten().map(S::into);
            current.is_some_and(|current| current.source() == original.source())
        })))
    });
}

/// Returns the original source's up-to-date check. Only an `Environment` can run that check, so the
/// source goes into a private one whose loader works once. When the source is stale, the reload fails.
fn uptodate_check_of(
    original: TemplateSource,
) -> Result<impl Fn() -> bool + Send + Sync + 'static, Error> {
    const NAME: &str = "original";

    let mut holder = Environment::empty();
    holder.set_syntax(syntax_with_no_tag_in(original.source())?);
    holder.set_auto_reload(true);
    let original = Mutex::new(Some(original));
    holder.set_loader(move |_| Ok(original.lock().ok().and_then(|mut it| it.take())));
    holder.get_template(NAME)?;
    Ok(move || holder.get_template(NAME).is_ok())
}

/// A syntax in which the whole source is plain text, so that `has` and `of` cause no syntax error.
fn syntax_with_no_tag_in(source: &str) -> Result<SyntaxConfig, Error> {
    let absent = "\0".repeat(source.matches('\0').count() + 1);
    SyntaxConfig::builder()
        .block_delimiters(format!("{absent}%"), "%}")
        .variable_delimiters(format!("{absent}{{"), "}}")
        .comment_delimiters(format!("{absent}#"), "#}")
        .build()
}
