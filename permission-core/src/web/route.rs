//! Matches a route's parameters to the key of a `Stored` row and to the keys of its parents.

use super::ObjectError;
use crate::model::Permissioned;
use crate::model::any_model::{AnyModel, erase};
use crate::model::table::{Reference, SegmentParser};
use crate::registry::registry;
use crate::sql::calls::{Referenced, RouteHolder, RouteParent};
use crate::sqlx::RowAddress;

/// Normalizes a name, so that the struct `BlogPost` matches the parameter `blog_post_id`.
fn letters(name: &str) -> impl Iterator<Item = char> {
    stem(name).unwrap_or(name).chars().filter(|it| *it != '_').flat_map(char::to_lowercase)
}

fn stem(name: &str) -> Option<&str> {
    name.strip_suffix("_id").or(name.strip_suffix("_uuid"))
}

fn failed<M: Permissioned>(fault: String) -> ObjectError {
    ObjectError::failed(format!("`Stored<{}>` {fault}", M::__TABLE.owner).into())
}

/// Fails if the parameter is named after a model of another table, since it then holds that model's key.
fn check_parameter<M: Permissioned>(name: &str) -> Result<(), ObjectError> {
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

/// The row that a route names. Each parameter is a pair of name and value. `None` if the parameters are
/// just the key, which the framework then reads.
pub(super) fn address<M: Permissioned>(
    parameters: &[(&str, &str)],
    parse_key: Option<SegmentParser>,
) -> Result<Option<RowAddress>, ObjectError> {
    let names = Vec::from_iter(parameters.iter().map(|(name, _)| *name));
    let key = match (M::__TABLE.composite_key, parse_key) {
        (Some(key), _) => {
            let parts = key.parts.iter().map(|part| {
                let parse = part.parse.ok_or_else(|| unreadable::<M>(part.field))?;
                Ok((position::<M>(part.field, &names)?, parse))
            });
            parts.collect::<Result<_, _>>()?
        }
        (_, Some(parse)) if names.len() > 1 => vec![(position::<M>("id", &names)?, parse)],
        _ => return names.into_iter().try_for_each(check_parameter::<M>).map(|()| None),
    };
    let last = key.iter().fold(0, |last, (index, _)| last.max(*index));
    // A part of the key needs no further test, unless it refers to a parent.
    let is_parent = |index: &usize| {
        key.iter().all(|(part, _)| part != index)
            || M::__TABLE.references.iter().any(|it| it.field == names[*index])
    };
    let parents = Vec::from_iter((0..last).filter(is_parent).map(|index| parameters[index]));
    // Resolve all names before parsing any value, so that a faulty route is reported before a bad URL.
    let chain = chain::<M>(&Vec::from_iter(parents.iter().map(|(name, _)| *name)))?;
    let parents = chain.into_iter().zip(parents).map(|(holders, (_, text))| {
        let field = holders[0].field.field;
        let holders = holders.into_iter().map(|Holder { model, parse, referenced, .. }| {
            Ok(RouteHolder { model: model.model_type(), value: parse(text)?, referenced })
        });
        Ok(RouteParent { field, holders: holders.collect::<Result<_, String>>()? })
    });
    let parents = parents.collect::<Result<_, _>>().map_err(ObjectError::BadKey)?;
    let key = key.into_iter().map(|(index, parse)| parse(parameters[index].1));
    Ok(Some(RowAddress {
        key: key.collect::<Result<_, _>>().map_err(ObjectError::BadKey)?,
        parents,
    }))
}

/// The index of the one parameter that holds a field of the key. That of `id` may be named after the model.
fn position<M: Permissioned>(field: &str, names: &[&str]) -> Result<usize, ObjectError> {
    let is_own = |name: &&str| {
        let models = [M::__TABLE.owner, M::__INFO.name];
        let is_other_part = M::__TABLE
            .composite_key
            .is_some_and(|key| key.parts.iter().any(|it| it.field == *name));
        stem(name).is_some()
            && !is_other_part
            && models.iter().any(|it| letters(name).eq(letters(it)))
    };
    let wanted = names.iter().copied().find(|name| field == "id" && is_own(name)).unwrap_or(field);
    let mut found = (0..names.len()).filter(|index| names[*index] == wanted);
    found.next().filter(|_| found.next().is_none()).ok_or_else(|| {
        let other =
            if field == "id" { format!("`{{{}_id}}` or ", M::__INFO.name) } else { String::new() };
        failed::<M>(format!(
            "needs one parameter {other}`{{{field}}}` for its key, and the route has `{{{}}}`",
            names.join("}`, `{")
        ))
    })
}

fn unreadable<M: Permissioned>(name: &str) -> ObjectError {
    failed::<M>(format!("cannot read `{{{name}}}`; give its field's type `Deserialize`"))
}

/// A model that has the field which a parameter names.
struct Holder {
    model: &'static dyn AnyModel,
    field: &'static Reference,
    parse: SegmentParser,
    referenced: Option<Referenced>,
}

/// The holders of each parameter before the key. The row must be under each parent, and so must the
/// parents that the route names after that one: else a second `within` could stand in for the route's own.
fn chain<M: Permissioned>(names: &[&str]) -> Result<Vec<Vec<Holder>>, ObjectError> {
    let mut chain = Vec::<Vec<Holder>>::new();
    for (index, name) in names.iter().enumerate().rev() {
        let mut fields = fields_named(name, erase::<M>());
        if fields.is_empty() {
            return Err(failed::<M>(format!(
                "has no field `{name}` with `references`, and is `within` no model that has, so it cannot \
                 tell whether its row is under the route's `{{{name}}}`; name the parameter after such a field"
            )));
        }
        for later in chain.iter_mut().flatten().filter_map(|holder| holder.referenced.as_mut()) {
            for (model, field) in fields_named(name, later.model) {
                if later.under.last() != Some(&index) {
                    later.under.push(index);
                }
                if fields.iter().all(|(known, _)| known.model_type() != model.model_type()) {
                    fields.push((model, field));
                }
            }
        }
        let holders = fields.into_iter().map(|(model, field)| {
            let referenced = if index == 0 { None } else { referenced(field) };
            Some(Holder { model, field, parse: field.parse?, referenced })
        });
        chain.insert(0, holders.collect::<Option<_>>().ok_or_else(|| unreadable::<M>(name))?);
    }
    Ok(chain)
}

/// The field of this name that has `references`: the model's own, or else its ancestors'.
fn fields_named(
    name: &str,
    model: &'static dyn AnyModel,
) -> Vec<(&'static dyn AnyModel, &'static Reference)> {
    let field_of = |model: &'static dyn AnyModel| {
        Some((model, model.table().references.iter().find(|it| it.field == name)?))
    };
    if let Some(own) = field_of(model) {
        return vec![own];
    }
    let view = model.view();
    let ancestors = view.parents().into_iter().flat_map(|parent| parent.ancestors(view));
    let models = ancestors.filter(|it| it.perm == it.perm.model().view()).map(|it| it.perm.model());
    models.filter_map(field_of).collect()
}

/// `None` unless the field refers to a model with a table.
fn referenced(field: &'static Reference) -> Option<Referenced> {
    let table = (field.target)().filter(|table| table.name.is_some())?;
    let model = registry().models().find(|model| model.table().identity == table.identity)?;
    Some(Referenced { model, reference: field, under: Vec::new() })
}
