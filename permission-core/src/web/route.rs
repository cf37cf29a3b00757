//! Matches a route's parameters to the key of a `Stored` row and to the keys of its parents.

use std::any::TypeId;

use super::ObjectError;
use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};
use crate::model::table::SegmentParser;
use crate::registry::registry;
use crate::sqlx::{RouteParent, RowAddress};

/// Normalizes a name, so that the struct `BlogPost` matches the parameter `blog_post_id`.
fn letters(name: &str) -> impl Iterator<Item = char> {
    let stem = name.strip_suffix("_id").unwrap_or(name);
    stem.chars().filter(|it| *it != '_').flat_map(char::to_lowercase)
}

fn failed<M: Permissioned>(fault: String) -> ObjectError {
    ObjectError::failed(format!("`Stored<{}>` {fault}", M::__TABLE.owner).into())
}

/// Fails if the parameter is named after a model of another table, since it then holds that model's key.
pub(super) fn check_parameter<M: Permissioned>(name: &str) -> Result<(), ObjectError> {
    let (own, is_named) = (M::__TABLE, |other: &str| letters(other).eq(letters(name)));
    if own.key.is_some_and(is_named) {
        return Ok(());
    }
    let named = || registry().models().map(|model| model.table()).filter(|it| is_named(it.owner));
    match named().next() {
        Some(other) if !named().any(|it| it.is_stored_with(own)) => Err(failed::<M>(format!(
            "would take `{{{name}}}`, which names a `{}`, for its own key; \
             if it is its key, call the parameter `{{id}}`",
            other.owner
        ))),
        _ => Ok(()),
    }
}

/// The row that a route with several parameters names. Each parameter is a pair of name and value.
pub(super) fn nested<M: Permissioned>(
    parameters: &[(&str, &str)],
    parse_key: SegmentParser,
) -> Result<RowAddress, ObjectError> {
    let is_own = |name: &&str| {
        let models = [M::__TABLE.owner, M::__INFO.name];
        name.ends_with("_id") && models.iter().any(|it| letters(name).eq(letters(it)))
    };
    let names = || parameters.iter().map(|(name, _)| *name);
    let key = names().find(is_own).unwrap_or("id");
    let (Some(index), 1) =
        (names().position(|it| it == key), names().filter(|it| *it == key).count())
    else {
        let own = M::__INFO.name;
        return Err(failed::<M>(format!(
            "needs one parameter `{{{own}_id}}` or `{{id}}` for its key, and the route has `{{{}}}`",
            Vec::from_iter(names()).join("}`, `{")
        )));
    };
    // Resolve all names before parsing any value, so that a faulty route is reported before a bad URL.
    let fields = parameters[..index].iter().map(|(name, _)| references::<M>(name));
    let fields = fields.collect::<Result<Vec<_>, _>>()?;
    let parents = fields.into_iter().zip(parameters).map(|((field, parsers), (_, text))| {
        let values = parsers.into_iter().map(|(model, parse)| Ok((model, parse(text)?)));
        Ok(RouteParent { field, values: values.collect::<Result<_, String>>()? })
    });
    let parents = parents.collect::<Result<_, _>>().map_err(ObjectError::BadKey)?;
    Ok(RowAddress { key: parse_key(parameters[index].1).map_err(ObjectError::BadKey)?, parents })
}

type Parsers = Vec<(TypeId, SegmentParser)>;

/// The field with `references` that a parameter names: the model's own, or else its ancestors'.
fn references<M: Permissioned>(name: &str) -> Result<(&'static str, Parsers), ObjectError> {
    let field_of = |model: &'static dyn AnyModel| {
        Some((model.model_type(), model.table().references.iter().find(|it| it.field == name)?))
    };
    let mut fields = Vec::from_iter(field_of(erase::<M>()));
    if fields.is_empty() {
        let ancestors = erase::<M>().parents().into_iter().flat_map(|parent| parent.ancestors());
        fields.extend(ancestors.filter_map(|it| field_of(it.model)));
    }
    let (_, first) = fields.first().ok_or_else(|| {
        failed::<M>(format!(
            "has no field `{name}` with `references`, and is `within` no model that has, so it cannot \
             tell whether its row is under the route's `{{{name}}}`; name the parameter after such a field"
        ))
    })?;
    let parsers = fields.iter().map(|(model, field)| Some((*model, field.parse?)));
    let unreadable =
        || failed::<M>(format!("cannot read `{{{name}}}`; give its field's type `Deserialize`"));
    Ok((first.field, parsers.collect::<Option<_>>().ok_or_else(unreadable)?))
}
