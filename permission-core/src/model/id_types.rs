//! Finding the type of an id in a nested struct, which no derive has seen.
//!
//! Rust cannot name the type of an expression, but it can compute a number from it, and a type from that.

#[diagnostic::on_unimplemented(
    message = "the derive cannot see that the id is a `{Self}`",
    note = "write its type, as in `#[permission_user(id = person.id as PersonId)]`"
)]
pub trait UsualId {
    const NUMBER: u8;
}

pub struct IdNumber<const NUMBER: u8>;

pub trait NumberedId {
    type Id;
}

pub const fn id_number<U, T: UsualId>(_: fn(&U) -> &T) -> u8 {
    T::NUMBER
}

macro_rules! usual_ids {
    ($($number:literal $id:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl $crate::model::id_types::UsualId for $id {
            const NUMBER: u8 = $number;
        }

        impl $crate::model::id_types::NumberedId for $crate::model::id_types::IdNumber<$number> {
            type Id = $id;
        }
    )*};
}

#[allow(unused_imports, reason = "only the features for UUIDs add a type")]
pub(crate) use usual_ids;

usual_ids!(0 i16, 1 i32, 2 i64, 3 i128, 4 u16, 5 u32, 6 u64, 7 u128, 8 usize, 9 String, 10 &'static str);
