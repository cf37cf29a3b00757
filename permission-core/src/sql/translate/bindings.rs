//! Binding values. Equal values get the same terms where that is cheap to see, so that the optimizer can
//! merge their tests.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};

use hashbrown::HashMap;

use super::nodes::Scalar;
use super::value_rows::{Address, ValueRows, address};
use crate::model::binding::{Bound, Class, Encoders};
use crate::model::kept::Kept;
use crate::sql::formula::Term;
use crate::sql::parameters::Parameters;
use crate::sql::resolve::columns::KeyField;
use crate::sql::resolve::tree::{NodeId, Operand, Root};
use crate::sql::{SqlError, values};

/// A field of the user, and the type as which a test reads it. A bit test binds other numbers than a
/// comparison of the same field does.
pub type UserField = (&'static str, TypeId);

type TermsBy<K> = RefCell<Vec<(K, Vec<Scalar>)>>;

/// Terms, with a test for the value that they were bound from.
type SharedTerms = (Kept<dyn Any>, Vec<Scalar>);

#[derive(Default)]
pub struct Bindings {
    pub encoders: Encoders,
    pub parameters: RefCell<Parameters<'static>>,
    /// `Some` in a statement about many values.
    pub value_rows: RefCell<Option<ValueRows>>,
    /// A value that is to be inserted, and the columns of its key that the database will fill.
    pub unborn_key: Option<(Address, Vec<&'static str>)>,
    /// The value in memory that is being asked about, as a check would be given it.
    pub object: Cell<Option<Address>>,
    /// Its keys, by their columns.
    object_keys: TermsBy<(Address, &'static str)>,
    /// The operands that a probe has bound, each with whether it is a field of the object.
    ahead: TermsBy<(NodeId, bool)>,
    user: Option<Address>,
    user_fields: TermsBy<UserField>,
    /// In a statement about many values: the operands that are not part of those values, by their digests.
    shared: RefCell<HashMap<(NodeId, u64), Vec<SharedTerms>>>,
}

impl Bindings {
    pub fn new(encoders: Encoders, user: Option<&dyn Any>) -> Self {
        Self { encoders, user: user.map(address), ..Self::default() }
    }

    pub fn bind(&self, value: Bound) -> Term {
        let is_uuid = values::class_of(&value) == Class::Uuid;
        Term::Value { slot: self.parameters.borrow_mut().add_value(value), is_uuid }
    }

    pub fn bind_all(&self, values: &[Bound]) -> Vec<Scalar> {
        values.iter().map(|value| Scalar::Bound(self.bind(value.clone()))).collect()
    }

    /// `values` must be all that the field holds.
    pub fn bind_user_field(&self, field: UserField, values: &[Bound]) -> Vec<Scalar> {
        let mut known = self.user_fields.borrow_mut();
        if let Some((_, bound)) = known.iter().find(|(other, _)| *other == field) {
            return bound.clone();
        }
        let bound = self.bind_all(values);
        known.push((field, bound.clone()));
        bound
    }

    /// Binds an operand's values, which `end` holds. It `is_stored` if it is part of the object.
    pub fn bind_operand(
        &self,
        operand: &Operand,
        end: &dyn Any,
        is_stored: bool,
        values: &[Bound],
    ) -> Vec<Scalar> {
        if let Some(field) = operand.path.user_field() {
            return self.bind_user_field((field, operand.binder.ty), values);
        }
        if let Some((_, bound)) =
            self.ahead.borrow().iter().find(|it| it.0 == (operand.id, is_stored))
        {
            return bound.clone();
        }
        match &mut *self.value_rows.borrow_mut() {
            None => return self.bind_all(values),
            Some(rows) if is_stored => {
                return rows.add_operand((operand.binder.ty, operand.path.text), values);
            }
            Some(_) => {}
        }
        let mut shared = self.shared.borrow_mut();
        #[cfg(feature = "_dialects")]
        let digest = operand.binder.digest(end);
        #[cfg(not(feature = "_dialects"))]
        let digest = 0;
        let known = shared.entry((operand.id, digest)).or_default();
        if let Some((_, bound)) = known.iter().find(|(is_same, _)| is_same(end)) {
            return bound.clone();
        }
        let bound = self.bind_all(values);
        // Only a driver asks about many values.
        #[cfg(feature = "_dialects")]
        known.push((operand.binder.keep(end), bound.clone()));
        bound
    }

    /// Binds an operand before the translation comes to it. Its values must be the same wherever it does.
    pub fn bind_ahead(&self, operand: &Operand, is_of_object: bool, values: &[Bound]) {
        let place = (operand.id, is_of_object && matches!(operand.path.root, Root::Object));
        if let Some(field) = operand.path.user_field() {
            self.bind_user_field((field, operand.binder.ty), values);
        } else if self.ahead.borrow().iter().all(|it| it.0 != place) {
            self.ahead.borrow_mut().push((place, self.bind_all(values)));
        }
    }

    /// Binds a key or a foreign key of `owner`. That `is_stored` if it is part of the object.
    pub fn bind_key(
        &self,
        owner: &dyn Any,
        is_stored: bool,
        field: &KeyField,
    ) -> Result<Vec<Scalar>, SqlError> {
        // No row refers to such a key yet, whatever the value holds in its place.
        if let Some((new, columns)) = &self.unborn_key
            && *new == address(owner)
            && columns.contains(&field.column)
        {
            return Ok(Vec::new());
        }
        let values = || self.key_values(owner, field);
        match &mut *self.value_rows.borrow_mut() {
            Some(rows) if is_stored => rows.add_key(owner, field.column, values),
            _ if !is_stored && self.user == Some(address(owner)) && !field.is_flattened() => {
                Ok(self.bind_user_field((field.name, field.binder.ty), &values()?))
            }
            // The object outlives the statement, so its address is no other value's. A call's result may not.
            _ if self.object.get() == Some(address(owner)) => {
                let (place, mut known) =
                    ((address(owner), field.column), self.object_keys.borrow_mut());
                if let Some((_, bound)) = known.iter().find(|(other, _)| *other == place) {
                    return Ok(bound.clone());
                }
                let bound = self.bind_all(&values()?);
                known.push((place, bound.clone()));
                Ok(bound)
            }
            _ => Ok(self.bind_all(&values()?)),
        }
    }

    pub fn key_values(&self, owner: &dyn Any, field: &KeyField) -> Result<Vec<Bound>, SqlError> {
        let value = field.read(owner).ok_or_else(|| SqlError::not_loaded(field.name))?;
        values::checked(field.name, field.binder.bind(value, self.encoders))
    }
}
