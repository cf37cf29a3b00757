//! Which columns a write pins: those that the model's rules read.

use super::Editable;
use super::columns::Cell;
use crate::model::Permissioned;
use crate::model::any_model::erase;
use crate::sql::SqlError;
use crate::sql::calls::writes::Expected;
use crate::sql::index_in::index_in;
use crate::sql::resolve::own_columns;

/// The pins of an `UPDATE`.
pub struct Pins {
    /// The old value of each, if all of those bind back exactly, and no custom code may read others.
    pub values: Option<Vec<(&'static str, Expected)>>,
    /// Otherwise the stored row is read first, and these columns are held as they were then.
    pub columns: Vec<&'static str>,
    /// The columns in which the stored row must agree with the old value.
    agreed: Vec<&'static str>,
}

impl Pins {
    /// `judges_new` says that the new value is asked about. It stands for the row after the write only
    /// if the stored row agrees with `old` in all that the rules may read.
    pub fn of<M: Permissioned + Editable<DB>, DB>(
        old: &M,
        judges_new: bool,
    ) -> Result<Self, SqlError> {
        let read = own_columns(erase::<M>());
        let key = M::__TABLE.primary_key()?;
        let is_read = |cell: &Cell<'_>| {
            let is_field = |field: &&str| [cell.about.field, cell.inner_field].contains(field);
            read.columns.iter().any(|it| it.eq_ignore_ascii_case(cell.column))
                || read.opaque_fields.iter().any(is_field)
        };
        let (mut columns, mut agreed, mut values) = (read.columns.clone(), Vec::new(), Vec::new());
        old.__each_column(old, &mut |cell| {
            if key.columns().contains(&cell.column) || !is_read(&cell) && !read.has_custom_code {
                return;
            }
            index_in(&mut columns, cell.column);
            if is_read(&cell) || judges_new {
                agreed.push(cell.column);
                let expected = cell.value.map_or(Ok(None), |value| value.expected());
                values.push(expected.map(|expected| Some((cell.column, expected?))));
            }
        });
        let values: Option<_> = values.into_iter().collect::<Result<_, _>>()?;
        Ok(Self { values: values.filter(|_| !read.has_custom_code), columns, agreed })
    }

    pub fn hold<M: Editable<DB>, DB>(&self, old: &M, stored: &M) -> bool {
        let mut do_hold = true;
        stored.__each_column(old, &mut |cell| {
            do_hold &= cell.about.is_same || !self.agreed.contains(&cell.column);
        });
        do_hold
    }
}

/// The columns to hold for a `DELETE`, whose model need not say which field has which. `None` if they are
/// not known.
pub fn of_any_model<M: Permissioned>() -> Option<Vec<&'static str>> {
    let read = own_columns(erase::<M>());
    let mut columns = read.columns.clone();
    if read.has_custom_code || !read.opaque_fields.is_empty() {
        M::__TABLE.selected_columns()?.into_iter().for_each(|it| _ = index_in(&mut columns, it));
    }
    Some(columns)
}
